/*
 * index_estimate.c
 *		How many of a target's rows an index's filter lets through.
 *
 * The statistics of the scanned column are a sample of its keys.  Probing
 * them sees skew and correlation that selectivities miss.  Selectivities
 * serve where there is no sample, and below what a sample can resolve.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"
#include "utils/selfuncs.h"

#include "index/probe.h"
#include "index/segment_cache.h"
#include "plan/costs.h"
#include "plan/key_bounds.h"
#include "planner/analyze/calls.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/imagined.h"
#include "planner/analyze/implied.h"
#include "planner/cost/sample.h"
#include "planner/sources/index_estimate.h"
#include "planner/sources/index_quals.h"

/* A sample may take this share of the time that a scan of its rows does. */
#define SAMPLE_SHARE 0.003
#define MIN_SAMPLE 16

/* With more relations or values than this, the partitions of a table share one estimate. */
#define MAX_SAMPLED_RELS 64
#define MAX_SAMPLED_VALUES 64

/* Each index of a partitioned source is probed with the whole sample. */
#define MAX_SAMPLED_PARTS 8

/* Without probes, counts of keys are too rough to tell that an index lacks fewer of them. */
#define MAX_IMAGINED_COVER 0.5

/* The making of one estimate. */
typedef struct Estimator
{
	PlannerInfo *root;
	const CcfIndexSource *source;
	List *parts;   /* the source's, less the conditions that earn no credit */
	bool complete; /* every value is known at this time */
	CcfKeySample sample;
	bool passed[CCF_MAX_SAMPLE];
} Estimator;

CcfKeyCounts
ccf_count_part_keys(PlannerInfo *root, const IndexOptInfo *index, List *quals, int nkeys)
{
	const CcfImagined *imagined = ccf_as_imagined(index);
	double rows = Max(index->rel->tuples, 1);
	double distinct = 1;
	double selectivity =
		clauselist_selectivity(root, list_concat_copy(quals, index->indpred),
							   (int) index->rel->relid, JOIN_INNER, NULL);

	if (imagined != NULL)
		return (CcfKeyCounts){imagined->keys,
							  imagined->keys * imagined->pass(root, imagined, quals)};
	for (int column = 0; column < nkeys; column++)
		distinct =
			Min(distinct * ccf_distinct_keys(root, ccf_index_column(index, column), rows),
				rows);
	return (CcfKeyCounts){distinct,
						  distinct * (1 - pow(1 - selectivity, rows / distinct))};
}

static bool
is_imagined(const Estimator *estimator)
{
	ListCell *cell;

	foreach(cell, estimator->parts)
	{
		if (ccf_as_imagined(((CcfIndexPart *) lfirst(cell))->index) != NULL)
			return true;
	}
	return false;
}

/* Takes the side with fewer keys to have all of them in the other, as joins do. */
static double
pass_by_selectivity(const Estimator *estimator, List *keys)
{
	PlannerInfo *root = estimator->root;
	double all_keys = 0;
	double passing_keys = 0;
	double target_keys;
	ListCell *cell;

	foreach(cell, estimator->parts)
	{
		CcfIndexPart *part = lfirst(cell);
		CcfKeyCounts counts =
			ccf_count_part_keys(root, part->index, part->quals, list_length(keys));

		all_keys += counts.all;
		passing_keys += counts.passing;
	}

	target_keys = list_length(keys) > 1 ?
					  estimate_num_groups(root, keys, Max(all_keys, 1), NULL, NULL) :
					  ccf_distinct_keys(root, linitial(keys), all_keys);
	if (is_imagined(estimator) && all_keys > target_keys * MAX_IMAGINED_COVER)
		target_keys = all_keys;
	return Max(passing_keys / Max(all_keys, target_keys), CCF_MIN_PASS);
}

/* A condition that holds for the target's rows anyway removes none of them. */
static CcfIndexPart *
without_implied(PlannerInfo *root, CcfIndexPart *part, PlannerInfo *target_root,
				const RelOptInfo *target)
{
	List *conjuncts = ccf_clause_conjuncts(part->clause);
	CcfIndexPart *rest;
	ListCell *cell;

	if (target->baserestrictinfo == NIL || part->index->rel == target)
		return part;
	rest = palloc(sizeof(CcfIndexPart));
	*rest = (CcfIndexPart){part->index, palloc0(sizeof(CcfClause))};
	rest->clause->kind = CCF_PRED_AND;
	foreach(cell, conjuncts)
	{
		int position = foreach_current_index(cell);
		Node *qual =
			position < list_length(part->quals) ? list_nth(part->quals, position) : NULL;

		if (qual != NULL && ccf_target_implies(target_root, target, root, qual))
			continue;
		rest->clause->args = lappend(rest->clause->args, lfirst(cell));
		if (qual != NULL)
			rest->quals = lappend(rest->quals, qual);
	}
	return rest;
}

