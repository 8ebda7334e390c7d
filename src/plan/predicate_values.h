/*
 * predicate_values.h
 *		From a plan's clause to a predicate with values.
 */
#ifndef CCF_PLAN_PREDICATE_VALUES_H
#define CCF_PLAN_PREDICATE_VALUES_H

#include "plan/spec.h"

/* Gives a comparison's value, or returns false if it is not known. */
typedef bool (*CcfEvaluator)(const CcfClause *clause, void *arg, Datum *value,
							 bool *isnull);

/* Fills in the values.  A comparison with an unknown one counts as true. */
extern CcfPredicate *ccf_clause_bind(const CcfClause *clause, CcfEvaluator evaluate,
									 void *arg);

#endif /* CCF_PLAN_PREDICATE_VALUES_H */
