/*
 * benefits.h
 *		What a query would gain from indexes that do not exist.
 */
#ifndef CCF_ADVISOR_BENEFITS_H
#define CCF_ADVISOR_BENEFITS_H

#include "nodes/plannodes.h"

/* Estimates are too rough to trust a filter that would pass more of the keys. */
#define CCF_MAX_ADVISED_PASS 0.8

typedef enum CcfBenefitKind
{
	CCF_FILTERS,
	CCF_SKIPS,	/* the index is the target's own, and tells which pages to read */
	CCF_ENABLES /* any index in the statement would do: without one, ccf leaves it alone */
} CcfBenefitKind;

/* One scan of one query, and an index that would speed it up. */
typedef struct CcfBenefit
{
	Oid table;
	List *keys;	 /* attribute numbers, ascending */
	List *attrs; /* of the predicate columns */
	Oid target;	 /* the table that is scanned */
	CcfBenefitKind kind;
	double probes;
	double rows; /* of the table */
	double gain; /* nanoseconds, before the time of reading the index */
	int query;

	/*
	 * Unless 0, the statistics expect most keys to pass, though only this fraction
	 * of the rows does.  They may be wrong if a key's rows are much alike, which the
	 * index's size will tell.  The gain is then for a filter that passes no key.
	 */
	double selectivity;
} CcfBenefit;

/* Plans a query, appends the CcfBenefits in it to *benefits, and tells its time in nanoseconds. */
extern PlannedStmt *ccf_find_benefits(Query *query, const char *text, List **benefits,
									  double *time);

#endif /* CCF_ADVISOR_BENEFITS_H */
