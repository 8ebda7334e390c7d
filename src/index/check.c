/*
 * check.c
 *		Verifying an index against itself and against its table.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "index/check.h"
#include "index/definition.h"
#include "index/heapscan.h"
#include "index/ranges.h"
#include "index/upkeep.h"

/* An area that a compaction has dropped meanwhile no longer matters. */
static void
check_area(CcfView *view, const CcfArea *area)
{
	for (uint32 ordinal = 0; ordinal < area->npages; ordinal++)
	{
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		buffer = ccf_view_lock_page(view, area, ordinal, BUFFER_LOCK_SHARE);
		if (!BufferIsValid(buffer))
			return;
		ccf_page_verify(view->index, buffer);
		UnlockReleaseBuffer(buffer);
	}
}

static void
check_pages(CcfView *view)
{
	CcfMeta meta;

	/* The view's copy may have been cached before the damage. */
	ccf_meta_read(view->index, &meta);
	check_area(view, &meta.ranges.area);
	check_area(view, &meta.next_ranges.area);
	for (uint32 i = 0; i < meta.nsegments; i++)
		check_area(view, &meta.segments[i].area);
}

static void
report_lost_row(const CcfView *view, CcfHeapScan *scan, const char *detail)
{
	if (view->blind)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("index \"%s\" cannot be checked with this transaction's snapshot",
						RelationGetRelationName(view->index)),
				 errdetail("The snapshot sees rows that are older than the index."),
				 errhint("Check the index in a new transaction.")));
	ereport(
		ERROR,
		(errcode(ERRCODE_INDEX_CORRUPTED),
		 errmsg("index \"%s\" lacks row (%u,%u) of table \"%s\"",
				RelationGetRelationName(view->index),
				ItemPointerGetBlockNumber(&scan->tuple.t_self),
				ItemPointerGetOffsetNumber(&scan->tuple.t_self),
				RelationGetRelationName(scan->heap)),
		 errdetail_internal("%s", detail),
		 ccf_index_is_built_in(view->index) ?
			 errhint("Please REINDEX it.") :
			 errhint(
				 "If its functions depend on search_path or other settings, use those of the table's writers. Otherwise, please REINDEX it.")));
}

void
ccf_check_entry(CcfView *view, CcfHeapScan *scan, const CcfRow *row,
				CcfPageCopies *copies)
{
	if (!ccf_row_is_found(row, view, copies))
		report_lost_row(view, scan, "No segment has an entry for it.");
}

static void
check_row(CcfView *view, CcfHeapScan *scan, CcfPageCopies *copies, CcfKeyRange range,
		  bool listed)
{
	CcfRow row;

	if (!ccf_row_init(&row, view->schema, scan->values, scan->isnull))
		return;
	ccf_check_entry(view, scan, &row, copies);
	if (ccf_has_integer_key(view->schema))
	{
		int64 key = ccf_integer_key(view->schema, row.values);

		if (key < range.min || key > range.max)
			report_lost_row(view, scan,
							"Its key is outside the range kept for its page.");
	}

	/* The next compaction might not read it. */
	if (!listed)
		report_lost_row(view, scan, "No segment lists its page.");
}

int64
ccf_check_index(Relation heap, Relation index, Snapshot snapshot)
{
	CcfView *view = ccf_view_open(index, snapshot);
	CcfHeapScan *scan = ccf_heap_scan_begin(heap, BuildIndexInfo(index), snapshot);
	CcfPageCopies *copies = ccf_copies_create((Size) maintenance_work_mem * 1024 / 2);
	CcfBlockSet *listed;
	int64 rows;

	Assert(snapshot != NULL && IsMVCCSnapshot(snapshot));
	Assert(index->rd_index->indrelid == RelationGetRelid(heap));
	ccf_report_if_outdated(view, ERROR);
	check_pages(view);
	listed = ccf_segments_blocks(view, 0, scan->nblocks);
	for (BlockNumber block = 0; block < scan->nblocks; block++)
	{
		CcfKeyRange range;

		ccf_ranges_read(view, block, 1, &range);
		ccf_heap_scan_page(scan, block, MaxHeapTuplesPerPage);
		while (ccf_heap_scan_next(scan))
		{
			MemoryContext caller = MemoryContextSwitchTo(scan->row_context);

			check_row(view, scan, copies, range, ccf_blockset_have(listed, block));
			MemoryContextSwitchTo(caller);
		}
	}
	rows = scan->live_rows;
	ccf_heap_scan_end(scan);
	return rows;
}
