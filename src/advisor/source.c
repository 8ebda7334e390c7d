/*
 * source.c
 *		A table of a query, weighed as the source of a filter on some key.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/catalog.h"
#include "catalog/pg_statistic.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/selfuncs.h"

#include "advisor/source.h"
#include "compat.h"
#include "index/am.h"
#include "planner/sources/index_quals.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/implied.h"
#include "planner/cost/sample.h"
#include "sql/index_access.h"

/* A table this well correlated with its key is in order, but for a few stray rows. */
#define ORDERED_CORRELATION 0.999

/* One of the query's own conditions on a column, or else a join to another source. */
typedef struct Restriction
{
	AttrNumber column;
	RestrictInfo *qual;
	const CcfAdvisedSource *other;
} Restriction;

Var *
ccf_as_column(Expr *expr)
{
	return ccf_expr_column(expr) != InvalidAttrNumber ? (Var *) ccf_strip_expr(expr) :
														NULL;
}

List *
ccf_column_numbers(List *vars)
{
	List *numbers = NIL;
	ListCell *cell;

	foreach(cell, vars)
		numbers = lappend_int(numbers, lfirst_node(Var, cell)->varattno);
	return numbers;
}

/* The planner counts only the rows of a parent that satisfy its restrictions. */
double
ccf_count_keys(PlannerInfo *root, const RelOptInfo *rel, List *keys)
{
	double rows = ccf_count_rows(root, rel);
	double count = 1;
	ListCell *cell;

	foreach(cell, keys)
	{
		VariableStatData stats;
		double distinct = 0;
		bool is_default;

		examine_variable(root, (Node *) ccf_strip_expr(lfirst(cell)), 0, &stats);
		if (HeapTupleIsValid(stats.statsTuple))
			distinct = ((Form_pg_statistic) GETSTRUCT(stats.statsTuple))->stadistinct;
		count *= distinct < 0 ? -distinct * rows :
								get_variable_numdistinct(&stats, &is_default);
		ReleaseVariableStats(stats);
	}
	return Max(Min(count, rows), 1);
}

/* Whether the table could have an index that the caller's queries would use. */
static bool
may_be_indexed(PlannerInfo *root, const RelOptInfo *rel)
{
	RangeTblEntry *rte = root->simple_rte_array[rel->relid];

	if (rte->rtekind != RTE_RELATION || IS_DUMMY_REL((RelOptInfo *) rel) ||
		IsCatalogRelationOid(rte->relid) || ccf_rel_is_guarded(root, rel) ||
		check_enable_rls(rte->relid, InvalidOid, true) == RLS_ENABLED)
		return false;
	if (rte->inh)
		return rte->relkind == RELKIND_PARTITIONED_TABLE;
	return ccf_table_is_heap(rte->relid);
}

/* The one column that an expression reads, or NULL. */
static Var *
only_column(Expr *expr)
{
	Var *column = NULL;
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) expr, PVC_RECURSE_PLACEHOLDERS))
	{
		if (column != NULL && !equal(column, lfirst(cell)))
			return NULL;
		column = lfirst(cell);
	}
	return column != NULL ? ccf_as_column((Expr *) column) : NULL;
}

/* Asks the planner's matcher about an imaginary index on the column. */
static bool
is_decidable(const CcfAdvisedSource *source, RestrictInfo *qual, Var *var)
{
	IndexOptInfo index = {.rel = source->rel};
	CcfColumn column;
	CcfSchema schema = {.nattrs = 1, .attrs = &column};
	List *used = NIL;

	if (!ccf_hasher_init(&column.hasher, var->vartype, var->varcollid, var->vartype))
		return false;
	ccf_column_init(&column, NULL, var->vartype, var->varcollid, CCF_ENCODING_AUTO,
					CCF_DEFAULT_ATTR_BITS);
	index.indextlist = list_make1(makeTargetEntry((Expr *) var, 1, NULL, false));
	return ccf_match_quals(source->root, &index, &schema, list_make1(qual), &used) !=
		   NULL;
}

static bool
add_restriction(CcfAdvisedSource *source, Restriction restriction)
{
	if (list_member_int(ccf_column_numbers(source->keys), restriction.column) ||
		!ccf_may_read_column(source->table, restriction.column))
		return false;
	source->restrictions =
		lappend(source->restrictions,
				memcpy(palloc(sizeof(Restriction)), &restriction, sizeof(Restriction)));
	source->columns = list_append_unique_int(source->columns, restriction.column);
	return true;
}

