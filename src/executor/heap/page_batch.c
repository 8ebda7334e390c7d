/*
 * page_batch.c
 *		The visible rows of one heap page, read and thinned a column at a time.
 *
 * As in a sequential scan, visibility is decided under the page's lock, and a
 * pin then keeps the visible tuples in place.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/xact.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "encode/key.h"
#include "encode/numeric_rank.h"
#include "executor/heap/page_batch.h"

void
ccf_batch_tuple(const CcfBatch *batch, int row, HeapTuple tuple)
{
	OffsetNumber offset = batch->rows[row].offset;

	tuple->t_data = ccf_batch_header(batch, row);
	tuple->t_len = ItemIdGetLength(PageGetItemId(batch->page, offset));
	tuple->t_tableOid = RelationGetRelid(batch->table);
	ItemPointerSet(&tuple->t_self, batch->block, offset);
}

static void
list_rows(CcfBatch *batch)
{
	Page page = batch->page;
	int last = Min(PageGetMaxOffsetNumber(page), MaxHeapTuplesPerPage);
	int count = 0;

	for (int offset = FirstOffsetNumber; offset <= last; offset++)
	{
		ItemId item = PageGetItemId(page, offset);

		batch->rows[count] = (CcfRow){ItemIdGetOffset(item), offset};
		count += ItemIdIsNormal(item);
	}
	batch->count = count;
}

static void
keep_visible(CcfBatch *batch, Snapshot snapshot)
{
	bool all_visible = PageIsAllVisible(batch->page) && !snapshot->takenDuringRecovery;
	bool serializable = CheckForSerializableConflictOutNeeded(batch->table, snapshot);
	uint8 visible[MaxHeapTuplesPerPage];
	CcfPrefetcher prefetcher;

	if (all_visible && !serializable)
		return;
	prefetcher = ccf_batch_prefetcher(batch);
	for (int i = 0; i < batch->count; i++)
	{
		HeapTupleData tuple;

		ccf_prefetch_for_row(&prefetcher);
		ccf_batch_tuple(batch, i, &tuple);
		visible[i] =
			all_visible || HeapTupleSatisfiesVisibility(&tuple, snapshot, batch->buffer);
		if (serializable)
			HeapCheckForSerializableConflictOut(visible[i], batch->table, &tuple,
												batch->buffer, snapshot);
	}
	ccf_batch_keep(batch, visible);
}

/* Keeps the rows in the order of a sequential scan, which an update on the page upsets. */
static inline void
insert_row(CcfBatch *batch, OffsetNumber offset)
{
	int place = batch->count++;

	for (; place > 0 && batch->rows[place - 1].offset > offset; place--)
		batch->rows[place] = batch->rows[place - 1];
	batch->rows[place] =
		(CcfRow){ItemIdGetOffset(PageGetItemId(batch->page, offset)), offset};
}

/* An index points to the first version of a row on its page, or to where that was. */
static void
find_picked(CcfBatch *batch, const OffsetNumber *picked, int npicked, Snapshot snapshot)
{
	Page page = batch->page;
	bool all_visible = PageIsAllVisible(page) && !snapshot->takenDuringRecovery &&
					   !IsolationIsSerializable();

	for (int i = 0; i < npicked && picked[i] <= PageGetMaxOffsetNumber(page); i++)
	{
		ItemId item = PageGetItemId(page, picked[i]);
		ItemPointerData tid;
		HeapTupleData tuple;

		if (all_visible && ItemIdIsNormal(item))
		{
			__builtin_prefetch(PageGetItem(page, item));
			insert_row(batch, picked[i]);
			continue;
		}
		ItemPointerSet(&tid, batch->block, picked[i]);
		if (heap_hot_search_buffer(&tid, batch->table, batch->buffer, snapshot, &tuple,
								   NULL, true))
			insert_row(batch, ItemPointerGetOffsetNumber(&tid));
	}
}

