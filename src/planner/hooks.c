/*
 * hooks.c
 *		The planner hook: replaces a relation's paths with filtered ones.
 *
 * The library is loaded when the planner opens a ccf index, which is before
 * this hook is called, so a connection's first query is filtered too.
 */
#include "postgres.h"

#include "access/xact.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "utils/float.h"

#include "index/am.h"
#include "planner/analyze/exprs.h"
#include "planner/loops.h"
#include "planner/paths.h"
#include "planner/hooks.h"
#include "planner/remote.h"
#include "planner/rivals.h"
#include "settings.h"

static set_rel_pathlist_hook_type previous_hook;
static get_relation_info_hook_type previous_info_hook;

/*
 * No scan can use a ccf index, yet the planner would match each key column with
 * every join clause, in time that grows as the square of a table's partitions.
 */
static void
hide_key_columns(PlannerInfo *root, Oid table, bool inherited, RelOptInfo *rel)
{
	ListCell *cell;

	if (previous_info_hook)
		previous_info_hook(root, table, inherited, rel);
	foreach(cell, rel->indexlist)
	{
		if (ccf_is_index_info(lfirst(cell)))
			lfirst_node(IndexOptInfo, cell)->nkeycolumns = 0;
	}
}

Cost
ccf_least_cost(PlannerInfo *root, const RelOptInfo *rel)
{
	Cost least = get_float8_infinity();
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);
		Cost cost = path->total_cost;

		for (int relid = -1; (relid = bms_next_member(PATH_REQ_OUTER(path), relid)) >= 0;)
		{
			if (root->simple_rel_array[relid] != NULL)
				cost *= root->simple_rel_array[relid]->rows;
		}
		least = Min(least, cost);
	}
	return least;
}

static Path *
find_path(List *paths, NodeTag type)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		if (((Path *) lfirst(cell))->pathtype == type)
			return lfirst(cell);
	}
	return NULL;
}

/* The path under a node with its filters, or itself if none pays. */
static Path *
probe_path(const CcfProspects *prospects, Path *path)
{
	CcfChoice choice = ccf_choose(prospects, path, false);

	return choice.spec.filters != NIL ? ccf_probe_path(path, &choice) : path;
}

/* What replaces a sequential scan.  This adjusts the costs of its rivals. */
static Path *
filter_seqscan(const CcfProspects *prospects, Path *seqscan, List *rivals)
{
	CcfChoice choice = ccf_choose(prospects, seqscan, true);
	CcfProspects rest = *prospects;
	Path *path = seqscan;
	ListCell *cell;

	if (choice.spec.filters != NIL || prospects->selective_source)
	{
		path = ccf_scan_path(seqscan, &choice);
		if (ccf_pushdown == CCF_PUSHDOWN_AUTO)
			ccf_discount_rivals(rivals, seqscan, path, choice.pages_read);
	}

	/* Keys that are expressions are tested after the scan. */
	rest.prospects = NIL;
	foreach(cell, prospects->prospects)
	{
		if (!((CcfProspect *) lfirst(cell))->on_columns)
			rest.prospects = lappend(rest.prospects, lfirst(cell));
	}
	return probe_path(&rest, path);
}

static Path *
filter_path(const CcfProspects *prospects, Path *path, bool own_scan)
{
	/* The outer side of a nested loop is filtered ahead of the look-up instead. */
	if (path->param_info != NULL && ccf_pushdown == CCF_PUSHDOWN_AUTO)
		return path;
	if (own_scan && path->pathtype == T_SeqScan)
		return filter_seqscan(prospects, path, NIL);
	return probe_path(prospects, path);
}

/*
 * A query that stops early may be done before a filter has paid for its set-up,
 * so it keeps the scans that start at once.  add_path frees a path that loses,
 * unless it is an index's, and a filtered path may be built on this one.
 */
