/*
 * loops.h
 *		Keeps filtered scans out of nested loops that have no index to look up.
 */
#ifndef CCF_PLANNER_LOOPS_H
#define CCF_PLANNER_LOOPS_H

extern void ccf_loops_init(void);

#endif /* CCF_PLANNER_LOOPS_H */
