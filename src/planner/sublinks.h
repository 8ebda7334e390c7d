/*
 * sublinks.h
 *		The second walk of a correlated sublink, for the vetoes of its look-ups.
 */
#ifndef CCF_PLANNER_SUBLINKS_H
#define CCF_PLANNER_SUBLINKS_H

#include "planner/target.h"

/* Call once the level has been walked.  Returns the cost that this is expected to save. */
extern Cost ccf_walk_sublinks(const CcfLevel *level);

#endif /* CCF_PLANNER_SUBLINKS_H */