/* The fraction of the rows that an index on these columns keeps, ideally or today. */
static double
rows_passing(const CcfAdvisedSource *source, List *columns, bool today)
{
	double selectivity = 1;
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, source->restrictions)
	{
		Restriction *restriction = lfirst(cell);

		if (!list_member_int(columns, restriction->column))
			continue;
		if (restriction->qual != NULL)
			quals = lappend(quals, restriction->qual);
		else
			selectivity *=
				today ? restriction->other->present_pass : restriction->other->pass;
	}
	return selectivity * clauselist_selectivity(source->root, quals, 0, JOIN_INNER, NULL);
}

static double
keys_passing(const CcfAdvisedSource *source, double selectivity)
{
	return 1 - pow(1 - selectivity,
				   ccf_count_rows(source->root, source->rel) /
					   ccf_count_keys(source->root, source->rel, source->keys));
}

static void
weigh_present_index(CcfAdvisedSource *source, Relation index)
{
	List *keys = NIL;
	List *attrs = NIL;
	int nkeys;

	if (!ccf_is_index(index) || !index->rd_index->indisvalid ||
		RelationGetIndexPredicate(index) != NIL)
		return;
	nkeys = ccf_declared_options(index).nkeys;
	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		if (i < nkeys)
			keys = lappend_int(keys, index->rd_index->indkey.values[i]);
		else
			attrs = lappend_int(attrs, index->rd_index->indkey.values[i]);
	}
	list_sort(keys, list_int_cmp);
	if (!equal(keys, ccf_column_numbers(source->keys)))
		return;
	source->indexed = true;
	source->covered |= list_difference_int(source->columns, attrs) == NIL;
	source->present_pass = Min(source->present_pass,
							   keys_passing(source, rows_passing(source, attrs, true)));
}

static void
weigh_source(CcfAdvisedSource *source)
{
	Relation table = table_open(source->table, NoLock);
	ListCell *cell;

	source->selectivity = rows_passing(source, source->columns, false);
	source->pass = keys_passing(source, source->selectivity);
	source->present_pass = 1;
	source->covered = false;
	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		weigh_present_index(source, index);
		index_close(index, NoLock);
	}
	table_close(table, NoLock);
}

CcfAdvisedSource *
ccf_advised_source(PlannerInfo *root, RelOptInfo *rel, List *keys)
{
	CcfAdvisedSource *source;
	ListCell *cell;

	if (keys == NIL || !may_be_indexed(root, rel))
		return NULL;
	source = palloc(sizeof(CcfAdvisedSource));
	*source =
		(CcfAdvisedSource){root, rel, root->simple_rte_array[rel->relid]->relid, keys};
	foreach(cell, keys)
	{
		if (!ccf_may_read_column(source->table, lfirst_node(Var, cell)->varattno))
			return NULL;
	}
	foreach(cell, rel->baserestrictinfo)
	{
		RestrictInfo *qual = lfirst(cell);
		Var *var = only_column(qual->clause);

		if (var != NULL && is_decidable(source, qual, var))
			add_restriction(source, (Restriction){var->varattno, qual, NULL});
	}
	weigh_source(source);
	return source;
}

/* The planner asks the other index about each value in the column's dictionary. */
bool
ccf_restrict_by_source(CcfAdvisedSource *source, Var *column,
					   const CcfAdvisedSource *other)
{
	if (ccf_count_keys(source->root, source->rel, list_make1(column)) >=
			1 << CCF_DEFAULT_ATTR_BITS ||
		!add_restriction(source, (Restriction){column->varattno, NULL, other}))
		return false;
	weigh_source(source);
	return true;
}

void
ccf_discount_implied(CcfAdvisedSource *source, const RelOptInfo *target)
{
	ListCell *cell;

	source->columns = NIL;
	foreach(cell, source->restrictions)
	{
		Restriction *restriction = lfirst(cell);

		if (restriction->qual != NULL &&
			ccf_target_implies(source->root, target, source->root,
							   (Node *) restriction->qual))
			source->restrictions = foreach_delete_current(source->restrictions, cell);
		else
			source->columns =
				list_append_unique_int(source->columns, restriction->column);
	}
	weigh_source(source);
}

double
ccf_page_span(const CcfAdvisedSource *own)
{
	Var *key = linitial(own->keys);
	double row_bytes = get_relation_data_width(own->table, NULL) + SizeofHeapTupleHeader;
	double correlation = ccf_correlation(own->root, (Expr *) key);
	double scatter;
	CcfHasher hasher;

	if (!ccf_hasher_init(&hasher, key->vartype, key->varcollid, key->vartype) ||
		!ccf_key_is_integer(hasher.kind))
		return 0;

	/* Disorder scatters a page's keys by about this share of them all. */
	scatter = correlation >= ORDERED_CORRELATION ? 0 : sqrt(1 - correlation);
	return 1 + ccf_count_keys(own->root, own->rel, own->keys) *
				   (BLCKSZ / row_bytes / ccf_count_rows(own->root, own->rel) + scatter);
}
