/*
 * layout.h
 *		The inputs of PostgreSQL's paths, which have no walker or copier of their own.
 */
#ifndef CCF_PLANNER_PATHS_LAYOUT_H
#define CCF_PLANNER_PATHS_LAYOUT_H

#include "nodes/pathnodes.h"

static inline bool
ccf_is_join_path(const Path *path)
{
	return IsA(path, NestPath) || IsA(path, MergePath) || IsA(path, HashPath);
}

/* Whether a join returns every outer row, and so reads them all. */
static inline bool
ccf_join_keeps_outer_rows(const JoinPath *join)
{
	return join->jointype == JOIN_LEFT || join->jointype == JOIN_ANTI ||
		   join->jointype == JOIN_FULL;
}

/* Whether it builds its table before it asks for an outer row, as ExecHashJoin decides. */
extern bool ccf_hash_join_builds_first(const JoinPath *join);

/* The relations of its rows; in a partitionwise join, those that the query names. */
static inline Relids
ccf_path_relids(const Path *path)
{
	const RelOptInfo *rel = path->parent;

	return rel->top_parent_relids != NULL ? rel->top_parent_relids : rel->relids;
}

/* A join's outer input comes first.  NIL for a scan, and for a path that we do not know. */
extern List *ccf_path_inputs(const Path *path);

/* A copy of a path that has inputs, with as many others in their places. */
extern Path *ccf_path_with_inputs(const Path *path, List *inputs);

/* Whether it takes all of that input's rows before it returns one. */
extern bool ccf_path_drains(const Path *path, int input);

/* Whether any row of an input makes it return one, with the same keys. */
extern bool ccf_path_yields_rows(const Path *path);

/* Whether a rescan finds that input's rows stored, unless a parameter of it has changed. */
extern bool ccf_path_keeps(const Path *path, int input);

/* The conditions that it tests itself, bare or as RestrictInfos. */
extern List *ccf_path_quals(const Path *path);

#endif /* CCF_PLANNER_PATHS_LAYOUT_H */
