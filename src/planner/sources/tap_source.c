/*
 * tap_source.c
 *		Filters from the keys of one side of a join, for the scans in its other side.
 *
 * A tap collects keys from rows that the plan reads anyway.  So it evaluates nothing that
 * stock would not, whatever the conditions, and it runs nothing twice.  But a filter has
 * the keys only once the last row has gone by.  Where the join reads the target first, the
 * tap must be pulled, and that is allowed only if it cannot raise an error of its own.
 */
#include "postgres.h"

#include <float.h>

#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "compat.h"
#include "plan/costs.h"
#include "plan/key_steps.h"
#include "planner/analyze/effects.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/paths/layout.h"
#include "planner/paths/nodes.h"
#include "planner/sources/collected.h"
#include "planner/sources/tap_source.h"

/* Keeping more rows than this share of the target's would cost more than it could save. */
#define MAX_PULLED_SHARE 0.5

typedef struct Tap
{
	CcfCollected collected;
	CcfSide *side; /* for as long as the walk is in the other */
	List *keys;	   /* over the side's output */
	bool restricted;
	bool keys_may_fail;
} Tap;

/* When a side has been read, if it is left to the join. */
typedef enum Timing
{
	BEFORE_OTHER,
	AFTER_FIRST_ROW, /* of the other side */
	AFTER_OTHER
} Timing;

/* What lies between a scan and the join. */
typedef struct Way
{
	bool drains;
	bool keeps;
	bool gathers;
	bool drops; /* a row that the scan returns may leave the join without any */
} Way;

static const Path *
stock_input(const CcfSide *side, int input)
{
	return input == 0 ? side->join->outerjoinpath : side->join->innerjoinpath;
}

static bool
is_shared(const CcfSide *side)
{
	return side->input == 1 && side->join->path.parallel_aware;
}

static Timing
timing_of(const CcfSide *side)
{
	const Path *join = &side->join->path;

	if (!ccf_path_drains(join, side->input))
		return AFTER_OTHER;
	if (IsA(join, HashPath))
		return ccf_hash_join_builds_first(side->join) ? BEFORE_OTHER : AFTER_FIRST_ROW;
	return side->input == 0 ? BEFORE_OTHER : AFTER_FIRST_ROW;
}

static bool
is_in_recursion(const PlannerInfo *root)
{
	return root != NULL && (root->hasRecursion || is_in_recursion(root->parent_root));
}

/* Keys go one way through a join.  They go inwards only if the inner side is the larger. */
static bool
has_right_direction(const CcfSide *side)
{
	if (side->input == 1)
		return timing_of(side) != AFTER_OTHER;
	return ccf_join_keeps_outer_rows(side->join) ||
		   ccf_path_time(stock_input(side, 0)) < ccf_path_time(stock_input(side, 1));
}

/* Keys that depend on a parameter would be out of date when the join is rescanned. */
static void
examine_side(CcfSide *side)
{
	PlannerInfo *root = side->level->root;
	const Path *path = stock_input(side, side->input);
	Relids relids = path->parent->relids;
	bool joins = bms_membership(relids) == BMS_MULTIPLE;
	Node *join_exprs =
		(Node *) list_make3(joins ? root->parse->jointree : NULL, path->pathtarget->exprs,
							ccf_semijoin_unique_exprs(path));

	side->examined = true;
	side->usable = !side->level->correlated && !is_in_recursion(root) &&
				   path->param_info == NULL && has_right_direction(side) &&
				   !contain_volatile_functions(join_exprs);
	side->repeatable =
		!contain_subplans(join_exprs) && (path->parallel_workers == 0 || is_shared(side));
	side->infallible = side->usable &&
					   !ccf_expr_may_fail_by_row(join_exprs, &side->constants) &&
					   ccf_expr_params(join_exprs) == NULL;
	for (int relid = -1; side->usable && (relid = bms_next_member(relids, relid)) >= 0;)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];

		/* From PostgreSQL 16 on, an outer join has a number but no relation. */
		if (rel == NULL)
			continue;
		side->usable = !ccf_rel_has_effects(root, rel);
		side->repeatable = side->repeatable && ccf_rel_is_repeatable(root, rel);
		side->infallible =
			side->infallible && !ccf_rel_may_fail(root, rel, &side->constants);
	}

	/* The whole join tree has been looked at, and only the side itself must be safe in workers. */
	side->infallible =
		side->infallible &&
		(!path->parallel_safe || is_parallel_safe(root, (Node *) side->constants));
	if (!side->infallible)
		side->constants = NIL;
}

static List *
join_clauses(const JoinPath *join)
{
	return IsA(join, HashPath) ? ((const HashPath *) join)->path_hashclauses :
								 ((const MergePath *) join)->path_mergeclauses;
}

static bool
compares(const RestrictInfo *clause, List *keys)
{
	ListCell *arg;
	ListCell *key;

	foreach(arg, castNode(OpExpr, clause->clause)->args)
	{
		foreach(key, keys)
		{
			if (ccf_same_expr(lfirst(arg), lfirst(key)))
				return true;
		}
	}
	return false;
}

