/*
 * block_selector.h
 *		Which heap pages a filtering scan reads, and in what order.
 */
#ifndef CCF_EXECUTOR_HEAP_BLOCK_SELECTOR_H
#define CCF_EXECUTOR_HEAP_BLOCK_SELECTOR_H

#include "executor/heap/page_batch.h"
#include "executor/nodes/node.h"
#include "executor/heap/read_ahead.h"
#include "index/ranges.h"

#define CCF_RANGE_WINDOW 256

typedef struct CcfPages
{
	CcfNode *node;
	bool forward_only;
	CcfStream *stream;

	bool started;
	ScanDirection direction;
	int64 nblocks;
	int64 block;	 /* the last one considered; from -1 to nblocks */
	int64 chunk_end; /* of this process's share, in a parallel scan */
	Buffer ahead;
	bool ruled_out; /* a filter has turned out to pass no row */

	/* For skipping pages */
	Relation index;
	CcfView *view;
	CcfKeyRange bounded; /* by the scan's own quals */
	CcfKeyRange allowed; /* by those, and by the filters' ranges */
	List *filters;		 /* those whose key is the ranges' column */
	uint64 wide_misses;
	int64 window_start;
	CcfKeyRange *window;
} CcfPages;

/* "bounds" are the CcfBounds that every row must satisfy. */
extern void ccf_pages_init(CcfPages *pages, CcfNode *node, List *bounds,
						   bool may_go_back);

/* Loads the next page that may hold a wanted row.  Returns false at the end. */
extern bool ccf_pages_next(CcfPages *pages, ScanDirection direction, CcfBatch *batch);

extern void ccf_pages_rewind(CcfPages *pages);
extern void ccf_pages_end(CcfPages *pages);

#endif /* CCF_EXECUTOR_HEAP_BLOCK_SELECTOR_H */
