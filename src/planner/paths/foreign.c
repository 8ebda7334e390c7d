/*
 * foreign.c
 *		The path of a foreign scan whose query carries filters to the shard.
 *
 * postgres_fdw ships any qual that it is handed when a path becomes a plan, so
 * "ccf_contains($n, column)" is slipped in at that moment.  An InitPlan makes $n,
 * once for all the foreign partitions of a table, when the first of them is scanned.
 *
 * A partition that no key can reach gets a NULL in its place, which the shard's planner
 * folds to "false".  A node that skipped the scan here would end asynchronous Append.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "foreign/fdwapi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "plan/expr.h"
#include "planner/analyze/portable.h"
#include "planner/cost/choose.h"
#include "planner/cost/model.h"
#include "planner/paths/foreign.h"
#include "planner/paths/subplans.h"
#include "sql/contains.h"

/* A source as a value, for keys of one type. */
typedef struct Shipment
{
	CcfFilter *filter; /* the first that needs it */
	Oid key_type;	   /* as the foreign table declares it, less any domain */
	int32 key_typmod;
	List *details;
	List *partitions; /* the rest of those */
	List *params; /* the value, and any skipped partitions; NIL until a plan uses it */
} Shipment;

/* Takes the place of a relation's own copy of postgres_fdw's callbacks. */
typedef struct FilteredScan
{
	FdwRoutine routine;
	GetForeignPlan_function get_plan;
	const Path *path; /* that has the filters */
	List *keys;		  /* as the filters have them */
	List *shipments;  /* one for each of those */
	List *numbers;	  /* and the scan's among that one's partitions, or -1 */
} FilteredScan;

static Shipment *
find_shipment(const CcfTarget *target, CcfFilter *filter)
{
	List **shipments = (List **) &target->level->uses[CCF_USE_SHARD];
	List *details = ccf_use_details(target, filter, CCF_USE_SHARD);
	Node *key = (Node *) ccf_portable_key(linitial(filter->keys)).key;
	Oid type = exprType(key);
	int32 typmod = exprTypmod(key);
	Shipment *shipment;
	ListCell *cell;

	foreach(cell, *shipments)
	{
		shipment = lfirst(cell);
		if (shipment->filter->source != filter->source || shipment->key_type != type ||
			shipment->key_typmod != typmod)
			continue;

		/* It is worth making if it is to the largest of the scans. */
		if (list_nth_int(details, CCF_SHARD_MAX_BYTES) >
			list_nth_int(shipment->details, CCF_SHARD_MAX_BYTES))
			shipment->details = details;
		return shipment;
	}
	shipment = palloc(sizeof(Shipment));
	*shipment = (Shipment){filter, type, typmod, details};
	*shipments = lappend(*shipments, shipment);
	return shipment;
}

/* The InitPlan is shown apart from the scans, so its key's columns are named with their table. */
static char *
key_name(PlannerInfo *root, const CcfFilter *filter)
{
	List *columns = pull_var_clause((Node *) filter->top_keys, 0);
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	foreach(cell, columns)
	{
		Var *column = lfirst(cell);
		RangeTblEntry *rte = planner_rt_fetch(column->varno, root);

		appendStringInfo(
			&names, "%s%s", names.len > 0 ? ", " : "",
			quote_qualified_identifier(rte->eref->aliasname,
									   get_rte_attribute_name(rte, column->varattno)));
	}
	return list_length(columns) > 1 ? psprintf("(%s)", names.data) : names.data;
}

static CustomScan *
plan_value(PlannerInfo *root, const Shipment *shipment, Oid ccf_type)
{
	CcfFilter filter = *shipment->filter;
	CcfNodeSpec spec = {.key_name = key_name(root, &filter),
						.use_details[CCF_USE_SHARD] =
							list_concat_copy(shipment->details, shipment->partitions)};
	CustomScan *node;
	Plan *plan;

	/* This node sees no row, so a NULL of the key's type stands for the key. */
	filter.keys = list_make1(makeNullConst(shipment->key_type, shipment->key_typmod,
										   get_typcollation(shipment->key_type)));
	node = ccf_make_node(root, CCF_REMOTE_NAME, list_make1(&filter), spec);
	plan = &node->scan.plan;
	plan->targetlist = list_make1(makeTargetEntry(
		(Expr *) makeNullConst(ccf_type, -1, InvalidOid), 1, NULL, false));
	if (shipment->partitions != NIL)
		plan->targetlist =
			lappend(plan->targetlist,
					makeTargetEntry((Expr *) makeNullConst(INT4ARRAYOID, -1, InvalidOid),
									2, NULL, false));
	plan->startup_cost = plan->total_cost =
		ccf_time_cost(filter.source->open_time + filter.source->sets_time);
	plan->plan_rows = 1;
	plan->plan_width = list_nth_int(shipment->details, CCF_SHARD_ESTIMATED_BYTES);
	return node;
}

