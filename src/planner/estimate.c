/*
 * estimate.c
 *		How many rows a filter lets through.
 *
 * The statistics of the scanned column are a sample of its keys.  Probing
 * them sees skew and correlation that selectivities miss.  Selectivities
 * serve where there is no sample, and below what a sample can resolve.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "index/ranges.h"
#include "plan/key_bounds.h"
#include "planner/estimate.h"
#include "planner/analyze/exprs.h"
#include "util/attempt.h"
#include "util/expr_safety.h"

/* A sample may cost about 1% of the scan: a page probe for this many rows. */
#define ROWS_PER_PROBE 2000
#define MIN_SAMPLE 16

/* With more relations than this, the partitions of a table share one estimate. */
#define MAX_SAMPLED_RELS 64

/* Each index of a partitioned source is probed with the whole sample. */
#define MAX_SAMPLED_SOURCES 8

#define MIN_PASS 1e-6
#define SPAN_SAMPLE 32

typedef struct Sample
{
	int count;
	bool isnull[CCF_MAX_SAMPLE];
	uint64 hashes[CCF_MAX_SAMPLE];
	int64 integers[CCF_MAX_SAMPLE]; /* the keys, if that is what they are */
} Sample;

typedef struct Binding
{
	PlannerInfo *root;
	bool complete; /* every value is known at this time */
} Binding;

static double
count_distinct(PlannerInfo *root, List *exprs, double rows)
{
	return estimate_num_groups(root, exprs, Max(rows, 1), NULL, NULL);
}

/* The distinct keys of the whole table, or "fallback" if no statistics tell. */
static double
count_keys(PlannerInfo *root, Expr *key, double fallback)
{
	VariableStatData stats;
	bool guessed;
	double count;

	examine_variable(root, (Node *) key, 0, &stats);
	count = get_variable_numdistinct(&stats, &guessed);
	ReleaseVariableStats(stats);
	return guessed ? fallback : count;
}

CcfKeyCounts
ccf_estimate_source(PlannerInfo *root, const CcfSource *source, int nkeys)
{
	IndexOptInfo *index = source->index;
	double rows = Max(index->rel->tuples, 1);
	double distinct =
		nkeys > 1 ? rows : Min(count_keys(root, ccf_index_column(index, 0), rows), rows);
	double selectivity =
		clauselist_selectivity(root, list_concat_copy(source->quals, index->indpred),
							   (int) index->rel->relid, JOIN_INNER, NULL);

	return (CcfKeyCounts){distinct,
						  distinct * (1 - pow(1 - selectivity, rows / distinct))};
}

/* Takes the side with fewer keys to have all of them in the other, as joins do. */
static double
pass_by_selectivity(PlannerInfo *root, const CcfCandidate *candidate, List *keys)
{
	double all_keys = 0;
	double passing_keys = 0;
	double target_keys;
	ListCell *cell;

	foreach(cell, candidate->spec.sources)
	{
		CcfKeyCounts counts = ccf_estimate_source(root, lfirst(cell), list_length(keys));

		all_keys += counts.all;
		passing_keys += counts.passing;
	}

	target_keys = list_length(keys) > 1 ? count_distinct(root, keys, all_keys) :
										  count_keys(root, linitial(keys), all_keys);
	return Max(passing_keys / Max(all_keys, target_keys), MIN_PASS);
}

/* Picks keys at even steps through the NULLs, the common values and the histogram. */
static void
draw_sample(HeapTuple stats, CcfHasher *hasher, int count, Sample *sample)
{
	double nulls = ((Form_pg_statistic) GETSTRUCT(stats))->stanullfrac;
	double covered = nulls;
	int next = 0;
	AttStatsSlot common;
	AttStatsSlot bounds;

	get_attstatsslot(&common, stats, STATISTIC_KIND_MCV, InvalidOid,
					 ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS);
	get_attstatsslot(&bounds, stats, STATISTIC_KIND_HISTOGRAM, InvalidOid,
					 ATTSTATSSLOT_VALUES);

	for (int i = 0; i < count; i++)
	{
		double position = (i + 0.5) / count;
		Datum value = (Datum) 0;

		while (position >= covered && next < common.nvalues)
			covered += common.numbers[next++];

		if (position >= covered && bounds.nvalues == 0)
			break;
		if (position >= covered)
			value = bounds.values[(int) ((position - covered) / (1 - covered) *
										 bounds.nvalues)];
		else if (position >= nulls)
			value = common.values[next - 1];

		sample->isnull[i] = position < nulls;
		sample->hashes[i] = sample->isnull[i] ? 0 : ccf_hash_datum(hasher, value);
		if (ccf_key_is_integer(hasher->kind))
			sample->integers[i] = ccf_datum_integer(value, hasher->typlen);
		sample->count++;
	}

	/* Part of a distribution is no sample of it. */
	if (sample->count < count * 0.9)
		sample->count = 0;
	free_attstatsslot(&common);
	free_attstatsslot(&bounds);
}

