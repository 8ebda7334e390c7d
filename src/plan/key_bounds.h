/*
 * key_bounds.h
 *		Comparisons that confine an integer or a date to a range.
 */
#ifndef CCF_PLAN_KEY_BOUNDS_H
#define CCF_PLAN_KEY_BOUNDS_H

#include "index/ranges.h"
#include "plan/predicate_values.h"

/* Whether the operator, with the integer or date on its left, is one; and if so, which. */
extern bool ccf_classify_bound(Oid opno, CcfPredicateKind *kind, Oid *value_type);

/* What satisfies such a comparison with "value". */
extern CcfKeyRange ccf_bound_range(CcfPredicateKind kind, Oid value_type, Datum value);

/* What satisfies a list of such CcfClauses.  One with an unknown value counts as true. */
extern CcfKeyRange ccf_bind_bounds(List *bounds, CcfEvaluator evaluate, void *arg);

#endif /* CCF_PLAN_KEY_BOUNDS_H */
