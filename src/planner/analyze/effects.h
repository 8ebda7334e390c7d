/*
 * effects.h
 *		What reading a relation does, besides giving rows.
 *
 * Each is asked of a relation that a level names, and covers its partitions or arms.
 */
#ifndef CCF_PLANNER_ANALYZE_EFFECTS_H
#define CCF_PLANNER_ANALYZE_EFFECTS_H

#include "nodes/pathnodes.h"

/* That of a subquery or a CTE; else NULL. */
extern PlannerInfo *ccf_rel_level(PlannerInfo *root, const RelOptInfo *rel);

/* Whether it writes, locks rows or calls a volatile function, in any of its subqueries too. */
extern bool ccf_query_has_effects(Query *query);
extern bool ccf_rel_has_effects(PlannerInfo *root, RelOptInfo *rel);

/* Whether a rescan is sure to give the same rows, if it has no effects or parameters. */
extern bool ccf_rel_is_repeatable(PlannerInfo *root, RelOptInfo *rel);

/*
 * Whether reading all of it could raise an error, never end, or need a parameter, provided
 * that the expressions that this adds to *constants can be evaluated.
 */
extern bool ccf_rel_may_fail(PlannerInfo *root, RelOptInfo *rel, List **constants);

/* Whether it is other than whole tables: a condition or a LIMIT may keep keys out. */
extern bool ccf_rel_is_restricted(PlannerInfo *root, RelOptInfo *rel);

#endif /* CCF_PLANNER_ANALYZE_EFFECTS_H */
