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

#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "tcop/tcopprot.h"

#include "advisor/source.h"
#include "advisor/uses.h"
#include "planner/choose.h"
#include "planner/analyze/exprs.h"
#include "planner/hooks.h"
#include "settings.h"

/* Counts of distinct values are rougher still. */
#define MAX_KEY_ONLY_PASS 0.5

static set_rel_pathlist_hook_type previous_hook;

/* Where uses are gathered; NULL unless ccf_find_uses is planning. */
static List **found_uses;

/* Tells that query from those of the functions that its planning calls. */
static MemoryContext planning_context;

static CcfUse *
add_use(const CcfAdvisedSource *source, List *attrs, RelOptInfo *target, Cost gain)
{
	CcfUse *use = palloc(sizeof(CcfUse));

	*use = (CcfUse){.table = source->table,
					.keys = ccf_column_numbers(source->keys),
					.attrs = attrs,
					.target = source->root->simple_rte_array[target->relid]->relid,
					.skips = source->rel == target,
					.probes = ccf_count_rows(source->root, target),
					.gain = gain};
	*found_uses = lappend(*found_uses, use);
	return use;
}

static double
pages_skipped(double span, double pass)
{
	return pow(1 - pass, span);
}

/* The scan being examined. */
typedef struct Target
{
	PlannerInfo *root;
	RelOptInfo *rel;
	Cost cost;	  /* of the cheapest way to read it */
	double share; /* of its rows that this way reads */
	List *links;
} Target;

/*
 * Lets the target's own index tell which pages to read, by the keys that pass
 * a filter and by the target's own restrictions.  Returns what the filter gains.
 */
static Cost
consider_skipping(const Target *target, Var *key, double pass, double present_pass)
{
	CcfAdvisedSource *own =
		key != NULL ? ccf_advised_source(target->root, target->rel, list_make1(key)) :
					  NULL;
	double span = own != NULL ? ccf_page_span(own) : 0;

	if (span == 0)
		return 0;
	if (!own->indexed)
		add_use(own, NIL, target->rel, pages_skipped(span, pass) * target->cost);
	if (own->pass < CCF_MAX_ADVISED_PASS * own->present_pass)
		add_use(own, own->columns, target->rel,
				(pages_skipped(span, pass * own->pass) -
				 pages_skipped(span, pass * own->present_pass)) *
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
		Var *key = ccf_as_column(link->from.expr);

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

/* "rel" as a source for the keys that it shares with "to", or NULL. */
static CcfAdvisedSource *
find_source(const Target *target, RelOptInfo *rel, const RelOptInfo *to, List **to_keys)
{
	List *keys = NIL;
	ListCell *cell;

	*to_keys = NIL;
	foreach(cell, links_between(target->links, rel, to))
	{
		keys = lappend(keys, ccf_as_column(((CcfLink *) lfirst(cell))->from.expr));
		*to_keys = lappend(*to_keys, ((CcfLink *) lfirst(cell))->to.expr);
	}
	return ccf_advised_source(target->root, rel, keys);
}

/* Lets a snowflake's outer tables restrict the source.  Lists those that lack an index. */
static List *
add_outer_tables(const Target *target, CcfAdvisedSource *source)
{
	PlannerInfo *root = target->root;
	List *lacking = NIL;

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		List *keys;
		CcfAdvisedSource *outer = find_source(target, rel, source->rel, &keys);

		if (outer != NULL && rel != target->rel && !root->simple_rte_array[relid]->inh &&
			outer->pass < CCF_MAX_ADVISED_PASS && list_length(keys) == 1 &&
			ccf_as_column(linitial(keys)) != NULL &&
			ccf_restrict_by_source(source, ccf_as_column(linitial(keys)), outer) &&
			outer->pass < CCF_MAX_ADVISED_PASS * outer->present_pass)
			lacking = lappend(lacking, outer);
	}
	return lacking;
}

static void
consider_source(const Target *target, RelOptInfo *rel)
{
	PlannerInfo *root = target->root;
	Cost all_rows = target->rel->rows * target->share * CCF_DOWNSTREAM_COST;
	List *keys;
	CcfAdvisedSource *source = find_source(target, rel, target->rel, &keys);
	List *outer_tables;
	double covered;
	double pass;
	double present_pass;
	Cost gain;
	ListCell *cell;

	if (source == NULL)
		return;
	outer_tables = add_outer_tables(target, source);

	/* As for a join's size, take the side with fewer keys to lie within the other. */
	covered =
		ccf_count_keys(root, rel, source->keys) / ccf_count_keys(root, target->rel, keys);
	if (covered > MAX_KEY_ONLY_PASS)
		covered = 1;
	pass = covered * source->pass;
	present_pass = source->indexed ? covered * source->present_pass : 1;

	gain = (present_pass - pass) * all_rows;
	if (list_length(keys) == 1)
		gain +=
			consider_skipping(target, ccf_as_column(linitial(keys)), pass, present_pass);

	if (pass < CCF_MAX_ADVISED_PASS * present_pass)
	{
		if (!source->covered)
			add_use(source, source->columns, target->rel, gain);
		foreach(cell, outer_tables)
			add_use(lfirst(cell), ((CcfAdvisedSource *) lfirst(cell))->columns,
					target->rel, gain);
	}
	else if (!source->indexed && outer_tables == NIL &&
			 source->selectivity < CCF_MAX_ADVISED_PASS)
		add_use(source, source->columns, target->rel, all_rows)->selectivity =
			source->selectivity;
}

static void
examine_scan(PlannerInfo *root, RelOptInfo *rel)
{
	Target target = {root, rel, ccf_least_cost(root, rel), 1};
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

	target.links = ccf_find_links(root);
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
		consider_source(&target, root->simple_rel_array[relid]);
}

static void
set_rel_pathlist(PlannerInfo *root, RelOptInfo *rel, Index relid, RangeTblEntry *rte)
{
	if (previous_hook)
		previous_hook(root, rel, relid, rte);
	if (root->planner_cxt == planning_context && rel->reloptkind == RELOPT_BASEREL &&
		rte->rtekind == RTE_RELATION && rel->pathlist != NIL && !IS_DUMMY_REL(rel))
		examine_scan(root, rel);
}

PlannedStmt *
ccf_find_uses(Query *query, const char *text, List **uses)
{
	static bool hooked = false;
	List **outer_uses = found_uses;
	MemoryContext outer_context = planning_context;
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
		planning_context = CurrentMemoryContext;
		ccf_pushdown = CCF_PUSHDOWN_OFF;
		plan = pg_plan_query(query, text, 0, NULL);
	}
	PG_FINALLY();
	{
		found_uses = outer_uses;
		planning_context = outer_context;
		ccf_pushdown = pushdown;
	}
	PG_END_TRY();
	return plan;
}
