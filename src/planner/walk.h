/*
 * walk.h
 *		Filtering the scans of the path that PostgreSQL has chosen.
 */
#ifndef CCF_PLANNER_WALK_H
#define CCF_PLANNER_WALK_H

#include "planner/paths/recost.h"
#include "planner/target.h"

/* Returns the target's path, or another in its place. */
typedef CcfThinned (*CcfVisitor)(CcfTarget *target, void *arg);

/*
 * Shows the visitor each scan under "path" that is worth a look, in its subqueries too.
 * No path is changed: those above a scan that is replaced are copied.
 */
extern CcfThinned ccf_walk(CcfLevel *level, Path *path, const CcfSite *site,
						   CcfVisitor visit, void *arg);

#endif /* CCF_PLANNER_WALK_H */