static Expr *
make_case(Expr *condition, Expr *then, Expr *otherwise)
{
	CaseExpr *choice = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	when->expr = condition;
	when->result = then;
	choice->casetype = exprType((Node *) then);
	choice->args = list_make1(when);
	choice->defresult = otherwise;
	when->location = choice->location = -1;
	return (Expr *) choice;
}

static Expr *
make_call(PlannerInfo *root, Shipment *shipment, Expr *key)
{
	CcfPortableKey portable = ccf_portable_key(key);
	Oid ccf_type;
	Oid contains = ccf_contains_value_oid(&ccf_type);
	Expr *call;

	if (shipment->params == NIL)
		shipment->params = ccf_add_initplan(root, plan_value(root, shipment, ccf_type));
	call = (Expr *) makeFuncExpr(
		contains, BOOLOID,
		list_make2(copyObject(linitial(shipment->params)), portable.key), InvalidOid,
		InvalidOid, COERCE_EXPLICIT_CALL);
	return portable.guard != NULL ?
			   make_case(portable.guard, call, (Expr *) makeBoolConst(true, false)) :
			   call;
}

/* postgres_fdw evaluates a query's parameters here, and they may be any expressions. */
static void
withhold_if_skipped(ForeignScan *plan, const Shipment *shipment, int number)
{
	Param *value = linitial(shipment->params);
	ScalarArrayOpExpr *skipped = makeNode(ScalarArrayOpExpr);
	ListCell *cell;

	skipped->opno = Int4EqualOperator;
	skipped->useOr = true;
	skipped->args = list_make2(makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
										 Int32GetDatum(number), false, true),
							   copyObject(lsecond(shipment->params)));
	skipped->location = -1;
	foreach(cell, plan->fdw_exprs)
	{
		if (equal(lfirst(cell), value))
			lfirst(cell) = make_case(
				(Expr *) skipped,
				(Expr *) makeNullConst(value->paramtype, -1, InvalidOid), lfirst(cell));
	}
}

static ForeignScan *
get_foreign_plan(PlannerInfo *root, RelOptInfo *rel, Oid table, ForeignPath *path,
				 List *tlist, List *quals, Plan *outer_plan)
{
	FilteredScan *scan = (FilteredScan *) rel->fdwroutine;
	List *calls = NIL;
	ForeignScan *plan;

	quals = list_copy(quals);
	for (int i = 0; &path->path == scan->path && i < list_length(scan->keys); i++)
	{
		Expr *call =
			make_call(root, list_nth(scan->shipments, i), list_nth(scan->keys, i));

		calls = lappend(calls, call);
		quals = lappend(quals, make_simple_restrictinfo(root, call));
	}
	plan = scan->get_plan(root, rel, table, path, tlist, quals, outer_plan);

	/* Only the shard applies a filter: here, the join is about to do better. */
	plan->fdw_recheck_quals = list_difference_ptr(plan->fdw_recheck_quals, calls);
	plan->scan.plan.qual = list_difference_ptr(plan->scan.plan.qual, calls);
	for (int i = 0; i < list_length(calls); i++)
	{
		if (list_nth_int(scan->numbers, i) >= 0)
			withhold_if_skipped(plan, list_nth(scan->shipments, i),
								list_nth_int(scan->numbers, i));
	}
	return plan;
}

/* Returns its number.  Another scan of the same table may be filtered on another column. */
static int
add_partition(Shipment *shipment, const CcfTarget *target, const CcfFilter *filter)
{
	int details[CCF_NUM_PARTITION_DETAILS] = {
		[CCF_PARTITION_OID] =
			(int) planner_rt_fetch(target->rel->relid, target->level->root)->relid,
		[CCF_PARTITION_COLUMN] = filter->column,
		[CCF_PARTITION_MAX_TRIED] = filter->max_tried};

	for (int i = 0; i < CCF_NUM_PARTITION_DETAILS; i++)
		shipment->partitions = lappend_int(shipment->partitions, details[i]);
	return list_length(shipment->partitions) / CCF_NUM_PARTITION_DETAILS - 1;
}

Path *
ccf_foreign_path(const CcfTarget *target, List *filters)
{
	RelOptInfo *rel = target->rel;
	Path *path = memcpy(palloc(sizeof(ForeignPath)), castNode(ForeignPath, target->path),
						sizeof(ForeignPath));
	FilteredScan *scan = palloc(sizeof(FilteredScan));
	ListCell *cell;

	/* A relation is scanned once in a plan. */
	Assert(rel->fdwroutine->GetForeignPlan != get_foreign_plan);
	*scan = (FilteredScan){*rel->fdwroutine, rel->fdwroutine->GetForeignPlan, path};
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);
		Shipment *shipment = find_shipment(target, filter);

		scan->keys = list_concat(scan->keys, filter->keys);
		scan->shipments = lappend(scan->shipments, shipment);
		scan->numbers = lappend_int(
			scan->numbers,
			filter->max_tried > 0 ? add_partition(shipment, target, filter) : -1);
	}
	scan->routine.GetForeignPlan = get_foreign_plan;
	rel->fdwroutine = &scan->routine;
	return path;
}
