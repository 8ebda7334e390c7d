/*
 * candidates.c
 *		The indexes that the advisor chooses from, made of the proposals of all statements.
 *
 * An index that exists, and that a candidate might replace, is imagined as well.  Its
 * estimates would otherwise be made in another way, and the difference taken for a gain.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/reloptions.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "nodes/parsenodes.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "advisor/candidates.h"
#include "advisor/imagine.h"
#include "advisor/proposals.h"
#include "advisor/statement.h"
#include "index/am.h"
#include "index/options.h"

/* Each column widens every entry, and makes more of a key's rows distinct. */
#define MAX_ADVISED_ATTRS 12

/* Where a key has more rows than this, a column adds entries, so narrower ones are tried too. */
#define FEW_ROWS 1.5
#define MAX_NARROW_MEMBERS 6

/* An index of no rows has a metapage. */
#define SWITCH_BYTES BLCKSZ

static CcfCandidate *
add_candidate(CcfCandidates *candidates, CcfCandidate model)
{
	CcfCandidate *candidate = palloc(sizeof(CcfCandidate));

	*candidate = model;
	candidate->number = list_length(candidates->all);
	candidates->all = lappend(candidates->all, candidate);
	return candidate;
}

/* No lock is held, so the table or the column may be gone. */
static bool
may_read_column(Oid table, AttrNumber column)
{
	bool missing = false;

	return pg_class_aclcheck_ext(table, GetUserId(), ACL_SELECT, &missing) ==
			   ACLCHECK_OK ||
		   pg_attribute_aclcheck_ext(table, column, GetUserId(), ACL_SELECT, &missing) ==
			   ACLCHECK_OK;
}

static double
count_pages(Oid table)
{
	double pages = 0;
	ListCell *cell;

	foreach(cell, find_all_inheritors(table, NoLock, NULL))
	{
		HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (!HeapTupleIsValid(tuple))
			continue;
		pages += Max(((Form_pg_class) GETSTRUCT(tuple))->relpages, 0);
		ReleaseSysCache(tuple);
	}
	return pages;
}

/* Any column will do for a switch.  The first is the least likely to be updated. */
static List *
first_usable_column(Oid table)
{
	for (AttrNumber column = 1; get_attname(table, column, true) != NULL; column++)
	{
		List *names = ccf_column_names(NIL, table, bms_make_singleton(column));
		AttrNumber unused;

		if (ccf_sketch_schema(table, names, 1, &(CcfSchema){0}, &unused) &&
			may_read_column(table, column))
			return names;
	}
	return NIL;
}

/* NULL if the table can have none. */
static const CcfCandidate *
find_switch(CcfCandidates *candidates, Oid table)
{
	CcfCandidate *candidate;
	List *columns;
	ListCell *cell;

	foreach(cell, candidates->offered)
	{
		candidate = lfirst(cell);
		if (candidate->table == table && candidate->family == NULL)
			return candidate;
	}
	if ((columns = first_usable_column(table)) == NIL)
		return NULL;
	candidate = add_candidate(
		candidates,
		(CcfCandidate){
			.table = table,
			.columns = columns,
			.nkeys = 1,
			.bytes = SWITCH_BYTES *
					 Max(list_length(find_all_inheritors(table, NoLock, NULL)) - 1, 1),
			.table_pages = count_pages(table)});
	candidates->offered = lappend(candidates->offered, candidate);
	return candidate;
}

static Bitmapset *
readable_columns(Oid table, const Bitmapset *columns)
{
	Bitmapset *readable = NULL;

	for (int column = -1; (column = bms_next_member(columns, column)) >= 0;)
	{
		if (may_read_column(table, (AttrNumber) column))
			readable = bms_add_member(readable, column);
	}
	return readable;
}

static List *
add_proposal(List *families, CcfProposal *proposal, int statement)
{
	CcfFamily *family = NULL;
	ListCell *cell;

	foreach(cell, families)
	{
		CcfFamily *other = lfirst(cell);

		if (other->table == proposal->table && bms_equal(other->keys, proposal->keys))
			family = other;
	}
	if (family == NULL)
	{
		family = palloc(sizeof(CcfFamily));
		*family = (CcfFamily){proposal->table, proposal->keys};
		families = lappend(families, family);
	}
	proposal->attrs = readable_columns(proposal->table, proposal->attrs);
	family->proposals = lappend(family->proposals, proposal);
	family->statements = bms_add_member(family->statements, statement);
	return families;
}

