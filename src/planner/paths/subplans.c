/*
 * subplans.c
 *		The subplans that ccf adds to a statement: its sources, prescans, and values for shards.
 */
#include "postgres.h"

#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paramassign.h"
#include "optimizer/planmain.h"
#include "optimizer/subselect.h"
#include "optimizer/tlist.h"

#include "plan/expr.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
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

/* The plan_id of the statement's sources, or 0. */
static int
find_sources_plan(const PlannerGlobal *glob)
{
	ListCell *cell;

	foreach(cell, glob->subplans)
	{
		CustomScan *plan = lfirst(cell);

		if (plan != NULL && IsA(plan, CustomScan) &&
			strcmp(plan->methods->CustomName, CCF_SOURCES_NAME) == 0)
			return foreach_current_index(cell) + 1;
	}
	return 0;
}

/* The same, but the first call adds that subplan. */
static int
sources_plan_id(PlannerInfo *root)
{
	PlannerGlobal *glob = root->glob;
	int id = find_sources_plan(glob);
	CustomScan *plan;

	if (id != 0)
		return id;

	/* Workers get all of it, and touch only the sources that their nodes name. */
	plan = make_plan(CCF_SOURCES_NAME);
	plan->scan.plan.parallel_safe = true;
	ccf_sources_start(plan, assign_special_exec_param(root));
	glob->subplans = lappend(glob->subplans, plan);
	glob->subroots = lappend(glob->subroots, make_subroot(root));
#if PG_VERSION_NUM >= 170000
	glob->subpaths = lappend(glob->subpaths, NULL);
#endif
	return list_length(glob->subplans);
}

void
ccf_credit_switch(PlannerInfo *top, bool filtered)
{
	Oid index =
		filtered || find_sources_plan(top->glob) != 0 ? ccf_find_switch(top) : InvalidOid;
	int id;

	if (!OidIsValid(index))
		return;
	id = sources_plan_id(top);
	ccf_sources_set_switch(list_nth(top->glob->subplans, id - 1), index);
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
	if (source->methods->add_plan != NULL)
		source->methods->add_plan(source);
}

/* A source may come from a level above, whose parameters those below did not know of. */
static void
admit_params(PlannerInfo *root, List *params)
{
	for (; root->parent_root != NULL && params != NIL; root = root->parent_root)
		root->outer_params =
			bms_join(ccf_expr_params((Node *) params), bms_copy(root->outer_params));
}

CustomScan *
ccf_make_node(PlannerInfo *root, const char *name, List *filters, CcfNodeSpec spec)
{
	CustomScan *plan = make_plan(name);
	CustomScan *sources;
	List *params = NIL;
	ListCell *cell;

	Assert(spec.filters == NIL);
	spec.sources_plan = sources_plan_id(root);
	sources = list_nth(root->glob->subplans, spec.sources_plan - 1);
	spec.slot = ccf_sources_add_slots(sources, 1 + list_length(filters));
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);
		CcfSource *source = filter->source;
		CcfFilterSpec *written = palloc(sizeof(CcfFilterSpec));

		if (source->number == 0)
			add_source(root, spec.sources_plan, source);
		ccf_source_spec_share(sources, source->number - 1, filter->probes);
		if (filter->uses != 0)
			params = list_concat_unique(params, source->params);
		*written = (CcfFilterSpec){
			source->number - 1, filter->uses,	   filter->keys,
			filter->row_time,	filter->test_time, filter->pull == CCF_PULL_AFTER_ROW};
		spec.filters = lappend(spec.filters, written);
	}
	admit_params(root, params);
	ccf_node_spec_write(plan, &spec, params);
	return plan;
}

