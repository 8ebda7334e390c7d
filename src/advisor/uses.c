/*
 * uses.c
 *		What a query would gain from indexes that do not exist.
 *
 * The query is planned, and each of its scans is examined as the planner comes
 * to it, with the planner's own links, statistics and costs.  Only plain columns
 * are considered.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/catalog.h"
#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "tcop/tcopprot.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/selfuncs.h"

#include "advisor/uses.h"
#include "compat.h"
#include "planner/choose.h"
#include "planner/clauses.h"
#include "planner/exprs.h"
#include "planner/planner.h"

/* Statistics are too rough to trust a smaller difference. */
#define MAX_PASS 0.8
#define MAX_KEY_ONLY_PASS 0.5

/* A table this well correlated with its key is in order, but for a few stray rows. */
#define ORDERED_CORRELATION 0.999

/* A restriction on one column, which an index on that column could decide. */
typedef struct Restriction
{
	AttrNumber column;
	RestrictInfo *qual;
} Restriction;

/* A table of the query, as the source of a filter on some key. */
typedef struct Source
{
	PlannerInfo *root;
	RelOptInfo *rel;
	Oid table;
	List *keys;			 /* Vars, in the order of their columns */
	List *restrictions;	 /* on its other columns */
	double pass;		 /* the fraction of its keys that an ideal index passes */
	double present_pass; /* and that its best present index does; 1 if it has none */
	bool indexed;
} Source;

static set_rel_pathlist_hook_type previous_hook;

/* Where uses are gathered; NULL unless ccf_find_uses is planning. */
static List **found_uses;

static Var *
as_column(Expr *expr)
{
	return ccf_expr_column(expr) != InvalidAttrNumber ? (Var *) ccf_strip_expr(expr) :
														NULL;
}

static List *
column_numbers(List *vars)
{
	List *numbers = NIL;
	ListCell *cell;

	foreach(cell, vars)
		numbers = lappend_int(numbers, lfirst_node(Var, cell)->varattno);
	return numbers;
}

static Oid
table_oid(PlannerInfo *root, const RelOptInfo *rel)
{
	return root->simple_rte_array[rel->relid]->relid;
}

/* The planner counts only the rows of a parent that satisfy its restrictions. */
static double
count_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	if (!root->simple_rte_array[rel->relid]->inh)
		return Max(rel->tuples, 1);
	return Max(rel->rows, 1) /
		   Max(clauselist_selectivity(root, rel->baserestrictinfo, 0, JOIN_INNER, NULL),
			   1e-9);
}

static double
count_keys(PlannerInfo *root, const RelOptInfo *rel, List *keys)
{
	double rows = count_rows(root, rel);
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

static bool
may_read_column(Oid table, AttrNumber column)
{
	return pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK ||
		   pg_attribute_aclcheck(table, column, GetUserId(), ACL_SELECT) == ACLCHECK_OK;
}

/* Whether the table could have an index that the caller's queries would use. */
static bool
may_be_indexed(PlannerInfo *root, const RelOptInfo *rel)
{
	RangeTblEntry *rte = root->simple_rte_array[rel->relid];
	Relation table;
	bool heap;

	if (rte->rtekind != RTE_RELATION || IS_DUMMY_REL((RelOptInfo *) rel) ||
		IsCatalogRelationOid(rte->relid) || ccf_rel_is_guarded(root, rel) ||
		check_enable_rls(rte->relid, InvalidOid, true) == RLS_ENABLED)
		return false;
	if (rte->inh)
		return rte->relkind == RELKIND_PARTITIONED_TABLE;
	table = table_open(rte->relid, NoLock);
	heap = table->rd_tableam == GetHeapamTableAmRoutine();
	table_close(table, NoLock);
	return heap;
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
	return column != NULL ? as_column((Expr *) column) : NULL;
}

/* Asks the planner's matcher about an imaginary index on the column. */
static bool
is_decidable(const Source *source, RestrictInfo *qual, Var *var)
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

static void
find_restrictions(Source *source)
{
	List *keys = column_numbers(source->keys);
	ListCell *cell;

	foreach(cell, source->rel->baserestrictinfo)
	{
		RestrictInfo *qual = lfirst(cell);
		Var *var = only_column(qual->clause);
		Restriction *restriction;

		if (var == NULL || list_member_int(keys, var->varattno) ||
			!may_read_column(source->table, var->varattno) ||
			!is_decidable(source, qual, var))
			continue;
		restriction = palloc(sizeof(Restriction));
		*restriction = (Restriction){var->varattno, qual};
		source->restrictions = lappend(source->restrictions, restriction);
	}
}

static List *
restricted_columns(const Source *source)
{
	List *columns = NIL;
	ListCell *cell;

	foreach(cell, source->restrictions)
		columns = list_append_unique_int(columns, ((Restriction *) lfirst(cell))->column);
	return columns;
}

/* The fraction of the keys that have a row within the restrictions on these columns. */
static double
keys_passing(const Source *source, List *columns)
{
	PlannerInfo *root = source->root;
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, source->restrictions)
	{
		Restriction *restriction = lfirst(cell);

		if (list_member_int(columns, restriction->column))
			quals = lappend(quals, restriction->qual);
	}
	return 1 - pow(1 - clauselist_selectivity(root, quals, 0, JOIN_INNER, NULL),
				   count_rows(root, source->rel) /
					   count_keys(root, source->rel, source->keys));
}

