/*
 * look_ups.h
 *		Replacing a nested loop's many look-ups by one filtered scan.
 *
 * This is the only join that ccf changes, and it never makes a nested loop.
 */
#ifndef CCF_PLANNER_LOOK_UPS_H
#define CCF_PLANNER_LOOK_UPS_H

#include "planner/target.h"

/*
 * A hash join over the inner table's stock sequential scan, if that is sure to be
 * quicker once it is filtered; otherwise the loop itself.
 */
extern Path *ccf_replace_look_ups(CcfLevel *level, NestPath *loop, const CcfSite *site);

#endif /* CCF_PLANNER_LOOK_UPS_H */
