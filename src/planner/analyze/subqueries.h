/*
 * subqueries.h
 *		The subqueries whose results a filter needs, and what may keep them from running.
 */
#ifndef CCF_PLANNER_ANALYZE_SUBQUERIES_H
#define CCF_PLANNER_ANALYZE_SUBQUERIES_H

#include "nodes/pathnodes.h"

#include "plan/spec.h"

/* Whether a parameter at this level of the query may be the result of an InitPlan. */
extern bool ccf_has_subqueries(const PlannerInfo *root);

/* Whether a filter uses the result of one, which the plan runs on first use. */
extern bool ccf_uses_subquery(const PlannerInfo *root, const CcfFilterSpec *spec);

/*
 * Whether a filter uses a parameter of the executor where a guard may keep a
 * stock plan from evaluating it.  Its subquery must then not be run in advance.
 */
extern bool ccf_has_guarded_params(PlannerInfo *root, const CcfFilterSpec *spec);

#endif /* CCF_PLANNER_ANALYZE_SUBQUERIES_H */
