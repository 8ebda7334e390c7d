/*
 * vacuum.c
 *		The index's part in VACUUM: counting dead rows, and compacting when due.
 */
#include "postgres.h"

#include "access/table.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "index/build.h"
#include "index/definition.h"
#include "index/drift.h"
#include "index/usage.h"
#include "index/vacuum.h"

#define DEAD_ROW_SAMPLE_PAGES 1000

/*
 * The index stores no TIDs, so this asks the callback about every possible TID of
 * a sample of heap pages.
 */
static double
estimate_dead_rows(Relation index, IndexBulkDeleteCallback is_dead, void *arg)
{
	Relation heap = table_open(index->rd_index->indrelid, AccessShareLock);
	BlockNumber nblocks = RelationGetNumberOfBlocks(heap);
	BlockNumber nsampled = Min(nblocks, DEAD_ROW_SAMPLE_PAGES);
	double dead = 0;

	table_close(heap, AccessShareLock);
	for (BlockNumber i = 0; i < nsampled; i++)
	{
		BlockNumber block = ccf_spread_block(nblocks, i);

		CHECK_FOR_INTERRUPTS();
		for (OffsetNumber offset = 1; offset <= MaxHeapTuplesPerPage; offset++)
		{
			ItemPointerData tid;

			ItemPointerSet(&tid, block, offset);
			dead += is_dead(&tid, arg);
		}
	}
	return nsampled > 0 ? dead * nblocks / nsampled : 0;
}

/*
 * Deletes nothing, but counts dead rows towards the next compaction.
 *
 * CREATE INDEX CONCURRENTLY calls this too, to learn which rows the index has.  We
 * report none, so it inserts all that its snapshot sees.  Older rows may be
 * missing, so the horizon moves up.
 */
IndexBulkDeleteResult *
ccf_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
				IndexBulkDeleteCallback is_dead, void *arg)
{
	bool valid = info->index->rd_index->indisvalid;
	double dead = valid ? estimate_dead_rows(info->index, is_dead, arg) : 0;
	FullTransactionId now = ReadNextFullTransactionId();
	CcfMeta meta;

	ccf_meta_begin(info->index, &meta);
	meta.dead_rows += dead;
	if (!valid)
		meta.horizon = now;
	ccf_meta_commit(info->index, &meta);
	return stats ? stats : palloc0(sizeof(IndexBulkDeleteResult));
}

CcfObstacle
ccf_vacuum_obstacle(const CcfView *view)
{
	return ccf_index_is_built_in(view->index) ? view->meta->obstacle :
												CCF_OBSTACLE_USER_CODE;
}

/* Compacts the index if that is due.  Returns the obstacle that prevented it, if any. */
static CcfObstacle
try_to_compact(CcfView *view, Relation heap)
{
	bool due = ccf_measure_usage(view, RelationGetNumberOfBlocks(heap)).compaction_due;

	if (!ccf_index_is_built_in(view->index))
		return due ? CCF_OBSTACLE_USER_CODE : CCF_NO_OBSTACLE;
	if (due || ccf_has_drifted(view, heap))
		return ccf_compact_index(heap, view->index, true);
	return CCF_NO_OBSTACLE;
}

static void
compact_if_due(Relation index)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Relation heap = table_open(index->rd_index->indrelid, AccessShareLock);
	CcfView *view = ccf_view_open(index, NULL);
	CcfObstacle obstacle = view->outdated ? CCF_NO_OBSTACLE : try_to_compact(view, heap);

	ccf_report_if_outdated(view, WARNING);
	if (obstacle != CCF_NO_OBSTACLE)
		ereport(LOG,
				(errmsg("index \"%s\" waits for ccf_compact: %s",
						RelationGetRelationName(index), ccf_obstacle_text(obstacle))));
	table_close(heap, AccessShareLock);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

IndexBulkDeleteResult *
ccf_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	CcfMeta meta;

	if (info->analyze_only || !info->index->rd_index->indisvalid)
		return stats;
	compact_if_due(info->index);

	if (stats == NULL)
		stats = palloc0(sizeof(IndexBulkDeleteResult));
	ccf_meta_read(info->index, &meta);
	stats->num_pages = RelationGetNumberOfBlocks(info->index);
	stats->pages_free = ccf_meta_free_pages(&meta, stats->num_pages);
	stats->pages_deleted = stats->pages_free;
	stats->num_index_tuples = info->num_heap_tuples;
	stats->estimated_count = info->estimated_count || ccf_index_is_partial(info->index);
	return stats;
}