/* A hash join computes its first key for every row that it puts in its table. */
static bool
is_hashed_anyway(const CcfSide *side, Expr *key)
{
	return IsA(side->join, HashPath) && side->input == 1 &&
		   compares(linitial(join_clauses(side->join)), list_make1(key));
}

/* The fewest rows that a relation's keys go through, on their way up to this path. */
static double
fewest_rows(const Path *path, Index relid)
{
	double rows = path->param_info == NULL ? path->parent->rows : DBL_MAX;
	ListCell *cell;

	foreach(cell, IS_JOIN_REL(path->parent) ? ccf_path_inputs(path) : NIL)
	{
		if (bms_is_member((int) relid, ccf_path_relids(lfirst(cell))))
			rows = Min(rows, fewest_rows(lfirst(cell), relid));
	}
	return rows;
}

/* What the target itself has taken from the side, the side cannot take from the target. */
static void
measure_tap(Tap *tap, const CcfTarget *target)
{
	PlannerInfo *root = target->level->root;
	const Path *stock = stock_input(tap->side, tap->side->input);
	CcfSource *source = &tap->collected.source;
	double rows = Min(fewest_rows(stock, source->relid),
					  root->simple_rel_array[source->relid]->rows);
	ListCell *cell;

	source->relids = bms_copy(ccf_path_relids(stock));
	for (int relid = -1; (relid = bms_next_member(source->relids, relid)) >= 0;)
		tap->restricted |= root->simple_rel_array[relid] != NULL &&
						   ccf_rel_is_restricted(root, root->simple_rel_array[relid]);
	foreach(cell, tap->side->thinned.thinnings)
	{
		CcfThinning *thinning = lfirst(cell);

		if (bms_is_member((int) target->top->relid, thinning->sources))
			continue;
		rows *= thinning->pass;
		tap->restricted = true;
		source->relids = bms_add_members(source->relids, thinning->sources);
	}
	source->decided = source->relids;
	ccf_count_collected(&tap->collected, root, rows);
	tap->collected.spec.rows = tap->side->thinned.path->rows;
	source->open_time = tap->collected.spec.rows *
						(CCF_NS_COLLECT_ROW + ccf_key_time(root, tap->keys) +
						 (timing_of(tap->side) == AFTER_OTHER ? CCF_NS_STORE_ROW : 0));
}

/* NULL if the side cannot give such keys. */
static Tap *
make_tap(const CcfTarget *target, CcfSide *side, const CcfKeyLinks *links)
{
	PlannerInfo *root = side->level->root;
	Tap *tap = palloc0(sizeof(Tap));
	ListCell *cell;

	tap->side = side;
	foreach(cell, links)
	{
		Expr *key = ccf_key_in_output(root, ((CcfLink *) lfirst(cell))->from.expr,
									  side->thinned.path);
		CcfKeySteps unused;

		if (key == NULL || (!IsA(key, Var) && side->thinned.path->parallel_safe &&
							!is_parallel_safe(root, (Node *) key)))
			return NULL;
		if (ccf_expr_may_fail((Node *) key) && !ccf_read_key_steps(key, &unused))
		{
			if (!is_hashed_anyway(side, key))
				return NULL;
			tap->keys_may_fail = true;
		}
		tap->keys = lappend(tap->keys, key);
	}
	ccf_start_collected(&tap->collected, root, links);
	tap->collected.source.methods = &ccf_tap_source_planner;
	tap->collected.spec.repeatable = side->repeatable;
	tap->collected.spec.in_workers = side->site->in_workers;
	measure_tap(tap, target);
	side->candidates = lappend(side->candidates, tap);
	return tap;
}

static Tap *
find_tap(const CcfTarget *target, CcfSide *side, const CcfKeyLinks *links)
{
	ListCell *cell;

	if (!side->examined)
		examine_side(side);
	foreach(cell, side->candidates)
	{
		if (ccf_collected_serves(lfirst(cell), links))
			return lfirst(cell);
	}
	return side->usable ? make_tap(target, side, links) : NULL;
}

/* Whether a row of the target whose key has no NULL makes the join read the side. */
static bool
is_whole_join_key(const CcfSide *side, const CcfFilter *filter)
{
	ListCell *cell;

	foreach(cell, join_clauses(side->join))
	{
		if (!compares(lfirst(cell), list_concat_copy(filter->top_keys, filter->keys)))
			return false;
	}
	return true;
}

static CcfPull
allowed_pull(const Tap *tap, const CcfFilter *filter)
{
	const CcfSide *side = tap->side;
	bool read_whole = ccf_path_drains(&side->join->path, side->input) ||
					  (IsA(side->join, HashPath) && ccf_site_is_read_whole(side->site));

	/* The first worker to pull its share of a parallel scan would get all of it. */
	if (stock_input(side, side->input)->parallel_workers > 0 || tap->keys_may_fail)
		return CCF_PULL_NEVER;
	if (side->infallible && (!side->site->may_stop_early || side->level->always))
		return CCF_PULL_AT_ONCE;
	if (!read_whole)
		return CCF_PULL_NEVER;
	if (side->input == 0 && ccf_join_keeps_outer_rows(side->join))
		return CCF_PULL_AT_ONCE;
	return is_whole_join_key(side, filter) ? CCF_PULL_AFTER_ROW : CCF_PULL_NEVER;
}

