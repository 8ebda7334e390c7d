/*
 * hooks.c
 *		Where ccf enters PostgreSQL's planner: once it has chosen a path.
 *
 * The library is loaded when the planner opens a ccf index, which is before
 * that, so a connection's first query is filtered too.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "optimizer/pathnode.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"
#include "tcop/tcopprot.h"

#include "compat.h"
#include "index/am.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/hooks.h"
#include "planner/paths/subplans.h"
#include "planner/scan.h"
#include "planner/sublinks.h"
#include "planner/trace/notes.h"
#include "planner/trace/scans.h"
#include "planner/walk.h"
#include "settings.h"

/* The calls of a sublink may be counted more than once, and so what its vetoes save. */
#define LEAST_COST_SHARE 0.01

/* The request of ccf_inspect_query, which travels with the statement as its parameters. */
typedef struct Inspection
{
	CcfInspector inspect;
	void *arg;
} Inspection;

static create_upper_paths_hook_type previous_upper_hook;

/*
 * No scan can use a ccf index, yet the planner would match each key column with
 * every join clause, in time that grows as the square of a table's partitions.
 */
static void
hide_key_columns(RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		if (ccf_is_index_info(lfirst(cell)))
			lfirst_node(IndexOptInfo, cell)->nkeycolumns = 0;
	}
}

#if PG_VERSION_NUM >= 190000
#define RELATION_HOOK build_simple_rel_hook

static build_simple_rel_hook_type previous_relation_hook;

static void
describe_relation(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	if (previous_relation_hook)
		previous_relation_hook(root, rel, rte);
	hide_key_columns(rel);
}
#else
#define RELATION_HOOK get_relation_info_hook

static get_relation_info_hook_type previous_relation_hook;

static void
describe_relation(PlannerInfo *root, Oid table, bool inherited, RelOptInfo *rel)
{
	if (previous_relation_hook)
		previous_relation_hook(root, table, inherited, rel);
	hide_key_columns(rel);
}
#endif

/* Marks the parameters as an Inspection's.  There are none, so it is never called. */
static ParamExternData *
fetch_no_param(ParamListInfo params, int number, bool speculative, ParamExternData *space)
{
	elog(ERROR, "no value found for parameter %d", number);
}

static const Inspection *
find_inspection(const PlannerInfo *root)
{
	ParamListInfo params = root->glob->boundParams;

	return params != NULL && params->paramFetch == fetch_no_param ?
			   params->paramFetchArg :
			   NULL;
}

PlannedStmt *
ccf_inspect_query(Query *query, const char *text, CcfInspector inspect, void *arg)
{
	Inspection inspection = {inspect, arg};
	ParamListInfo params = makeParamList(0);

	params->paramFetch = fetch_no_param;
	params->paramFetchArg = &inspection;
	return ccf_plan_query(query, text, params);
}

static bool
is_correlated(const PlannerInfo *root)
{
	while ((root = root->parent_root) != NULL)
	{
		if (root->plan_params != NIL)
			return true;
	}
	return false;
}

/* A LIMIT has been costed already. */
Path *
ccf_chosen_path(PlannerInfo *root, RelOptInfo *rel, double *tuple_fraction)
{
	*tuple_fraction =
		root->parse->limitCount || root->parse->limitOffset ? 0 : root->tuple_fraction;
	if (list_length(rel->pathlist) == 1)
		return linitial(rel->pathlist);
	set_cheapest(rel);
	return get_cheapest_fractional_path(rel, *tuple_fraction);
}

static int
count_jit_steps(Cost cost)
{
	if (!jit_enabled || jit_above_cost < 0 || cost <= jit_above_cost)
		return 0;
	return 1 + (cost > jit_optimize_above_cost) + (cost > jit_inline_above_cost);
}

/*
 * The filtered path keeps the stock one's cost, so that all is chosen as it would be without
 * ccf: the path itself, the query around a subquery, and a custom or a generic plan.  But
 * JIT could take longer than all the work that is left.
 */
static void
replace_path(PlannerInfo *root, RelOptInfo *rel, Path *stock, Path *filtered, Cost saved)
{
	Cost cost =
		Max(filtered->total_cost - saved, filtered->total_cost * LEAST_COST_SHARE);
	ListCell *cell;

	if (root->parent_root != NULL ||
		count_jit_steps(cost) >= count_jit_steps(stock->total_cost))
		cost = stock->total_cost;
	filtered->startup_cost = Min(stock->startup_cost, cost);
	filtered->total_cost = cost;
	foreach(cell, rel->pathlist)
	{
		if (lfirst(cell) == stock)
			lfirst(cell) = filtered;
	}
}

/* Returns whether it has changed the plan. */
static bool
filter_level(PlannerInfo *root, RelOptInfo *rel)
{
	CcfLevel level = {.root = root,
					  .always = ccf_pushdown == CCF_PUSHDOWN_ALWAYS,
					  .correlated = is_correlated(root)};
	double tuple_fraction;
	Path *stock = ccf_chosen_path(root, rel, &tuple_fraction);
	CcfSite site = ccf_top_site(root, stock, tuple_fraction);
	Path *filtered;
	Cost saved;

	level.may_run_in_workers = root->parent_root != NULL && stock->parallel_safe;
	filtered = ccf_walk(&level, stock, &site, ccf_filter_scan, NULL).path;
	if (ccf_is_tracing(&level))
		ccf_report_notes(&level);
	saved = ccf_walk_sublinks(&level);
	if (filtered == stock && saved <= 0)
		return false;

	/* The InitPlans of the top node must not be handed to a worker with it. */
	filtered->parallel_safe &= !level.has_prescan || root->parent_root != NULL;
	replace_path(root, rel, stock, filtered, saved);
	return true;
}

/* The commonest statement plans so fast that even a walk of its one node would show. */
static bool
is_point_query(const PlannerInfo *root, const Path *path)
{
	return root->parent_root == NULL && root->simple_rel_array_size == 2 &&
		   IsA(path, IndexPath) &&
		   !ccf_is_worth_planning(ccf_cost_time(path->total_cost));
}

static void
create_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
				   RelOptInfo *output, void *extra)
{
	const Inspection *inspection;
	bool filtered = false;

	if (previous_upper_hook)
		previous_upper_hook(root, stage, input, output, extra);
	if (stage != UPPERREL_FINAL || output->pathlist == NIL)
		return;
	if (unlikely(ccf_trace_planner) && ccf_pushdown == CCF_PUSHDOWN_OFF &&
		find_inspection(root) == NULL)
		ccf_trace_switched_off(root);

	/*
	 * A subquery in FROM or in a set operation is planned once its parent has relations.
	 * Its paths compete with their stock costs, and the parent's walk comes to the winner.
	 */
	if (root->parent_root != NULL && root->parent_root->simple_rel_array != NULL)
		return;
	inspection = find_inspection(root);
	if (inspection != NULL)
	{
		if (root->parent_root == NULL)
			inspection->inspect(root, inspection->arg);
		return;
	}
	if (ccf_pushdown == CCF_PUSHDOWN_ALWAYS ||
		(ccf_pushdown == CCF_PUSHDOWN_AUTO &&
		 !is_point_query(root, linitial(output->pathlist))))
		filtered = filter_level(root, output);
	if (root->parent_root == NULL)
		ccf_credit_switch(root, filtered);
}

void
ccf_planner_init(void)
{
	previous_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = create_upper_paths;
	previous_relation_hook = RELATION_HOOK;
	RELATION_HOOK = describe_relation;
}
