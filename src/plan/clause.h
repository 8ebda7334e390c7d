/*
 * clause.h
 *		A predicate on an index's columns, whose values are still expressions.
 */
#ifndef CCF_PLAN_CLAUSE_H
#define CCF_PLAN_CLAUSE_H

#include "nodes/primnodes.h"

#include "encode/predicate.h"

typedef enum CcfQuantifier
{
	CCF_SCALAR,
	CCF_ANY, /* the value is an array */
	CCF_ALL
} CcfQuantifier;

/* The "attr" of a comparison with the key, which precedes the predicate columns. */
#define CCF_KEY_ATTR (-1)

/*
 * NULL stands for true.  A sieve asks that a column pass the filter of a third
 * table that it is joined to: that of "index", under the one clause in "args".
 */
typedef struct CcfClause
{
	CcfPredicateKind kind;
	List *args;
	int attr;
	Oid value_type;
	CcfQuantifier quantifier;
	Oid index;
	Expr *value; /* of a comparison */
	int operand; /* its place among the operands, once the clause is read from a plan */
} CcfClause;

/* The clauses that "clause" is the AND of. */
extern List *ccf_clause_conjuncts(CcfClause *clause);

extern bool ccf_clauses_equal(const CcfClause *a, const CcfClause *b);

/* Appends the values of its comparisons. */
extern List *ccf_clause_values(List *values, const CcfClause *clause);

/* As nodes that refer to the values by their places in *operands, which gains them. */
extern List *ccf_clause_write(const CcfClause *clause, List **operands);
extern CcfClause *ccf_clause_read(List *nodes, List *operands);

#endif /* CCF_PLAN_CLAUSE_H */
