/*
 * block_selector.c
 *		Which heap pages a filtering scan reads, and in what order.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/predicate.h"

#include "executor/heap/block_selector.h"
#include "plan/expr.h"

/* Testing more keys than this costs a good part of reading their page. */
#define MAX_DENSE_SPAN 8192
#define MAX_HASHED_SPAN 256

/* After so many wide ranges in a row have passed, only one in so many is tested. */
#define CHEAP_SPAN 128
#define WIDE_PATIENCE 32

/* Only sets can skip a heap page, which takes as long as this many page probes. */
#define PROBES_PER_PAGE 8

/* Workers take blocks in about this many runs, each long enough for read-ahead. */
#define PARALLEL_CHUNKS 64
#define MAX_CHUNK 1024

void
ccf_pages_init(CcfPages *pages, CcfNode *node, List *bounds, bool may_go_back)
{
	AttrNumber column = node->spec->ranges_column;
	ListCell *cell;

	pages->node = node;
	pages->forward_only = !may_go_back;
	pages->bounded = CCF_FULL_RANGE;
	if (!OidIsValid(node->spec->ranges_index))
		return;

	foreach(cell, bounds)
	{
		CcfBounds *qual = lfirst(cell);

		if (qual->field.attnum == column && !qual->negated)
			pages->bounded = qual->range;
	}
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilter *filter = node->filters[i];

		if (filter->nkeys == 1 && ccf_expr_column(linitial(filter->spec->keys)) == column)
			pages->filters = lappend(pages->filters, filter);
	}
}

static void
open_ranges(CcfPages *pages)
{
	EState *estate = pages->node->css.ss.ps.state;
	MemoryContext outer;

	/* A cursor's own session may have dropped the index. */
	pages->index = try_relation_open(pages->node->spec->ranges_index, AccessShareLock);
	if (pages->index == NULL)
		return;
	outer = MemoryContextSwitchTo(estate->es_query_cxt);
	pages->view = ccf_view_open(pages->index, estate->es_snapshot);
	pages->window = palloc(sizeof(CcfKeyRange) * CCF_RANGE_WINDOW);
	pages->window_start = -1;
	pgstat_count_index_scan(pages->index);
	MemoryContextSwitchTo(outer);
}

/* Starts the filters.  Returns false if one of them rules out every row. */
static bool
start_filters(CcfPages *pages)
{
	CcfNode *node = pages->node;
	bool filtering = false;

	pages->allowed = pages->bounded;
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilter *filter = node->filters[i];

		ccf_filter_is_active(filter, 0);
		if (filter->mode == CCF_MODE_OFF)
			continue;
		if (ccf_filter_is_empty(filter) ||
			(filter->spec->role == CCF_ROLE_GATE && !ccf_filter_test_row(filter)))
			return false;
		if (list_member_ptr(pages->filters, filter))
			pages->allowed = ccf_range_intersect(pages->allowed, filter->range);
		filtering = true;
	}
	if (filtering && OidIsValid(node->spec->ranges_index) && pages->view == NULL)
		open_ranges(pages);
	return true;
}

/* The widest range that is worth testing against this filter. */
static uint64
max_span(const CcfFilter *filter)
{
	/* An integer column may be compared as another type, such as oid. */
	if (filter->mode != CCF_MODE_SETS || !filter->integer)
		return 0;
	return filter->nsets == 0			? MAX_DENSE_SPAN :
		   filter->sets[0]->dense_count ? MAX_DENSE_SPAN / filter->nsets :
										  MAX_HASHED_SPAN / filter->nsets;
}

static bool
range_may_pass(CcfPages *pages, CcfKeyRange range)
{
	uint64 last = (uint64) range.max - (uint64) range.min;

	if (range.min > range.max)
		return false;
	if (last >= MAX_DENSE_SPAN)
		return true;
	if (last >= CHEAP_SPAN && ++pages->wide_misses > WIDE_PATIENCE &&
		pages->wide_misses % WIDE_PATIENCE != 0)
		return true;

	for (uint64 done = 0; done <= last; done += 64)
	{
		uint64 wanted = PG_UINT64_MAX >> (63 - Min(last - done, 63));
		ListCell *cell;

		foreach(cell, pages->filters)
		{
			if (wanted != 0 && last < max_span(lfirst(cell)))
				wanted =
					ccf_filter_test_run(lfirst(cell), range.min + (int64) done, wanted);
		}
		if (wanted != 0)
			return true;
	}
	pages->wide_misses = 0;
	return false;
}

