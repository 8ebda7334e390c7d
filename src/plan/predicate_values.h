/*
 * predicate_values.h
 *		From a plan's clause to a predicate with values.
 */
#ifndef CCF_PLAN_PREDICATE_VALUES_H
#define CCF_PLAN_PREDICATE_VALUES_H

#include "plan/clause.h"

/* Gives a comparison's value, which outlives the predicate; or false if it is not known. */
typedef bool (*CcfEvaluator)(const CcfClause *clause, void *arg, Datum *value,
							 bool *isnull);

/*
 * Fills in the values.  A comparison with an unknown one counts as true, and so
 * does one with an array that would take a large part of work_mem.
 */
extern CcfPredicate *ccf_clause_bind(const CcfClause *clause, CcfEvaluator evaluate,
									 void *arg);

#endif /* CCF_PLAN_PREDICATE_VALUES_H */
