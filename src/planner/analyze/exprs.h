/*
 * exprs.h
 *		Questions about expressions that the planner's files share.
 */
#ifndef CCF_PLANNER_ANALYZE_EXPRS_H
#define CCF_PLANNER_ANALYZE_EXPRS_H

#include "nodes/pathnodes.h"

#include "plan/expr.h"
#include "planner/target.h"

extern Expr *ccf_index_column(const IndexOptInfo *index, int column);

/* Whether it keeps its value during a scan, and may be evaluated before one. */
extern bool ccf_expr_is_constant(PlannerInfo *root, Expr *expr);

/* What such an expression comes to at this time, or NULL if that cannot be told. */
extern Const *ccf_estimate_constant(PlannerInfo *root, Expr *expr);

/* Whether it can be evaluated for any row of the table without an error. */
extern bool ccf_expr_is_total(const RelOptInfo *rel, Expr *expr);

/* The relation that the query names, of which "rel" may be a partition or child. */
extern RelOptInfo *ccf_top_rel(PlannerInfo *root, RelOptInfo *rel);

/* Rewrites expressions over that relation for the scan of "rel". */
extern List *ccf_exprs_for_rel(PlannerInfo *root, List *exprs, const RelOptInfo *rel);

/* Whether row-level security or a security barrier hides some of its rows. */
extern bool ccf_rel_is_guarded(PlannerInfo *root, const RelOptInfo *rel);

/* The RestrictInfos with which a nested loop gives the scan its outer row. */
static inline List *
ccf_join_quals_of(const Path *scan)
{
	return scan->param_info != NULL ? scan->param_info->ppi_clauses : NIL;
}

/* Whether its quals and output are free of volatile functions. */
extern bool ccf_scan_is_pure(const Path *scan);

/* Whether a scan that reads further than stock's could raise an error. */
extern bool ccf_quals_may_fail(const CcfTarget *target);

/* Whether the scan is given values for this expression by a nested loop. */
extern bool ccf_is_looked_up_by(const Path *scan, Expr *expr);

extern bool ccf_table_is_heap(Oid table);

/* Whether the query's user, or its view's owner, may select all of the table. */
extern bool ccf_rel_is_readable(PlannerInfo *root, const RelOptInfo *rel);

extern const char *ccf_rel_name(PlannerInfo *root, const RelOptInfo *rel);

/* Adds to each, and leaves out those that become negative. */
extern Relids ccf_shift_relids(Relids relids, int offset);

#endif /* CCF_PLANNER_ANALYZE_EXPRS_H */
