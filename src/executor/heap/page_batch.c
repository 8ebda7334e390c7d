/*
 * page_batch.c
 *		The visible rows of one heap page, read and thinned a column at a time.
 *
 * As in a sequential scan, visibility is decided under the page's lock, and a
 * pin then keeps the visible tuples in place.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "encode/key.h"
#include "executor/heap/page_batch.h"
#include "plan/key_bounds.h"

static bool
read_bounds(Expr *qual, TupleDesc desc, CcfBounds *bounds)
{
	CcfColumnBounds column;

	if (!ccf_read_column_bounds(qual, &column))
		return false;
	*bounds =
		(CcfBounds){ccf_column_reader(desc, column.attnum), column.range, column.negated};
	return true;
}

/* Folds "next" into earlier bounds on its column, if that leaves an interval. */
static bool
merge_bounds(List *earlier, const CcfBounds *next)
{
	ListCell *cell;

	foreach(cell, earlier)
	{
		CcfBounds *bounds = lfirst(cell);
		CcfKeyRange both = ccf_range_intersect(bounds->range, next->range);

		if (bounds->reader.attnum == next->reader.attnum && !bounds->negated &&
			!next->negated && both.min <= both.max)
		{
			bounds->range = both;
			return true;
		}
	}
	return false;
}

List *
ccf_extract_bounds(List *quals, TupleDesc desc, List **bounds)
{
	List *others = NIL;
	ListCell *cell;

	foreach(cell, quals)
	{
		CcfBounds *next = palloc(sizeof(CcfBounds));

		if (!read_bounds(lfirst(cell), desc, next))
			others = lappend(others, lfirst(cell));
		else if (!merge_bounds(*bounds, next))
			*bounds = lappend(*bounds, next);
	}
	return others;
}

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

void
ccf_batch_load(CcfBatch *batch, Buffer buffer, Buffer next, Snapshot snapshot)
{
	ccf_batch_release(batch);
	batch->buffer = buffer;
	batch->block = BufferGetBlockNumber(buffer);
	batch->page = BufferGetPage(buffer);
	batch->upcoming = BufferIsValid(next) ? BufferGetPage(next) : NULL;

	heap_page_prune_opt(batch->table, buffer);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	ccf_test_for_old_snapshot(snapshot, batch->table, batch->page);
	list_rows(batch);
	keep_visible(batch, snapshot);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	if (pgstat_should_count_relation(batch->table))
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
			values[i] = ccf_datum_integer(fetch_att(address, true, typlen), typlen);
		else
		{
			values[i] =
				ccf_datum_integer(ccf_reader_walk(reader, tuple, &isnull[i]), typlen);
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
		default:
			return read_integers(batch, reader, sizeof(int16), values, isnull);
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

int
ccf_batch_keep_within(CcfBatch *batch, const CcfBounds *bounds)
{
	uint64 values[MaxHeapTuplesPerPage];
	bool isnull[MaxHeapTuplesPerPage];
	uint64 min = (uint64) bounds->range.min;
	uint64 width = (uint64) bounds->range.max - min;
	bool negated = bounds->negated;
	int count = batch->count;
	int kept = 0;

	ccf_batch_integers(batch, &bounds->reader, values, isnull);
	for (int i = 0; i < count; i++)
	{
		batch->rows[kept] = batch->rows[i];
		kept += ((values[i] - min <= width) ^ negated) & !isnull[i];
	}
	batch->count = kept;
	return count - kept;
}
