/*
 * nodes.h
 *		The paths that filter a local scan, and the plan nodes that they become.
 *
 * Each is a copy of the stock path, whose order and parameters carry over.  The
 * caller sets its rows and costs.
 */
#ifndef CCF_PLANNER_PATHS_NODES_H
#define CCF_PLANNER_PATHS_NODES_H

#include "planner/sources/source.h"

/* A CCF Scan in place of the target's sequential scan.  It need have no filters. */
extern Path *ccf_scan_path(const CcfTarget *target, List *filters);

/* A CCF Probe above "scan", which is the target's path or that CCF Scan. */
extern Path *ccf_probe_path(const CcfTarget *target, Path *scan, List *filters);

/* A CCF Collect that hands on the rows of "input".  If "shared", workers each see a part. */
extern Path *ccf_tap_path(Path *input, CcfSource *source, List *keys, List *constants,
						  bool shared);

/* Whether a path, apart from its inputs, must not become a plan a second time. */
extern bool ccf_path_plans_once(const Path *path);

/* Whether it is one of ours that asks its table's own index about a key before it reads. */
extern bool ccf_path_asks_own_index(const Path *path);

#endif /* CCF_PLANNER_PATHS_NODES_H */
