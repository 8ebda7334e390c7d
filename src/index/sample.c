/*
 * sample.c
 *		What a build learns from a sample before it reads the whole table.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "compat.h"
#include "index/ranges.h"
#include "index/sample.h"

/* As many rows as ANALYZE takes by default, from fewer pages. */
#define SAMPLE_ROWS 30000

/* Every reader of a segment keeps its codecs in memory. */
#define MAX_CODEC_BYTES (1024 * 1024)

/*
 * A table counts as clustered if a page's range of keys covers, on average, less
 * than this share of the other pages.
 */
#define MAX_CLUSTERED_SPAN 0.5

typedef struct SampledPage
{
	CcfKeyRange range;
	int64 typical_key;
} SampledPage;

typedef struct Sampler
{
	CcfSchema *schema;
	MemoryContext context;
	Size room; /* for values that are passed by reference */
	int max_rows;
	int nrows;
	Datum *values[CCF_MAX_ATTRS];
	int nvalues[CCF_MAX_ATTRS];
	int npages;
	SampledPage pages[CCF_SAMPLE_PAGES];
} Sampler;

static void
keep_value(Sampler *sampler, int attr, Datum value)
{
	const CcfColumn *column = &sampler->schema->attrs[attr];
	MemoryContext caller = MemoryContextSwitchTo(sampler->context);

	Assert(sampler->nvalues[attr] < sampler->max_rows);
	if (!column->typbyval)
	{
		value = ccf_copy_datum(value, false, column->typlen);
		sampler->room -= Min(sampler->room, GetMemoryChunkSpace(DatumGetPointer(value)));
	}
	sampler->values[attr][sampler->nvalues[attr]++] = value;
	MemoryContextSwitchTo(caller);
}

static bool
has_room(const Sampler *sampler)
{
	return sampler->room > 0 && sampler->nrows < sampler->max_rows;
}

static void
sample_page(Sampler *sampler, CcfHeapScan *scan)
{
	CcfSchema *schema = sampler->schema;
	CcfKeyRange range = CCF_EMPTY_RANGE;
	int64 keys[MaxHeapTuplesPerPage];
	int nkeys = 0;

	Assert(sampler->npages < CCF_SAMPLE_PAGES);
	while (has_room(sampler) && ccf_heap_scan_next(scan))
	{
		if (memchr(scan->isnull, true, schema->nkeys) != NULL)
			continue;
		sampler->nrows++;
		for (int attr = 0; attr < schema->nattrs; attr++)
		{
			if (!scan->isnull[schema->nkeys + attr])
				keep_value(sampler, attr, scan->values[schema->nkeys + attr]);
		}
		if (ccf_has_integer_key(schema))
		{
			keys[nkeys] = ccf_integer_key(schema, scan->values);
			ccf_range_add(&range, keys[nkeys++]);
		}
	}
	if (nkeys > 0)
		sampler->pages[sampler->npages++] = (SampledPage){range, keys[nkeys / 2]};
}

/* Asks how often one page's range holds the typical key of another. */
static void
judge_clustering(const Sampler *sampler, CcfSample *sample)
{
	CcfKeyRange all = CCF_EMPTY_RANGE;
	int npages = sampler->npages;
	int overlaps = 0;

	for (int i = 0; i < npages; i++)
	{
		CcfKeyRange range = sampler->pages[i].range;

		ccf_range_merge(&all, range);
		for (int j = 0; j < npages; j++)
			overlaps += (sampler->pages[j].typical_key >= range.min) &
						(sampler->pages[j].typical_key <= range.max);
	}
	sample->clustered = overlaps - npages < MAX_CLUSTERED_SPAN * npages * (npages - 1);
	sample->min_key = all.min;
	sample->max_key = all.max;
}

CcfSample
ccf_sample_heap(CcfHeapScan *scan, CcfSchema *schema, Size budget)
{
	return ccf_sample_blocks(scan, schema, budget, ccf_blockset_create(0, scan->nblocks),
							 CCF_SAMPLE_PAGES);
}

CcfSample
ccf_sample_blocks(CcfHeapScan *scan, CcfSchema *schema, Size budget,
				  const CcfBlockSet *blocks, BlockNumber max_pages)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf sample", ALLOCSET_DEFAULT_SIZES);
	Sampler *sampler = MemoryContextAllocZero(context, sizeof(Sampler));
	BlockNumber nblocks = ccf_blockset_count(blocks);
	BlockNumber npages = Min(Min(nblocks, max_pages), CCF_SAMPLE_PAGES);
	Size column_budget = budget / Max(schema->nattrs, 1);
	CcfSample sample;

	sampler->schema = schema;
	sampler->context = context;
	sampler->room = budget / 2;
	sampler->max_rows = Min(Min(SAMPLE_ROWS, npages * MaxHeapTuplesPerPage),
							column_budget / 2 / sizeof(Datum));
	for (int attr = 0; attr < schema->nattrs; attr++)
		sampler->values[attr] =
			MemoryContextAlloc(context, sampler->max_rows * sizeof(Datum));

	for (BlockNumber i = 0; i < npages && has_room(sampler); i++)
	{
		ccf_heap_scan_page(scan, ccf_blockset_nth(blocks, ccf_spread_block(nblocks, i)),
						   SAMPLE_ROWS / npages);
		sample_page(sampler, scan);
	}

	sample.codecs = palloc(schema->nattrs * sizeof(CcfCodec *));
	for (int attr = 0; attr < schema->nattrs; attr++)
		sample.codecs[attr] = ccf_codec_train(&schema->attrs[attr], sampler->values[attr],
											  sampler->nvalues[attr],
											  Min(column_budget / 8, MAX_CODEC_BYTES));
	judge_clustering(sampler, &sample);
	MemoryContextDelete(context);
	return sample;
}
