/*
 * imagined.h
 *		An index that is in a relation's list only while the advisor asks what it would do.
 *
 * It has no OID, and answers from here what a real one would from its pages.
 */
#ifndef CCF_PLANNER_ANALYZE_IMAGINED_H
#define CCF_PLANNER_ANALYZE_IMAGINED_H

#include "index/schema.h"
#include "planner/target.h"

typedef struct CcfImagined
{
	IndexOptInfo info;
	CcfSchema schema;
	bool filters_under_rls;
	CcfPageMap map;
	double keys;

	/* The fraction of its keys that it would pass under these conditions. */
	double (*pass)(PlannerInfo *root, const struct CcfImagined *index, List *quals);
	const struct CcfCandidate *candidate; /* the advisor's own */
} CcfImagined;

/* NULL for a real index. */
static inline const CcfImagined *
ccf_as_imagined(const IndexOptInfo *index)
{
	return OidIsValid(index->indexoid) ? NULL : (const CcfImagined *) index;
}

#endif /* CCF_PLANNER_ANALYZE_IMAGINED_H */
