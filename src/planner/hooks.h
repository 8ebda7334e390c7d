/*
 * hooks.h
 *		The planner hook.
 */
#ifndef CCF_PLANNER_HOOKS_H
#define CCF_PLANNER_HOOKS_H

#include "nodes/pathnodes.h"

extern void ccf_planner_init(void);

/* A scan that is cheaper than this ends before a filter has been planned. */
#define CCF_MIN_SCAN_COST (40000 * cpu_operator_cost)

/* The least that reading the relation may cost, look-ups from a nested loop included. */
extern Cost ccf_least_cost(PlannerInfo *root, const RelOptInfo *rel);

#endif /* CCF_PLANNER_HOOKS_H */
