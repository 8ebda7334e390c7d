/*
 * hooks.h
 *		Where ccf enters PostgreSQL's planner.
 */
#ifndef CCF_PLANNER_HOOKS_H
#define CCF_PLANNER_HOOKS_H

#include "nodes/plannodes.h"

#include "planner/walk.h"

extern void ccf_planner_init(void);

/*
 * Plans a query without filters, and shows the visitor the scans that could have them.
 * Adds to *time what the plan is expected to take, in nanoseconds.
 */
extern PlannedStmt *ccf_inspect_query(Query *query, const char *text, CcfVisitor visit,
									  void *arg, double *time);

#endif /* CCF_PLANNER_HOOKS_H */
