/*
 * scan.c
 *		Filtering one scan of the chosen plan.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "planner/analyze/by_pages.h"

#include "planner/analyze/exprs.h"
#include "planner/analyze/false_rows.h"
#include "planner/analyze/level.h"
#include "planner/analyze/partitions.h"
#include "planner/analyze/subqueries.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/inherit.h"
#include "planner/paths/foreign.h"
#include "planner/paths/nodes.h"
#include "planner/scan.h"
#include "planner/trace/notes.h"
#include "planner/trace/scans.h"

static bool
is_table_scan(PlannerInfo *root, const Path *path)
{
	const RelOptInfo *rel = path->parent;

	if (!IS_SIMPLE_REL(rel) || rel->rtekind != RTE_RELATION ||
		root->simple_rte_array[rel->relid]->inh || !bms_is_empty(rel->lateral_relids))
		return false;
	switch (path->pathtype)
	{
		case T_BitmapHeapScan:
		case T_CustomScan:
		case T_ForeignScan:
		case T_IndexOnlyScan:
		case T_IndexScan:
		case T_SampleScan:
		case T_SeqScan:
		case T_TidRangeScan:
			return true;
		default:
			return false;
	}
}

static bool
is_worth_a_look(const Path *path, const CcfSite *site)
{
	return ccf_is_worth_planning(ccf_site_stake(path, site, 0) *
								 (path->parallel_workers + 1));
}

bool
ccf_make_target(CcfTarget *target, CcfLevel *level, Path *path, const CcfSite *site)
{
	PlannerInfo *root = level->root;
	RelOptInfo *rel = path->parent;

	if (!is_table_scan(root, path) || (!level->always && !is_worth_a_look(path, site)))
		return false;
	ccf_analyze_level(level);

	*target = (CcfTarget){level, rel, ccf_top_rel(root, rel), path, site};
	if (!level->always && (level->has_index || level->collects) &&
		ccf_is_likely_pruned(level, target->top, rel))
		return false;
	target->pure = ccf_scan_is_pure(path);
	target->guarded = level->behind_barrier || ccf_rel_is_guarded(root, rel);
	target->filter_first = target->pure && !target->guarded;
	target->by_pages = ccf_can_scan_by_pages(target);
	target->well_indexed = site->prescanned == NIL && rel->fdwroutine == NULL &&
						   bms_is_member((int) target->top->relid, level->well_indexed);
	return true;
}

void
ccf_trace_non_target(CcfLevel *level, const Path *path, const CcfSite *site)
{
	bool cheap = !level->always && !is_worth_a_look(path, site);

	/* Otherwise it is a partition that is not expected to be read at all. */
	if (cheap || !is_table_scan(level->root, path))
		ccf_trace_other_leaf(level, path, cheap);
}

static bool
is_parallel_safe_filter(PlannerInfo *root, const CcfFilter *filter)
{
	const CcfSource *source = filter->source;
	ListCell *cell;

	/* Gather runs the subqueries that its workers need before it starts them. */
	if (!source->parallel_safe || source->guarded)
		return false;
	foreach(cell, source->operands)
	{
		Node *value = lfirst(cell);

		if (IsA(value, Const))
			continue;

		/* Such a one can be rehearsed neither before parallel mode begins nor in it. */
		if (!is_parallel_safe(root, value) ||
			(source->relid != 0 && ccf_expr_may_fail(value) && !ccf_expr_is_sum(value) &&
			 ccf_expr_params(value) != NULL))
			return false;
	}
	return (list_length(filter->keys) == 1 && IsA(linitial(filter->keys), Var)) ||
		   (!ccf_exprs_guard_params(root, filter->keys) &&
			is_parallel_safe(root, (Node *) filter->keys));
}

/*
 * Whether the filter would make a stored part of the plan depend on a parameter, so
 * that it is run again for each of the subquery's calls, where stock runs it once.
 */
