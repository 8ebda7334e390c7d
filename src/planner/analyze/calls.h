/*
 * calls.h
 *		The correlated sublinks that a level calls, how often, and with what.
 */
#ifndef CCF_PLANNER_ANALYZE_CALLS_H
#define CCF_PLANNER_ANALYZE_CALLS_H

#include "planner/target.h"

typedef struct CcfCall
{
	CcfLevel *caller;
	const SubPlan *sublink;
	double count;
} CcfCall;

/* Adds the sublinks that this path itself evaluates to the calls of its outermost level. */
extern void ccf_note_calls(CcfLevel *level, const Path *path, const CcfSite *site);

/*
 * The column whose values an expression takes, through the parameters of subqueries, or
 * NULL.  Sets *root to the level that has it.
 */
extern Var *ccf_outer_column(const CcfLevel *level, Expr *expr, PlannerInfo **root);

/* Whether the level is in a sublink whose caller has yet to say how often it runs. */
extern bool ccf_awaits_second_walk(const CcfLevel *level);

#endif /* CCF_PLANNER_ANALYZE_CALLS_H */
