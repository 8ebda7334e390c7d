/*
 * subplans.c
 *		The subplans that ccf adds to a statement: its sources, and values for shards.
 */
#include "postgres.h"

#include "nodes/extensible.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paramassign.h"
#include "optimizer/subselect.h"

#include "plan/expr.h"
#include "planner/paths/subplans.h"

/* A subplan counts as a query level of its own; ours have no tables. */
static PlannerInfo *
make_subroot(PlannerInfo *root)
{
	PlannerInfo *subroot = makeNode(PlannerInfo);

	subroot->parse = makeNode(Query);
	subroot->parse->commandType = CMD_SELECT;
	subroot->glob = root->glob;
	subroot->parent_root = root;
	subroot->query_level = root->query_level + 1;
	subroot->planner_cxt = root->planner_cxt;
	subroot->wt_param_id = -1;
	return subroot;
}

static CustomScan *
make_plan(const char *name)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->methods = GetCustomScanMethods(name, false);
	return plan;
}

/*
 * Returns the plan_id of the statement's sources.  The first call adds that subplan,
 * and so it comes before every subplan that has a filter.
 */
static int
sources_plan_id(PlannerInfo *root)
{
	PlannerGlobal *glob = root->glob;
	CustomScan *plan;
	ListCell *cell;

	foreach(cell, glob->subplans)
	{
		plan = lfirst(cell);
		if (plan != NULL && IsA(plan, CustomScan) &&
			strcmp(plan->methods->CustomName, CCF_SOURCES_NAME) == 0)
			return foreach_current_index(cell) + 1;
	}

	/* Workers get all of it, and touch only the sources that their nodes name. */
	plan = make_plan(CCF_SOURCES_NAME);
	plan->scan.plan.parallel_safe = true;
	glob->subplans = lappend(glob->subplans, plan);
	glob->subroots = lappend(glob->subroots, make_subroot(root));
#if PG_VERSION_NUM >= 170000
	glob->subpaths = lappend(glob->subpaths, NULL);
#endif
	return list_length(glob->subplans);
}

static void
add_source(PlannerInfo *root, int plan_id, CcfSource *source)
{
	CustomScan *plan = list_nth_node(CustomScan, root->glob->subplans, plan_id - 1);
	PlannerInfo *subroot = list_nth(root->glob->subroots, plan_id - 1);
	CcfSourceSpec spec = {0};

	source->methods->write_spec(source, &spec);
	source->number = ccf_source_spec_add(plan, &spec) + 1;
	source->params = ccf_expr_param_nodes(NIL, (Node *) spec.operands);
	subroot->outer_params =
		bms_join(subroot->outer_params, ccf_expr_params((Node *) source->params));
}

CustomScan *
ccf_make_node(PlannerInfo *root, const char *name, List *filters, CcfNodeSpec spec)
{
	CustomScan *plan = make_plan(name);
	List *params = NIL;
	ListCell *cell;

	Assert(spec.filters == NIL);
	if (filters != NIL)
		spec.sources_plan = sources_plan_id(root);
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);
		CcfSource *source = filter->source;
		CcfFilterSpec *written = palloc(sizeof(CcfFilterSpec));

		Assert(filter->uses != 0);
		if (source->number == 0)
			add_source(root, spec.sources_plan, source);
		ccf_source_spec_share(list_nth(root->glob->subplans, spec.sources_plan - 1),
							  source->number - 1, filter->probes);
		params = list_concat_unique(params, source->params);
		*written = (CcfFilterSpec){source->number - 1, filter->uses, filter->keys,
								   filter->row_time, filter->test_time};
		spec.filters = lappend(spec.filters, written);
	}
	ccf_node_spec_write(plan, &spec, params);
	return plan;
}

Param *
ccf_add_initplan(PlannerInfo *root, CustomScan *plan)
{
	Node *column = (Node *) linitial_node(TargetEntry, plan->scan.plan.targetlist)->expr;
	Param *param = generate_new_exec_param(root, exprType(column), -1, InvalidOid);
	PlannerInfo *subroot = make_subroot(root);

	subroot->outer_params = ccf_expr_params((Node *) plan->custom_exprs);
	SS_make_initplan_from_plan(root, subroot, &plan->scan.plan, param);
	return param;
}
