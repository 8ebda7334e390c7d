/*
 * index_estimate.h
 *		How many of a target's rows an index's filter lets through.
 */
#ifndef CCF_PLANNER_SOURCES_INDEX_ESTIMATE_H
#define CCF_PLANNER_SOURCES_INDEX_ESTIMATE_H

#include "planner/sources/index_parts.h"

typedef struct CcfKeyCounts
{
	double all;
	double passing;
} CcfKeyCounts;

/* The distinct keys of an index, and those that have a row that satisfies the quals. */
extern CcfKeyCounts ccf_count_part_keys(PlannerInfo *root, const IndexOptInfo *index,
										List *quals, int nkeys);

extern void ccf_estimate_index_filter(const CcfTarget *target, CcfFilter *filter);

#endif /* CCF_PLANNER_SOURCES_INDEX_ESTIMATE_H */
