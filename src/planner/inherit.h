/*
 * inherit.h
 *		Taking a filter on a subquery's output to the scans within it.
 */
#ifndef CCF_PLANNER_INHERIT_H
#define CCF_PLANNER_INHERIT_H

#include "planner/sources/source.h"

/* The CcfFilters from the levels above that are correct for the target. */
extern List *ccf_inherited_filters(const CcfTarget *target);

/* Why a subquery in FROM can take none, whatever their keys; if it cannot. */
extern CcfReason ccf_why_no_inheriting(const CcfLevel *level);

/* Those of a subquery's CcfThinnings that come from such filters, as its parent has them. */
extern List *ccf_parent_thinnings(const CcfLevel *level, List *thinnings);

/* Whether a subquery is a security barrier whose one scan can keep its hidden rows from filters. */
extern bool ccf_inherits_through_barrier(PlannerInfo *root, const RelOptInfo *rel);

#endif /* CCF_PLANNER_INHERIT_H */
