/*
 * call.h
 *		A call of ccf_contains in a WHERE clause, as a filter.
 *
 * The filter passes every row for which the call is true, and few others.  The
 * call stays among the quals and has the last word.
 */
#ifndef CCF_EXECUTOR_CALL_H
#define CCF_EXECUTOR_CALL_H

#include "utils/jsonb.h"

#include "executor/filter.h"

typedef struct CcfCall
{
	List *indexes; /* OIDs, if it names an index ... */
	Jsonb *preds;
	struct CcfValue *value; /* ... or else */
} CcfCall;

/* Whether its arguments, apart from the key, can fail or be refused. */
extern bool ccf_call_may_fail(const FuncExpr *expr);

/* Raises the error that making a filter of it would, if any. */
extern void ccf_call_check(const FuncExpr *expr, ExprContext *econtext);

/* Evaluates the arguments.  Returns false if all is best left to the call. */
extern bool ccf_call_evaluate(CcfFilter *filter, CcfCall *call);

/* Gives the filter its hasher and its sets from the value, if it can. */
extern bool ccf_call_use_value(CcfFilter *filter, const CcfCall *call);

#endif /* CCF_EXECUTOR_CALL_H */