/* Only such an index does nothing that a wider one with default options would not. */
static bool
has_default_options(Relation index)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(RelationGetRelid(index)));
	bool plain = true;
	bool isnull;
	Datum options;
	ListCell *cell;

	if (!HeapTupleIsValid(tuple))
		return false;
	options = SysCacheGetAttr(RELOID, tuple, Anum_pg_class_reloptions, &isnull);
	foreach(cell, isnull ? NIL : untransformRelOptions(options))
	{
		const char *name = lfirst_node(DefElem, cell)->defname;

		plain &=
			strcmp(name, "key_columns") == 0 || strcmp(name, "filter_under_rls") == 0;
	}
	ReleaseSysCache(tuple);
	for (int column = 1; column <= index->rd_index->indnatts; column++)
		plain &= get_attoptions(RelationGetRelid(index), (int16) column) == (Datum) 0;
	return plain;
}

/* Whether the index is a plain one of the family; if so, fills in the model. */
static bool
read_index(const CcfFamily *family, Relation table, Relation index, CcfCandidate *model)
{
	Bitmapset *columns[2] = {NULL, NULL};
	int nkeys;

	if (!ccf_is_index(index) || !index->rd_index->indisvalid ||
		index->rd_rel->relispartition || RelationGetIndexPredicate(index) != NIL ||
		!has_default_options(index))
		return false;
	nkeys = ccf_declared_options(index).nkeys;
	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		AttrNumber column = index->rd_index->indkey.values[i];

		if (column <= 0 || !may_read_column(family->table, column) ||
			index->rd_indcollation[i] !=
				TupleDescAttr(RelationGetDescr(table), column - 1)->attcollation)
			return false;
		columns[i >= nkeys] = bms_add_member(columns[i >= nkeys], column);
	}
	*model = (CcfCandidate){.attrs = bms_del_members(columns[1], columns[0]),
							.under_rls = ccf_filters_under_rls(index),
							.index = RelationGetRelid(index)};
	return bms_equal(columns[0], family->keys);
}

/* Adds columns as long as the index has room for them. */
static Bitmapset *
add_columns(Bitmapset *columns, const Bitmapset *more, int limit)
{
	for (int column = -1; bms_num_members(columns) < limit &&
						  (column = bms_next_member(more, column)) >= 0;)
		columns = bms_add_member(columns, column);
	return columns;
}

/* Settles the family's columns and their names.  Returns models of its present indexes. */
static List *
read_catalogs(CcfFamily *family)
{
	Relation table = try_relation_open(family->table, AccessShareLock);
	int room = INDEX_MAX_KEYS - bms_num_members(family->keys);
	List *models = NIL;
	ListCell *cell;

	if (table == NULL)
		return NIL;
	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = try_relation_open(lfirst_oid(cell), AccessShareLock);
		CcfCandidate *model = palloc(sizeof(CcfCandidate));

		if (index == NULL)
			continue;
		if (read_index(family, table, index, model) &&
			bms_num_members(bms_union(family->attrs, model->attrs)) <= room)
		{
			family->attrs = bms_add_members(family->attrs, model->attrs);
			models = lappend(models, model);
		}
		relation_close(index, AccessShareLock);
	}
	foreach(cell, family->proposals)
		family->attrs =
			add_columns(family->attrs, ((CcfProposal *) lfirst(cell))->attrs, room);
	family->columns = ccf_column_names(ccf_column_names(NIL, family->table, family->keys),
									   family->table, family->attrs);
	relation_close(table, AccessShareLock);
	return models;
}

static CcfCandidate *
add_member(CcfCandidates *candidates, const CcfFamily *family, CcfCandidate model)
{
	uint32 mask = ccf_family_mask(family, model.attrs);
	ListCell *cell;

	model.table = family->table;
	model.family = family;
	model.nkeys = bms_num_members(family->keys);
	foreach(cell, family->columns)
	{
		int attr = foreach_current_index(cell) - model.nkeys;

		if (attr < 0 || (mask >> attr & 1) != 0)
			model.columns = lappend(model.columns, lfirst(cell));
	}
	model.entries = ccf_census_entries(family->census, mask);
	model.bytes = ccf_census_bytes(family->census, mask);
	model.table_pages = family->census->pages;
	return add_candidate(candidates, model);
}

const CcfCandidate *
ccf_family_member(CcfCandidates *candidates, const CcfFamily *family,
				  const Bitmapset *attrs, bool under_rls)
{
	Bitmapset *known = bms_intersect(attrs, family->attrs);
	ListCell *cell;

	foreach(cell, candidates->all)
	{
		const CcfCandidate *other = lfirst(cell);

		if (other->family == family && bms_equal(other->attrs, known) &&
			other->under_rls == under_rls && !OidIsValid(other->index))
			return other;
	}
	return add_member(candidates, family,
					  (CcfCandidate){.attrs = known, .under_rls = under_rls});
}

