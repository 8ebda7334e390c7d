/*
 * walk.c
 *		Filtering the scans of the path that PostgreSQL has chosen.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/planmain.h"

#include "planner/analyze/calls.h"
#include "planner/cost/site.h"
#include "planner/inherit.h"
#include "planner/look_ups.h"
#include "planner/paths/layout.h"
#include "planner/paths/nodes.h"
#include "planner/scan.h"
#include "planner/sources/tap_source.h"
#include "planner/trace/notes.h"
#include "planner/walk.h"

typedef struct Walk
{
	CcfLevel *level;
	CcfVisitor visit;
	void *arg;
} Walk;

static CcfThinned walk_path(const Walk *walk, Path *path, const CcfSite *site);

static CcfThinned
walk_subquery(const Walk *walk, Path *scan, Path *path, const CcfSite *site)
{
	const RelOptInfo *rel = scan->parent;
	CcfLevel *level = palloc(sizeof(CcfLevel));
	Walk inner = {level, walk->visit, walk->arg};
	CcfThinned thinned;

	Assert(rel->subroot != NULL);
	*level =
		(CcfLevel){.root = rel->subroot,
				   .always = walk->level->always,
				   .advising = walk->level->advising,
				   .imagines = walk->level->imagines,
				   .may_run_in_workers = walk->level->may_run_in_workers,
				   .correlated = walk->level->correlated || rel->subplan_params != NIL,
				   .parent = walk->level,
				   .scan = scan,
				   .scan_site = site->above,
				   .behind_barrier = ccf_inherits_through_barrier(walk->level->root, rel),
				   .vetoes_only = walk->level->vetoes_only,
				   .planned = walk->level->planned};
	thinned = walk_path(&inner, path, site);
	walk->level->plans_once |= level->plans_once;
	thinned.thinnings = ccf_parent_thinnings(level, thinned.thinnings);
	return thinned;
}

/* An outer row that a filter from the inner side drops would have found nothing there. */
static double
count_loops(const JoinPath *stock, const CcfThinned *outer)
{
	double loops = stock->outerjoinpath->rows;
	ListCell *cell;

	foreach(cell, outer->thinnings)
	{
		CcfThinning *thinning = lfirst(cell);

		if (!bms_overlap(thinning->sources, stock->innerjoinpath->parent->relids))
			loops *= thinning->pass;
	}
	return Max(loops, 1);
}

static CcfThinned
walk_inputs(const Walk *walk, Path *path, List *inputs, const CcfSite *site)
{
	CcfThinned *thinned = palloc(sizeof(CcfThinned) * list_length(inputs));
	bool changed = false;

	for (int i = 0; i < list_length(inputs); i++)
	{
		Path *input = list_nth(inputs, i);
		CcfSite below = ccf_input_site(walk->level->root, site, path, i,
									   i > 0 && IsA(path, NestPath) ?
										   count_loops((JoinPath *) path, &thinned[0]) :
										   0);

		if (i > 0 && IsA(path, NestPath))
			below.outer_thinnings = thinned[0].thinnings;
		thinned[i] = IsA(path, SubqueryScanPath) ?
						 walk_subquery(walk, path, input, &below) :
						 walk_path(walk, input, &below);
		changed |= thinned[i].path != input;
	}
	return changed ? ccf_thinned_parent(path, thinned) : (CcfThinned){path};
}

/*
 * Either side of a hash or merge join may be tapped for the scans in the other.  The inner
 * one is walked first: it is the usual one to tap, and its filters make its keys fewer.
 * A nested loop that has been "turned" round depends on that tap.
 */
static CcfThinned
walk_join(const Walk *walk, JoinPath *join, const CcfSite *site, bool turned)
{
	PlannerInfo *root = walk->level->root;
	CcfSite inner_site = ccf_input_site(root, site, &join->path, 1, 0);
	CcfSite outer_site = ccf_input_site(root, site, &join->path, 0, 0);
	CcfSide outer = {walk->level, join, site, 0, {join->outerjoinpath}};
	CcfSide inner = {walk->level, join, site, 1};
	CcfThinned thinned[2];

	inner_site.side = turned ? NULL : &outer;
	inner.thinned = walk_path(walk, join->innerjoinpath, &inner_site);
	outer_site.side = outer.taps == NIL ? &inner : NULL;
	outer.thinned = walk_path(walk, join->outerjoinpath, &outer_site);

	thinned[0] = ccf_tap_side(&outer);
	thinned[1] = ccf_tap_side(&inner);
	if (thinned[0].path == join->outerjoinpath && thinned[1].path == join->innerjoinpath)
		return (CcfThinned){&join->path};
	return ccf_thinned_parent(&join->path, thinned);
}

/*
 * A min() or max() by an index is an InitPlan, with a level of its own.  If the plan has
 * been made, it stays, and the look-up is replaced under its Limit.
 */
static void
walk_min_max(const Walk *walk, MinMaxAggInfo *info, const CcfSite *site)
{
	CcfLevel level = {.root = info->subroot,
					  .always = walk->level->always,
					  .may_run_in_workers = info->path->parallel_safe,
					  .correlated = true,
					  .caller = walk->level,
					  .vetoes_only = true};
	Walk inner = {&level, walk->visit, walk->arg};
	CcfSite below = ccf_top_site(level.root, info->path, 1);
	Path *path;
	ListCell *cell;

	below.loops = below.calls = site->loops;
	path = walk_path(&inner, info->path, &below).path;
	foreach(cell, path != info->path && walk->level->planned ?
					  walk->level->root->init_plans :
					  NIL)
	{
		SubPlan *plan = lfirst(cell);

		if (list_member_int(plan->setParam, info->param->paramid))
			outerPlan(castNode(Limit, planner_subplan_get_plan(level.root, plan))) =
				create_plan(level.root, path);
	}
	info->path = path;
}

static CcfThinned
walk_leaf(const Walk *walk, Path *path, const CcfSite *site)
{
	CcfLevel *level = walk->level;
	CcfTarget target;
	ListCell *cell;

	if (IsA(path, MinMaxAggPath) && level->correlated && !ccf_awaits_second_walk(level))
	{
		foreach(cell, ((MinMaxAggPath *) path)->mmaggregates)
			walk_min_max(walk, lfirst(cell), site);
	}
	if (ccf_make_target(&target, level, path, site))
		return walk->visit(&target, walk->arg);
	if (ccf_is_tracing(level) && site->prescanned == NIL)
		ccf_trace_non_target(level, path, site);
	return (CcfThinned){path};
}

static CcfThinned
walk_path(const Walk *walk, Path *path, const CcfSite *site)
{
	const Path *stock = path;
	List *inputs;

	check_stack_depth();
	ccf_note_calls(walk->level, path, site);
	walk->level->plans_once |= ccf_path_plans_once(path);
	if (IsA(path, NestPath) && !walk->level->always && !walk->level->advising &&
		!walk->level->vetoes_only)
		path = ccf_replace_look_ups(walk->level, (NestPath *) path, site);
	if (IsA(path, HashPath) || IsA(path, MergePath))
		return walk_join(walk, (JoinPath *) path, site,
						 ((JoinPath *) path)->outerjoinpath !=
							 ((const JoinPath *) stock)->outerjoinpath);
	inputs = ccf_path_inputs(path);
	return inputs != NIL ? walk_inputs(walk, path, inputs, site) :
						   walk_leaf(walk, path, site);
}

CcfThinned
ccf_walk(CcfLevel *level, Path *path, const CcfSite *site, CcfVisitor visit, void *arg)
{
	Walk walk = {level, visit, arg};

	return walk_path(&walk, path, site);
}