static void
sample_keys(PlannerInfo *root, const IndexOptInfo *index, Expr *key, double rows,
			Sample *sample)
{
	int count = (int) Min(Max(rows / ROWS_PER_PROBE, MIN_SAMPLE), CCF_MAX_SAMPLE);
	VariableStatData stats;
	CcfHasher hasher;

	/* An estimate would tell of hidden rows, so their statistics are not used. */
	examine_variable(root, (Node *) key, 0, &stats);
	if (HeapTupleIsValid(stats.statsTuple) && stats.acl_ok &&
		ccf_hasher_init(&hasher, exprType((Node *) ccf_index_column(index, 0)),
						index->indexcollations[0], exprType((Node *) key)))
		draw_sample(stats.statsTuple, &hasher, count, sample);
	ReleaseVariableStats(stats);
}

typedef struct Folding
{
	PlannerInfo *root;
	Node *node;
} Folding;

static void
fold_constants(void *arg)
{
	Folding *folding = arg;

	folding->node = estimate_expression_value(folding->root, folding->node);
}

static bool
evaluate_early(const CcfClause *clause, void *arg, Datum *value, bool *isnull)
{
	Binding *binding = arg;
	Folding folding = {binding->root, (Node *) clause->value};
	Node *node;

	/* An attempt that fails leaves the expression as it is, and so unknown. */
	if (!ccf_expr_may_fail(folding.node))
		fold_constants(&folding);
	else if (ccf_can_attempt())
		(void) ccf_attempt(fold_constants, &folding);

	node = folding.node;
	if (!IsA(node, Const))
	{
		binding->complete = false;
		return false;
	}
	*value = ((Const *) node)->constvalue;
	*isnull = ((Const *) node)->constisnull;
	return true;
}

static void
probe_sample(const CcfSource *source, const Sample *sample, Binding *binding,
			 bool *passed)
{
	Relation index = index_open(source->spec.index, NoLock);
	CcfProbe *probe =
		ccf_probe_create(ccf_view_open(index, NULL),
						 ccf_clause_bind(source->spec.clause, evaluate_early, binding));

	for (int i = 0; i < sample->count; i++)
	{
		if (sample->isnull[i] || passed[i])
			continue;
		if (i > 0 && !sample->isnull[i - 1] && sample->hashes[i] == sample->hashes[i - 1])
			passed[i] = passed[i - 1];
		else
			passed[i] = ccf_probe_lookup(probe, sample->hashes[i]);
	}
	index_close(index, NoLock);
}

/* Privileges are checked only after planning, and an estimate can be seen before. */
static bool
may_probe_early(PlannerInfo *root, const CcfCandidate *candidate)
{
	ListCell *cell;

	foreach(cell, candidate->spec.sources)
	{
		CcfSource *source = lfirst(cell);
		ListCell *rel;

		foreach(rel, lcons(source->index->rel, list_copy(source->sieve_rels)))
		{
			if (!ccf_rel_is_readable(root, lfirst(rel)))
				return false;
		}
	}
	return true;
}

/* A few hits say little, so the expectation counts as one more draw. */
static double
blend(int hits, int draws, double expected)
{
	if (hits == 0)
		return Min(expected, 0.5 / Max(draws, 0.5));
	return (hits + expected) / (draws + 1);
}

/* Fails the draws outside the range.  Returns the fraction of the rows within it. */
static double
apply_range(List *bounds, double expected, const Sample *sample, Binding *binding,
			bool *passed)
{
	CcfKeyRange range = ccf_bind_bounds(bounds, evaluate_early, binding);
	int hits = 0;

	for (int i = 0; i < sample->count; i++)
	{
		bool within = !sample->isnull[i] && ccf_range_holds(range, sample->integers[i]);

		passed[i] &= within;
		hits += within;
	}
	return binding->complete ? blend(hits, sample->count, expected) : expected;
}

