/*
 * shipment.c
 *		A filter as a parameter of a plan.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/subselect.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "planner/choose.h"
#include "planner/estimate.h"
#include "planner/analyze/exprs.h"
#include "planner/shipment.h"
#include "settings.h"
#include "sql/contains.h"

#define HEADER_BYTES 64

/* Sorting and coding one key. */
#define KEY_COST (10 * cpu_operator_cost)

static int
key_bits(const CcfSource *source)
{
	Relation index = index_open(source->spec.index, NoLock);
	int bits = ccf_view_open(index, NULL)->schema->params.key_bits;

	index_close(index, NoLock);
	return bits;
}

/* A key takes about its fingerprint, and what it takes to skip those that fail. */
static void
estimate_shipment(PlannerInfo *root, CcfShipment *shipment)
{
	List *sources = shipment->candidate->spec.sources;
	int bits = key_bits(linitial(sources));
	ListCell *cell;

	shipment->bytes = HEADER_BYTES;
	foreach(cell, sources)
	{
		CcfSource *source = lfirst(cell);
		CcfKeyCounts keys = ccf_estimate_source(root, source, 1);

		if (keys.passing > 0)
			shipment->bytes +=
				keys.passing * (bits - 1 + log2(keys.all / keys.passing)) / BITS_PER_BYTE;
		shipment->build_cost += CCF_OPEN_COST +
								source->index->pages * CCF_BUILD_PAGE_COST +
								keys.passing * KEY_COST;
	}
}

CcfShipment *
ccf_shipment(CcfQueryInfo *info, CcfCandidate *candidate)
{
	Var *column = castNode(Var, ccf_strip_expr(linitial(candidate->spec.keys)));
	int32 typmod = column->vartypmod;
	Oid type = getBaseTypeAndTypmod(column->vartype, &typmod);
	CcfShipment *shipment;
	ListCell *cell;

	foreach(cell, candidate->partitionwise ? NIL : info->shipments)
	{
		shipment = lfirst(cell);
		if (shipment->candidate->spec.sources == candidate->spec.sources &&
			shipment->key_type == type && shipment->key_typmod == typmod)
			return shipment;
	}

	shipment = palloc(sizeof(CcfShipment));
	*shipment =
		(CcfShipment){.candidate = candidate, .key_type = type, .key_typmod = typmod};
	estimate_shipment(info->root, shipment);
	info->shipments = lappend(info->shipments, shipment);
	return shipment;
}

/* The InitPlan is shown apart from the scans, so its key is named with its table. */
static char *
key_name(PlannerInfo *root, const CcfCandidate *candidate)
{
	Var *key = castNode(Var, ccf_strip_expr(linitial(candidate->top_keys)));
	RangeTblEntry *rte = planner_rt_fetch(key->varno, root);

	return quote_qualified_identifier(rte->eref->aliasname,
									  get_rte_attribute_name(rte, key->varattno));
}

static CustomScan *
make_plan(PlannerInfo *root, const CcfShipment *shipment, Oid ccf_type)
{
	CustomScan *plan = makeNode(CustomScan);
	CcfFilterSpec filter = shipment->candidate->spec;
	CcfScanSpec spec = {.filters = list_make1(&filter)};
	CcfRemoteSpec remote = {.key_name = key_name(root, shipment->candidate),
							.estimated_bytes = (int) Min(shipment->bytes, INT_MAX),
							.max_bytes = ccf_pushdown == CCF_PUSHDOWN_ALWAYS ?
											 INT_MAX :
											 (int) Min(shipment->worth_bytes, INT_MAX)};

	/* This node sees no row, so a NULL of the key's type stands for the key. */
	filter.keys = list_make1(makeNullConst(shipment->key_type, shipment->key_typmod,
										   get_typcollation(shipment->key_type)));
	ccf_spec_write(&spec, &plan->custom_private, &plan->custom_exprs);
	plan->custom_private = ccf_remote_spec_write(&remote, plan->custom_private);
	plan->custom_exprs = copyObject(plan->custom_exprs);

	plan->methods = GetCustomScanMethods(CCF_REMOTE_NAME, false);
	plan->scan.plan.targetlist = list_make1(makeTargetEntry(
		(Expr *) makeNullConst(ccf_type, -1, InvalidOid), 1, NULL, false));
	plan->scan.plan.startup_cost = plan->scan.plan.total_cost = shipment->build_cost;
	plan->scan.plan.plan_rows = 1;
	plan->scan.plan.plan_width = remote.estimated_bytes;
	return plan;
}

/* An InitPlan counts as a query level of its own; this one has no tables. */
static void
add_initplan(PlannerInfo *root, CustomScan *plan, Param *param)
{
	PlannerInfo *subroot = makeNode(PlannerInfo);

	subroot->parse = makeNode(Query);
	subroot->parse->commandType = CMD_SELECT;
	subroot->glob = root->glob;
	subroot->parent_root = root;
	subroot->query_level = root->query_level + 1;
	subroot->planner_cxt = root->planner_cxt;
	subroot->wt_param_id = -1;
	subroot->outer_params = ccf_expr_params((Node *) plan->custom_exprs);
	SS_make_initplan_from_plan(root, subroot, &plan->scan.plan, param);
}

Expr *
ccf_shipment_qual(PlannerInfo *root, CcfShipment *shipment, const Var *column)
{
	Oid ccf_type;
	Oid contains = ccf_contains_value_oid(&ccf_type);
	Var *key = copyObject(unconstify(Var *, column));

	if (shipment->param == NULL)
	{
		shipment->param = generate_new_exec_param(root, ccf_type, -1, InvalidOid);
		add_initplan(root, make_plan(root, shipment, ccf_type), shipment->param);
	}

	/* postgres_fdw would hold back a column of a domain, though it sends only its name. */
	key->vartype = shipment->key_type;
	return (Expr *) makeFuncExpr(contains, BOOLOID,
								 list_make2(copyObject(shipment->param), key), InvalidOid,
								 InvalidOid, COERCE_EXPLICIT_CALL);
}
