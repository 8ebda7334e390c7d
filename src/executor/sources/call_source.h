/*
 * call_source.h
 *		A call of ccf_contains in a WHERE clause, as a filter.
 *
 * The filter passes every row for which the call is true, and few others.  The
 * call stays among the quals and has the last word.
 */
#ifndef CCF_EXECUTOR_SOURCES_CALL_SOURCE_H
#define CCF_EXECUTOR_SOURCES_CALL_SOURCE_H

#include "nodes/execnodes.h"
#include "utils/jsonb.h"

#include "encode/key.h"
#include "filter/keyset.h"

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

/*
 * Evaluates the arguments, of which "preds_state" may be NULL.  Returns false if
 * all is best left to the call.
 */
extern bool ccf_call_evaluate(const FuncExpr *expr, ExprState *source_state,
							  ExprState *preds_state, ExprContext *econtext,
							  CcfCall *call);

/*
 * For a call on a value: prepares to hash "key", and makes sets of the keys that
 * pass.  Returns how many sets, or -1 if they cannot be had.
 */
extern int ccf_call_make_sets(const CcfCall *call, Node *key, CcfHasher *hasher,
							  const CcfKeySet ***sets);

#endif /* CCF_EXECUTOR_SOURCES_CALL_SOURCE_H */