static bool
evaluate_early(const CcfClause *clause, void *arg, Datum *value, bool *isnull)
{
	Estimator *estimator = arg;
	const Const *constant = ccf_estimate_constant(estimator->root, clause->value);

	if (constant == NULL)
	{
		estimator->complete = false;
		return false;
	}
	*value = constant->constvalue;
	*isnull = constant->constisnull;
	return true;
}

/* Returns false if that would take reading a large dictionary. */
static bool
probe_sample(Estimator *estimator, const CcfIndexPart *part)
{
	const CcfKeySample *sample = &estimator->sample;
	Relation index = index_open(part->index->indexoid, NoLock);
	CcfView *view = ccf_view_open(index, NULL);
	CcfPredicate *predicate = ccf_clause_bind(part->clause, evaluate_early, estimator);
	CcfProbe *probe = ccf_probe_create(view, predicate);
	bool cheap = ccf_compiles_cheaply(view, predicate);
	bool *passed = estimator->passed;

	for (int i = 0; i < sample->count && cheap; i++)
	{
		if (sample->isnull[i] || passed[i])
			continue;
		if (i > 0 && !sample->isnull[i - 1] && sample->hashes[i] == sample->hashes[i - 1])
			passed[i] = passed[i - 1];
		else
			passed[i] = ccf_probe_lookup(probe, sample->hashes[i]);
	}
	index_close(index, NoLock);
	return cheap;
}

/* Privileges are checked only after planning, and an estimate can be seen before. */
static bool
may_probe_early(PlannerInfo *root, const CcfIndexSource *source)
{
	ListCell *cell;

	foreach(cell, source->parts)
	{
		CcfIndexPart *part = lfirst(cell);
		ListCell *rel;

		foreach(rel, lcons(part->index->rel, list_copy(part->sieve_rels)))
		{
			if (!ccf_rel_is_readable(root, lfirst(rel)))
				return false;
		}
	}
	return true;
}

/* Fails the draws outside the range.  Returns the fraction of the rows within it. */
static double
apply_range(Estimator *estimator, double expected)
{
	const CcfKeySample *sample = &estimator->sample;
	CcfKeyRange range =
		ccf_bind_bounds(estimator->source->range, evaluate_early, estimator);
	int hits = 0;

	for (int i = 0; i < sample->count; i++)
	{
		bool within = !sample->isnull[i] && ccf_range_holds(range, sample->integers[i]);

		estimator->passed[i] &= within;
		hits += within;
	}
	return estimator->complete ? ccf_blend(hits, sample->count, expected) : expected;
}

static void
refine_by_sample(Estimator *estimator, CcfEstimate *estimate)
{
	int count = estimator->sample.count;
	int hits = 0;
	ListCell *cell;

	/* An imagined index cannot be probed.  Its estimate stands as one draw, unlike any other. */
	if (is_imagined(estimator))
	{
		estimate->passed[0] = estimate->nsampled = 1;
		return;
	}
	foreach(cell, estimator->parts)
	{
		if (!probe_sample(estimator, lfirst(cell)))
			return;
	}
	if (estimator->source->range != NIL)
		estimate->in_range = apply_range(estimator, estimate->in_range);
	for (int i = 0; i < count; i++)
	{
		hits += estimator->passed[i];
		estimate->passed[i / 64] |= (uint64) estimator->passed[i] << i % 64;
	}

	/* An unknown value counted as true, so the sample gave only an upper bound. */
	if (estimator->complete)
	{
		estimate->nsampled = count;
		estimate->pass = ccf_blend(hits, count, estimate->pass);
	}
	else
		estimate->pass = Min(estimate->pass, ccf_blend(hits, count, estimate->pass));
}

/* A sample is drawn for a scan of so many rows, if any. */
static CcfEstimate
estimate_keys(const CcfTarget *target, const CcfFilter *filter, List *keys, double rows)
{
	PlannerInfo *root = target->level->root;
	const CcfIndexSource *source = (const CcfIndexSource *) filter->source;
	const CcfRoute *route = filter->private;
	Estimator estimator = {.root = root, .source = source, .complete = true};
	CcfEstimate estimate = {.in_range = 1};
	double draws = rows * CCF_NS_SCAN_ROW * SAMPLE_SHARE / source->source.look_up_time;
	ListCell *cell;

	foreach(cell, source->parts)
		estimator.parts = lappend(estimator.parts,
								  without_implied(root, lfirst(cell), root, target->rel));

	/* What a range keeps of a whole table says nothing of one partition. */
	if (route == NULL || !route->partitionwise)
		estimate.in_range =
			Max(clauselist_selectivity(root, source->range_quals,
									   (int) source->rel->relid, JOIN_INNER, NULL),
				CCF_MIN_PASS);
	estimate.pass = estimate.in_range * pass_by_selectivity(&estimator, keys);

	if (rows > 0 && list_length(keys) == 1 &&
		source->source.nparts <= MAX_SAMPLED_PARTS && may_probe_early(root, source))
		ccf_sample_keys(root, linitial(keys), &source->schema->keys[0],
						(int) Min(Max(draws, MIN_SAMPLE), CCF_MAX_SAMPLE),
						&estimator.sample);
	if (estimator.sample.count > 0)
		refine_by_sample(&estimator, &estimate);
	estimate.pass = Min(Max(estimate.pass, CCF_MIN_PASS), 1);
	return estimate;
}

