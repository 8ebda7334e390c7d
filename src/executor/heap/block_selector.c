/*
 * block_selector.c
 *		Which heap pages a CCF Scan reads, and in what order.
 */
#include "postgres.h"

#include "access/syncscan.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/predicate.h"

#include "executor/heap/block_selector.h"
#include "executor/nodes/parallel.h"

/*
 * Workers take blocks in as many runs as in a sequential scan.  The wanted rows may be on a
 * few adjacent pages, and their joins be all the work that there is to share.
 */
#define PARALLEL_CHUNKS 2048
#define MAX_CHUNK 1024
#define MAX_PICKED_CHUNK 4

static int64
chunk_size(const CcfBlockSelector *blocks)
{
	return Min(blocks->nblocks / PARALLEL_CHUNKS + 1, MAX_CHUNK);
}

static bool
is_wanted(CcfNode *node, BlockNumber block)
{
	for (int i = 0; i < node->nuses && !node->ruled_out && !node->holding_back; i++)
	{
		CcfUseState *use = &node->uses[i];

		if (use->methods->admits_block != NULL && !use->methods->admits_block(use, block))
			return false;
	}
	return !node->ruled_out;
}

/* The first picked block from "first" on, or else "end". */
static int64
first_picked(CcfBlockSelector *blocks, int64 first, int64 end)
{
	return first >= end ?
			   first :
			   Min(ccf_picks_next(&blocks->node->picks, (BlockNumber) first), end);
}

/* Processes may have different picks, but a block that any of them skips is not wanted. */
static bool
advance_to_picked(CcfBlockSelector *blocks)
{
	CcfNode *node = blocks->node;
	int64 end =
		node->shared != NULL ? Min(blocks->chunk_end, blocks->nblocks) : blocks->nblocks;
	int64 first = Min(blocks->block + 1, end);
	uint64 unclaimed;

	Assert(blocks->node->forward_only);
	blocks->block = first_picked(blocks, first, end);
	node->counts.pages_skipped += blocks->block - first;
	if (blocks->block < end || node->shared == NULL)
		return blocks->block < end;

	unclaimed = pg_atomic_read_u64(&node->shared->next_block);
	do
	{
		blocks->block = first_picked(blocks, (int64) unclaimed, blocks->nblocks);
		blocks->chunk_end = blocks->block + Min(chunk_size(blocks), MAX_PICKED_CHUNK);
	} while (!pg_atomic_compare_exchange_u64(&node->shared->next_block, &unclaimed,
											 blocks->chunk_end));
	node->counts.pages_skipped += blocks->block - unclaimed;
	return blocks->block < blocks->nblocks;
}

/* Moves to the next block that is this process's to consider. */
static bool
advance(CcfBlockSelector *blocks)
{
	CcfShared *shared = blocks->node->shared;

	if (blocks->node->picks.tids != NULL)
		return advance_to_picked(blocks);
	blocks->block += ScanDirectionIsBackward(blocks->direction) ? -1 : 1;
	if (shared != NULL && blocks->block >= blocks->chunk_end)
	{
		int64 size = chunk_size(blocks);

		Assert(ScanDirectionIsForward(blocks->direction));
		blocks->block = (int64) pg_atomic_fetch_add_u64(&shared->next_block, size);
		blocks->chunk_end = blocks->block + size;
	}
	blocks->block = Max(Min(blocks->block, blocks->nblocks), -1);
	return blocks->block >= 0 && blocks->block < blocks->nblocks;
}

static BlockNumber
place_block(const CcfBlockSelector *blocks, int64 number)
{
	BlockNumber block;

	if (!BlockNumberIsValid(blocks->origin))
		return (BlockNumber) number;
	block = (BlockNumber) ((number + blocks->origin) % blocks->nblocks);
	ss_report_location(blocks->node->css.ss.ss_currentRelation, block);
	return block;
}

