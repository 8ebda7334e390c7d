/*
 * planner.h
 *		The planner hook and its settings.
 */
#ifndef CCF_PLANNER_PLANNER_H
#define CCF_PLANNER_PLANNER_H

#include "nodes/pathnodes.h"

typedef enum CcfPushdown
{
	CCF_PUSHDOWN_OFF,
	CCF_PUSHDOWN_AUTO,
	CCF_PUSHDOWN_ALWAYS
} CcfPushdown;

extern int ccf_pushdown;
extern bool ccf_trace_planner;

/* Tells the user, if asked to, what became of a filter. */
#define ccf_trace(...) \
	do \
	{ \
		if (unlikely(ccf_trace_planner)) \
			ereport(NOTICE, errmsg(__VA_ARGS__)); \
	} while (0)

extern void ccf_planner_init(void);

/* A scan that is cheaper than this ends before a filter has been planned. */
#define CCF_MIN_SCAN_COST (40000 * cpu_operator_cost)

/* The least that reading the relation may cost, look-ups from a nested loop included. */
extern Cost ccf_least_cost(PlannerInfo *root, const RelOptInfo *rel);

#endif /* CCF_PLANNER_PLANNER_H */