static void
weigh_present_index(Source *source, Relation index)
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
	if (!equal(keys, column_numbers(source->keys)))
		return;
	source->indexed = true;
	source->present_pass = Min(source->present_pass, keys_passing(source, attrs));
}

/* Returns false if the table cannot be a source. */
static bool
init_source(Source *source, PlannerInfo *root, RelOptInfo *rel, List *keys)
{
	Relation table;
	ListCell *cell;

	if (keys == NIL || !may_be_indexed(root, rel))
		return false;
	*source = (Source){root, rel, table_oid(root, rel), keys, .present_pass = 1};
	foreach(cell, keys)
	{
		if (!may_read_column(source->table, lfirst_node(Var, cell)->varattno))
			return false;
	}
	find_restrictions(source);
	source->pass = keys_passing(source, restricted_columns(source));

	table = table_open(source->table, NoLock);
	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		weigh_present_index(source, index);
		index_close(index, NoLock);
	}
	table_close(table, NoLock);
	return true;
}

static void
add_use(const Source *source, List *attrs, RelOptInfo *target, Cost gain)
{
	CcfUse *use = palloc(sizeof(CcfUse));

	*use = (CcfUse){.table = source->table,
					.keys = column_numbers(source->keys),
					.attrs = attrs,
					.target = table_oid(source->root, target),
					.skips = source->rel == target,
					.probes = count_rows(source->root, target),
					.gain = gain};
	*found_uses = lappend(*found_uses, use);
}

/* How many keys a page spans, or 0 if an index on this key would keep no ranges. */
static double
page_span(const Source *own)
{
	Var *key = linitial(own->keys);
	double row_bytes = get_relation_data_width(own->table, NULL) + SizeofHeapTupleHeader;
	double correlation = 0;
	double scatter;
	VariableStatData stats;
	AttStatsSlot slot;
	CcfHasher hasher;

	if (!ccf_hasher_init(&hasher, key->vartype, key->varcollid, key->vartype) ||
		!ccf_key_is_integer(hasher.kind))
		return 0;
	examine_variable(own->root, (Node *) key, 0, &stats);
	if (HeapTupleIsValid(stats.statsTuple) &&
		get_attstatsslot(&slot, stats.statsTuple, STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		correlation = fabs(slot.numbers[0]);
		free_attstatsslot(&slot);
	}
	ReleaseVariableStats(stats);

	/* Disorder scatters a page's keys by about this share of them all. */
	scatter = correlation >= ORDERED_CORRELATION ? 0 : sqrt(1 - correlation);
	return 1 + count_keys(own->root, own->rel, own->keys) *
				   (BLCKSZ / row_bytes / count_rows(own->root, own->rel) + scatter);
}

static double
pages_skipped(double span, double pass)
{
	return span > 0 ? pow(1 - pass, span) : 0;
}

/* The scan being examined. */
typedef struct Target
{
	PlannerInfo *root;
	RelOptInfo *rel;
	Cost cost;	  /* of the cheapest way to read it */
	double share; /* of its rows that this way reads */
} Target;

/*
 * Lets the target's own index tell which pages to read, by the keys that pass
 * a filter and by the target's own restrictions.  Returns what the filter gains.
 */
static Cost
consider_skipping(const Target *target, Var *key, double pass, double present_pass)
{
	Source own;
	double span;

	if (key == NULL || !init_source(&own, target->root, target->rel, list_make1(key)) ||
		(span = page_span(&own)) == 0)
		return 0;
	if (!own.indexed)
		add_use(&own, NIL, target->rel, pages_skipped(span, pass) * target->cost);
	if (own.pass < MAX_PASS * own.present_pass)
		add_use(&own, restricted_columns(&own), target->rel,
				(pages_skipped(span, pass * own.pass) -
				 pages_skipped(span, pass * own.present_pass)) *
					target->cost);
	return (pages_skipped(span, pass) - pages_skipped(span, present_pass)) * target->cost;
}

static int
compare_links(const ListCell *a, const ListCell *b)
{
	return ccf_expr_column(((CcfLink *) lfirst(a))->from.expr) -
		   ccf_expr_column(((CcfLink *) lfirst(b))->from.expr);
}

/* The links that would carry a column of "rel" to the target, one for each column. */
static List *
links_between(List *links, const RelOptInfo *rel, const RelOptInfo *target)
{
	Bitmapset *columns = NULL;
	List *between = NIL;
	ListCell *cell;

	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);
		Var *key = as_column(link->from.expr);

		if (link->from.relid == rel->relid && link->to.relid == target->relid &&
			key != NULL && !bms_is_member(key->varattno, columns) &&
			ccf_expr_is_total(target, link->to.expr) &&
			ccf_link_keeps_hash(link, key->vartype, key->varcollid))
		{
			columns = bms_add_member(columns, key->varattno);
			between = lappend(between, link);
		}
	}
	list_sort(between, compare_links);
	return between;
}

