/*
 * roots.h
 *		Finding all the levels of a statement, once it has been planned.
 */
#ifndef CCF_PLANNER_ANALYZE_ROOTS_H
#define CCF_PLANNER_ANALYZE_ROOTS_H

#include "nodes/pathnodes.h"

/* The MinMaxAggInfos of a level, each of which has a level of its own. */
extern List *ccf_min_max_aggregates(const PlannerInfo *root);

/* The top level's PlannerInfo, and all below it. */
extern List *ccf_list_roots(PlannerInfo *top);

#endif /* CCF_PLANNER_ANALYZE_ROOTS_H */
