/*
 * unused_indexes.c
 *		For ccf.trace_planner: why none of a table's ccf indexes offers a filter to a join.
 */
#include "postgres.h"

#include <limits.h>

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

#include "index/am.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/join_graph.h"
#include "planner/sources/index_quals.h"
#include "planner/trace/conditions.h"
#include "planner/trace/notes.h"
#include "planner/trace/unused_indexes.h"

static char *
name_index(Oid index)
{
	return psprintf("ccf index \"%s\"", get_rel_name(index));
}

static bool
is_joined(PlannerInfo *root, List *links, const IndexOptInfo *index, int column)
{
	ListCell *cell;

	foreach(cell, links)
	{
		List *key = list_make1(((CcfLink *) lfirst(cell))->from.expr);

		if (ccf_same_expr(linitial(ccf_exprs_for_rel(root, key, index->rel)),
						  ccf_index_column(index, column)))
			return true;
	}
	return false;
}

/* Has no text if the join has nothing to do with the index's key. */
static CcfReason
why_unused(CcfLevel *level, List *links, const IndexOptInfo *index)
{
	PlannerInfo *root = level->root;
	const CcfLink *link = linitial(links);
	const CcfReason *hindrance =
		ccf_find_hindrance(level, link->to.relid, link->from.relid, index->indexoid);
	CcfReason fault = ccf_index_refusal(root, index);
	int nkeys = ccf_index_schema(index)->nkeys;
	bool joined = false;
	Expr *free_key = NULL;

	for (int column = 0; column < nkeys; column++)
	{
		if (is_joined(root, links, index, column))
			joined = true;
		else if (ccf_match_constant_key(root, index, column) == NULL)
			free_key = ccf_index_column(index, column);
	}
	if (!joined)
		return (CcfReason){NULL};
	if (fault.text != NULL)
		return fault;
	if (free_key != NULL)
		return (CcfReason){
			psprintf("its key includes %s, which the join does not compare",
					 ccf_describe_operand(root, (Node *) free_key)),
			"Join on every column of the key, or lower key_columns."};
	if (hindrance != NULL)
		return *hindrance;
	return (CcfReason){
		"the join compares its key under another type or collation",
		"Give both sides of the join the type and collation of the index."};
}

static bool
has_index(const RelOptInfo *leaf)
{
	ListCell *cell;

	foreach(cell, leaf->indexlist)
	{
		if (ccf_is_index_info(lfirst(cell)))
			return true;
	}
	return false;
}

/* The planner is not shown an index that it may not use.  Returns whether there is one. */
static bool
trace_hidden_indexes(const CcfJoinedPair *pair, const RelOptInfo *leaf)
{
	PlannerInfo *root = pair->level->root;
	List *hidden = ccf_table_indexes(root->simple_rte_array[leaf->relid]->relid);
	ListCell *cell;

	foreach(cell, leaf->indexlist)
		hidden = list_delete_oid(hidden, lfirst_node(IndexOptInfo, cell)->indexoid);
	foreach(cell, hidden)
		ccf_add_pair_note(
			pair, name_index(lfirst_oid(cell)),
			get_index_isvalid(lfirst_oid(cell)) ?
				(CcfReason){
					"it is too new for this transaction",
					"Try again once the transactions that are older than it have ended."} :
				(CcfReason){
					"it is not valid",
					"Wait for its concurrent build; if that has failed, REINDEX it."});
	return hidden != NIL;
}

/* Has no text unless an index on the table could be of use. */
static CcfReason
why_no_index(PlannerInfo *root, List *leaves, const CcfLink *link)
{
	RelOptInfo *first = linitial(leaves);
	char *key = ccf_describe_operand(root, (Node *) link->from.expr);
	ListCell *cell;

	foreach(cell, has_index(first) ? NIL : leaves)
	{
		if (has_index(lfirst(cell)))
			return (CcfReason){
				psprintf("%s has no ccf index", ccf_traced_name(root, first)),
				"Every partition that the query reads needs one."};
	}
	if (first->baserestrictinfo == NIL)
		return (CcfReason){NULL};
	return (CcfReason){psprintf("it has no ccf index whose key is %s", key),
					   "ccf_advise says whether one would pay."};
}

void
ccf_trace_unused_indexes(const CcfJoinedPair *pair, List *links)
{
	PlannerInfo *root = pair->level->root;
	List *leaves = ccf_add_leaves(NIL, root, pair->source, INT_MAX);
	RelOptInfo *first = leaves != NIL ? linitial(leaves) : NULL;
	CcfReason reason;
	bool explained;
	ListCell *cell;

	if (first == NULL || first->rtekind != RTE_RELATION ||
		root->simple_rte_array[first->relid]->relkind == RELKIND_FOREIGN_TABLE)
		return;
	explained = trace_hidden_indexes(pair, first);
	foreach(cell, first->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!ccf_is_index_info(index) ||
			(reason = why_unused(pair->level, links, index)).text == NULL)
			continue;
		ccf_add_pair_note(pair, name_index(index->indexoid), reason);
		explained = true;
	}
	if (!explained && (reason = why_no_index(root, leaves, linitial(links))).text != NULL)
		ccf_add_pair_note(pair, ccf_traced_name(root, pair->source), reason);
}

void
ccf_trace_own_indexes(const CcfTarget *target)
{
	ListCell *cell;

	foreach(cell, target->rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		CcfReason fault = ccf_index_refusal(target->level->root, index);

		if (ccf_is_index_info(index) && fault.text != NULL)
			ccf_add_note(target->level, target->rel, name_index(index->indexoid), fault);
	}
}