static List *
find_filters(const CcfTarget *target)
{
	List *filters = NIL;

	if (!target->level->collects || target->well_indexed)
		return NIL;
	for (const CcfSite *site = target->site; site != NULL && site->nrels == 0;
		 site = site->above)
	{
		CcfSide *side = site->side;
		ListCell *cell;

		foreach(cell, side == NULL ?
						  NIL :
						  ccf_find_key_links(
							  target, ccf_path_relids(stock_input(side, side->input))))
		{
			Tap *tap = find_tap(target, side, lfirst(cell));
			CcfFilter *filter = tap == NULL ?
									NULL :
									ccf_collected_filter(target, &tap->collected,
														 lfirst(cell), tap->restricted);

			if (filter == NULL)
				continue;
			filter->pull = allowed_pull(tap, filter);
			filters = lappend(filters, filter);
		}
	}
	return filters;
}

static Way
find_way(const CcfSite *site, const CcfSide *side)
{
	Way way = {0};

	for (;; site = site->above)
	{
		way.drains |= site->drained;
		way.keeps |= ccf_path_keeps(site->parent, site->input);

		/* A merge join may materialize its inner side, and any join's tap keeps its keys. */
		way.keeps |= site->side == side ?
						 IsA(site->parent, MergePath) && site->input == 1 :
						 IsA(site->parent, MergePath) || IsA(site->parent, HashPath);
		if (site->side == side)
			return way;
		way.gathers |=
			IsA(site->parent, GatherPath) || IsA(site->parent, GatherMergePath);
		way.drops |= !ccf_path_yields_rows(site->parent);
	}
}

/* A shard is sent its filter before it has returned any row. */
static bool
arrives_unpulled(const CcfTarget *target, const CcfSide *side, Way way)
{
	return timing_of(side) == BEFORE_OTHER ||
		   (timing_of(side) == AFTER_FIRST_ROW && !way.drains &&
			target->rel->fdwroutine == NULL);
}

static bool
reaches(const CcfTarget *target, CcfFilter *filter)
{
	const CcfSide *side = ((Tap *) filter->source)->side;
	Way way = find_way(target->site, side);
	bool foreign = target->rel->fdwroutine != NULL;

	/* A second run of the side may give other keys than those that have been acted on. */
	if (!side->repeatable && side->site->rescanned &&
		(way.keeps || way.gathers || foreign || is_shared(side)))
		filter->refusal = (CcfReason){"the join may be run again, and find other keys",
									  "Make the subquery a MATERIALIZED CTE."};
	else if (way.gathers && !target->path->parallel_aware)
		filter->refusal =
			(CcfReason){"parallel workers could not get them",
						"Compare with max_parallel_workers_per_gather = 0."};
	else if (arrives_unpulled(target, side, way) || filter->pull == CCF_PULL_AT_ONCE ||
			 (filter->pull == CCF_PULL_AFTER_ROW && !way.drops && !foreign))
		return true;
	else
		filter->refusal = (CcfReason){
			"they come too late, and reading them sooner could fail",
			"Use conditions that cannot raise an error, or a ccf index that decides them."};
	return false;
}

static void
adopt(const CcfTarget *target, CcfFilter *filter)
{
	Tap *tap = (Tap *) filter->source;
	CcfCollectSpec *spec = &tap->collected.spec;

	if (!filter->source->chosen)
		tap->side->taps = lappend(tap->side->taps, tap);
	ccf_adopt_collected(target, filter);
	if (arrives_unpulled(target, tap->side, find_way(target->site, tap->side)))
	{
		filter->pull = CCF_PULL_NEVER;
		return;
	}
	spec->pull = Max(spec->pull, filter->pull);
	spec->max_pulled = target->level->always || timing_of(tap->side) != AFTER_OTHER ?
						   FLT_MAX :
						   spec->max_pulled + Max(target->rel->tuples * MAX_PULLED_SHARE,
												  spec->rows * 2);
}

static void
write_spec(const CcfSource *source, CcfSourceSpec *spec)
{
	spec->kind = CCF_SOURCE_TAP;
	spec->details = ccf_collect_spec_write(&((const CcfCollected *) source)->spec);
}

CcfThinned
ccf_tap_side(const CcfSide *side)
{
	CcfThinned tapped = side->thinned;
	ListCell *cell;

	foreach(cell, side->taps)
	{
		Tap *tap = lfirst(cell);

		tapped.path = ccf_tap_path(
			tapped.path, &tap->collected.source, tap->keys,
			tap->collected.spec.pull != CCF_PULL_NEVER ? side->constants : NIL,
			is_shared(side));
		tap->side = NULL;
	}
	return tapped;
}

const CcfSourcePlanner ccf_tap_source_planner = {.find_filters = find_filters,
												 .reaches = reaches,
												 .estimate = ccf_estimate_collected,
												 .size_value = ccf_size_collected,
												 .adopt = adopt,
												 .write_spec = write_spec,
												 .name = ccf_name_collected};
