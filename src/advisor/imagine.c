/*
 * imagine.c
 *		Showing the planner indexes that do not exist.
 */
#include "postgres.h"

#include <math.h>

#include "access/amapi.h"
#include "access/sysattr.h"
#include "catalog/pg_attribute.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "advisor/candidate.h"
#include "advisor/imagine.h"
#include "advisor/levels.h"
#include "compat.h"
#include "planner/analyze/exprs.h"

/* A relation's own list of indexes. */
typedef struct Change
{
	RelOptInfo *rel;
	List *indexes;
} Change;

List *
ccf_column_names(List *names, Oid table, const Bitmapset *columns)
{
	for (int column = -1; (column = bms_next_member(columns, column)) >= 0;)
	{
		char *name = get_attname(table, (AttrNumber) column, true);

		names = lappend(names, makeString(name != NULL ? name : ""));
	}
	return names;
}

static bool
sketch_column(Oid table, const char *name, CcfColumn *column, AttrNumber *number)
{
	HeapTuple tuple = SearchSysCacheAttName(table, name);
	Form_pg_attribute attribute;
	bool usable;

	if (!HeapTupleIsValid(tuple))
		return false;
	attribute = (Form_pg_attribute) GETSTRUCT(tuple);
	*number = attribute->attnum;
	usable = attribute->attnum > 0 &&
			 (!attribute->attgenerated ||
			  attribute->attgenerated == ATTRIBUTE_GENERATED_STORED) &&
			 ccf_hasher_init(&column->hasher, attribute->atttypid,
							 attribute->attcollation, attribute->atttypid);
	if (usable)
		ccf_column_init(column, name, attribute->atttypid, attribute->attcollation,
						CCF_ENCODING_AUTO, CCF_DEFAULT_ATTR_BITS);
	ReleaseSysCache(tuple);
	return usable;
}

bool
ccf_sketch_schema(Oid table, List *columns, int nkeys, CcfSchema *schema,
				  AttrNumber *numbers)
{
	int count = list_length(columns);
	CcfColumn *described = palloc(sizeof(CcfColumn) * count);

	if (count == 0 || count > INDEX_MAX_KEYS)
		return false;
	*schema = (CcfSchema){.params = ccf_resolve_options(NULL, count).params,
						  .nkeys = nkeys,
						  .nattrs = count - nkeys,
						  .keys = palloc(sizeof(CcfHasher) * nkeys),
						  .attrs = described + nkeys};
	for (int i = 0; i < count; i++)
	{
		if (!sketch_column(table, strVal(list_nth(columns, i)), &described[i],
						   &numbers[i]))
			return false;
		if (i < nkeys)
			schema->keys[i] = described[i].hasher;
	}
	return true;
}

CcfImagined *
ccf_sketch_index(PlannerInfo *root, RelOptInfo *rel, List *columns, int nkeys)
{
	Oid table = root->simple_rte_array[rel->relid]->relid;
	CcfImagined *index = palloc0(sizeof(CcfImagined));
	IndexOptInfo *info = &index->info;
	AttrNumber numbers[INDEX_MAX_KEYS];

	if (!ccf_sketch_schema(table, columns, nkeys, &index->schema, numbers))
		return NULL;
	info->type = T_IndexOptInfo;
	info->rel = rel;
	info->ncolumns = list_length(columns);
	info->indexkeys = palloc(sizeof(int) * info->ncolumns);
	info->indexcollations = palloc(sizeof(Oid) * info->ncolumns);
	for (int i = 0; i < info->ncolumns; i++)
	{
		Oid type;
		int32 typmod;

		info->indexkeys[i] = numbers[i];
		get_atttypetypmodcoll(table, numbers[i], &type, &typmod,
							  &info->indexcollations[i]);
		info->indextlist =
			lappend(info->indextlist,
					makeTargetEntry((Expr *) makeVar((int) rel->relid, numbers[i], type,
													 typmod, info->indexcollations[i], 0),
									(AttrNumber) (i + 1), NULL, false));
	}
	return index;
}

/* About how many codes a condition takes in beyond its own rows, if values share them. */
static double
count_codes(Node *qual)
{
	double count = 0;
	ListCell *cell;

	if (IsA(qual, RestrictInfo))
		return count_codes((Node *) ((RestrictInfo *) qual)->clause);
	if (IsA(qual, ScalarArrayOpExpr))
	{
		Node *array = lsecond(((ScalarArrayOpExpr *) qual)->args);

		if (IsA(array, ArrayExpr))
			return list_length(((ArrayExpr *) array)->elements);
		if (IsA(array, Const) && !((Const *) array)->constisnull)
		{
			ArrayType *values = DatumGetArrayTypeP(((Const *) array)->constvalue);

			return ArrayGetNItems(ARR_NDIM(values), ARR_DIMS(values));
		}
	}
	if (!IsA(qual, BoolExpr))
		return IsA(qual, NullTest) ? 0 : 1;
	foreach(cell, ((BoolExpr *) qual)->args)
		count += count_codes(lfirst(cell));
	return count;
}

