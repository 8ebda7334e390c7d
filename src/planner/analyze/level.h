/*
 * level.h
 *		What all the scans of a level share, found once.
 */
#ifndef CCF_PLANNER_ANALYZE_LEVEL_H
#define CCF_PLANNER_ANALYZE_LEVEL_H

#include "planner/target.h"

/* Does nothing the second time. */
extern void ccf_analyze_level(CcfLevel *level);

/* The CcfLinks that end at a relation that the level names. */
extern List *ccf_level_links_into(CcfLevel *level, const RelOptInfo *rel);

#endif /* CCF_PLANNER_ANALYZE_LEVEL_H */
