/*
 * pages.c
 *		Which heap pages a filtering scan reads, and in what order.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "storage/predicate.h"

#include "compat.h"
#include "executor/pages.h"
#include "planner/exprs.h"

/* Testing more keys than this costs a good part of reading their page. */
#define MAX_DENSE_SPAN 8192
#define MAX_HASHED_SPAN 256

/* After so many wide ranges in a row have passed, only one in so many is tested. */
#define CHEAP_SPAN 128
#define WIDE_PATIENCE 32

/* Only sets can skip a heap page, which takes as long as this many page probes. */
#define PROBES_PER_PAGE 8

#define MIN_USAGE_TO_GUESS 2

/* Workers take blocks in about this many runs, each long enough for read-ahead. */
#define PARALLEL_CHUNKS 64
#define MAX_CHUNK 1024

void
ccf_pages_init(CcfPages *pages, CcfNode *node, List *bounds, bool may_go_back)
{
	AttrNumber column = node->spec->ranges_column;
	ListCell *cell;

	pages->node = node;
	pages->read_ahead = !may_go_back;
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
		if (filter->spec->role == CCF_ROLE_GATE && !ccf_filter_test_row(filter))
			return false;
		if (list_member_ptr(pages->filters, filter))
			pages->allowed = ccf_range_intersect(pages->allowed, filter->range);
		filtering = true;
	}
	if (filtering && OidIsValid(node->spec->ranges_index) && pages->view == NULL)
		open_ranges(pages);
	return true;
}

static void
start_scan(CcfPages *pages, ScanDirection direction)
{
	CcfNode *node = pages->node;
	Relation table = node->css.ss.ss_currentRelation;
	EState *estate = node->css.ss.ps.state;

	pages->started = true;
	pages->nblocks =
		node->shared ? node->shared->nblocks : RelationGetNumberOfBlocks(table);
	PredicateLockRelation(table, estate->es_snapshot);
	pgstat_count_heap_scan(table);

	/* The rule by which a sequential scan spares the buffer pool. */
	if (pages->strategy == NULL && !RelationUsesLocalBuffers(table) &&
		pages->nblocks > NBuffers / 4)
	{
		MemoryContext outer = MemoryContextSwitchTo(estate->es_query_cxt);

		pages->strategy = GetAccessStrategy(BAS_BULKREAD);
		MemoryContextSwitchTo(outer);
	}

	if (pages->nblocks > 0 && !start_filters(pages))
	{
		if (node->shared == NULL ||
			pg_atomic_exchange_u64(&node->shared->next_block, pages->nblocks) == 0)
			node->pages_skipped += pages->nblocks;
		pages->nblocks = 0;
	}
	pages->block = ScanDirectionIsBackward(direction) ? pages->nblocks : -1;
	pages->chunk_end = 0;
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

	if (pages->view == NULL)
		return false;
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
advance(CcfPages *pages, ScanDirection direction)
{
	CcfShared *shared = pages->node->shared;

	pages->block += ScanDirectionIsBackward(direction) ? -1 : 1;
	if (shared != NULL && pages->block >= pages->chunk_end)
	{
		int64 size = Min(pages->nblocks / PARALLEL_CHUNKS + 1, MAX_CHUNK);

		pages->block = (int64) pg_atomic_fetch_add_u64(&shared->next_block, size);
		pages->chunk_end = pages->block + size;
	}
	pages->block = Max(Min(pages->block, pages->nblocks), -1);
	return pages->block >= 0 && pages->block < pages->nblocks;
}

/*
 * A table that was read in order lies in consecutive buffers, and then the
 * search of the buffer table, a third of the scan's time, can be spared.  That
 * way does not count as a use of the buffer, so one due for eviction goes the
 * usual way.  The header is read without its lock, as a hint.
 */
static bool
pin_by_guess(const CcfPages *pages, Relation table, BlockNumber block, int64 buffer)
{
	BufferDesc *header;

	if (buffer < 1 || buffer + 1 > NBuffers || RelationUsesLocalBuffers(table))
		return false;
	header = GetBufferDescriptor(buffer - 1);
	__builtin_prefetch(GetBufferDescriptor(buffer));
	if (header->tag.blockNum != block ||
		BUF_STATE_GET_USAGECOUNT(pg_atomic_read_u32(&header->state)) <
			(pages->strategy ? 1 : MIN_USAGE_TO_GUESS) ||
		!ReadRecentBuffer(ccf_relation_file(table), MAIN_FORKNUM, block, (Buffer) buffer))
		return false;
	pgstat_count_buffer_read(table);
	pgstat_count_buffer_hit(table);
	return true;
}

static Buffer
pin_block(CcfPages *pages, BlockNumber block)
{
	Relation table = pages->node->css.ss.ss_currentRelation;
	int64 buffer = block + pages->buffer_offset;

	if (!pin_by_guess(pages, table, block, buffer))
		buffer =
			ReadBufferExtended(table, MAIN_FORKNUM, block, RBM_NORMAL, pages->strategy);
	pages->buffer_offset = buffer - block;
	return (Buffer) buffer;
}

static Buffer
pin_next(CcfPages *pages, ScanDirection direction)
{
	while (advance(pages, direction))
	{
		CHECK_FOR_INTERRUPTS();
		if (!may_skip(pages, pages->block))
			return pin_block(pages, (BlockNumber) pages->block);
		pages->node->pages_skipped++;
	}
	return InvalidBuffer;
}

bool
ccf_pages_next(CcfPages *pages, ScanDirection direction, CcfBatch *batch)
{
	Buffer buffer = pages->ahead;
	ListCell *cell;

	if (!pages->started)
		start_scan(pages, direction);
	if (!BufferIsValid(buffer))
		buffer = pin_next(pages, direction);
	if (!BufferIsValid(buffer))
	{
		ccf_batch_release(batch);
		return false;
	}
	foreach(cell, pages->filters)
		ccf_filter_spend(lfirst(cell), PROBES_PER_PAGE);
	pages->ahead = pages->read_ahead ? pin_next(pages, direction) : InvalidBuffer;
	ccf_batch_load(batch, buffer, pages->ahead,
				   pages->node->css.ss.ps.state->es_snapshot);
	return true;
}

void
ccf_pages_rewind(CcfPages *pages)
{
	if (BufferIsValid(pages->ahead))
		ReleaseBuffer(pages->ahead);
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
