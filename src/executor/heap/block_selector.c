/*
 * block_selector.c
 *		Which heap pages a CCF Scan reads, and in what order.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "pgstat.h"
#include "storage/predicate.h"

#include "executor/heap/block_selector.h"
#include "executor/nodes/parallel.h"

/* Workers take blocks in about this many runs, each long enough for read-ahead. */
#define PARALLEL_CHUNKS 64
#define MAX_CHUNK 1024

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

/* Moves to the next block that is this process's to consider. */
static bool
advance(CcfBlockSelector *blocks)
{
	CcfShared *shared = blocks->node->shared;

	blocks->block += ScanDirectionIsBackward(blocks->direction) ? -1 : 1;
	if (shared != NULL && blocks->block >= blocks->chunk_end)
	{
		int64 size = Min(blocks->nblocks / PARALLEL_CHUNKS + 1, MAX_CHUNK);

		Assert(ScanDirectionIsForward(blocks->direction));
		blocks->block = (int64) pg_atomic_fetch_add_u64(&shared->next_block, size);
		blocks->chunk_end = blocks->block + size;
	}
	blocks->block = Max(Min(blocks->block, blocks->nblocks), -1);
	return blocks->block >= 0 && blocks->block < blocks->nblocks;
}

static BlockNumber
next_block(void *arg)
{
	CcfBlockSelector *blocks = arg;

	while (advance(blocks))
	{
		CHECK_FOR_INTERRUPTS();
		if (is_wanted(blocks->node, (BlockNumber) blocks->block))
			return (BlockNumber) blocks->block;
		blocks->node->pages_skipped++;
	}
	return InvalidBlockNumber;
}

static void
start_scan(CcfBlockSelector *blocks)
{
	CcfNode *node = blocks->node;
	Relation table = node->css.ss.ss_currentRelation;
	EState *estate = node->css.ss.ps.state;

	blocks->started = true;
	blocks->nblocks =
		node->shared ? node->shared->nblocks : RelationGetNumberOfBlocks(table);
	PredicateLockRelation(table, estate->es_snapshot);
	pgstat_count_heap_scan(table);

	if (blocks->stream == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

		blocks->stream = ccf_stream_create(table, (BlockNumber) blocks->nblocks,
										   blocks->forward_only, next_block, blocks);
		MemoryContextSwitchTo(caller);
	}

	if (blocks->nblocks > 0 && !ccf_node_wants_rows(node))
	{
		if (node->shared == NULL ||
			pg_atomic_exchange_u64(&node->shared->next_block, blocks->nblocks) == 0)
			node->pages_skipped += blocks->nblocks;
		blocks->nblocks = 0;
	}
	blocks->block = ScanDirectionIsBackward(blocks->direction) ? blocks->nblocks : -1;
	blocks->chunk_end = 0;
}

bool
ccf_blocks_next(CcfBlockSelector *blocks, ScanDirection direction, CcfBatch *batch)
{
	Buffer buffer = blocks->ahead;

	Assert(ScanDirectionIsForward(direction) || !blocks->forward_only);
	blocks->direction = direction;
	if (!blocks->started)
		start_scan(blocks);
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
		blocks->forward_only ? ccf_stream_next(blocks->stream) : InvalidBuffer;
	ccf_batch_load(batch, buffer, blocks->ahead,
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
