/*
 * paths.h
 *		Filtered paths, and the plan nodes that they become.
 */
#ifndef CCF_PLANNER_PATHS_H
#define CCF_PLANNER_PATHS_H

#include "planner/choose.h"

/* An estimate near zero makes a nested loop over an unindexed table look free. */
#define CCF_MIN_ROWS 200

/* The filtering scan, in the place of a sequential one. */
extern Path *ccf_scan_path(const Path *seqscan, const CcfChoice *choice);

/* Filters over the output of any other scan. */
extern Path *ccf_probe_path(Path *scan, const CcfChoice *choice);

#endif /* CCF_PLANNER_PATHS_H */
