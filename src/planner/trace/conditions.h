/*
 * conditions.h
 *		For ccf.trace_planner: the conditions on a table that its index leaves undecided.
 */
#ifndef CCF_PLANNER_TRACE_CONDITIONS_H
#define CCF_PLANNER_TRACE_CONDITIONS_H

#include "planner/sources/index_parts.h"

/* Why the source passes more keys than its table's scan will; without a text, if it does not. */
extern CcfReason ccf_why_undecided(const CcfIndexSource *source);

/* As in "name", or "an expression on name, kind". */
extern char *ccf_describe_operand(PlannerInfo *root, Node *operand);

#endif /* CCF_PLANNER_TRACE_CONDITIONS_H */
