/*
 * subplans.h
 *		The subplans that ccf adds to a statement: its sources, and values for shards.
 *
 * Call these while paths are being turned into plans.
 */
#ifndef CCF_PLANNER_PATHS_SUBPLANS_H
#define CCF_PLANNER_PATHS_SUBPLANS_H

#include "planner/sources/source.h"

/*
 * Makes a node of that name with the filters, and adds their sources to the statement's.
 * "spec" has the rest of what the node is told.
 */
extern CustomScan *ccf_make_node(PlannerInfo *root, const char *name, List *filters,
								 CcfNodeSpec spec);

/* Makes the plan an InitPlan of this level, and returns the Param for its one column. */
extern Param *ccf_add_initplan(PlannerInfo *root, CustomScan *plan);

#endif /* CCF_PLANNER_PATHS_SUBPLANS_H */