static bool
undoes_storing(const CcfTarget *target, const CcfFilter *filter)
{
	Relids kept = target->site->kept;
	Bitmapset *params;
	ListCell *cell;

	/* What lies between an inherited filter and its source may be stored too. */
	if (!target->level->correlated || target->level->always ||
		(filter->relid == filter->source->relid &&
		 (kept == NULL || bms_is_member((int) filter->relid, kept))))
		return false;
	params = bms_join(ccf_expr_params((Node *) filter->source->operands),
					  ccf_expr_params((Node *) filter->keys));
	foreach(cell, target->rel->baserestrictinfo)
		params = bms_del_members(
			params, ccf_expr_params((Node *) lfirst_node(RestrictInfo, cell)->clause));
	return !bms_is_empty(params);
}

static bool
is_source(const CcfTarget *target)
{
	return bms_is_member((int) target->top->relid, target->level->source_rels);
}

/*
 * A prescan runs once, so it can have no filter that changes.  Nor does it gain from one
 * that leads back to its target, or that its target can have itself.
 */
static bool
suits_prescan(const CcfTarget *target, const CcfFilter *filter)
{
	return !bms_overlap(filter->relids, target->level->prescanning) &&
		   ccf_expr_params((Node *) list_make2(filter->source->operands, filter->keys)) ==
			   NULL &&
		   (filter->relid == 0 || !ccf_same_expr(linitial(filter->top_keys),
												 linitial(target->site->prescanned)));
}

static bool
makes_false_rows_fail(const CcfTarget *target, const CcfFilter *filter)
{
	return (target->level->parent != NULL ||
			target->level->root->join_info_list != NIL) &&
		   ccf_false_rows_may_fail(target->site,
								   bms_difference(filter->relids, target->top->relids));
}

static bool
is_eligible(CcfTarget *target, CcfFilter *filter, List *filters)
{
	const CcfSourcePlanner *methods = filter->source->methods;

	if ((target->site->prescanned != NIL && !suits_prescan(target, filter)) ||
		(methods->reaches != NULL && !methods->reaches(target, filter)))
		return false;
	filter->parallel_safe = target->path->parallel_safe &&
							is_parallel_safe_filter(target->level->root, filter);
	if ((target->site->in_workers || target->level->may_run_in_workers) &&
		!filter->parallel_safe)
		filter->refusal = (CcfReason){
			"parallel workers could not apply it",
			"Keep temporary tables, subqueries within OR or CASE, and functions that are not parallel safe out of its conditions."};
	else if (undoes_storing(target, filter))
		filter->refusal =
			(CcfReason){"its predicates may change with each call of the subquery"};
	else if (makes_false_rows_fail(target, filter))
		filter->refusal = (CcfReason){
			"an expression could fail on a part of a group, or on an outer join's NULLs",
			"Divide by nullif(x, 0), or compute the expression after the join."};
	else
		return ccf_filter_fits(target, filter, filters);
	return false;
}

CcfChoice
ccf_weigh_scan(CcfTarget *target, List **filters)
{
	List *eligible = NIL;
	ListCell *cell;

	/* A scan that is skipped takes no predicate locks and sees no conflicts. */
	*filters = IsolationIsSerializable() ?
				   NIL :
				   list_concat(ccf_find_filters(target), ccf_inherited_filters(target));
	foreach(cell, *filters)
	{
		CcfFilter *filter = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (!is_eligible(target, filter, *filters))
			continue;
		if (!filter->estimated)
			filter->source->methods->estimate(target, filter);
		eligible = lappend(eligible, filter);
	}
	if (eligible != NIL || target->by_pages)
		ccf_measure_target(target);
	return ccf_choose(target, eligible);
}

/*
 * Once the others are thinned, such a scan may be most of what a query does.  If its quals
 * drop most rows, a CCF Scan takes a fifth less time even without a filter, and far less
 * if it can test them on the page.
 */
static bool
is_quicker_by_pages(const CcfTarget *target, const CcfFlow *flow)
{
	if (target->site->prescanned != NIL)
		return target->by_pages;
	if (!target->by_pages || target->level->always || target->level->vetoes_only ||
		!ccf_is_worth_planning(ccf_site_runs(target->site) * ccf_path_time(target->path)))
		return false;
	if (is_source(target) && target->path->pathtype == T_SeqScan &&
		target->rel->rows < target->rel->tuples / 2)
		return true;
	return (target->level->has_index || target->level->collects) &&
		   ccf_unfiltered_gain(target, flow) > 0;
}

