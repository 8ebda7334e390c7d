/*
 * heapscan.h
 *		Reading the values of an index's columns from chosen pages of a heap.
 *
 * The server's own scan for index builds gives one version of each HOT chain
 * and waits for writers.  A filter needs every version that anyone may see.
 */
#ifndef CCF_INDEX_HEAPSCAN_H
#define CCF_INDEX_HEAPSCAN_H

#include "access/htup_details.h"
#include "nodes/execnodes.h"

typedef struct CcfHeapScan
{
	/* The current row, and a context that is reset for each */
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	HeapTupleData tuple;
	MemoryContext row_context;

	BlockNumber nblocks;
	double live_rows;	   /* on the pages read, whatever the index's predicate */
	TransactionId horizon; /* rows deleted before it are left out */

	/* See ccf_heap_scan_skip_replaced. */
	bool skips_all_replaced;
	TransactionId skips_replaced_until;

	/* Rows that it may not be safe to evaluate */
	bool in_vacuum;
	TransactionId sealed_at;	 /* transactions from this one on insert after the seal */
	TransactionId untried_until; /* rows deleted before it may never have been indexed */
	TransactionId left_out;		 /* the last to delete a row that was left out */
	bool met_out_of_line;		 /* VACUUM leaves these rows out ... */
	bool met_open_write;		 /* ... and these, and must then keep the old entries */
	bool may_fail;				 /* the index's expressions can raise an error */
	Bitmapset *toastable;		 /* the columns that they read, of variable length */

	Relation heap;
	IndexInfo *info;
	Snapshot snapshot;
	BufferAccessStrategy strategy;
	EState *estate;
	TupleTableSlot *slot;
	ExprState *predicate;
	Buffer buffer;
	int next;
	int noffsets;
	OffsetNumber offsets[MaxHeapTuplesPerPage];
} CcfHeapScan;

/*
 * Without a snapshot, the scan gives every row that is not dead to everyone, but
 * for those that it tells of in left_out, met_out_of_line and met_open_write.
 */
extern CcfHeapScan *ccf_heap_scan_begin(Relation heap, IndexInfo *info,
										Snapshot snapshot);

/*
 * An index's expressions may fail on a version of a row that the user updated
 * to make the index possible.  This leaves out the versions that HOT updates
 * replaced before the index existed, and sets ii_BrokenHotChain if there are
 * any, which keeps the snapshots that see them from using the index.
 */
extern void ccf_heap_scan_skip_replaced(CcfHeapScan *scan, Relation index, bool creating);

/* For a compaction.  "horizon" is the metapage's. */
extern void ccf_heap_scan_for_compaction(CcfHeapScan *scan, Relation index,
										 FullTransactionId horizon, bool in_vacuum);

/* Turns to a page, of whose rows at most max_rows are chosen at random. */
extern void ccf_heap_scan_page(CcfHeapScan *scan, BlockNumber block, int max_rows);

/* Moves to the page's next row that satisfies the index's predicate. */
extern bool ccf_heap_scan_next(CcfHeapScan *scan);

extern void ccf_heap_scan_end(CcfHeapScan *scan);

/* The nth of all the blocks, in an order whose every prefix is spread evenly. */
extern BlockNumber ccf_spread_block(BlockNumber nblocks, BlockNumber nth);

#endif /* CCF_INDEX_HEAPSCAN_H */