/* A large join has hundreds of filters, and binding a long list takes megabytes. */
static CcfEstimate
estimate_in_scratch(const CcfTarget *target, const CcfFilter *filter, List *keys,
					double rows)
{
	MemoryContext scratch = AllocSetContextCreate(CurrentMemoryContext, "ccf estimate",
												  ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	CcfEstimate estimate = estimate_keys(target, filter, keys, rows);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return estimate;
}

/*
 * A query may repeat the source's range for the target, whose rows then allow
 * for it already.  If in doubt, the range is taken to remove none of them.
 */
static bool
range_is_counted(const CcfTarget *target, const CcfFilter *filter)
{
	List *used = NIL;

	return ((const CcfIndexSource *) filter->source)->range != NIL &&
		   ccf_match_bounds(target->level->root, linitial(filter->keys),
							target->rel->baserestrictinfo, &used) != NIL;
}

/* Look-ups are taken to be spread evenly over the keys of the outer table, or of this one. */
static double
pass_of_look_ups(const CcfTarget *target, const CcfFilter *filter)
{
	PlannerInfo *root = target->level->root;
	const CcfIndexSource *source = (const CcfIndexSource *) filter->source;
	Estimator estimator = {.root = root, .source = source, .complete = true};
	CcfIndexPart *part = linitial(source->parts);
	CcfEstimate estimate;
	double outer_keys = 1;
	double outer_rows = 1;
	CcfKeyCounts counts;
	ListCell *cell;

	foreach(cell, filter->keys)
	{
		PlannerInfo *outer_root;
		Var *column = ccf_outer_column(target->level, lfirst(cell), &outer_root);
		RelOptInfo *outer;

		if (column == NULL)
			continue;
		outer = outer_root->simple_rel_array[column->varno];
		outer_keys *= ccf_distinct_keys(outer_root, (Expr *) column, 1);
		outer_rows = Max(outer_rows, ccf_count_rows(outer_root, outer));
		part = without_implied(root, part, outer_root, outer);
		if (list_length(filter->keys) == 1 && target->top == target->rel &&
			may_probe_early(root, source))
			ccf_sample_keys(outer_root, (Expr *) column, &source->schema->keys[0],
							MIN_SAMPLE * 2, &estimator.sample);
	}
	counts =
		ccf_count_part_keys(root, part->index, part->quals, list_length(filter->keys));
	estimate =
		ccf_plain_estimate(counts.passing / Max(counts.all, Min(outer_keys, outer_rows)));
	estimator.parts = list_make1(part);
	if (estimator.sample.count > 0)
		refine_by_sample(&estimator, &estimate);
	return estimate.pass;
}

void
ccf_estimate_index_filter(const CcfTarget *target, CcfFilter *filter)
{
	const CcfIndexSource *source = (const CcfIndexSource *) filter->source;
	CcfRoute *route = filter->private;

	if (filter->allowed == CCF_USE_BIT(CCF_USE_VETO))
		filter->estimate = ccf_plain_estimate(pass_of_look_ups(target, filter));
	else if (route == NULL && filter->constant)
		filter->estimate = ccf_plain_estimate(1);
	else if (route == NULL || target->top == target->rel ||
			 (target->level->root->simple_rel_array_size <= MAX_SAMPLED_RELS &&
			  source->nvalues <= MAX_SAMPLED_VALUES))
		filter->estimate = estimate_in_scratch(target, filter, filter->keys,
											   Max(target->rel->tuples, 1));
	else
	{
		if (!route->estimated)
			route->estimate = route->partitionwise ?
								  estimate_in_scratch(target, filter, filter->keys, 0) :
								  estimate_in_scratch(target, filter, filter->top_keys,
													  target->top->rows);
		route->estimated = true;
		filter->estimate = route->estimate;
	}
	filter->estimate.counted =
		range_is_counted(target, filter) ? filter->estimate.in_range : 1;
}