List *
ccf_add_initplan(PlannerInfo *root, CustomScan *plan)
{
	PlannerInfo *subroot = make_subroot(root);
	List *params = NIL;
	SubPlan *initplan;
	ListCell *cell;

	foreach(cell, plan->scan.plan.targetlist)
	{
		Oid type = exprType((Node *) lfirst_node(TargetEntry, cell)->expr);

		params = lappend(params, generate_new_exec_param(root, type, -1, InvalidOid));
	}
	subroot->outer_params = ccf_expr_params((Node *) plan->custom_exprs);
	SS_make_initplan_from_plan(root, subroot, &plan->scan.plan, linitial(params));

	/* That function knows of one column, but the executor sets a parameter for each. */
	initplan = llast_node(SubPlan, root->init_plans);
	for_each_from(cell, params, 1)
		initplan->setParam =
			lappend_int(initplan->setParam, lfirst_node(Param, cell)->paramid);
	return params;
}

/*
 * A subplan's range table is added to the statement's.  That of a prescan has the same
 * numbers as its level's, but only the one relation and its partitions.
 */
static void
copy_range_table(PlannerInfo *subroot, PlannerInfo *root, const RelOptInfo *rel)
{
	RangeTblEntry *unused = makeNode(RangeTblEntry);
	List *rtable = NIL;

	unused->rtekind = RTE_RESULT;
	unused->eref = makeAlias("*RESULT*", NIL);
	for (int relid = (int) rel->relid; relid < root->simple_rel_array_size; relid++)
	{
		RelOptInfo *member = root->simple_rel_array[relid];

		if (member == NULL || ccf_top_rel(root, member) != rel)
			continue;
		while (list_length(rtable) < relid - 1)
			rtable = lappend(rtable, unused);
		rtable = lappend(rtable, root->simple_rte_array[relid]);
		if (member != rel)
			subroot->append_rel_list = lappend(subroot->append_rel_list,
											   copyObject(root->append_rel_array[relid]));
	}
	subroot->parse->rtable = rtable;
#if PG_VERSION_NUM >= 160000
	subroot->parse->rteperminfos = root->parse->rteperminfos;
#endif
}

/* It knows the level's relations, and none of what the level does with them. */
static PlannerInfo *
make_prescan_root(PlannerInfo *top, PlannerInfo *root, const Path *path)
{
	PlannerInfo *subroot = make_subroot(top);

	subroot->simple_rel_array = root->simple_rel_array;
	subroot->simple_rel_array_size = root->simple_rel_array_size;
	subroot->simple_rte_array = root->simple_rte_array;
	subroot->append_rel_array = root->append_rel_array;
	subroot->all_baserels = root->all_baserels;
	subroot->eq_classes = root->eq_classes;
	subroot->ec_merging_done = true;
	subroot->hasPseudoConstantQuals = root->hasPseudoConstantQuals;
	subroot->limit_tuples = -1;
	subroot->processed_tlist = make_tlist_from_pathtarget(path->pathtarget);
	copy_range_table(subroot, root, path->parent);
	return subroot;
}

void
ccf_add_prescan(PlannerInfo *root, Path *path, CcfSource *source, List *keys,
				List *constants, Param *param)
{
	PlannerInfo *top = root;
	PlannerInfo *subroot;
	CustomScan *collect;
	Plan *child;
	Plan *plan;

	while (top->parent_root != NULL)
		top = top->parent_root;
	subroot = make_prescan_root(top, root, path);
	child = create_plan(subroot, path);

	collect = ccf_make_node(subroot, CCF_COLLECT_NAME,
							list_make1(ccf_make_filter(source, keys, 0)),
							(CcfNodeSpec){.constants = constants});
	collect->custom_plans = list_make1(child);
	collect->custom_scan_tlist = copyObject(child->targetlist);
	collect->custom_relids = path->parent->relids;
	plan = &collect->scan.plan;
	plan->targetlist = list_make1(makeTargetEntry(
		(Expr *) makeNullConst(param->paramtype, -1, InvalidOid), 1, NULL, false));
	plan->startup_cost = plan->total_cost = child->total_cost;
	plan->plan_rows = 1;
	SS_make_initplan_from_plan(top, subroot, plan, param);
}
