/*
 * heapscan.c
 *		Reading the values of an index's columns from chosen pages of a heap.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/heapam_xlog.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "catalog/index.h"
#include "commands/vacuum.h"
#include "common/pg_prng.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "storage/procarray.h"
#include "utils/rel.h"

#include "compat.h"
#include "index/heapscan.h"
#include "index/meta.h"
#include "util/expr_safety.h"

#define INVERSE_GOLDEN_RATIO 0.6180339887498949

static Bitmapset *
find_toastable_columns(TupleDesc desc, const IndexInfo *info)
{
	int offset = -FirstLowInvalidHeapAttributeNumber;
	Bitmapset *read = NULL;
	Bitmapset *toastable = NULL;
	bool whole_row;

	pull_varattnos((Node *) list_make2(info->ii_Expressions, info->ii_Predicate), 1,
				   &read);
	whole_row = bms_is_member(offset, read);
	for (int i = 0; i < info->ii_NumIndexAttrs; i++)
		read = bms_add_member(read, offset + info->ii_IndexAttrNumbers[i]);
	for (int attnum = 1; attnum <= desc->natts; attnum++)
	{
		if (TupleDescAttr(desc, attnum - 1)->attlen == -1 &&
			(whole_row || bms_is_member(offset + attnum, read)))
			toastable = bms_add_member(toastable, attnum);
	}
	return toastable;
}

CcfHeapScan *
ccf_heap_scan_begin(Relation heap, IndexInfo *info, Snapshot snapshot)
{
	CcfHeapScan *scan = palloc0(sizeof(CcfHeapScan));

	Assert(CheckRelationLockedByMe(heap, AccessShareLock, true));
	if (heap->rd_tableam != GetHeapamTableAmRoutine())
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("table \"%s\" does not use the heap access method",
							   RelationGetRelationName(heap)),
						errdetail("A ccf index can only be built on a heap.")));

	scan->heap = heap;
	scan->info = info;
	scan->snapshot = snapshot;
	scan->nblocks = RelationGetNumberOfBlocks(heap);
	if (snapshot == NULL)
		scan->horizon = GetOldestNonRemovableTransactionId(heap);
	else
		scan->horizon = snapshot->xmin;
	scan->may_fail =
		ccf_expr_may_fail((Node *) list_make2(info->ii_Expressions, info->ii_Predicate));
	scan->toastable = find_toastable_columns(RelationGetDescr(heap), info);

	/* Like a sequential scan, keep a large table from flooding the buffers. */
	if (scan->nblocks > NBuffers / 4)
		scan->strategy = GetAccessStrategy(BAS_BULKREAD);

	scan->estate = CreateExecutorState();
	scan->slot = MakeSingleTupleTableSlot(RelationGetDescr(heap), &TTSOpsHeapTuple);
	scan->predicate = ExecPrepareQual(info->ii_Predicate, scan->estate);
	scan->row_context = GetPerTupleMemoryContext(scan->estate);
	GetPerTupleExprContext(scan->estate)->ecxt_scantuple = scan->slot;
	scan->tuple.t_tableOid = RelationGetRelid(heap);
	return scan;
}

void
ccf_heap_scan_skip_replaced(CcfHeapScan *scan, Relation index, bool creating)
{
	if (scan->info->ii_Expressions == NIL && scan->info->ii_Predicate == NIL)
		return;
	scan->skips_all_replaced = creating;
	if (index->rd_index->indcheckxmin)
		scan->skips_replaced_until = HeapTupleHeaderGetXmin(index->rd_indextuple->t_data);
}

void
ccf_heap_scan_for_compaction(CcfHeapScan *scan, Relation index, FullTransactionId horizon,
							 bool in_vacuum)
{
	/* The new base must serve every snapshot, not one. */
	Assert(scan->snapshot == NULL);

	ccf_heap_scan_skip_replaced(scan, index, false);
	scan->in_vacuum = in_vacuum;
	if (FullTransactionIdFollows(horizon, ccf_widen_xid(scan->horizon)))
		scan->untried_until = XidFromFullTransactionId(horizon);
}

