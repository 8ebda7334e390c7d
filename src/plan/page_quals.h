/*
 * page_quals.h
 *		The quals that a CCF Scan tests on the heap page, a column at a time.
 *
 * Each compares one column with an operand, by our own code.  So it cannot fail, and
 * shows a row to no function.
 */
#ifndef CCF_PLAN_PAGE_QUALS_H
#define CCF_PLAN_PAGE_QUALS_H

#include "nodes/primnodes.h"

#include "encode/predicate.h"
#include "index/ranges.h"

/* How a column's values are compared. */
typedef enum CcfPageForm
{
	CCF_AS_NULLS, /* only by whether they are NULL */
	CCF_AS_INTEGERS,
	CCF_AS_RANKS, /* of numerics, and from there on as integers */
	CCF_AS_BYTES,
	CCF_AS_PADDED /* bytes, less trailing spaces */
} CcfPageForm;

typedef struct CcfPageQual
{
	AttrNumber attnum;
	CcfPageForm form;
	CcfPredicateKind kind; /* IS NULL, or a comparison other than <> */
	bool negated;		   /* a NULL satisfies neither a comparison nor its negation */
	bool listed;		   /* the operand is an array, and the column equals a member */
	Expr *operand;		   /* NULL for IS NULL */
	Oid value_type;		   /* for ccf_bound_range */
} CcfPageQual;

/* Whether the qual is one. */
extern bool ccf_read_page_qual(Expr *qual, CcfPageQual *result);

/* The range that the qual confines an integer or date column to by a constant; or the full one. */
extern CcfKeyRange ccf_qual_range(Expr *qual, AttrNumber attnum);

#endif /* CCF_PLAN_PAGE_QUALS_H */
