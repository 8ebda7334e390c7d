/*
 * indexes.h
 *		The ccf indexes of a query's tables.
 */
#ifndef CCF_PLANNER_ANALYZE_INDEXES_H
#define CCF_PLANNER_ANALYZE_INDEXES_H

#include "nodes/pathnodes.h"

#include "index/schema.h"

/* Whether one of the level's tables has one. */
extern bool ccf_has_index(PlannerInfo *root);

/* Whether any table that the statement reads has one. */
extern bool ccf_statement_has_index(PlannerInfo *root);

/* Why this is not a ccf index that covers the rows that the query wants, or NULL. */
extern const char *ccf_index_fault(PlannerInfo *root, const IndexOptInfo *index);

/* The same as a yes or no, which tells ccf.trace_planner the fault of a ccf index. */
extern bool ccf_index_is_usable(PlannerInfo *root, const IndexOptInfo *index);

/* Reads the metapage. */
extern const CcfSchema *ccf_index_schema(const IndexOptInfo *index);

/* Appends the relations that are scanned for "rel", until there are more than "limit". */
extern List *ccf_add_leaves(List *leaves, PlannerInfo *root, RelOptInfo *rel, int limit);

#endif /* CCF_PLANNER_ANALYZE_INDEXES_H */
