/*
 * hooks.h
 *		Where ccf enters PostgreSQL's planner.
 */
#ifndef CCF_PLANNER_HOOKS_H
#define CCF_PLANNER_HOOKS_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

extern void ccf_planner_init(void);

/* The path that the level's reader will take, and how much of it. */
extern Path *ccf_chosen_path(PlannerInfo *root, RelOptInfo *rel, double *tuple_fraction);

/* Must leave the planner's state as it finds it. */
typedef void (*CcfInspector)(PlannerInfo *root, void *arg);

/* Plans a query without filters, and calls the inspector once every level has its paths. */
extern PlannedStmt *ccf_inspect_query(Query *query, const char *text,
									  CcfInspector inspect, void *arg);

#endif /* CCF_PLANNER_HOOKS_H */