static void
keep_quick_start(RelOptInfo *rel, Path *path)
{
	if (!rel->consider_startup || ccf_pushdown == CCF_PUSHDOWN_ALWAYS)
		return;
	if (IsA(path, IndexPath))
		add_path(rel, path);
	else if (IsA(path, Path))
		add_path(rel, memcpy(palloc(sizeof(Path)), path, sizeof(Path)));
}

static void
add_filtered_path(RelOptInfo *rel, Path *path, Path *filtered)
{
	if (filtered->startup_cost > path->startup_cost)
		keep_quick_start(rel, path);
	add_path(rel, filtered);
}

static void
filter_paths(const CcfProspects *prospects, bool own_scan)
{
	RelOptInfo *rel = prospects->rel;
	List *paths = rel->pathlist;
	List *partial_paths = rel->partial_pathlist;
	ListCell *cell;

	rel->pathlist = rel->partial_pathlist = NIL;
	if (own_scan)
	{
		Path *seqscan = find_path(paths, T_SeqScan);

		/* One that lost to an index may win once it is filtered. */
		if (seqscan == NULL)
			seqscan = create_seqscan_path(prospects->root, rel, NULL, 0);
		paths = list_delete_ptr(paths, seqscan);
		add_filtered_path(
			rel, seqscan,
			filter_seqscan(prospects, seqscan, list_concat_copy(paths, partial_paths)));
	}
	foreach(cell, paths)
		add_filtered_path(rel, lfirst(cell),
						  filter_path(prospects, lfirst(cell), own_scan));
	foreach(cell, partial_paths)
		add_partial_path(rel, filter_path(prospects, lfirst(cell), own_scan));
}

static void
set_rel_pathlist(PlannerInfo *root, RelOptInfo *rel, Index relid, RangeTblEntry *rte)
{
	CcfQueryInfo *info;
	CcfProspects *prospects;
	bool own_scan;

	if (previous_hook)
		previous_hook(root, rel, relid, rte);

	if (ccf_pushdown == CCF_PUSHDOWN_OFF || rte->rtekind != RTE_RELATION || rte->inh ||
		rel->pathlist == NIL || !bms_is_empty(rel->lateral_relids) || IS_DUMMY_REL(rel))
		return;
	if (ccf_pushdown == CCF_PUSHDOWN_AUTO &&
		ccf_least_cost(root, rel) < CCF_MIN_SCAN_COST)
	{
		if (ccf_trace_planner && ccf_query_info(root)->has_index)
			ccf_trace("\"%s\" is not filtered: reading it is cheap",
					  ccf_rel_name(root, rel));
		return;
	}
	info = ccf_query_info(root);
	if (find_path(rel->pathlist, T_TidScan) != NULL ||
		(!info->has_index && ccf_call_candidates(root, rel) == NIL))
		return;

	/* A scan that is skipped takes no predicate locks and sees no conflicts. */
	if (IsolationIsSerializable())
	{
		ccf_trace("\"%s\" is not filtered: the transaction is serializable",
				  ccf_rel_name(root, rel));
		return;
	}

	if (rel->fdwroutine != NULL)
	{
		ccf_filter_foreign_paths(info, rel);
		return;
	}
	own_scan = rte->tablesample == NULL && ccf_rel_may_filter_first(root, rel) &&
			   ccf_table_is_heap(rte->relid);
	prospects = ccf_list_prospects(info, rel, own_scan);
	if (prospects->prospects != NIL || prospects->selective_source)
		filter_paths(prospects, own_scan);
	if (find_path(rel->pathlist, T_CustomScan) != NULL)
		info->filtered = bms_add_members(bms_add_members(info->filtered, rel->relids),
										 rel->top_parent_relids);
}

void
ccf_planner_init(void)
{
	previous_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = set_rel_pathlist;
	previous_info_hook = get_relation_info_hook;
	get_relation_info_hook = hide_key_columns;
	ccf_loops_init();
}