static void
estimate_keys(PlannerInfo *root, const CcfCandidate *candidate, List *keys, double rows,
			  bool sampled, CcfEstimate *estimate)
{
	CcfSource *first = linitial(candidate->spec.sources);
	Binding binding = {root, true};
	Sample sample = {0};
	int hits = 0;
	ListCell *cell;

	/* What a range keeps of a whole table says nothing of one partition. */
	estimate->in_range =
		candidate->partitionwise ?
			1 :
			Max(clauselist_selectivity(root, candidate->range_quals,
									   (int) candidate->source_rel->relid, JOIN_INNER,
									   NULL),
				MIN_PASS);
	estimate->pass = estimate->in_range * pass_by_selectivity(root, candidate, keys);
	if (sampled && list_length(keys) == 1 &&
		list_length(candidate->spec.sources) <= MAX_SAMPLED_SOURCES &&
		may_probe_early(root, candidate))
		sample_keys(root, first->index, linitial(keys),
					rows / list_length(candidate->spec.sources), &sample);
	if (sample.count == 0)
		return;

	foreach(cell, candidate->spec.sources)
		probe_sample(lfirst(cell), &sample, &binding, estimate->passed);
	if (candidate->spec.range != NIL)
		estimate->in_range = apply_range(candidate->spec.range, estimate->in_range,
										 &sample, &binding, estimate->passed);
	for (int i = 0; i < sample.count; i++)
		hits += estimate->passed[i];

	if (binding.complete)
	{
		estimate->nsampled = sample.count;
		estimate->pass = blend(hits, sample.count, estimate->pass);
	}
	else
		estimate->pass = Min(estimate->pass, blend(hits, sample.count, estimate->pass));
}

void
ccf_estimate_filter(PlannerInfo *root, RelOptInfo *rel, const CcfCandidate *candidate,
					CcfEstimate *estimate)
{
	RelOptInfo *top = ccf_top_rel(root, rel);
	CcfEstimateMemo *memo = candidate->memo;

	memset(estimate, 0, sizeof(CcfEstimate));
	if (top == rel || memo == NULL || root->simple_rel_array_size <= MAX_SAMPLED_RELS)
	{
		estimate_keys(root, candidate, candidate->spec.keys, rel->tuples, true, estimate);
		return;
	}

	if (!memo->known)
	{
		if (candidate->partitionwise)
			estimate_keys(root, candidate, candidate->spec.keys, 0, false, estimate);
		else
			estimate_keys(root, candidate, candidate->top_keys, top->rows, true,
						  estimate);
		*memo = (CcfEstimateMemo){true, estimate->pass, estimate->in_range};
	}
	estimate->pass = memo->pass;
	estimate->in_range = memo->in_range;
	estimate->nsampled = 0;
}

double
ccf_estimate_after(const CcfEstimate *estimate, List *earlier)
{
	int draws = 0;
	int hits = 0;

	for (int i = 0; i < estimate->nsampled; i++)
	{
		bool alive = true;
		ListCell *cell;

		foreach(cell, earlier)
		{
			CcfEstimate *other = lfirst(cell);

			if (other->nsampled == estimate->nsampled)
				alive &= other->passed[i];
		}
		draws += alive;
		hits += alive && estimate->passed[i];
	}
	return draws == estimate->nsampled ? estimate->pass :
										 (hits + estimate->pass) / (draws + 1);
}

CcfPageMap
ccf_estimate_page_map(const IndexOptInfo *index)
{
	Relation rel = index_open(index->indexoid, NoLock);
	CcfView *view = ccf_view_open(rel, NULL);
	BlockNumber pages = Min(ccf_ranges_pages(view), index->rel->pages);
	int count = (int) Min(pages, SPAN_SAMPLE);
	CcfKeyRange ranges[SPAN_SAMPLE];
	double logs = 0;

	/* The geometric mean: a few wide pages cost only themselves. */
	if (count > 0)
		ccf_ranges_read(view, (pages - count) / 2, count, ranges);
	for (int i = 0; i < count; i++)
		logs += log(Max((double) ranges[i].max - (double) ranges[i].min + 1, 1));
	index_close(rel, NoLock);
	if (count == 0)
		return (CcfPageMap){0};
	return (CcfPageMap){exp(logs / count), (double) pages / index->rel->pages};
}
