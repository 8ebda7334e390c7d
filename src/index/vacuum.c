/*
 * vacuum.c
 *		The index's part in VACUUM: counting dead rows, and compacting when due.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "index/build.h"
#include "index/definition.h"
#include "index/shrink.h"
#include "index/space.h"
#include "index/upkeep.h"
#include "index/vacuum.h"
#include "index/witnesses.h"

#define DEAD_ROW_SAMPLE_PAGES 1000

/* One compaction may be a cancelled one's rest, and one may show a value to be stale. */
#define MAX_ROUNDS 3

/*
 * After so many attempts in a row were cancelled, one VACUUM makes none.  Its other
 * work must get done, and the end of a compaction cannot be resumed.
 */
#define MAX_ATTEMPTS_IN_A_ROW 3

static double
estimate_dead_rows(Relation index, IndexBulkDeleteCallback is_dead, void *arg)
{
	Relation heap = table_open(index->rd_index->indrelid, AccessShareLock);
	BlockNumber nblocks = RelationGetNumberOfBlocks(heap);
	BlockNumber nsampled = Min(nblocks, DEAD_ROW_SAMPLE_PAGES);
	double dead = 0;

	table_close(heap, AccessShareLock);
	for (BlockNumber i = 0; i < nsampled; i++)
		dead += ccf_count_dead_rows(ccf_spread_block(nblocks, i), is_dead, arg);
	return nsampled > 0 ? dead * nblocks / nsampled : 0;
}

static void
suspect_witnesses(Relation index, IndexBulkDeleteCallback is_dead, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf vacuum", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	CcfView *view = ccf_view_open(index, NULL);

	for (int i = 0; i < view->nsegments; i++)
	{
		if (view->segments[i].has_witnesses)
			ccf_witnesses_suspect(view, &view->segments[i], is_dead, arg);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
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

	if (valid)
		suspect_witnesses(info->index, is_dead, arg);
	ccf_meta_begin(info->index, &meta);
	meta.dead_rows += dead;
	if (!valid)
		meta.horizon = meta.settled = now;
	ccf_meta_commit(info->index, &meta);
	return stats ? stats : palloc0(sizeof(IndexBulkDeleteResult));
}

CcfObstacle
ccf_vacuum_obstacle(const CcfView *view)
{
	return ccf_index_is_built_in(view->index) ? view->meta->obstacle :
												CCF_OBSTACLE_USER_CODE;
}

static CcfUpkeep
plan_upkeep(CcfView *view, Relation heap, bool just_compacted)
{
	ccf_view_refresh(view);
	return ccf_plan_upkeep(view, RelationGetNumberOfBlocks(heap), just_compacted);
}

/* Plans it again if the witnesses of the bases that were to stay have news. */
static CcfUpkeep
plan_checked_upkeep(CcfView *view, Relation heap, bool in_vacuum)
{
	CcfUpkeep upkeep = plan_upkeep(view, heap, false);
	int nbases = upkeep.worthwhile ? upkeep.first : view->nsegments;
	bool news = false;
	CcfHeapScan *scan;

	if (nbases == 0 || !view->segments[0].has_witnesses)
		return upkeep;
	scan = ccf_heap_scan_begin(heap, BuildIndexInfo(view->index), NULL);
	ccf_heap_scan_for_compaction(scan, view->index, view->meta->horizon, in_vacuum);
	for (int i = 0; i < nbases; i++)
	{
		if (view->segments[i].has_witnesses)
			news |= ccf_witnesses_recheck(view, &view->segments[i], scan, upkeep.changed);
	}
	ccf_heap_scan_end(scan);
	return news ? plan_upkeep(view, heap, false) : upkeep;
}

/* Compacts as much as is called for, or if "forced" as little as can be. */
static CcfObstacle
keep_up(CcfView *view, Relation heap, CcfCompaction compaction, bool forced)
{
	CcfUpkeep upkeep = plan_checked_upkeep(view, heap, compaction.in_vacuum);
	bool wanted = upkeep.worthwhile || forced;

	for (int round = 0; round < MAX_ROUNDS && wanted; round++)
	{
		CcfObstacle obstacle;

		/* A partial index is often on a few blocks of a large table. */
		compaction.first = upkeep.first;
		compaction.whole_heap = upkeep.first == 0 && !ccf_index_is_partial(view->index);
		compaction.resumed = false;
		obstacle = ccf_compact_index(heap, view->index, &compaction);
		if (obstacle != CCF_NO_OBSTACLE)
			return obstacle;

		/* The rows that an earlier attempt read may have changed since. */
		upkeep = compaction.resumed ?
					 plan_checked_upkeep(view, heap, compaction.in_vacuum) :
					 plan_upkeep(view, heap, true);
		wanted = compaction.resumed ? upkeep.worthwhile : upkeep.too_stale;
	}
	ccf_shrink(heap, view->index, upkeep.stale);
	return CCF_NO_OBSTACLE;
}

/* Whether this VACUUM is to make no attempt.  That counts as one, for the next. */
static bool
gives_way(Relation index, const CcfView *view)
{
	CcfMeta meta;

	if (view->meta->attempts % (MAX_ATTEMPTS_IN_A_ROW + 1) != MAX_ATTEMPTS_IN_A_ROW)
		return false;
	ccf_meta_begin(index, &meta);
	meta.attempts++;
	ccf_meta_commit(index, &meta);
	return true;
}

/* Compacts the index if that is worthwhile.  Returns the obstacle that prevented it. */
static CcfObstacle
try_to_compact(CcfView *view, Relation heap)
{
	if (!ccf_index_is_built_in(view->index))
		return plan_upkeep(view, heap, false).due ? CCF_OBSTACLE_USER_CODE :
													CCF_NO_OBSTACLE;
	if (gives_way(view->index, view))
		return CCF_NO_OBSTACLE;
	return keep_up(view, heap, (CcfCompaction){.in_vacuum = true}, false);
}

/*
 * A user's function may give other results in this session than it gave those who
 * wrote the rows.  Their entries must not be replaced by wrong ones.
 */
CcfObstacle
ccf_compact_now(Relation heap, Relation index)
{
	CcfView *view = ccf_view_open(index, NULL);
	CcfCompaction compaction = {.whole_heap = true};
	CcfObstacle obstacle;

	ccf_report_if_outdated(view, ERROR);
	if (ccf_vacuum_obstacle(view) != CCF_NO_OBSTACLE)
		return keep_up(view, heap,
					   (CcfCompaction){.checks_rows = !ccf_index_is_built_in(index)},
					   true);

	obstacle = ccf_compact_index(heap, index, &compaction);
	if (obstacle == CCF_NO_OBSTACLE && compaction.resumed)
		return keep_up(view, heap, (CcfCompaction){0}, false);
	if (obstacle == CCF_NO_OBSTACLE)
		ccf_shrink(heap, index, 0);
	return obstacle;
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
	stats->pages_free = stats->num_pages - Min(ccf_space_used(&meta), stats->num_pages);
	stats->pages_deleted = stats->pages_free;
	stats->num_index_tuples = info->num_heap_tuples;
	stats->estimated_count = info->estimated_count || ccf_index_is_partial(info->index);
	return stats;
}
