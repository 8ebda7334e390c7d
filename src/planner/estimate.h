/*
 * estimate.h
 *		How many rows a filter lets through.
 */
#ifndef CCF_PLANNER_ESTIMATE_H
#define CCF_PLANNER_ESTIMATE_H

#include "planner/candidates.h"

#define CCF_MAX_SAMPLE 128

typedef struct CcfEstimate
{
	double pass;	 /* a fraction of the rows; never zero */
	double in_range; /* the fraction that the filter's range alone lets through */

	/* Filters on one key are tried on the same sample, so they can be compared. */
	int nsampled;
	bool passed[CCF_MAX_SAMPLE];
} CcfEstimate;

typedef struct CcfKeyCounts
{
	double all;
	double passing;
} CcfKeyCounts;

/* The distinct keys of a source, by its statistics. */
extern CcfKeyCounts ccf_estimate_source(PlannerInfo *root, const CcfSource *source,
										int nkeys);

extern void ccf_estimate_filter(PlannerInfo *root, RelOptInfo *rel,
								const CcfCandidate *candidate, CcfEstimate *estimate);

/* Of the rows that pass all of "earlier", on the same key, the fraction that passes. */
extern double ccf_estimate_after(const CcfEstimate *estimate, List *earlier);

/* What an index knows of the keys on its table's pages; zeroes if nothing. */
typedef struct CcfPageMap
{
	double span;	/* the distinct keys that a page spans */
	double covered; /* the fraction of the pages that have a range */
} CcfPageMap;

extern CcfPageMap ccf_estimate_page_map(const IndexOptInfo *index);

#endif /* CCF_PLANNER_ESTIMATE_H */
