/*
 * remote.h
 *		Filters that go to a shard, in the query that postgres_fdw sends it.
 */
#ifndef CCF_PLANNER_REMOTE_H
#define CCF_PLANNER_REMOTE_H

#include "planner/candidates.h"

/* Gives the paths of a foreign table the filters that pay, if its server takes them. */
extern void ccf_filter_foreign_paths(CcfQueryInfo *info, RelOptInfo *rel);

#endif /* CCF_PLANNER_REMOTE_H */
