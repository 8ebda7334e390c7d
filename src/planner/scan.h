/*
 * scan.h
 *		Filtering one scan of the chosen plan.
 */
#ifndef CCF_PLANNER_SCAN_H
#define CCF_PLANNER_SCAN_H

#include "planner/cost/choose.h"
#include "planner/paths/recost.h"

/* Fills in the target.  Returns false if the path is none, or is not worth a look. */
extern bool ccf_make_target(CcfTarget *target, CcfLevel *level, Path *path,
							const CcfSite *site);

/* Tells ccf.trace_planner why that returned false. */
extern void ccf_trace_non_target(CcfLevel *level, const Path *path, const CcfSite *site);

/* Lists the filters that could be applied to it, and chooses among them. */
extern CcfChoice ccf_weigh_scan(CcfTarget *target, List **filters);

/* The target's path with the filters that were chosen; itself, if none was. */
extern CcfThinned ccf_apply_choice(const CcfTarget *target, CcfChoice choice,
								   List *filters);

/* The same for a path that is sure to be in the plan, of which the sources are told. */
extern CcfThinned ccf_adopt_choice(const CcfTarget *target, CcfChoice choice,
								   List *filters);

/* A CcfVisitor that weighs and adopts. */
extern CcfThinned ccf_filter_scan(CcfTarget *target, void *unused);

#endif /* CCF_PLANNER_SCAN_H */
