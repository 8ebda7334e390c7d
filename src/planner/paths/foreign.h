/*
 * foreign.h
 *		The path of a foreign scan whose query carries filters to the shard.
 */
#ifndef CCF_PLANNER_PATHS_FOREIGN_H
#define CCF_PLANNER_PATHS_FOREIGN_H

#include "planner/sources/source.h"

/* A copy of the target's path, whose rows and costs the caller sets. */
extern Path *ccf_foreign_path(const CcfTarget *target, List *filters);

#endif /* CCF_PLANNER_PATHS_FOREIGN_H */
