/*
 * subplans.h
 *		The subplans that ccf adds to a statement: its sources, prescans, and values for shards.
 *
 * Call these, but for the first, while paths are being turned into plans.
 */
#ifndef CCF_PLANNER_PATHS_SUBPLANS_H
#define CCF_PLANNER_PATHS_SUBPLANS_H

#include "planner/sources/source.h"

/*
 * If ccf has changed the top level, as "filtered" says, or a subplan, has each run of the
 * statement count as a scan of an empty index that it has, which would else look unused.
 */
extern void ccf_credit_switch(PlannerInfo *top, bool filtered);

/*
 * Makes a node of that name with the filters, and adds their sources to the statement's.
 * "spec" has the rest of what the node is told.
 */
extern CustomScan *ccf_make_node(PlannerInfo *root, const char *name, List *filters,
								 CcfNodeSpec spec);

/* Makes the plan an InitPlan of this level, and returns a Param for each of its columns. */
extern List *ccf_add_initplan(PlannerInfo *root, CustomScan *plan);

/*
 * Adds the InitPlan that sets "param" to the keys of the rows of "path", which scans one
 * relation of this level.  It runs once in the statement, so it belongs to the top level.
 */
extern void ccf_add_prescan(PlannerInfo *root, Path *path, CcfSource *source, List *keys,
							List *constants, Param *param);

#endif /* CCF_PLANNER_PATHS_SUBPLANS_H */
