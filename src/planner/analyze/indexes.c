/*
 * indexes.c
 *		The ccf indexes of a query's tables.
 */
#include "postgres.h"

#include "access/genam.h"
#include "utils/lsyscache.h"

#include "index/am.h"
#include "index/view.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "settings.h"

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

const char *
ccf_index_fault(PlannerInfo *root, const IndexOptInfo *index)
{
	if (!ccf_is_index_info(index))
		return "it is of another kind";
	if (index->indpred != NIL && !index->predOK)
		return "the query does not imply its WHERE clause";
	if (ccf_rel_is_guarded(root, index->rel))
		return "row-level security applies to its table";
	return NULL;
}

bool
ccf_index_is_usable(PlannerInfo *root, const IndexOptInfo *index)
{
	const char *fault = ccf_index_fault(root, index);

	if (fault != NULL && ccf_is_index_info(index))
		ccf_trace("ccf index \"%s\" is not used: %s", get_rel_name(index->indexoid),
				  fault);
	return fault == NULL;
}

const CcfSchema *
ccf_index_schema(const IndexOptInfo *index)
{
	Relation rel = index_open(index->indexoid, NoLock);
	const CcfSchema *schema = ccf_view_open(rel, NULL)->schema;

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