bool
ccf_candidate_covers(const CcfCandidate *wide, const CcfCandidate *narrow)
{
	return wide->family != NULL && wide->family == narrow->family &&
		   bms_is_subset(narrow->attrs, wide->attrs) &&
		   wide->under_rls >= narrow->under_rls;
}

/* The columns that an index decides exactly, and that give a key few entries. */
static Bitmapset *
exact_columns(const CcfFamily *family)
{
	Bitmapset *exact = NULL;

	for (int column = -1, attr = 0;
		 (column = bms_next_member(family->attrs, column)) >= 0; attr++)
	{
		if (family->census->values[attr] <= CCF_EXACT_VALUES)
			exact = bms_add_member(exact, column);
	}
	return exact;
}

/* The sets of predicate columns that are worth a trial. */
static List *
list_column_sets(const CcfFamily *family)
{
	const CcfCensus *census = family->census;
	Bitmapset *all = NULL;
	bool indexed = false;
	List *sets = NIL;
	ListCell *cell;

	foreach(cell, family->proposals)
	{
		CcfProposal *proposal = lfirst(cell);

		indexed |= proposal->indexed;
		if (proposal->covered)
			continue;
		all = add_columns(all, proposal->attrs, MAX_ADVISED_ATTRS);
		if (sets == NIL || (census->rows > census->keys * FEW_ROWS &&
							list_length(sets) < MAX_NARROW_MEMBERS))
			sets = lappend(sets, proposal->attrs);
	}
	if (sets == NIL)
		return NIL;
	if (census->rows > census->keys * FEW_ROWS)
		sets = lappend(sets, bms_intersect(all, exact_columns(family)));
	else
		sets = NIL;
	return indexed ? lappend(sets, all) : lappend(lappend(sets, all), NULL);
}

/* Each takes in the columns of the widest present index, if they fit, so as to replace it. */
static void
offer_members(CcfCandidates *candidates, const CcfFamily *family,
			  const CcfCandidate *widest)
{
	bool guarded = false;
	ListCell *cell;

	foreach(cell, family->proposals)
		guarded |= ((CcfProposal *) lfirst(cell))->guarded;
	foreach(cell, list_column_sets(family))
	{
		Bitmapset *attrs = add_columns(NULL, lfirst(cell), MAX_ADVISED_ATTRS);
		bool replaces =
			widest != NULL &&
			bms_num_members(bms_union(attrs, widest->attrs)) <= MAX_ADVISED_ATTRS;
		const CcfCandidate *member = ccf_family_member(
			candidates, family, replaces ? bms_union(attrs, widest->attrs) : attrs,
			guarded || (replaces && widest->under_rls));

		if (widest == NULL || !ccf_candidate_covers(widest, member))
			candidates->offered = list_append_unique_ptr(
				candidates->offered, unconstify(CcfCandidate *, member));
	}
}

static void
add_family(CcfCandidates *candidates, CcfFamily *family)
{
	const CcfCandidate *widest = NULL;
	List *models;
	ListCell *cell;

	if (!bms_equal(readable_columns(family->table, family->keys), family->keys) ||
		(family->table_switch = find_switch(candidates, family->table)) == NULL)
		return;
	models = read_catalogs(family);
	if (family->columns == NIL ||
		(family->census = ccf_take_census(family->table, family->columns,
										  bms_num_members(family->keys))) == NULL)
		return;
	foreach(cell, models)
	{
		CcfCandidate *present =
			add_member(candidates, family, *(CcfCandidate *) lfirst(cell));

		candidates->present = lappend(candidates->present, present);
		candidates->hidden = list_concat(
			candidates->hidden, find_all_inheritors(present->index, NoLock, NULL));
		if (widest == NULL ||
			bms_num_members(present->attrs) > bms_num_members(widest->attrs))
			widest = present;
	}
	offer_members(candidates, family, widest);
}

CcfCandidates *
ccf_find_candidates(List *statements, CcfProgress *progress)
{
	CcfCandidates *candidates = palloc0(sizeof(CcfCandidates));
	List *families = NIL;
	ListCell *cell;
	ListCell *item;

	foreach(cell, statements)
	{
		CcfAdvisedStatement *statement = lfirst(cell);

		if (!ccf_is_weighed(statement))
			continue;
		ccf_report_progress(progress, foreach_current_index(cell),
							list_length(statements));
		foreach(item, statement->tables)
			(void) find_switch(candidates, lfirst_oid(item));
		foreach(item, statement->proposals)
			families = add_proposal(families, lfirst(item), foreach_current_index(cell));
	}
	ccf_begin_phase(progress, "sampling tables");
	foreach(cell, families)
	{
		ccf_report_progress(progress, foreach_current_index(cell), list_length(families));
		add_family(candidates, lfirst(cell));
	}
	return candidates;
}
