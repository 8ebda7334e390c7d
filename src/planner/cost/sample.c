/*
 * sample.c
 *		What a column's statistics tell of its keys.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "planner/cost/sample.h"

/* Picks keys at even steps through the NULLs, the common values and the histogram. */
static void
draw_sample(HeapTuple stats, CcfHasher *hasher, int count, CcfKeySample *sample)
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

void
ccf_sample_keys(PlannerInfo *root, Expr *key, const CcfHasher *column, int count,
				CcfKeySample *sample)
{
	VariableStatData stats;
	CcfHasher hasher;

	Assert(count > 0 && count <= CCF_MAX_SAMPLE);
	sample->count = 0;

	/* An estimate would tell of hidden rows, so their statistics are not used. */
	examine_variable(root, (Node *) key, 0, &stats);
	if (HeapTupleIsValid(stats.statsTuple) && stats.acl_ok &&
		ccf_hasher_init(&hasher, column->type, column->collation, exprType((Node *) key)))
		draw_sample(stats.statsTuple, &hasher, count, sample);
	ReleaseVariableStats(stats);
}

/* A few hits say little, so the expectation counts as one more draw. */
double
ccf_blend(int hits, int draws, double expected)
{
	if (hits == 0)
		return Min(expected, 0.5 / Max(draws, 0.5));
	return (hits + expected) / (draws + 1);
}

double
ccf_count_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	if (!root->simple_rte_array[rel->relid]->inh)
		return Max(rel->tuples, 1);
	return Max(rel->rows, 1) /
		   Max(clauselist_selectivity(root, rel->baserestrictinfo, 0, JOIN_INNER, NULL),
			   1e-9);
}

double
ccf_distinct_keys(PlannerInfo *root, Expr *key, double fallback)
{
	VariableStatData stats;
	bool guessed;
	double count;

	examine_variable(root, (Node *) key, 0, &stats);
	count = get_variable_numdistinct(&stats, &guessed);
	ReleaseVariableStats(stats);
	return guessed ? fallback : count;
}

double
ccf_correlation(PlannerInfo *root, Expr *key)
{
	double correlation = 0;
	VariableStatData stats;
	AttStatsSlot slot;

	examine_variable(root, (Node *) key, 0, &stats);
	if (HeapTupleIsValid(stats.statsTuple) &&
		get_attstatsslot(&slot, stats.statsTuple, STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		correlation = fabs(slot.numbers[0]);
		free_attstatsslot(&slot);
	}
	ReleaseVariableStats(stats);
	return correlation;
}
