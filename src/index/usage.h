/*
 * usage.h
 *		How full an index is, and whether it is due for compaction.
 */
#ifndef CCF_INDEX_USAGE_H
#define CCF_INDEX_USAGE_H

#include "index/view.h"

typedef struct CcfUsage
{
	double entries;
	double delta_entries;
	double keys; /* a key counts once for each segment that has it */
	double slots;
	double false_positive_rate; /* of a probe without predicates */
	bool compaction_due;		/* ignoring drift, which only a sample shows */
} CcfUsage;

/* Reads every page of the deltas, and may refresh the view. */
extern CcfUsage ccf_measure_usage(CcfView *view, BlockNumber heap_pages);

#endif /* CCF_INDEX_USAGE_H */
