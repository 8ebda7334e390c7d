/*
 * bounds.h
 *		Whether a filter's keys can be tried against the bounds of its target, a partition.
 */
#ifndef CCF_PLANNER_ANALYZE_BOUNDS_H
#define CCF_PLANNER_ANALYZE_BOUNDS_H

#include "planner/sources/source.h"

extern bool ccf_keys_suit_bounds(const CcfTarget *target, const CcfFilter *filter);

/* How many keys are worth trying, in the hope of saving a scan of so many nanoseconds. */
extern int ccf_max_tried(const CcfTarget *target, double scan_time);

#endif /* CCF_PLANNER_ANALYZE_BOUNDS_H */
