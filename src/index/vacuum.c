/*
 * vacuum.c
 *		The index's part in VACUUM: counting dead rows, and compacting when due.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "index/build.h"
#include "index/drift.h"
#include "index/usage.h"
#include "index/vacuum.h"

#define DEAD_ROW_SAMPLE_PAGES 1000

/* The index has no TIDs to ask about, so it asks about all those of some pages. */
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
 * CREATE INDEX CONCURRENTLY calls this too, to learn which rows the index has.
 * Told of none, it inserts all that its snapshot sees, but no older ones.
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

/* A VACUUM that has workers is in parallel mode throughout.  Autovacuum never is. */
static bool
may_run_expressions(Relation index)
{
	Query query = {.type = T_Query};

	if (!IsInParallelMode())
		return true;
	query.havingQual = (Node *) list_concat(RelationGetIndexExpressions(index),
											RelationGetIndexPredicate(index));
	return max_parallel_hazard(&query) != PROPARALLEL_UNSAFE;
}

static void
compact_if_due(Relation index)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Relation heap = table_open(index->rd_index->indrelid, AccessShareLock);
	CcfView *view = ccf_view_open(index, NULL);

	ccf_report_if_outdated(view, WARNING);
	if (!view->outdated && may_run_expressions(index) &&
		(ccf_measure_usage(view, heap).compaction_due || ccf_has_drifted(view, heap)))
		ccf_compact_index(heap, index);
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
	stats->estimated_count =
		info->estimated_count || RelationGetIndexPredicate(info->index) != NIL;
	return stats;
}
