/*
 * joins.h
 *		For ccf.trace_planner: what a relation is joined to, and why a join allows no filter.
 */
#ifndef CCF_PLANNER_TRACE_JOINS_H
#define CCF_PLANNER_TRACE_JOINS_H

#include "planner/target.h"

/* The other relations that share a condition with this one, of whatever kind. */
extern Relids ccf_joined_rels(PlannerInfo *root, const RelOptInfo *rel);

/* The CcfLinks from "source" to "target" that are equalities. */
extern List *ccf_equalities_between(PlannerInfo *root, Index source, Index target);

/* Why there is none of those. */
extern CcfReason ccf_why_unlinked(PlannerInfo *root, Index source,
								  const RelOptInfo *target);

#endif /* CCF_PLANNER_TRACE_JOINS_H */
