/*
 * indexes.h
 *		The ccf indexes of a query's tables.
 */
#ifndef CCF_PLANNER_ANALYZE_INDEXES_H
#define CCF_PLANNER_ANALYZE_INDEXES_H

#include "nodes/pathnodes.h"

#include "index/schema.h"
#include "planner/target.h"

/* Whether one of the level's tables has one. */
extern bool ccf_has_index(PlannerInfo *root);

/* Whether any table that the statement reads has one. */
extern bool ccf_statement_has_index(PlannerInfo *root);

/* The first with "WHERE false" on a table of a planned statement, or InvalidOid. */
extern Oid ccf_find_switch(PlannerInfo *top);

/* The OIDs of a locked table's ccf indexes, even of those that the planner may not use. */
extern List *ccf_table_indexes(Oid table);

/* Why this is not a ccf index that covers the rows that the query wants, if it is not. */
extern CcfReason ccf_index_refusal(PlannerInfo *root, const IndexOptInfo *index);

static inline bool
ccf_index_is_usable(PlannerInfo *root, const IndexOptInfo *index)
{
	return ccf_index_refusal(root, index).text == NULL;
}

/* Reads the metapage. */
extern const CcfSchema *ccf_index_schema(const IndexOptInfo *index);

/* Appends the relations that are scanned for "rel", until there are more than "limit". */
extern List *ccf_add_leaves(List *leaves, PlannerInfo *root, RelOptInfo *rel, int limit);

#endif /* CCF_PLANNER_ANALYZE_INDEXES_H */
