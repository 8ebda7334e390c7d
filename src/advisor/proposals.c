/*
 * proposals.c
 *		The indexes that could do something for a scan.
 *
 * They are on plain columns: those that are joined, looked up by, or in the order of the
 * table's pages.  Too many do no harm, as the planner has the last word on each.
 */
#include "postgres.h"

#include <limits.h>

#include "access/sysattr.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "advisor/imagine.h"
#include "advisor/levels.h"
#include "advisor/proposals.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/implied.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/join_graph.h"
#include "planner/analyze/level.h"
#include "planner/analyze/subqueries.h"
#include "planner/cost/sample.h"
#include "planner/sources/index_quals.h"

/* A column that is not joined is tried for skipping pages if it is so well in order. */
#define MIN_CORRELATION 0.9

/* A key with so many values for each row needs no other column to tell its rows apart. */
#define NEARLY_UNIQUE 0.9

/* A relation of the query, as the table of an index.  Sets of columns are in its own numbers. */
typedef struct Subject
{
	PlannerInfo *root;
	RelOptInfo *rel;
	Oid table; /* which it may be a partition of */
} Subject;

static Bitmapset *
columns_of(const Subject *subject, Node *expr)
{
	Bitmapset *offset = NULL;

	pull_varattnos(expr, subject->rel->relid, &offset);
	return bms_del_member(ccf_shift_relids(offset, FirstLowInvalidHeapAttributeNumber),
						  0);
}

/* A partition may have its columns in another order. */
static Bitmapset *
table_columns(const Subject *subject, const RelOptInfo *rel, const Bitmapset *columns)
{
	Oid own = subject->root->simple_rte_array[rel->relid]->relid;
	Bitmapset *result = NULL;

	for (int column = -1; (column = bms_next_member(columns, column)) >= 0;)
		result = bms_add_member(
			result,
			get_attnum(subject->table, get_attname(own, (AttrNumber) column, false)));
	return result;
}

/* An index with these columns alone, to ask the planner's matchers about; or NULL. */
static const CcfImagined *
sketch(const Subject *subject, const Bitmapset *columns, int nkeys)
{
	Oid own = subject->root->simple_rte_array[subject->rel->relid]->relid;

	return ccf_sketch_index(subject->root, subject->rel,
							ccf_column_names(NIL, own, columns), nkeys);
}

static bool
is_decidable(const Subject *subject, RestrictInfo *qual, const Bitmapset *columns)
{
	const CcfImagined *index = sketch(subject, columns, 0);
	List *used = NIL;

	return index != NULL && ccf_match_quals(subject->root, &index->info, &index->schema,
											list_make1(qual), &used) != NULL;
}

static Bitmapset *
restricted_columns(const Subject *subject)
{
	Bitmapset *restricted = NULL;
	ListCell *cell;

	foreach(cell, subject->rel->baserestrictinfo)
	{
		RestrictInfo *qual = lfirst(cell);
		Bitmapset *columns = columns_of(subject, (Node *) qual->clause);

		if (is_decidable(subject, qual, columns))
			restricted = bms_join(restricted, columns);
	}
	return restricted;
}

typedef enum Presence
{
	NO_INDEX,
	NARROWER_INDEX,
	COVERING_INDEX
} Presence;

static Presence
find_present(const Subject *subject, const RelOptInfo *leaf, const CcfProposal *proposal)
{
	Presence presence = NO_INDEX;
	ListCell *cell;

	foreach(cell, leaf->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		Bitmapset *columns[2] = {NULL, NULL};
		int nkeys;

		if (!ccf_index_is_usable(subject->root, index))
			continue;
		nkeys = ccf_index_schema(index)->nkeys;
		for (int i = 0; i < index->ncolumns; i++)
		{
			if (index->indexkeys[i] > 0)
				columns[i >= nkeys] =
					bms_add_member(columns[i >= nkeys], index->indexkeys[i]);
		}
		if (bms_num_members(columns[0]) != nkeys ||
			!bms_equal(table_columns(subject, index->rel, columns[0]), proposal->keys))
			continue;
		if (bms_is_subset(proposal->attrs,
						  table_columns(subject, index->rel, columns[1])))
			return COVERING_INDEX;
		presence = NARROWER_INDEX;
	}
	return presence;
}

