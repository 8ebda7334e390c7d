/*
 * unused_indexes.h
 *		For ccf.trace_planner: why none of a table's ccf indexes offers a filter to a join.
 */
#ifndef CCF_PLANNER_TRACE_UNUSED_INDEXES_H
#define CCF_PLANNER_TRACE_UNUSED_INDEXES_H

#include "planner/trace/notes.h"

/* "links", which is not empty, are the equalities that lead from the pair's source. */
extern void ccf_trace_unused_indexes(const CcfJoinedPair *pair, List *links);

/* Adds a note if the target has an index of its own that this query cannot use. */
extern void ccf_trace_own_indexes(const CcfTarget *target);

#endif /* CCF_PLANNER_TRACE_UNUSED_INDEXES_H */
