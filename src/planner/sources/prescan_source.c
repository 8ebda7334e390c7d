/*
 * prescan_source.c
 *		Filters from relations that are read an extra time, ahead of the plan, for their keys.
 *
 * A prescan depends on no join's order or method, and can be filtered itself: that is how
 * a condition travels along a chain of joins.  It is planned when a scan first asks for it,
 * without the relations that wait for it, so prescans never form a cycle.  Stock might
 * never read the relation, so it must be one that cannot fail.
 */
#include "postgres.h"

#include <float.h>
#include <limits.h>

#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/pathnode.h"
#include "optimizer/planmain.h"
#include "optimizer/tlist.h"

#include "plan/costs.h"
#include "plan/key_steps.h"
#include "planner/analyze/effects.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/level.h"
#include "planner/cost/model.h"
#include "planner/cost/sample.h"
#include "planner/cost/site.h"
#include "planner/paths/layout.h"
#include "planner/paths/subplans.h"
#include "planner/scan.h"
#include "planner/sources/collected.h"
#include "planner/walk.h"

/* Its time is sure to be spent, and its gain is only estimated. */
#define MARGIN 3

/* A filtered scan that skips no page takes at least this share of a stock one's time. */
#define LEAST_SHARE 0.1

/* It is planned again, with dearer filters, for a target with so much more at stake. */
#define REPLANNING_STAKE 4

typedef struct Prescan
{
	CcfCollected collected;
	Path *path;					/* NULL if the relation cannot be prescanned */
	List *keys;					/* over that */
	const CcfReason *hindrance; /* or why not */
	List *constants;			/* in its conditions, that can fail */
	double stake;
	bool restricted;
	List *filters; /* of its scans */
	Param *param;
} Prescan;

/* These are heard only where there is no tap. */
static const CcfReason too_dear = {
	"the join cannot hand them over, and reading them an extra time would not pay"};
static const CcfReason not_rereadable = {
	"the join cannot hand them over, and reading them an extra time is not safe",
	"Only a table can be read twice, under conditions that can neither raise an error nor change."};
static const CcfReason in_a_cycle = {
	"they are narrowed by the very table that they would filter"};

/* Subqueries and CTEs are planned once, and cannot be in a plan twice. */
static bool
may_be_read_twice(PlannerInfo *root, RelOptInfo *rel, List **constants)
{
	ListCell *cell;

	/* With "tenant = 5", the policy "tenant = x" becomes "x = 5", above the scan. */
	if (root->hasPseudoConstantQuals && ccf_rel_is_guarded(root, rel))
		return false;
	foreach(cell, ccf_add_leaves(NIL, root, rel, INT_MAX))
	{
		RTEKind kind = ((RelOptInfo *) lfirst(cell))->rtekind;

		if (kind != RTE_RELATION && kind != RTE_VALUES && kind != RTE_FUNCTION)
			return false;
	}
	return !ccf_rel_may_fail(root, rel, constants);
}

static bool
has_gather(const Path *path)
{
	ListCell *cell;

	foreach(cell, ccf_path_inputs(path))
	{
		if (has_gather(lfirst(cell)))
			return true;
	}
	return IsA(path, GatherPath) || IsA(path, GatherMergePath);
}

/* Another extension's path may not expect to become a plan twice. */
static bool
has_custom_scan(const Path *path)
{
	ListCell *cell;

	foreach(cell, ccf_path_inputs(path))
	{
		if (has_custom_scan(lfirst(cell)))
			return true;
	}
	return IsA(path, CustomPath);
}

static Path *
cheapest_path(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		if (path->param_info == NULL && !has_gather(path) && !has_custom_scan(path))
			return path;
	}
	return NULL;
}

/* Chooses a scan's filters, and counts what they add to the prescan's time or save of it. */
static CcfThinned
filter_scan(CcfTarget *target, void *arg)
{
	Prescan *prescan = arg;
	CcfSource *source = &prescan->collected.source;
	List *filters;
	CcfChoice choice = ccf_weigh_scan(target, &filters);
	ListCell *cell;

	source->open_time += choice.setup_time;
	if (target->by_pages)
		source->open_time +=
			ccf_page_scan_time(target, &choice.flow) - ccf_path_time(target->path);
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);

		if (filter->uses == 0)
			continue;
		prescan->filters = lappend(prescan->filters, filter);
		prescan->restricted = true;
		source->relids = bms_add_members(source->relids, filter->relids);
		source->open_time += filter->probes * filter->test_time *
							 (filter->place == CCF_IN_SCAN ? choice.flow.pages : 1);
	}
	return ccf_apply_choice(target, choice, filters);
}

