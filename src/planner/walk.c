/*
 * walk.c
 *		Filtering the scans of the path that PostgreSQL has chosen.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "planner/cost/site.h"
#include "planner/look_ups.h"
#include "planner/paths/layout.h"
#include "planner/scan.h"
#include "planner/walk.h"

typedef struct Walk
{
	CcfLevel *level;
	CcfVisitor visit;
	void *arg;
} Walk;

static CcfThinned walk_path(const Walk *walk, Path *path, const CcfSite *site);

static CcfThinned
walk_subquery(const Walk *walk, const RelOptInfo *rel, Path *path, const CcfSite *site)
{
	CcfLevel level = {.root = rel->subroot,
					  .always = walk->level->always,
					  .advising = walk->level->advising,
					  .may_run_in_workers = walk->level->may_run_in_workers,
					  .correlated =
						  walk->level->correlated || rel->subplan_params != NIL};

	Assert(rel->subroot != NULL);
	return (CcfThinned){ccf_walk(&level, path, site, walk->visit, walk->arg)};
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

		thinned[i] = IsA(path, SubqueryScanPath) ?
						 walk_subquery(walk, path->parent, input, &below) :
						 walk_path(walk, input, &below);
		changed |= thinned[i].path != input;
	}
	return changed ? ccf_thinned_parent(path, thinned) : (CcfThinned){path};
}

static CcfThinned
walk_path(const Walk *walk, Path *path, const CcfSite *site)
{
	List *inputs;
	CcfTarget target;

	check_stack_depth();
	if (IsA(path, NestPath) && !walk->level->always && !walk->level->advising)
		path = ccf_replace_look_ups(walk->level, (NestPath *) path, site);
	inputs = ccf_path_inputs(path);
	if (inputs != NIL)
		return walk_inputs(walk, path, inputs, site);
	if (ccf_make_target(&target, walk->level, path, site))
		return walk->visit(&target, walk->arg);
	return (CcfThinned){path};
}

Path *
ccf_walk(CcfLevel *level, Path *path, const CcfSite *site, CcfVisitor visit, void *arg)
{
	Walk walk = {level, visit, arg};

	return walk_path(&walk, path, site).path;
}