static List *
quals_on(const IndexOptInfo *index, int column, List *quals)
{
	List *found = NIL;
	ListCell *cell;

	foreach(cell, quals)
	{
		Node *qual = lfirst(cell);
		Bitmapset *columns = NULL;

		pull_varattnos(
			IsA(qual, RestrictInfo) ? (Node *) ((RestrictInfo *) qual)->clause : qual,
			index->rel->relid, &columns);
		if (bms_is_member(index->indexkeys[column] - FirstLowInvalidHeapAttributeNumber,
						  columns))
			found = lappend(found, qual);
	}
	return found;
}

/* By what factor the rows that pass grow, because the column's values share codes. */
static double
blur(PlannerInfo *root, List *quals, int relid)
{
	double exact =
		Max(clauselist_selectivity(root, quals, relid, JOIN_INNER, NULL), 1e-9);
	double codes = 0;
	ListCell *cell;

	foreach(cell, quals)
		codes += count_codes(lfirst(cell));
	return (exact + (1 - exact) * (1 - exp(-codes / CCF_EXACT_VALUES))) / exact;
}

/* Stands in for probing, which shows the planner all that selectivities miss. */
static double
estimate_pass(PlannerInfo *root, const CcfImagined *index, List *quals)
{
	const CcfCandidate *candidate = index->candidate;
	const CcfCensus *census = candidate->family->census;
	uint32 attrs = ccf_family_mask(candidate->family, candidate->attrs);
	int relid = (int) index->info.rel->relid;
	double rows = clauselist_selectivity(root, quals, relid, JOIN_INNER, NULL);
	int column = candidate->nkeys;
	uint32 asked = 0;

	/* A key with too many entries passes every predicate. */
	if (quals == NIL || candidate->entries > CCF_MOST_ENTRIES)
		return 1;
	for (int attr = 0; attr < census->nattrs; attr++)
	{
		List *own =
			(attrs >> attr & 1) != 0 ? quals_on(&index->info, column++, quals) : NIL;

		if (own == NIL)
			continue;
		asked |= 1U << attr;
		if (census->values[attr] > CCF_EXACT_VALUES)
			rows *= blur(root, own, relid);
	}
	return 1 - pow(1 - Min(rows, 1), ccf_census_draws(census, asked));
}

/* "method" is the access method's, by which the planner knows a ccf index. */
static CcfImagined *
imagine_index(PlannerInfo *root, RelOptInfo *rel, const CcfCandidate *candidate,
			  const IndexAmRoutine *method)
{
	CcfImagined *index =
		ccf_sketch_index(root, rel, candidate->columns, candidate->nkeys);
	const CcfCensus *census;
	double share; /* of the table, if this is a partition */

	if (index == NULL)
		return NULL;
	index->info.amcostestimate = (void *) method->amcostestimate;
	index->candidate = candidate;
	if (candidate->family == NULL)
	{
		index->info.indpred = list_make1(makeBoolConst(false, false));
		return index;
	}
	census = candidate->family->census;
	index->info.tuples = rel->tuples;
	share = rel->reloptkind == RELOPT_BASEREL ? 1 : Min(rel->tuples / census->rows, 1);
	index->info.pages = (BlockNumber) ceil(candidate->bytes / BLCKSZ * share);
	index->keys = Max(census->keys * share, 1);
	index->filters_under_rls = candidate->under_rls;
	index->pass = estimate_pass;
	if (census->page_span > 0)
		index->map = (CcfPageMap){InvalidOid, (AttrNumber) index->info.indexkeys[0],
								  census->page_span, 1};
	return index;
}

static List *
imagined_list(PlannerInfo *root, RelOptInfo *rel, List *candidates, List *hidden,
			  const IndexAmRoutine *method)
{
	Oid table = ccf_indexed_table(root, rel);
	List *indexes = NIL;
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		if (!list_member_oid(hidden, lfirst_node(IndexOptInfo, cell)->indexoid))
			indexes = lappend(indexes, lfirst(cell));
	}
	foreach(cell, candidates)
	{
		const CcfCandidate *candidate = lfirst(cell);
		CcfImagined *index = candidate->table == table ?
								 imagine_index(root, rel, candidate, method) :
								 NULL;

		if (index != NULL)
			indexes = lappend(indexes, index);
	}
	return indexes;
}

List *
ccf_imagine(List *roots, List *candidates, List *hidden)
{
	const IndexAmRoutine *method =
		GetIndexAmRoutineByAmId(get_index_am_oid("ccf", false), false);
	List *changes = NIL;
	ListCell *cell;

	foreach(cell, roots)
	{
		PlannerInfo *root = lfirst(cell);

		for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		{
			RelOptInfo *rel = root->simple_rel_array[relid];
			Change *change;

			if (rel == NULL || !IS_SIMPLE_REL(rel) || root->simple_rte_array[relid]->inh)
				continue;
			change = palloc(sizeof(Change));
			*change = (Change){rel, rel->indexlist};
			changes = lappend(changes, change);
			rel->indexlist = imagined_list(root, rel, candidates, hidden, method);
		}
	}
	return changes;
}

void
ccf_stop_imagining(List *changes)
{
	for (int i = list_length(changes) - 1; i >= 0; i--)
	{
		Change *change = list_nth(changes, i);

		change->rel->indexlist = change->indexes;
	}
}
