/*
 * paths.h
 *		Filtered paths, and the plan nodes that they become.
 */
#ifndef CCF_PLANNER_PATHS_H
#define CCF_PLANNER_PATHS_H

#include "planner/choose.h"

/* The filtering scan, in the place of a sequential one. */
extern Path *ccf_scan_path(const Path *seqscan, const CcfChoice *choice);

/* Filters over the output of any other scan. */
extern Path *ccf_probe_path(Path *scan, const CcfChoice *choice);

#endif /* CCF_PLANNER_PATHS_H */
