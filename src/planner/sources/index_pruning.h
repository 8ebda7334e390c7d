/*
 * index_pruning.h
 *		The partitions of a source that run-time pruning is expected to leave.
 */
#ifndef CCF_PLANNER_SOURCES_INDEX_PRUNING_H
#define CCF_PLANNER_SOURCES_INDEX_PRUNING_H

#include "nodes/pathnodes.h"

#include "plan/pruning.h"

/*
 * Lists the leaves of "rel", or more than "limit" of them if it cannot be pruned at run time.
 * Sets *expected to those among them that are likely to remain.
 */
extern List *ccf_plan_pruning(PlannerInfo *root, RelOptInfo *rel, int limit,
							  CcfPruning *pruning, List **expected);

#endif /* CCF_PLANNER_SOURCES_INDEX_PRUNING_H */
