/*
 * indexes.c
 *		The ccf indexes of a query's tables.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_class.h"
#include "commands/defrem.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "compat.h"
#include "index/am.h"
#include "index/options.h"
#include "index/view.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/imagined.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/roots.h"

bool
ccf_has_index(PlannerInfo *root)
{
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		ListCell *cell;

		foreach(cell, rel ? rel->indexlist : NIL)
		{
			if (ccf_is_index_info(lfirst(cell)))
				return true;
		}
	}
	return false;
}

static List *
list_indexes(Oid table, Oid method)
{
	Relation rel = table_open(table, NoLock);
	List *indexes = rel->rd_rel->relhasindex ? RelationGetIndexList(rel) : NIL;
	List *found = NIL;
	ListCell *cell;

	table_close(rel, NoLock);
	foreach(cell, indexes)
	{
		HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (!HeapTupleIsValid(tuple))
			continue;
		if (((Form_pg_class) GETSTRUCT(tuple))->relam == method)
			found = lappend_oid(found, lfirst_oid(cell));
		ReleaseSysCache(tuple);
	}
	return found;
}

List *
ccf_table_indexes(Oid table)
{
	return list_indexes(table, get_index_am_oid("ccf", true));
}

static bool
reads_indexed_table(Node *node, void *method)
{
	if (node == NULL)
		return false;
	if (IsA(node, RangeTblEntry))
		return ((RangeTblEntry *) node)->rtekind == RTE_RELATION &&
			   list_indexes(((RangeTblEntry *) node)->relid, *(Oid *) method) != NIL;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, reads_indexed_table, method,
								 QTW_EXAMINE_RTES_BEFORE);
	return expression_tree_walker(node, reads_indexed_table, method);
}

/* A sublink is in its parent's query until it is planned, and among the subplans after. */
bool
ccf_statement_has_index(PlannerInfo *root)
{
	Oid method = get_index_am_oid("ccf", true);
	List *roots = list_copy(root->glob->subroots);
	ListCell *cell;

	if (!OidIsValid(method))
		return false;
	for (; root != NULL; root = root->parent_root)
		roots = lappend(roots, root);
	foreach(cell, roots)
	{
		if (lfirst(cell) != NULL &&
			reads_indexed_table((Node *) lfirst_node(PlannerInfo, cell)->parse, &method))
			return true;
	}
	return false;
}

static bool
is_switch(const IndexOptInfo *index)
{
	return ccf_is_index_info(index) && list_length(index->indpred) == 1 &&
		   IsA(linitial(index->indpred), Const);
}

Oid
ccf_find_switch(PlannerInfo *top)
{
	ListCell *level;
	ListCell *cell;

	foreach(level, ccf_list_roots(top))
	{
		const PlannerInfo *root = lfirst(level);

		for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		{
			const RelOptInfo *rel = root->simple_rel_array[relid];

			/* A partitioned index has no statistics. */
			foreach(cell, rel != NULL && !root->simple_rte_array[relid]->inh ?
							  rel->indexlist :
							  NIL)
			{
				if (is_switch(lfirst(cell)))
					return lfirst_node(IndexOptInfo, cell)->indexoid;
			}
		}
	}
	return InvalidOid;
}

static bool
filters_under_rls(const IndexOptInfo *index)
{
	Relation rel;
	bool allowed;

	if (ccf_as_imagined(index) != NULL)
		return ccf_as_imagined(index)->filters_under_rls;
	rel = index_open(index->indexoid, NoLock);
	allowed = ccf_filters_under_rls(rel);
	index_close(rel, NoLock);
	return allowed;
}

CcfReason
ccf_index_refusal(PlannerInfo *root, const IndexOptInfo *index)
{
	if (!ccf_is_index_info(index))
		return (CcfReason){"it is of another kind"};
	if (index->indpred != NIL && !index->predOK)
		return (CcfReason){
			"the query does not imply its WHERE clause",
			"Repeat that condition in the query, with constants and not parameters."};
	if (ccf_rel_is_guarded(root, index->rel) && !filters_under_rls(index))
		return (CcfReason){
			"row-level security applies to its table, and filter_under_rls is off",
			"Its owner can set that option, if what the filter reveals is no secret."};
	return (CcfReason){NULL};
}

const CcfSchema *
ccf_index_schema(const IndexOptInfo *index)
{
	Relation rel;
	const CcfSchema *schema;

	if (ccf_as_imagined(index) != NULL)
		return &ccf_as_imagined(index)->schema;
	rel = index_open(index->indexoid, NoLock);
	schema = ccf_view_open(rel, NULL)->schema;
	index_close(rel, NoLock);
	return schema;
}

List *
ccf_add_leaves(List *leaves, PlannerInfo *root, RelOptInfo *rel, int limit)
{
	ListCell *cell;

	if (rel == NULL || IS_DUMMY_REL(rel) || list_length(leaves) > limit)
		return leaves;
	if (!root->simple_rte_array[rel->relid]->inh)
		return lappend(leaves, rel);

	if (rel->part_rels != NULL)
	{
		for (int i = 0; i < rel->nparts && list_length(leaves) <= limit; i++)
			leaves = ccf_add_leaves(leaves, root, rel->part_rels[i], limit);
		return leaves;
	}
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);

		if (link->parent_relid == rel->relid)
			leaves = ccf_add_leaves(leaves, root,
									root->simple_rel_array[link->child_relid], limit);
	}
	return leaves;
}