void
ccf_batch_load(CcfBatch *batch, Buffer buffer, Buffer next, CcfPicks *picks,
			   Snapshot snapshot)
{
	OffsetNumber picked[MaxHeapTuplesPerPage];
	int npicked = ccf_picks_rows(picks, BufferGetBlockNumber(buffer), picked);

	ccf_batch_release(batch);
	batch->buffer = buffer;
	batch->block = BufferGetBlockNumber(buffer);
	batch->page = BufferGetPage(buffer);
	batch->upcoming = BufferIsValid(next) ? BufferGetPage(next) : NULL;

	ccf_prune_page(batch->table, buffer);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	ccf_test_for_old_snapshot(snapshot, batch->table, batch->page);
	if (npicked >= 0)
		find_picked(batch, picked, npicked, snapshot);
	else
	{
		if (picks->tids != NULL)
			PredicateLockPage(batch->table, batch->block, snapshot);
		list_rows(batch);
		keep_visible(batch, snapshot);
	}
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	if (!pgstat_should_count_relation(batch->table))
		return;
	if (picks->tids != NULL)
		ccf_tuples_fetched(batch->table) += batch->count;
	else
		ccf_tuples_returned(batch->table) += batch->count;
}

void
ccf_batch_release(CcfBatch *batch)
{
	if (BufferIsValid(batch->buffer))
		ReleaseBuffer(batch->buffer);
	batch->buffer = InvalidBuffer;
	batch->count = 0;
}

static inline int64
integer_of(Datum value, int typlen)
{
	return typlen == sizeof(bool) ? DatumGetBool(value) :
									ccf_datum_integer(value, typlen);
}

static pg_attribute_always_inline bool
read_integers(CcfBatch *batch, const CcfColumnReader *reader, int typlen, uint64 *values,
			  bool *isnull)
{
	CcfPrefetcher prefetcher = ccf_batch_prefetcher(batch);
	CcfColumnReader copy = *reader; /* stays in registers */
	Page page = batch->page;
	int count = batch->count;
	bool any_null = false;

	for (int i = 0; i < count; i++)
	{
		HeapTupleHeader tuple = (HeapTupleHeader) (page + batch->rows[i].start);
		const char *address = ccf_reader_address(&copy, tuple);

		ccf_prefetch_for_row(&prefetcher);
		if (likely(address != NULL))
			values[i] = integer_of(fetch_att(address, true, typlen), typlen);
		else
		{
			values[i] = integer_of(ccf_reader_walk(reader, tuple, &isnull[i]), typlen);
			any_null |= isnull[i];
		}
	}
	return any_null;
}

bool
ccf_batch_integers(CcfBatch *batch, const CcfColumnReader *reader, uint64 *values,
				   bool *isnull)
{
	memset(isnull, 0, batch->count);
	switch (reader->typlen)
	{
		case sizeof(int32):
			return read_integers(batch, reader, sizeof(int32), values, isnull);
		case sizeof(int64):
			return read_integers(batch, reader, sizeof(int64), values, isnull);
		case sizeof(bool):
			return read_integers(batch, reader, sizeof(bool), values, isnull);
		default:
			return read_integers(batch, reader, sizeof(int16), values, isnull);
	}
}

void
ccf_batch_ranks(CcfBatch *batch, const CcfColumnReader *reader, uint64 *values,
				bool *isnull)
{
	CcfPrefetcher prefetcher = ccf_batch_prefetcher(batch);

	for (int i = 0; i < batch->count; i++)
	{
		Datum value = ccf_reader_datum(reader, ccf_batch_header(batch, i), &isnull[i]);

		ccf_prefetch_for_row(&prefetcher);
		values[i] = isnull[i] ? 0 : (uint64) ccf_numeric_rank(value);
	}
}

int
ccf_batch_keep(CcfBatch *batch, const uint8 *pass)
{
	int count = batch->count;
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		batch->rows[kept] = batch->rows[i];
		kept += pass[i];
	}
	batch->count = kept;
	return count - kept;
}
