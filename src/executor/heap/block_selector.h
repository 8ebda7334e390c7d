/*
 * block_selector.h
 *		Which heap pages a CCF Scan reads, and in what order.
 */
#ifndef CCF_EXECUTOR_HEAP_BLOCK_SELECTOR_H
#define CCF_EXECUTOR_HEAP_BLOCK_SELECTOR_H

#include "executor/heap/page_batch.h"
#include "executor/heap/read_ahead.h"
#include "executor/nodes/node.h"

typedef void (*CcfScanHook)(CcfNode *node);

/* Zeroes, but for the first two members, are the initial state. */
typedef struct CcfBlockSelector
{
	CcfNode *node;
	CcfScanHook on_start; /* called once the filters have started; may be NULL */
	CcfStream *stream;

	/* If it joins other scans of the table, its blocks are numbered from where they are. */
	bool placed;
	BlockNumber origin; /* or InvalidBlockNumber */

	bool started;
	ScanDirection direction;
	int64 nblocks;
	int64 block;	 /* the last one considered; from -1 to nblocks */
	int64 chunk_end; /* of this process's share, in a parallel scan */
	Buffer ahead;
} CcfBlockSelector;

/* Loads the next page that may hold a wanted row.  Returns false at the end. */
extern bool ccf_blocks_next(CcfBlockSelector *blocks, ScanDirection direction,
							CcfBatch *batch);

/* Also lets go of the pages that are pinned. */
extern void ccf_blocks_rewind(CcfBlockSelector *blocks);

#endif /* CCF_EXECUTOR_HEAP_BLOCK_SELECTOR_H */
