/*
 * loops.c
 *		Keeps filtered scans out of nested loops that have no index to look up.
 *
 * A filtered scan returns few rows for its cost, so all ways to join it cost
 * about the same, and a nested loop wins the tie by starting sooner.  If either
 * side has more rows than expected, that loop takes quadratic time.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "planner/candidates.h"
#include "planner/loops.h"

#define LOOP_PENALTY 1.1

static set_join_pathlist_hook_type previous_hook;

static bool
is_blind_loop(const Path *path, const RelOptInfo *inner_rel)
{
	const JoinPath *join = (const JoinPath *) path;

	return IsA(path, NestPath) && join->innerjoinpath->parent == inner_rel &&
		   !bms_overlap(PATH_REQ_OUTER(join->innerjoinpath),
						join->outerjoinpath->parent->relids);
}

/* Takes such loops out of a list, and makes them lose a tie. */
static List *
withdraw_loops(List **paths, const RelOptInfo *inner_rel)
{
	List *loops = NIL;
	ListCell *cell;

	foreach(cell, *paths)
	{
		Path *path = lfirst(cell);

		if (is_blind_loop(path, inner_rel))
		{
			path->total_cost *= LOOP_PENALTY;
			loops = lappend(loops, path);
			*paths = foreach_delete_current(*paths, cell);
		}
	}
	return loops;
}

static bool
can_hash(List *quals)
{
	ListCell *cell;

	foreach(cell, quals)
	{
		if (OidIsValid(lfirst_node(RestrictInfo, cell)->hashjoinoperator))
			return true;
	}
	return false;
}

static void
set_join_pathlist(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer,
				  RelOptInfo *inner, JoinType type, JoinPathExtraData *extra)
{
	List *loops;
	List *partial_loops;
	ListCell *cell;

	if (previous_hook)
		previous_hook(root, join, outer, inner, type, extra);
	if (!enable_nestloop || !bms_overlap(join->relids, ccf_filtered_rels(root)) ||
		!can_hash(extra->restrictlist))
		return;

	loops = withdraw_loops(&join->pathlist, inner);
	partial_loops = withdraw_loops(&join->partial_pathlist, inner);
	if (loops == NIL && partial_loops == NIL)
		return;

	/* The joins that lost to them were discarded, and must be made again. */
	enable_nestloop = false;
	PG_TRY();
	{
		add_paths_to_joinrel(root, join, outer, inner, type, extra->sjinfo,
							 extra->restrictlist);
	}
	PG_FINALLY();
	{
		enable_nestloop = true;
	}
	PG_END_TRY();

	foreach(cell, loops)
		add_path(join, lfirst(cell));
	foreach(cell, partial_loops)
		add_partial_path(join, lfirst(cell));
}

void
ccf_loops_init(void)
{
	previous_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = set_join_pathlist;
}