static bool
may_skip(CcfPages *pages, int64 block)
{
	int64 start = block - block % CCF_RANGE_WINDOW;

	if (pages->ruled_out || pages->view == NULL)
		return pages->ruled_out;
	if (pages->window_start != start)
	{
		ccf_ranges_read(pages->view, (BlockNumber) start, CCF_RANGE_WINDOW,
						pages->window);
		pages->window_start = start;
	}
	return !range_may_pass(
		pages, ccf_range_intersect(pages->window[block - start], pages->allowed));
}

/* Moves to the next block that is this process's to consider. */
static bool
advance(CcfPages *pages)
{
	CcfShared *shared = pages->node->shared;

	pages->block += ScanDirectionIsBackward(pages->direction) ? -1 : 1;
	if (shared != NULL && pages->block >= pages->chunk_end)
	{
		int64 size = Min(pages->nblocks / PARALLEL_CHUNKS + 1, MAX_CHUNK);

		pages->block = (int64) pg_atomic_fetch_add_u64(&shared->next_block, size);
		pages->chunk_end = pages->block + size;
	}
	pages->block = Max(Min(pages->block, pages->nblocks), -1);
	return pages->block >= 0 && pages->block < pages->nblocks;
}

static BlockNumber
next_block(void *arg)
{
	CcfPages *pages = arg;

	while (advance(pages))
	{
		CHECK_FOR_INTERRUPTS();
		if (!may_skip(pages, pages->block))
			return (BlockNumber) pages->block;
		pages->node->pages_skipped++;
	}
	return InvalidBlockNumber;
}

static void
start_scan(CcfPages *pages)
{
	CcfNode *node = pages->node;
	Relation table = node->css.ss.ss_currentRelation;
	EState *estate = node->css.ss.ps.state;

	pages->started = true;
	pages->ruled_out = false;
	pages->nblocks =
		node->shared ? node->shared->nblocks : RelationGetNumberOfBlocks(table);
	PredicateLockRelation(table, estate->es_snapshot);
	pgstat_count_heap_scan(table);

	if (pages->stream == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(estate->es_query_cxt);

		pages->stream = ccf_stream_create(table, (BlockNumber) pages->nblocks,
										  pages->forward_only, next_block, pages);
		MemoryContextSwitchTo(outer);
	}

	if (pages->nblocks > 0 && !start_filters(pages))
	{
		if (node->shared == NULL ||
			pg_atomic_exchange_u64(&node->shared->next_block, pages->nblocks) == 0)
			node->pages_skipped += pages->nblocks;
		pages->nblocks = 0;
	}
	pages->block = ScanDirectionIsBackward(pages->direction) ? pages->nblocks : -1;
	pages->chunk_end = 0;
}

/* A filter learns more as the scan goes: a subquery's result, or its sets. */
static void
review_filters(CcfPages *pages)
{
	CcfNode *node = pages->node;
	bool resumed = false;

	for (int i = 0; i < node->nfilters; i++)
	{
		if (unlikely(node->filters[i]->operands.awaited != NULL))
			resumed |= ccf_filter_resume(node->filters[i]);
		pages->ruled_out |= ccf_filter_is_empty(node->filters[i]);
	}
	if (resumed && !start_filters(pages))
		pages->ruled_out = true;
}

bool
ccf_pages_next(CcfPages *pages, ScanDirection direction, CcfBatch *batch)
{
	Buffer buffer = pages->ahead;
	ListCell *cell;

	pages->direction = direction;
	if (!pages->started)
		start_scan(pages);
	review_filters(pages);
	if (!BufferIsValid(buffer))
		buffer = ccf_stream_next(pages->stream);
	if (!BufferIsValid(buffer))
	{
		ccf_batch_release(batch);
		return false;
	}
	foreach(cell, pages->filters)
		ccf_filter_spend(lfirst(cell), PROBES_PER_PAGE);
	pages->ahead = pages->forward_only ? ccf_stream_next(pages->stream) : InvalidBuffer;
	ccf_batch_load(batch, buffer, pages->ahead,
				   pages->node->css.ss.ps.state->es_snapshot);
	return true;
}

void
ccf_pages_rewind(CcfPages *pages)
{
	if (BufferIsValid(pages->ahead))
		ReleaseBuffer(pages->ahead);
	if (pages->stream != NULL)
		ccf_stream_reset(pages->stream);
	pages->ahead = InvalidBuffer;
	pages->started = false;
}

void
ccf_pages_end(CcfPages *pages)
{
	ccf_pages_rewind(pages);
	if (pages->index != NULL)
		index_close(pages->index, NoLock);
}
