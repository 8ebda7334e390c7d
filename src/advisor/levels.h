/*
 * levels.h
 *		Walking every level of a statement that has been planned without filters.
 */
#ifndef CCF_ADVISOR_LEVELS_H
#define CCF_ADVISOR_LEVELS_H

#include "nodes/plannodes.h"

#include "advisor/timing.h"
#include "planner/walk.h"

/* The nanoseconds that the top level would take, and then each subplan. */
typedef struct CcfLevelTimes
{
	int count;
	double times[FLEXIBLE_ARRAY_MEMBER];
} CcfLevelTimes;

#define CCF_LEVEL_TIMES_SIZE(count) \
	(offsetof(CcfLevelTimes, times) + sizeof(double) * (count))

/*
 * Makes the planner's walks, with levels like the model.  The visitor tells "timer" of the
 * scans that it replaces.  The planner's state is left as it was.
 */
extern CcfLevelTimes *ccf_walk_levels(PlannerInfo *top, const CcfLevel *model,
									  CcfVisitor visit, void *arg, CcfTimer *timer);

/* Adds up the times, for the subplans that the plan has kept. */
extern double ccf_sum_levels(const PlannedStmt *plan, const CcfLevelTimes *times);

/* The table whose indexes a relation has: itself, or what it is a partition of.  Or none. */
extern Oid ccf_indexed_table(PlannerInfo *root, const RelOptInfo *rel);

#endif /* CCF_ADVISOR_LEVELS_H */