static Path *
make_path(const CcfTarget *target, const CcfChoice *choice)
{
	List *const *filters = choice->filters;
	double setup_time = choice->setup_time / Max(target->site->loops, 1);
	Path *path = target->path;

	if (filters[CCF_ON_SHARD] != NIL)
	{
		path = ccf_foreign_path(target, filters[CCF_ON_SHARD]);
		ccf_scale_scan(path, setup_time, choice->scan_rows, choice->scan_rows);
		return path;
	}
	if (filters[CCF_IN_SCAN] != NIL || is_quicker_by_pages(target, &choice->flow))
	{
		path = ccf_scan_path(target, filters[CCF_IN_SCAN]);
		ccf_scale_scan(
			path, setup_time,
			(ccf_page_scan_time(target, &choice->flow) + choice->flow.picks_time) /
				Max(ccf_path_time(target->path), 1),
			choice->scan_rows);
		setup_time = 0;
	}
	if (filters[CCF_ABOVE_SCAN] != NIL)
	{
		Path *scan = path;

		path = ccf_probe_path(target, scan, filters[CCF_ABOVE_SCAN]);
		ccf_scale_scan(path, setup_time, target->by_pages ? 1 : choice->flow.pages,
					   choice->flow.rows / choice->scan_rows);
		path->total_cost += scan->rows * choice->flow.pages * cpu_operator_cost;
		path->startup_cost *= choice->flow.runs;
		path->total_cost *= choice->flow.runs;
	}
	return path;
}

static List *
list_thinnings(List *filters)
{
	List *thinnings = NIL;
	ListCell *cell;

	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);

		if (filter->uses != 0 && filter->kept < 1)
			thinnings =
				lappend(thinnings, ccf_thinning(bms_make_singleton((int) filter->relid),
												filter->kept));
	}
	return thinnings;
}

CcfThinned
ccf_apply_choice(const CcfTarget *target, CcfChoice choice, List *filters)
{
	ListCell *cell;

	/* Where the count is only a guess, the executor finds out by itself whether sets pay. */
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);

		if (filter->uses == CCF_USE_BIT(CCF_USE_VETO))
			filter->probes = 1;
		else if (target->site->may_stop_early)
			filter->probes = 0;
	}

	/* PostgreSQL has yet to choose, by a node's rows, whether such a subquery is hashed. */
	if (target->level->root->hasAlternativeSubPlans)
	{
		choice.flow.rows = choice.scan_rows = 1;
		filters = NIL;
	}
	return (CcfThinned){make_path(target, &choice), list_thinnings(filters)};
}

/* Partitions are much alike, and weighing collected keys for a thousand of them would show. */
static void
note_for_siblings(const CcfTarget *target, List *filters)
{
	CcfLevel *level = target->level;
	bool indexed = false;
	bool collected = false;
	ListCell *cell;

	foreach(cell, filters)
	{
		const CcfFilter *filter = lfirst(cell);

		indexed |= filter->uses != 0 && filter->relid != 0;
		collected |= filter->uses != 0 && filter->source->collected;
	}
	level->well_indexed =
		indexed && !collected ?
			bms_add_member(level->well_indexed, (int) target->top->relid) :
			bms_del_member(level->well_indexed, (int) target->top->relid);
}

CcfThinned
ccf_adopt_choice(const CcfTarget *target, CcfChoice choice, List *filters)
{
	ListCell *cell;

	if (ccf_is_tracing(target->level))
		ccf_trace_target(target, filters);
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);

		if (filter->uses != 0 && filter->source->methods->adopt != NULL)
			filter->source->methods->adopt(target, filter);
	}
	if (target->rel != target->top && target->top->part_scheme != NULL &&
		!target->level->always)
		note_for_siblings(target, filters);
	return ccf_apply_choice(target, choice, filters);
}

CcfThinned
ccf_filter_scan(CcfTarget *target, void *unused)
{
	List *filters;
	CcfChoice choice = ccf_weigh_scan(target, &filters);

	return ccf_adopt_choice(target, choice, filters);
}