static void
consider_source(const Target *target, RelOptInfo *rel, List *links)
{
	PlannerInfo *root = target->root;
	List *keys = NIL;
	List *target_keys = NIL;
	Source source;
	double covered;
	double pass;
	double present_pass;
	Cost gain;
	ListCell *cell;

	foreach(cell, links_between(links, rel, target->rel))
	{
		keys = lappend(keys, as_column(((CcfLink *) lfirst(cell))->from.expr));
		target_keys = lappend(target_keys, ((CcfLink *) lfirst(cell))->to.expr);
	}
	if (!init_source(&source, root, rel, keys))
		return;

	/* As for a join's size, take the side with fewer keys to lie within the other. */
	covered = count_keys(root, rel, keys) / count_keys(root, target->rel, target_keys);
	if (covered > MAX_KEY_ONLY_PASS)
		covered = 1;
	pass = covered * source.pass;
	present_pass = source.indexed ? covered * source.present_pass : 1;

	gain =
		(present_pass - pass) * target->rel->rows * target->share * CCF_DOWNSTREAM_COST;
	if (list_length(keys) == 1)
		gain += consider_skipping(target, as_column(linitial(target_keys)), pass,
								  present_pass);
	if (pass < MAX_PASS * present_pass)
		add_use(&source, restricted_columns(&source), target->rel, gain);
}

static void
examine_scan(PlannerInfo *root, RelOptInfo *rel)
{
	Target target = {root, rel, ccf_least_cost(root, rel), 1};
	List *links;
	ListCell *cell;

	if (target.cost < CCF_MIN_SCAN_COST)
		return;

	/* Look-ups from a nested loop may read much less than any scan. */
	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		if (path->param_info == NULL)
		{
			target.share = Min(target.cost / path->total_cost, 1);
			break;
		}
	}

	links = ccf_find_links(root);
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
		consider_source(&target, root->simple_rel_array[relid], links);
}

static void
set_rel_pathlist(PlannerInfo *root, RelOptInfo *rel, Index relid, RangeTblEntry *rte)
{
	if (previous_hook)
		previous_hook(root, rel, relid, rte);
	if (found_uses != NULL && rel->reloptkind == RELOPT_BASEREL &&
		rte->rtekind == RTE_RELATION && rel->pathlist != NIL && !IS_DUMMY_REL(rel))
		examine_scan(root, rel);
}

PlannedStmt *
ccf_find_uses(Query *query, const char *text, List **uses)
{
	static bool hooked = false;
	List **outer_uses = found_uses;
	int pushdown = ccf_pushdown;
	PlannedStmt *plan;

	/* The hook stays, since another library may chain to it meanwhile. */
	if (!hooked)
	{
		previous_hook = set_rel_pathlist_hook;
		set_rel_pathlist_hook = set_rel_pathlist;
		hooked = true;
	}

	PG_TRY();
	{
		found_uses = uses;
		ccf_pushdown = CCF_PUSHDOWN_OFF;
		plan = pg_plan_query(query, text, 0, NULL);
	}
	PG_FINALLY();
	{
		found_uses = outer_uses;
		ccf_pushdown = pushdown;
	}
	PG_END_TRY();
	return plan;
}
