/*
 * subqueries.h
 *		The subqueries whose results a filter needs, and what may keep them from running.
 */
#ifndef CCF_PLANNER_ANALYZE_SUBQUERIES_H
#define CCF_PLANNER_ANALYZE_SUBQUERIES_H

#include "nodes/pathnodes.h"

#include "plan/clause.h"

/* Whether a parameter at this level of the query may be the result of an InitPlan. */
extern bool ccf_has_subqueries(const PlannerInfo *root);

/* Whether an expression uses the result of one, which the plan runs on first use. */
extern bool ccf_uses_subquery(const PlannerInfo *root, Node *node);

/* Whether it uses a parameter of the executor that is not the result of an InitPlan. */
extern bool ccf_params_may_change(const PlannerInfo *root, Node *node);

/*
 * Whether CcfClauses, or expressions, use a parameter of the executor where a guard may
 * keep a stock plan from evaluating it.  Its subquery must then not be run in advance.
 */
extern bool ccf_clauses_guard_params(const PlannerInfo *root, List *clauses);
extern bool ccf_exprs_guard_params(const PlannerInfo *root, List *exprs);

#endif /* CCF_PLANNER_ANALYZE_SUBQUERIES_H */
