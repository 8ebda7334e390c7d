/*
 * batch.h
 *		The visible rows of one heap page, read and thinned a column at a time.
 */
#ifndef CCF_EXECUTOR_BATCH_H
#define CCF_EXECUTOR_BATCH_H

#include "access/htup_details.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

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
	int count;
	CcfRow rows[MaxHeapTuplesPerPage];
} CcfBatch;

/* How a column is stored. */
typedef struct CcfShape
{
	int16 typlen;
	uint16 align; /* in bytes */
} CcfShape;

/* How to find a column in a tuple. */
typedef struct CcfField
{
	AttrNumber attnum;
	int16 typlen;
	int16 offset;	 /* if no column up to it is NULL */
	uint16 not_null; /* those columns' bits in the first byte of the null bitmap */
	bool fixed;		 /* it is passed by value, and has such an offset */
	bool byval;
	CcfShape *shapes; /* of the columns up to it */
} CcfField;

/* A qual that bounds an integer or date column, or that excludes an interval. */
typedef struct CcfBounds
{
	CcfField field;
	int64 min;
	int64 max;
	bool negated;
} CcfBounds;

extern CcfField ccf_field(TupleDesc desc, AttrNumber attnum);

/* Turns the quals that it can into a list of CcfBounds, and returns the others. */
extern List *ccf_extract_bounds(List *quals, TupleDesc desc, List **bounds);

/* Takes over the pin.  "next" is the buffer that will follow, if that is known. */
extern void ccf_batch_load(CcfBatch *batch, Buffer buffer, Buffer next,
						   Snapshot snapshot);
extern void ccf_batch_release(CcfBatch *batch);

/* Reads an integer or date column.  Returns whether any value is NULL. */
extern bool ccf_batch_integers(CcfBatch *batch, const CcfField *field, uint64 *values,
							   bool *isnull);

/* Each keeps some rows, and returns how many it removed. */
extern int ccf_batch_keep(CcfBatch *batch, const uint8 *pass);
extern int ccf_batch_keep_within(CcfBatch *batch, const CcfBounds *bounds);

extern void ccf_batch_tuple(const CcfBatch *batch, int row, HeapTuple tuple);
extern Datum ccf_batch_walk(const CcfBatch *batch, int row, const CcfField *field,
							bool *isnull);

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

/* Where a fixed field is in this tuple, or NULL if the tuple must be walked. */
static inline const char *
ccf_field_address(const CcfField *field, HeapTupleHeader tuple)
{
	/* Without a bitmap, that byte is padding and every bit counts as set. */
	uint32 present = tuple->t_bits[0] | (uint32) ((tuple->t_infomask & HEAP_HASNULL) - 1);

	if (unlikely((field->not_null & ~present) != 0 ||
				 HeapTupleHeaderGetNatts(tuple) < field->attnum))
		return NULL;
	return (const char *) tuple + tuple->t_hoff + field->offset;
}

static inline Datum
ccf_batch_datum(const CcfBatch *batch, int row, const CcfField *field, bool *isnull)
{
	const char *address =
		field->fixed ? ccf_field_address(field, ccf_batch_header(batch, row)) : NULL;

	if (address == NULL)
		return ccf_batch_walk(batch, row, field, isnull);
	*isnull = false;
	return fetch_att(address, true, field->typlen);
}

#endif /* CCF_EXECUTOR_BATCH_H */