static BlockNumber
next_block(void *arg)
{
	CcfBlockSelector *blocks = arg;

	while (advance(blocks))
	{
		CHECK_FOR_INTERRUPTS();
		if (is_wanted(blocks->node, (BlockNumber) blocks->block))
			return place_block(blocks, blocks->block);
		blocks->node->counts.pages_skipped++;
	}

	/* The next scan is then likely to begin where this one did. */
	if (blocks->nblocks > 0)
		(void) place_block(blocks, 0);
	return InvalidBlockNumber;
}

/* As in a sequential scan, a rescan returns the rows in the same order. */
static void
find_origin(CcfBlockSelector *blocks)
{
	CcfNode *node = blocks->node;

	if (node->shared != NULL)
		blocks->origin = node->shared->origin;
	else if (!blocks->placed)
		blocks->origin = ccf_node_find_origin(node, (BlockNumber) blocks->nblocks);
	blocks->placed = true;
}

static void
start_scan(CcfBlockSelector *blocks)
{
	CcfNode *node = blocks->node;
	Relation table = node->css.ss.ss_currentRelation;
	EState *estate = node->css.ss.ps.state;
	bool large;
	bool sequential;

	blocks->started = true;
	blocks->nblocks =
		node->shared ? node->shared->nblocks : RelationGetNumberOfBlocks(table);
	large = blocks->nblocks > NBuffers / 4;
	find_origin(blocks);
	if (node->css.custom_ps == NIL)
		PredicateLockRelation(table, estate->es_snapshot);

	if (blocks->nblocks > 0 && !ccf_node_wants_rows(node))
	{
		if (node->shared == NULL ||
			pg_atomic_exchange_u64(&node->shared->next_block, blocks->nblocks) == 0)
			node->counts.pages_skipped += blocks->nblocks;
		blocks->nblocks = 0;
	}
	else if (blocks->on_start != NULL)
		blocks->on_start(node);
	sequential = node->picks.tids == NULL && node->css.custom_ps == NIL;
	if (sequential)
		pgstat_count_heap_scan(table);
	if (blocks->stream == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

		/* Like a sequential scan, keep a large table from flooding the buffer pool. */
		blocks->stream = ccf_stream_create(
			table, large && sequential, blocks->node->forward_only, next_block, blocks);
		MemoryContextSwitchTo(caller);
	}
	blocks->block = ScanDirectionIsBackward(blocks->direction) ? blocks->nblocks : -1;
	blocks->chunk_end = 0;
}

/* In a small table, that would keep a large share of the work from other processes. */
static bool
may_look_ahead(const CcfBlockSelector *blocks)
{
	return blocks->node->forward_only &&
		   (blocks->node->shared == NULL || chunk_size(blocks) > 1);
}

bool
ccf_blocks_next(CcfBlockSelector *blocks, ScanDirection direction, CcfBatch *batch)
{
	Buffer buffer = blocks->ahead;

	Assert(ScanDirectionIsForward(direction) || !blocks->node->forward_only);
	blocks->direction = direction;
	if (!blocks->started)
		start_scan(blocks);
	if (++blocks->node->pages_read == blocks->node->review_pages)
		ccf_node_review(blocks->node);
	if (blocks->nblocks > 0)
		(void) ccf_node_wants_rows(blocks->node);
	if (!BufferIsValid(buffer))
		buffer = ccf_stream_next(blocks->stream);
	if (!BufferIsValid(buffer))
	{
		ccf_batch_release(batch);
		ccf_node_pause(blocks->node);
		return false;
	}
	blocks->ahead =
		may_look_ahead(blocks) ? ccf_stream_next(blocks->stream) : InvalidBuffer;
	ccf_batch_load(batch, buffer, blocks->ahead, &blocks->node->picks,
				   blocks->node->css.ss.ps.state->es_snapshot);
	return true;
}

void
ccf_blocks_rewind(CcfBlockSelector *blocks)
{
	if (BufferIsValid(blocks->ahead))
		ReleaseBuffer(blocks->ahead);
	if (blocks->stream != NULL)
		ccf_stream_reset(blocks->stream);
	blocks->ahead = InvalidBuffer;
	blocks->started = false;
}
