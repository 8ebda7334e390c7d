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
	TransactionId dropped; /* the newest deleter of such a row that was met */

	/* If this is set, "is_visible" tells whether it sees the current row. */
	Snapshot onlooker;
	bool is_visible;

	/* See ccf_heap_scan_skip_replaced. */
	bool skips_all_replaced;
	TransactionId skips_replaced_until;

	/* For leaving out rows on which the index's expressions may not be safe to run */
	bool in_vacuum;
	TransactionId sealed_at;	 /* transactions from this one on insert after the seal */
	TransactionId untried_until; /* rows deleted before it may never have been indexed */
	TransactionId left_out;		 /* the newest deleter of a row that was left out */
	bool met_out_of_line;		 /* met an out-of-line value; VACUUM skips its row */
	bool met_open_write;		 /* VACUUM skipped an uncommitted row */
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
	bool visible[MaxHeapTuplesPerPage + 1]; /* by offset */
} CcfHeapScan;

/*
 * Without a snapshot, the scan gives every row that anyone may still see, except
 * those that it reports in left_out, met_out_of_line and met_open_write.  After
 * either of the last two, VACUUM must keep the old segments.
 */
extern CcfHeapScan *ccf_heap_scan_begin(Relation heap, IndexInfo *info,
										Snapshot snapshot);

/*
 * A user may have updated a row precisely because the index's expressions fail on
 * its old version.  This makes the scan skip versions that HOT updates replaced
 * before the index existed.  If there are any, it sets ii_BrokenHotChain, which
 * keeps the snapshots that see them from using the index.
 */
extern void ccf_heap_scan_skip_replaced(CcfHeapScan *scan, Relation index, bool creating);

/* Makes the scan skip the rows that a compaction must.  "horizon" is the metapage's. */
extern void ccf_heap_scan_for_compaction(CcfHeapScan *scan, Relation index,
										 FullTransactionId horizon, bool in_vacuum);

/* Moves to a page.  If it has more than max_rows rows, samples that many, repeatably. */
extern void ccf_heap_scan_page(CcfHeapScan *scan, BlockNumber block, int max_rows);

/* Moves to the page's next row that satisfies the index's predicate. */
extern bool ccf_heap_scan_next(CcfHeapScan *scan);

/* Whether the current row has been deleted or replaced, or is being so.  Only a hint. */
static inline bool
ccf_heap_scan_row_is_ending(const CcfHeapScan *scan)
{
	uint16 infomask = scan->tuple.t_data->t_infomask;

	return !(infomask & HEAP_XMAX_INVALID) && !HEAP_XMAX_IS_LOCKED_ONLY(infomask);
}

extern void ccf_heap_scan_end(CcfHeapScan *scan);

/* The nth block of a permutation that is spread evenly however early it is cut off. */
extern BlockNumber ccf_spread_block(BlockNumber nblocks, BlockNumber nth);

#endif /* CCF_INDEX_HEAPSCAN_H */
