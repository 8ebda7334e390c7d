/*
 * scans.h
 *		For ccf.trace_planner: why a scan is not filtered by what it is joined to.
 */
#ifndef CCF_PLANNER_TRACE_SCANS_H
#define CCF_PLANNER_TRACE_SCANS_H

#include "planner/target.h"

/* Once its CcfFilters have been listed and weighed. */
extern void ccf_trace_target(const CcfTarget *target, List *filters);

/* For a leaf of the plan that is no target.  "cheap" is whether it has too little at stake. */
extern void ccf_trace_other_leaf(CcfLevel *level, const Path *path, bool cheap);

/* For a level that is not walked, since ccf.pushdown is off. */
extern void ccf_trace_switched_off(PlannerInfo *root);

#endif /* CCF_PLANNER_TRACE_SCANS_H */