static bool
is_skipped(const CcfHeapScan *scan, HeapTuple tuple, HTSV_Result state)
{
	if (!HeapTupleIsHotUpdated(tuple))
		return false;
	return scan->skips_all_replaced ||
		   (state == HEAPTUPLE_RECENTLY_DEAD &&
			TransactionIdPrecedesOrEquals(HeapTupleHeaderGetUpdateXid(tuple->t_data),
										  scan->skips_replaced_until));
}

static inline void
point_at(CcfHeapScan *scan, OffsetNumber offset)
{
	Page page = BufferGetPage(scan->buffer);
	ItemId item = PageGetItemId(page, offset);

	scan->tuple.t_data = (HeapTupleHeader) PageGetItem(page, item);
	scan->tuple.t_len = ItemIdGetLength(item);
	ItemPointerSetOffsetNumber(&scan->tuple.t_self, offset);
}

/* Whether the index reads a value of the current row that lies in the TOAST table. */
static bool
has_out_of_line_value(CcfHeapScan *scan)
{
	HeapTuple tuple = &scan->tuple;
	int attnum = -1;

	while (HeapTupleHasExternal(tuple) &&
		   (attnum = bms_next_member(scan->toastable, attnum)) >= 0)
	{
		bool isnull;
		Datum value = heap_getattr(tuple, attnum, RelationGetDescr(scan->heap), &isnull);

		if (!isnull && VARATT_IS_EXTERNAL(DatumGetPointer(value)))
			return true;
	}
	return false;
}

/*
 * Whether to index a deleted row that older snapshots still see.  There are two
 * reasons not to:
 *
 * Its out-of-line values may have been vacuumed away.  Our own snapshot does not
 * prevent that, as a writer in another database can hold its xmin below the
 * horizon that removed them.
 *
 * If it was deleted before the index was made, an expression may fail on it.
 *
 * The deleter goes in left_out, and the index then passes every key for the
 * snapshots that see the row.
 */
static bool
keeps_deleted_row(CcfHeapScan *scan)
{
	TransactionId deleter = HeapTupleHeaderGetUpdateXid(scan->tuple.t_data);

	if (!(scan->may_fail && TransactionIdPrecedes(deleter, scan->untried_until)) &&
		!has_out_of_line_value(scan))
		return true;
	if (TransactionIdFollows(deleter, scan->left_out))
		scan->left_out = deleter;
	return false;
}

/*
 * Whether to index an uncommitted row.  An expression may be about to fail on it,
 * and a rollback may remove its out-of-line values.  If its transaction began
 * after the seal, it can be skipped, since its own insert goes to a delta that
 * stays.  If VACUUM skips an older one, it has to give up.
 */
static bool
keeps_uncommitted_row(CcfHeapScan *scan)
{
	if (!scan->may_fail && !has_out_of_line_value(scan))
		return true;
	if (TransactionIdIsValid(scan->sealed_at) &&
		TransactionIdFollowsOrEquals(HeapTupleHeaderGetRawXmin(scan->tuple.t_data),
									 scan->sealed_at))
		return false;
	if (!scan->in_vacuum || !scan->may_fail)
		return true;
	scan->met_open_write |= TransactionIdIsValid(scan->sealed_at);
	return false;
}

/* Whether the current row is to get an entry: anyone may see it, now or later. */
static bool
needs_entry(CcfHeapScan *scan)
{
	HeapTuple tuple = &scan->tuple;
	HTSV_Result state = HeapTupleSatisfiesVacuum(tuple, scan->horizon, scan->buffer);

	if (state == HEAPTUPLE_DEAD)
	{
		ccf_advance_conflict_horizon(tuple->t_data, &scan->dropped);
		return false;
	}
	if (state == HEAPTUPLE_LIVE || state == HEAPTUPLE_INSERT_IN_PROGRESS)
		scan->live_rows++;
	else if (is_skipped(scan, tuple, state))
	{
		scan->info->ii_BrokenHotChain = true;
		return false;
	}

	if (state == HEAPTUPLE_INSERT_IN_PROGRESS)
		return keeps_uncommitted_row(scan);
	return state != HEAPTUPLE_RECENTLY_DEAD || keeps_deleted_row(scan);
}