/* A script that was broken off leaves some partitions with an index, and some without. */
static void
compare_with_present(const Subject *subject, CcfProposal *proposal)
{
	List *leaves = ccf_add_leaves(NIL, subject->root, subject->rel, INT_MAX);
	Presence least = leaves != NIL ? COVERING_INDEX : NO_INDEX;

	for (int i = 0; i < list_length(leaves) && least != NO_INDEX; i++)
	{
		Presence own = find_present(subject, list_nth(leaves, i), proposal);

		least = Min(least, own);
	}
	proposal->indexed = least != NO_INDEX;
	proposal->covered = least == COVERING_INDEX;
}

static void
propose(CcfProposer *proposer, const Subject *subject, const Bitmapset *keys)
{
	CcfProposal *proposal = palloc(sizeof(CcfProposal));
	ListCell *cell;

	*proposal =
		(CcfProposal){subject->table, table_columns(subject, subject->rel, keys),
					  table_columns(subject, subject->rel,
									bms_del_members(restricted_columns(subject), keys)),
					  ccf_rel_is_guarded(subject->root, subject->rel)};
	foreach(cell, proposer->proposals)
	{
		const CcfProposal *other = lfirst(cell);

		if (other->table == proposal->table && bms_equal(other->keys, proposal->keys) &&
			bms_equal(other->attrs, proposal->attrs) &&
			other->guarded == proposal->guarded)
			return;
	}
	if (sketch(subject, keys, bms_num_members(keys)) == NULL)
		return;
	compare_with_present(subject, proposal);
	proposer->proposals = lappend(proposer->proposals, proposal);
}

/* Whether a policy says it, or another table has the same condition. */
static bool
is_common_condition(const Subject *subject, RestrictInfo *qual)
{
	PlannerInfo *root = subject->root;
	Index own = ccf_top_rel(root, subject->rel)->relid;

	if (qual->security_level < root->qual_security_level)
		return true;
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		if (relid != (int) own &&
			ccf_target_implies(root, root->simple_rel_array[relid], root, (Node *) qual))
			return true;
	}
	return false;
}

/* The columns that are equal to one value throughout the query, as a tenant's is. */
static Bitmapset *
fixed_columns(const Subject *subject)
{
	Bitmapset *fixed = NULL;
	ListCell *cell;

	foreach(cell, subject->rel->baserestrictinfo)
	{
		Bitmapset *columns =
			columns_of(subject, (Node *) lfirst_node(RestrictInfo, cell)->clause);
		const CcfImagined *index =
			bms_num_members(columns) == 1 ? sketch(subject, columns, 1) : NULL;

		if (index != NULL &&
			ccf_match_constant_key(subject->root, &index->info, 0) != NULL &&
			is_common_condition(subject, lfirst(cell)))
			fixed = bms_join(fixed, columns);
	}
	return fixed;
}

static bool
has_unique_column(const Subject *subject, const Bitmapset *columns)
{
	const CcfImagined *index = sketch(subject, columns, 0);

	for (int i = 0; index != NULL && i < index->info.ncolumns; i++)
	{
		if (ccf_distinct_keys(subject->root, ccf_index_column(&index->info, i), 1) >
			NEARLY_UNIQUE * ccf_count_rows(subject->root, subject->rel))
			return true;
	}
	return false;
}

/* Each column as a key, all together, and those with the tenant where ids start anew in each. */
static void
propose_keys(CcfProposer *proposer, const Subject *subject, const Bitmapset *columns)
{
	Bitmapset *fixed = fixed_columns(subject);
	Bitmapset *varying = bms_difference(columns, fixed);

	if (bms_is_empty(varying))
		return;
	for (int column = -1; (column = bms_next_member(varying, column)) >= 0;)
		propose(proposer, subject, bms_make_singleton(column));
	if (has_unique_column(subject, varying))
		return;
	propose(proposer, subject, varying);
	propose(proposer, subject, bms_union(varying, fixed));
}

