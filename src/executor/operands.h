/*
 * operands.h
 *		Whether a filter can evaluate its operands without failing the query.
 *
 * An operand is an expression that a filter evaluates once, as it starts: the
 * value in a predicate, a constant part of a key, or an argument of ccf_contains.
 * A stock plan evaluates it later, and not at all if a guard is false or no row
 * reaches it.  So an operand that can fail is tried in a subtransaction first,
 * and one that needs a subquery's result waits until the plan has run the
 * subquery.  A predicate whose operand is not available counts as true.
 */
#ifndef CCF_EXECUTOR_OPERANDS_H
#define CCF_EXECUTOR_OPERANDS_H

#include "plan/spec.h"

typedef struct CcfOperands
{
	EState *estate;
	FuncExpr *call;		   /* if its arguments can fail, or be refused */
	List *sums;			   /* operands that can fail only by overflow */
	List *fallible;		   /* the other operands that can fail */
	Bitmapset *params;	   /* the executor's parameters in the operands */
	Bitmapset *key_params; /* and in the keys that are computed for each row */

	/* As of the last ccf_operands_check */
	Bitmapset *awaited; /* parameters whose subqueries have not run */
	List *overflowing;	/* sums that may be out of range */
	bool failed;		/* the call and the fallible operands are not available */
} CcfOperands;

static inline bool
ccf_operands_need_trial(const CcfOperands *operands)
{
	return operands->fallible != NIL || operands->call != NULL;
}

/* Call while the plan is being initialized. */
extern void ccf_operands_init(CcfOperands *operands, const CcfFilterSpec *spec,
							  EState *estate);

/* Finds which are available now.  What it finds lives in the current memory context. */
extern void ccf_operands_check(CcfOperands *operands);

/* Takes an operand, a key or the call. */
extern bool ccf_operand_is_available(const CcfOperands *operands, Node *node);

/* Those of the parameters whose subqueries have not run. */
extern Bitmapset *ccf_pending_params(const EState *estate, const Bitmapset *params);

/* Whether the plan has run an awaited subquery since the last check. */
extern bool ccf_operands_have_arrived(const CcfOperands *operands);

#endif /* CCF_EXECUTOR_OPERANDS_H */
