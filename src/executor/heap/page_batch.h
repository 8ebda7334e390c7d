/*
 * page_batch.h
 *		The visible rows of one heap page, read and thinned a column at a time.
 */
#ifndef CCF_EXECUTOR_HEAP_PAGE_BATCH_H
#define CCF_EXECUTOR_HEAP_PAGE_BATCH_H

#include "access/htup_details.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "executor/heap/column_reader.h"
#include "executor/heap/picks.h"

typedef struct CcfRow
{
	uint16 start; /* within the page */
	OffsetNumber offset;
} CcfRow;

typedef struct CcfBatch
{
	Relation table;
	Buffer buffer; /* pinned, or InvalidBuffer */
	BlockNumber block;
	Page page;
	const char *upcoming; /* the next page, until someone undertakes to fetch it */
	bool starved;		  /* the scan has yet to return a row */
	int count;
	CcfRow rows[MaxHeapTuplesPerPage];
} CcfBatch;

/* Takes over the pin.  "next" is the buffer that will follow, if that is known. */
extern void ccf_batch_load(CcfBatch *batch, Buffer buffer, Buffer next, CcfPicks *picks,
						   Snapshot snapshot);
extern void ccf_batch_release(CcfBatch *batch);

/* Reads a column that is stored as an integer.  Returns whether any value is NULL. */
extern bool ccf_batch_integers(CcfBatch *batch, const CcfColumnReader *reader,
							   uint64 *values, bool *isnull);

/* Reads a numeric column, as ccf_numeric_rank gives it. */
extern void ccf_batch_ranks(CcfBatch *batch, const CcfColumnReader *reader,
							uint64 *values, bool *isnull);

/* Keeps some rows, and returns how many it removed. */
extern int ccf_batch_keep(CcfBatch *batch, const uint8 *pass);

extern void ccf_batch_tuple(const CcfBatch *batch, int row, HeapTuple tuple);

/*
 * The scan is bound by memory, so the first loop over a page's rows fetches the
 * next page into the cache, a little with each row: a burst would stall.
 */
typedef struct CcfPrefetcher
{
	const char *address;
	int stride;
} CcfPrefetcher;

static inline CcfPrefetcher
ccf_batch_prefetcher(CcfBatch *batch)
{
	CcfPrefetcher prefetcher = {batch->page, 0};

	if (batch->upcoming != NULL && batch->count > 0)
		prefetcher = (CcfPrefetcher){batch->upcoming, BLCKSZ / 2 / batch->count};
	batch->upcoming = NULL;
	return prefetcher;
}

static inline void
ccf_prefetch_for_row(CcfPrefetcher *prefetcher)
{
	for (int i = 0; i < 2; i++, prefetcher->address += prefetcher->stride)
		__builtin_prefetch(prefetcher->address, 0, 2);
}

static inline HeapTupleHeader
ccf_batch_header(const CcfBatch *batch, int row)
{
	return (HeapTupleHeader) (batch->page + batch->rows[row].start);
}

#endif /* CCF_EXECUTOR_HEAP_PAGE_BATCH_H */
