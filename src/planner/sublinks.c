/*
 * sublinks.c
 *		The second walk of a correlated sublink, for the vetoes of its look-ups.
 *
 * A sublink is a finished plan before its caller has any path.  Only then is it known
 * whether it runs ten times or a million, and so whether a veto pays.  So its path is
 * walked again, and if that changes it, the new path's plan takes the old one's place.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/pathnode.h"
#include "optimizer/planmain.h"
#include "optimizer/planner.h"

#include "planner/analyze/calls.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/scan.h"
#include "planner/sublinks.h"
#include "planner/walk.h"

static Cost walk_sublink(const CcfCall *call);

/* As make_subplan has it. */
static double
tuple_fraction(const SubPlan *sublink)
{
	if (sublink->subLinkType == EXISTS_SUBLINK)
		return 1;
	return sublink->subLinkType == ALL_SUBLINK || sublink->subLinkType == ANY_SUBLINK ?
			   0.5 :
			   0;
}

/* Those that use a parameter of the sublink's are run again for each of its calls. */
static Cost
walk_init_plans(CcfLevel *level, double calls)
{
	Cost saved = 0;
	ListCell *cell;

	foreach(cell, level->root->init_plans)
	{
		CcfCall call = {level, lfirst(cell), calls};

		if (call.sublink->subLinkType != CTE_SUBLINK && level->root->minmax_aggs == NIL)
			saved += walk_sublink(&call);
	}
	return saved;
}

static void
replace_plan(PlannerInfo *root, const SubPlan *sublink, RelOptInfo *rel, Path *path)
{
	Plan *plan = create_plan(root, path);

	lfirst(list_nth_cell(root->glob->subplans, sublink->plan_id - 1)) = plan;
	rel->pathlist = list_make1(path);
	set_cheapest(rel);
}

static Cost
walk_sublink(const CcfCall *call)
{
	PlannerInfo *root =
		list_nth(call->caller->root->glob->subroots, call->sublink->plan_id - 1);
	const Plan *plan = planner_subplan_get_plan(root, call->sublink);
	CcfLevel level = {.root = root,
					  .always = call->caller->always,
					  .may_run_in_workers = plan->parallel_safe,
					  .correlated = true,
					  .caller = call->caller,
					  .call = call->sublink,
					  .vetoes_only = true,
					  .planned = true};
	RelOptInfo *rel = fetch_upper_rel(root, UPPERREL_FINAL, NULL);
	Path *before;
	Path *after;
	CcfSite site;
	Cost saved = 0;

	if (rel->pathlist == NIL ||
		(!level.always &&
		 !ccf_is_worth_planning(call->count * ccf_cost_time(plan->total_cost))))
		return 0;
	before = get_cheapest_fractional_path(rel, tuple_fraction(call->sublink));
	site = ccf_top_site(root, before, tuple_fraction(call->sublink));
	site.loops = site.calls = call->count;
	after = ccf_walk(&level, before, &site, ccf_filter_scan, NULL).path;
	if (after != before && !level.plans_once)
	{
		replace_plan(root, call->sublink, rel, after);
		saved = call->count * site.share * (before->total_cost - after->total_cost);
	}
	return saved + walk_init_plans(&level, call->count) + ccf_walk_sublinks(&level);
}

Cost
ccf_walk_sublinks(const CcfLevel *level)
{
	Cost saved = 0;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, level->calls)
		saved += walk_sublink(lfirst(cell));
	return saved;
}