static bool
find_keys(Prescan *prescan, const Path *path)
{
	ListCell *cell;

	foreach(cell, prescan->collected.terms)
	{
		Expr *key = ccf_key_in_output(prescan->collected.source.root, lfirst(cell), path);
		CcfKeySteps unused;

		if (key == NULL ||
			(!ccf_expr_is_total(path->parent, key) && !ccf_read_key_steps(key, &unused)))
			return false;
		prescan->keys = lappend(prescan->keys, key);
	}
	return true;
}

/* A row that it drops takes its share of the keys from the target. */
static Path *
filter_path(CcfLevel *level, Prescan *prescan, Path *path)
{
	const RelOptInfo *rel = path->parent;
	CcfSite site = {.row_time = CCF_NS_COLLECT_ROW + prescan->stake / MARGIN /
														 ccf_count_rows(level->root, rel),
					.fan_out = 1,
					.joined = level->root->all_baserels,
					.drained = true,
					.loops = 1,
					.share = 1,
					.prescanned = prescan->collected.terms};
	bool may_run_in_workers = level->may_run_in_workers;

	level->prescanning = bms_add_member(level->prescanning, (int) rel->relid);
	level->may_run_in_workers = false;
	path = ccf_walk(level, path, &site, filter_scan, prescan).path;
	level->may_run_in_workers = may_run_in_workers;
	level->prescanning = bms_del_member(level->prescanning, (int) rel->relid);
	return path;
}

static void
plan_prescan(CcfLevel *level, Prescan *prescan)
{
	PlannerInfo *root = level->root;
	CcfSource *source = &prescan->collected.source;
	RelOptInfo *rel = root->simple_rel_array[source->relid];
	Path *path = cheapest_path(rel);

	prescan->hindrance = &too_dear;
	if (path != NULL &&
		(source->open_time = ccf_path_time(path)) * LEAST_SHARE * MARGIN > prescan->stake)
		return;

	/* Each partition's scan has filters of its own to be weighed. */
	if (path != NULL && !ccf_is_worth_planning(
							prescan->stake / Max(list_length(ccf_path_inputs(path)), 1)))
		return;
	prescan->hindrance = &not_rereadable;
	if (path == NULL || !may_be_read_twice(root, rel, &prescan->constants) ||
		!find_keys(prescan, path))
		return;
	source->relids = bms_copy(rel->relids);
	prescan->restricted = ccf_rel_is_restricted(root, rel);
	prescan->path = path = filter_path(level, prescan, path);
	source->decided = source->relids;

	ccf_count_collected(&prescan->collected, root, path->rows);
	prescan->collected.spec.rows = path->rows;
	prescan->collected.spec.repeatable = true;
	prescan->collected.spec.time =
		Max(source->open_time, 0) +
		path->rows * (CCF_NS_COLLECT_ROW + ccf_key_time(root, prescan->keys));
	source->open_time = prescan->collected.spec.time * MARGIN;
}

static Prescan *
find_prescan(CcfLevel *level, const CcfKeyLinks *links, double stake)
{
	List **prescans = (List **) &level->sources[CCF_SOURCE_PRESCAN];
	Prescan *prescan;
	ListCell *cell;

	/* The latest come first. */
	foreach(cell, *prescans)
	{
		prescan = lfirst(cell);
		if (!ccf_collected_serves(&prescan->collected, links))
			continue;
		if (prescan->collected.source.chosen ||
			stake <= prescan->stake * REPLANNING_STAKE)
			return prescan;
		break;
	}
	prescan = palloc0(sizeof(Prescan));
	ccf_start_collected(&prescan->collected, level->root, links);
	prescan->collected.source.methods = &ccf_prescan_source_planner;
	prescan->stake = stake;
	plan_prescan(level, prescan);
	*prescans = lcons(prescan, *prescans);
	return prescan;
}

/* Whether any condition could narrow the relation's keys, but one on that very key. */
static bool
may_be_restricted(CcfLevel *level, const CcfLink *link)
{
	RelOptInfo *rel = level->root->simple_rel_array[link->from.relid];
	ListCell *cell;

	foreach(cell, ccf_level_links_into(level, rel))
	{
		CcfLink *other = lfirst(cell);

		if (!ccf_same_expr(other->to.expr, link->from.expr) &&
			!bms_is_member((int) other->from.relid, level->prescanning))
			return true;
	}
	return ccf_rel_is_restricted(level->root, rel) ||
		   rel->rows < level->root->simple_rel_array[link->to.relid]->rows;
}