static void
list_rows(CcfHeapScan *scan)
{
	Page page = BufferGetPage(scan->buffer);
	OffsetNumber last = Min(PageGetMaxOffsetNumber(page), MaxHeapTuplesPerPage);
	bool all_visible = PageIsAllVisible(page) &&
					   !(scan->snapshot && scan->snapshot->takenDuringRecovery);

	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		if (!ItemIdIsNormal(PageGetItemId(page, offset)))
			continue;
		__builtin_prefetch(PageGetItem(page, PageGetItemId(page, offset)));
		if (!all_visible)
		{
			point_at(scan, offset);
			if (scan->snapshot ? !HeapTupleSatisfiesVisibility(
									 &scan->tuple, scan->snapshot, scan->buffer) :
								 !needs_entry(scan))
				continue;
		}
		if (scan->onlooker != NULL)
			scan->visible[offset] =
				all_visible ||
				HeapTupleSatisfiesVisibility(&scan->tuple, scan->onlooker, scan->buffer);
		scan->offsets[scan->noffsets++] = offset;
	}
	if (all_visible || scan->snapshot)
		scan->live_rows += scan->noffsets;
}

static void
choose_rows(CcfHeapScan *scan, BlockNumber seed, int count)
{
	pg_prng_state random;

	Assert(count > 0 && count < scan->noffsets);
	pg_prng_seed(&random, seed);
	for (int i = 0; i < count; i++)
	{
		int chosen = pg_prng_uint64_range(&random, i, scan->noffsets - 1);
		OffsetNumber offset = scan->offsets[chosen];

		scan->offsets[chosen] = scan->offsets[i];
		scan->offsets[i] = offset;
	}
	scan->noffsets = count;
}

static void
leave_page(CcfHeapScan *scan)
{
	ExecClearTuple(scan->slot);
	if (BufferIsValid(scan->buffer))
		ReleaseBuffer(scan->buffer);
	scan->buffer = InvalidBuffer;
	scan->next = scan->noffsets = 0;
}

void
ccf_heap_scan_page(CcfHeapScan *scan, BlockNumber block, int max_rows)
{
	Assert(block < scan->nblocks);
	leave_page(scan);
	ccf_vacuum_delay_point();

	/* The pin alone keeps the listed rows in place. */
	scan->buffer =
		ReadBufferExtended(scan->heap, MAIN_FORKNUM, block, RBM_NORMAL, scan->strategy);
	ItemPointerSetBlockNumber(&scan->tuple.t_self, block);
	LockBuffer(scan->buffer, BUFFER_LOCK_SHARE);
	list_rows(scan);
	LockBuffer(scan->buffer, BUFFER_LOCK_UNLOCK);

	if (scan->noffsets > max_rows)
		choose_rows(scan, block, max_rows);
}

bool
ccf_heap_scan_next(CcfHeapScan *scan)
{
	while (scan->next < scan->noffsets)
	{
		MemoryContextReset(scan->row_context);
		scan->is_visible = scan->visible[scan->offsets[scan->next]];
		point_at(scan, scan->offsets[scan->next++]);
		if (has_out_of_line_value(scan))
		{
			scan->met_out_of_line = true;
			if (scan->in_vacuum)
				continue;
		}
		ExecStoreHeapTuple(&scan->tuple, scan->slot, false);
		if (scan->predicate == NULL ||
			ExecQual(scan->predicate, GetPerTupleExprContext(scan->estate)))
		{
			FormIndexDatum(scan->info, scan->slot, scan->estate, scan->values,
						   scan->isnull);
			return true;
		}
	}
	leave_page(scan);
	return false;
}

void
ccf_heap_scan_end(CcfHeapScan *scan)
{
	leave_page(scan);
	ExecDropSingleTupleTableSlot(scan->slot);
	FreeExecutorState(scan->estate);
	scan->info->ii_ExpressionsState = NIL;
	if (scan->strategy != NULL)
		FreeAccessStrategy(scan->strategy);
	pfree(scan);
}

static bool
are_coprime(uint32 a, uint32 b)
{
	return b == 0 ? a == 1 : are_coprime(b, a % b);
}

BlockNumber
ccf_spread_block(BlockNumber nblocks, BlockNumber nth)
{
	uint32 step = nblocks * INVERSE_GOLDEN_RATIO;

	Assert(nth < nblocks);
	while (!are_coprime(nblocks, step))
		step++;
	return (uint64) nth * step % nblocks;
}
