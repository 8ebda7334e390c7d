/*
 * implied.h
 *		The conditions of a source that its target's rows are likely to meet anyway.
 *
 * In "o.tenant = 1 AND i.tenant = 1", an item's tenant is its order's, so the
 * condition on orders removes no item.  This only guides estimates.
 */
#ifndef CCF_PLANNER_ANALYZE_IMPLIED_H
#define CCF_PLANNER_ANALYZE_IMPLIED_H

#include "nodes/pathnodes.h"

/*
 * Whether the target has the same condition as "qual", which may be a RestrictInfo, on
 * a column that is joined to the qual's or, if it is an equality, has the same name.
 */
extern bool ccf_target_implies(PlannerInfo *root, const RelOptInfo *target,
							   PlannerInfo *qual_root, Node *qual);

#endif /* CCF_PLANNER_ANALYZE_IMPLIED_H */