static CcfFilter *
prescan_filter(const CcfTarget *target, const CcfKeyLinks *links, double stake)
{
	CcfLevel *level = target->level;
	const CcfLink *first = linitial(links);
	Prescan *prescan;

	if (target->site->prescanned != NIL &&
		ccf_same_expr(first->to.expr, linitial(target->site->prescanned)))
		return NULL;
	if (!may_be_restricted(level, first))
	{
		ccf_trace_uncollected(target, first->from.relid, &ccf_keys_are_not_narrowed);
		return NULL;
	}
	prescan = find_prescan(level, links, level->always ? FLT_MAX : stake);
	if (prescan->path == NULL ||
		bms_overlap(prescan->collected.source.relids, level->prescanning))
	{
		ccf_trace_uncollected(target, first->from.relid,
							  prescan->path == NULL ? prescan->hindrance : &in_a_cycle);
		return NULL;
	}
	return ccf_collected_filter(target, &prescan->collected, links, prescan->restricted);
}

static List *
find_filters(const CcfTarget *target)
{
	CcfLevel *level = target->level;
	Relids waiting = bms_copy(level->prescanning);
	Relids from = NULL;
	List *filters = NIL;
	ListCell *cell;

	if (!level->collects || target->well_indexed)
		return NIL;
	foreach(cell, ccf_level_links_into(level, target->top))
		from = bms_add_member(from, (int) ((CcfLink *) lfirst(cell))->from.relid);
	from = bms_del_members(from, waiting);

	level->prescanning = bms_add_member(level->prescanning, (int) target->top->relid);
	for (int relid = -1; (relid = bms_next_member(from, relid)) >= 0;)
	{
		double stake = ccf_site_stake(target->path, target->site, relid) *
					   Max(target->top->rows / Max(target->rel->rows, 1), 1);

		if (!level->always && !ccf_is_worth_planning(stake / MARGIN))
		{
			ccf_trace_uncollected(target, relid, &too_dear);
			continue;
		}
		foreach(cell, ccf_find_key_links(target, bms_make_singleton(relid)))
		{
			CcfFilter *filter = prescan_filter(target, lfirst(cell), stake);

			if (filter != NULL)
				filters = lappend(filters, filter);
		}
	}
	level->prescanning = waiting;
	return filters;
}

static void
adopt(const CcfTarget *target, CcfFilter *filter)
{
	Prescan *prescan = (Prescan *) filter->source;
	ListCell *cell;

	foreach(cell, filter->source->chosen ? NIL : prescan->filters)
	{
		CcfFilter *own = lfirst(cell);

		if (own->source->methods == &ccf_prescan_source_planner)
			adopt(NULL, own);
	}
	ccf_adopt_collected(target, filter);
	for (CcfLevel *level = target ? target->level : NULL; level != NULL;
		 level = level->parent)
		level->has_prescan = true;

	/* Only a whole table's rows are known well enough to read another one on account of them. */
	if (target != NULL && !target->level->always &&
		(filter->place == CCF_ABOVE_SCAN || target->site->loops != 1))
		filter->probes = 0;
}

static void
write_spec(const CcfSource *source, CcfSourceSpec *spec)
{
	Prescan *prescan = (Prescan *) unconstify(CcfSource *, source);

	prescan->param = generate_new_exec_param(source->root, BYTEAOID, -1, InvalidOid);
	spec->kind = CCF_SOURCE_PRESCAN;
	spec->details = ccf_collect_spec_write(&prescan->collected.spec);
	spec->operands = list_make1(prescan->param);
}

static void
add_plan(CcfSource *source)
{
	Prescan *prescan = (Prescan *) source;
	Path *path = prescan->path;

	if (is_projection_capable_path(path))
	{
		PathTarget *columns = create_empty_pathtarget();

		add_new_columns_to_pathtarget(columns,
									  pull_var_clause((Node *) prescan->keys, 0));
		path = (Path *) create_projection_path(source->root, path->parent, path, columns);
	}
	ccf_add_prescan(source->root, path, source, prescan->keys, prescan->constants,
					prescan->param);
}

const CcfSourcePlanner ccf_prescan_source_planner = {.find_filters = find_filters,
													 .estimate = ccf_estimate_collected,
													 .size_value = ccf_size_collected,
													 .adopt = adopt,
													 .write_spec = write_spec,
													 .add_plan = add_plan,
													 .name = ccf_name_collected};