static bool
find_subject(Subject *subject, PlannerInfo *root, RelOptInfo *rel)
{
	*subject = (Subject){root, rel, ccf_indexed_table(root, rel)};
	return OidIsValid(subject->table) && !IS_DUMMY_REL(rel);
}

/* Every table of the level as a source, by the columns that join it to each other one. */
static void
propose_for_joins(CcfProposer *proposer, CcfLevel *level)
{
	PlannerInfo *root = level->root;

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		Bitmapset **joined;
		Subject subject;
		ListCell *cell;

		if (!find_subject(&subject, root, root->simple_rel_array[relid]))
			continue;
		joined = palloc0(sizeof(Bitmapset *) * root->simple_rel_array_size);
		foreach(cell, level->links)
		{
			CcfLink *link = lfirst(cell);
			AttrNumber column = ccf_expr_column(link->from.expr);

			if (link->from.relid == relid && column != InvalidAttrNumber)
				joined[link->to.relid] = bms_add_member(joined[link->to.relid], column);
		}
		for (int other = 1; other < root->simple_rel_array_size; other++)
		{
			if (joined[other] != NULL)
				propose_keys(proposer, &subject, joined[other]);
		}
	}
}

/* The columns that have another value in each run of the scan. */
static Bitmapset *
look_up_columns(const Subject *subject, const Path *scan)
{
	Bitmapset *columns = NULL;
	Bitmapset *keys = NULL;
	ListCell *cell;

	foreach(cell,
			list_concat_copy(ccf_join_quals_of(scan), subject->rel->baserestrictinfo))
		columns = bms_join(
			columns,
			columns_of(subject, (Node *) lfirst_node(RestrictInfo, cell)->clause));
	for (int column = -1; (column = bms_next_member(columns, column)) >= 0;)
	{
		const CcfImagined *index = sketch(subject, bms_make_singleton(column), 1);
		Node *value =
			index ? (Node *) ccf_match_look_up_key(subject->root, &index->info, 0, scan) :
					NULL;

		if (value != NULL &&
			(contain_var_clause(value) || ccf_params_may_change(subject->root, value)))
			keys = bms_add_member(keys, column);
	}
	return keys;
}

/* The columns that a filter may come for, or that the scan's own conditions bound. */
static void
propose_for_pages(CcfProposer *proposer, const Subject *subject, const CcfTarget *target)
{
	Bitmapset *columns = restricted_columns(subject);
	Bitmapset *joined = NULL;
	ListCell *cell;

	foreach(cell, ccf_level_links_into(target->level, target->top))
		joined = bms_join(
			joined,
			columns_of(subject,
					   (Node *) ccf_exprs_for_rel(
						   subject->root, list_make1(((CcfLink *) lfirst(cell))->to.expr),
						   subject->rel)));
	if (target->level->parent != NULL)
		columns = bms_join(columns,
						   columns_of(subject, (Node *) subject->rel->reltarget->exprs));
	columns = bms_add_members(columns, joined);
	for (int column = -1; (column = bms_next_member(columns, column)) >= 0;)
	{
		const CcfImagined *index = sketch(subject, bms_make_singleton(column), 1);

		if (index != NULL && ccf_has_integer_key(&index->schema) &&
			(bms_is_member(column, joined) ||
			 ccf_correlation(subject->root, ccf_index_column(&index->info, 0)) >
				 MIN_CORRELATION))
			propose(proposer, subject, bms_make_singleton(column));
	}
}

void
ccf_propose_for_scan(CcfProposer *proposer, const CcfTarget *target)
{
	Subject subject;

	/* A subquery inherits the filters of the levels around it. */
	for (CcfLevel *level = target->level; level != NULL; level = level->parent)
	{
		if (level->vetoes_only || list_member_ptr(proposer->roots, level->root))
			continue;
		proposer->roots = lappend(proposer->roots, level->root);
		ccf_analyze_level(level);
		propose_for_joins(proposer, level);
	}
	if (!find_subject(&subject, target->level->root, target->rel))
		return;
	if (target->path->param_info != NULL || target->level->correlated)
		propose_keys(proposer, &subject, look_up_columns(&subject, target->path));
	if (!target->level->vetoes_only)
		propose_for_pages(proposer, &subject, target);
}
