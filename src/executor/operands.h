/*
 * operands.h
 *		Evaluating a filter's operands without failing the query.
 *
 * An operand is an expression that is evaluated once, ahead of a scan: the value
 * in a predicate, a constant part of a key, or an argument of ccf_contains.  A
 * stock plan evaluates it later, and not at all if a guard is false or no row
 * reaches it.  So an operand that can fail is rehearsed in a subtransaction
 * first, and one that needs a subquery's result waits until the plan has run the
 * subquery.  Until then, or if the rehearsal fails, its value is unknown.
 */
#ifndef CCF_EXECUTOR_OPERANDS_H
#define CCF_EXECUTOR_OPERANDS_H

#include "nodes/execnodes.h"

typedef struct CcfOperandValue
{
	bool known;
	bool isnull;
	Datum datum; /* never toasted */
} CcfOperandValue;

/* Parallel mode allows no rehearsal, so the leader holds them all before it begins. */
typedef enum CcfEarlyRehearsals
{
	CCF_NONE_REHEARSED,
	CCF_ALL_SUCCEEDED,
	CCF_ONE_FAILED
} CcfEarlyRehearsals;

typedef struct CcfOperands CcfOperands;

/* Raises the error, if any, that the owner would meet in using these known values. */
typedef void (*CcfRehearsal)(const CcfOperands *operands, const CcfOperandValue *values);

struct CcfOperands
{
	/* Set by the owner */
	List *exprs; /* a NULL among them has the value NULL */
	EState *estate;
	CcfEarlyRehearsals *early; /* the statement's */
	CcfRehearsal rehearse;	   /* or NULL */
	void *owner;

	/* Set by ccf_operands_init */
	Bitmapset *params;	 /* the executor's parameters in them */
	Bitmapset *sums;	 /* the places of those that can fail only by overflow */
	Bitmapset *fallible; /* and of those that need a rehearsal */

	/* Set by ccf_operands_evaluate, and NULL before */
	CcfOperandValue *values;
	Bitmapset *awaited; /* the parameters whose subqueries have not run */
};

/* Call while the plan is being initialized. */
extern void ccf_operands_init(CcfOperands *operands);

/* What it finds lives in the current memory context.  Returns whether all are known. */
extern bool ccf_operands_evaluate(CcfOperands *operands);

static inline void
ccf_operands_forget(CcfOperands *operands)
{
	operands->values = NULL;
	operands->awaited = NULL;
}

/*
 * Evaluates them again, rehearsal and all, if they have parameters and have been
 * evaluated before.  Returns whether that finds anything else.
 */
extern bool ccf_operands_have_changed(const CcfOperands *operands);

/* Whether the plan has since run a subquery that they await. */
extern bool ccf_operands_have_arrived(const CcfOperands *operands);

#endif /* CCF_EXECUTOR_OPERANDS_H */
