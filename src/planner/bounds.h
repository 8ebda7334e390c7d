/*
 * bounds.h
 *		Comparisons that confine an integer or a date to a range.
 */
#ifndef CCF_PLANNER_BOUNDS_H
#define CCF_PLANNER_BOUNDS_H

#include "nodes/pathnodes.h"

#include "index/ranges.h"
#include "planner/bind.h"

/* Whether the operator, with the integer or date on its left, is one; and if so, which. */
extern bool ccf_classify_bound(Oid opno, CcfPredicateKind *kind, Oid *value_type);

/* What satisfies such a comparison with "value". */
extern CcfKeyRange ccf_bound_range(CcfPredicateKind kind, Oid value_type, Datum value);

/*
 * The quals, bare or RestrictInfos, that bound "key", as CcfClauses.  They are
 * appended to *used as they were given.
 */
extern List *ccf_match_bounds(PlannerInfo *root, Expr *key, List *quals, List **used);

/* What satisfies all of those clauses.  One with an unknown value counts as true. */
extern CcfKeyRange ccf_bind_bounds(List *bounds, CcfEvaluator evaluate, void *arg);

#endif /* CCF_PLANNER_BOUNDS_H */
