/*
 * block_set.c
 *		A set of heap blocks, as sorted runs.
 */
#include "postgres.h"

#include "index/block_set.h"

#define FIRST_RUNS 8

CcfBlockSet *
ccf_blockset_create(BlockNumber first, BlockNumber end)
{
	CcfBlockSet *set = palloc(sizeof(CcfBlockSet));

	*set = (CcfBlockSet){0, FIRST_RUNS, palloc(FIRST_RUNS * sizeof(CcfRun))};
	ccf_blockset_append(set, first, end);
	return set;
}

/* Fills ever longer gaps, until a quarter of the runs are gone. */
static void
coarsen(CcfBlockSet *set)
{
	for (uint64 gap = 1; set->nruns > CCF_MAX_RUNS / 4 * 3; gap *= 2)
	{
		int kept = 1;

		for (int i = 1; i < set->nruns; i++)
		{
			if (set->runs[i].first - set->runs[kept - 1].end <= gap)
				set->runs[kept - 1].end = set->runs[i].end;
			else
				set->runs[kept++] = set->runs[i];
		}
		set->nruns = kept;
	}
}

void
ccf_blockset_append(CcfBlockSet *set, BlockNumber first, BlockNumber end)
{
	CcfRun *last = set->nruns > 0 ? &set->runs[set->nruns - 1] : NULL;

	if (first >= end)
		return;
	Assert(last == NULL || first >= last->first);
	if (last != NULL && first <= last->end)
	{
		last->end = Max(last->end, end);
		return;
	}

	if (set->nruns == CCF_MAX_RUNS)
		coarsen(set);
	else if (set->nruns == set->allocated)
	{
		set->allocated *= 2;
		set->runs = repalloc(set->runs, set->allocated * sizeof(CcfRun));
	}
	set->runs[set->nruns++] = (CcfRun){first, end};
}

void
ccf_blockset_unite(CcfBlockSet *set, const CcfBlockSet *other)
{
	int nown = set->nruns;
	CcfRun *own = memcpy(palloc(nown * sizeof(CcfRun)), set->runs, nown * sizeof(CcfRun));
	int i = 0;
	int j = 0;

	set->nruns = 0;
	while (i < nown || j < other->nruns)
	{
		bool own_next =
			j == other->nruns || (i < nown && own[i].first < other->runs[j].first);
		CcfRun run = own_next ? own[i++] : other->runs[j++];

		ccf_blockset_append(set, run.first, run.end);
	}
	pfree(own);
}

void
ccf_blockset_clip(CcfBlockSet *set, BlockNumber end)
{
	while (set->nruns > 0 && set->runs[set->nruns - 1].first >= end)
		set->nruns--;
	if (set->nruns > 0)
		set->runs[set->nruns - 1].end = Min(set->runs[set->nruns - 1].end, end);
}

BlockNumber
ccf_blockset_count(const CcfBlockSet *set)
{
	BlockNumber count = 0;

	for (int i = 0; i < set->nruns; i++)
		count += set->runs[i].end - set->runs[i].first;
	return count;
}

BlockNumber
ccf_blockset_next(const CcfBlockSet *set, BlockNumber block)
{
	int low = 0;
	int high = set->nruns;

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (set->runs[middle].end <= block)
			low = middle + 1;
		else
			high = middle;
	}
	return low < set->nruns ? Max(block, set->runs[low].first) : InvalidBlockNumber;
}

BlockNumber
ccf_blockset_nth(const CcfBlockSet *set, BlockNumber nth)
{
	const CcfRun *run = set->runs;

	for (; nth >= run->end - run->first; run++)
	{
		Assert(run + 1 < set->runs + set->nruns);
		nth -= run->end - run->first;
	}
	return run->first + nth;
}
