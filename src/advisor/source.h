/*
 * source.h
 *		A table of a query, weighed as the source of a filter on some key.
 */
#ifndef CCF_ADVISOR_SOURCE_H
#define CCF_ADVISOR_SOURCE_H

#include "nodes/pathnodes.h"

typedef struct CcfAdvisedSource
{
	PlannerInfo *root;
	RelOptInfo *rel;
	Oid table;
	List *keys;			/* Vars, in the order of their columns */
	List *restrictions; /* on its other columns, which an index could decide */
	List *columns;		/* the numbers of those */

	double selectivity;	 /* the fraction of its rows that they keep */
	double pass;		 /* and of its keys, if a key's rows are unrelated */
	bool indexed;		 /* it has a ccf index on the key */
	bool covered;		 /* and one of those has all the columns */
	double present_pass; /* the fraction of its keys that the best of those passes */
} CcfAdvisedSource;

/* NULL if the table could have no index on these keys that the caller might use. */
extern CcfAdvisedSource *ccf_advised_source(PlannerInfo *root, RelOptInfo *rel,
											List *keys);

/*
 * Restricts a column to the values that pass another source's filter.  Returns
 * false if the column has too many values for that.
 */
extern bool ccf_restrict_by_source(CcfAdvisedSource *source, Var *column,
								   const CcfAdvisedSource *other);

/* Gives no credit for the restrictions that the target's rows meet anyway. */
extern void ccf_discount_implied(CcfAdvisedSource *source, const RelOptInfo *target);

/* How many keys a page spans, or 0 if an index on this key would keep no ranges. */
extern double ccf_page_span(const CcfAdvisedSource *own);

/* Before any restriction. */
extern double ccf_count_keys(PlannerInfo *root, const RelOptInfo *rel, List *keys);

/* The column that an expression is, or NULL. */
extern Var *ccf_as_column(Expr *expr);
extern List *ccf_column_numbers(List *vars);

#endif /* CCF_ADVISOR_SOURCE_H */
