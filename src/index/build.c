/*
 * build.c
 *		Making a base from the heap, for a new index or to compact one.
 *
 * A filter cannot be resized and holds no TIDs, so the heap is the only source of
 * a new base.  A build is the compaction of an index that has no segments.  The
 * steps are: sample the heap to choose the codecs; seal the old segments against
 * inserts; scan and sort the rows; pack them into tiles; write those; and switch
 * the metapage to them.  docs/internals.md explains why each is safe.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "catalog/pg_type.h"
#include "commands/progress.h"
#include "commands/vacuum.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "postmaster/autovacuum.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "index/build.h"
#include "index/drift.h"
#include "index/build_parallel.h"
#include "index/sample.h"
#include "index/seal.h"
#include "index/segment.h"
#include "util/disk.h"

/*
 * A compaction needs disk space for its base and this fraction more, so that a
 * first delta still fits.
 */
#define SPARE_ROOM_DIVISOR 8

typedef enum Phase
{
	PHASE_SAMPLE = PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE + 1,
	PHASE_SCAN,
	PHASE_PACK,
	PHASE_WRITE
} Phase;

/* Where ccf.debug_compaction_lock can make a compaction wait. */
typedef enum Step
{
	STEP_SEALED = 1,
	STEP_SCANNED,
	STEP_WRITTEN,
	STEP_SWITCHED
} Step;

/*
 * A packed tile, as a bytea.  Tiles wait in a tuplestore until their pages are
 * allocated.
 */
typedef struct WaitingTile
{
	int32 vl_len_;
	uint32 counts;
	uint8 bytes[CCF_PAGE_CAPACITY];
} WaitingTile;

typedef struct Build
{
	Relation index;
	bool is_new; /* a build, as opposed to a compaction */
	bool in_vacuum;
	Size budget;
	uint64 compaction_id;
	CcfObstacle obstacle; /* once there is one, the remaining steps do nothing */
	CcfGather gather;
	pg_atomic_uint32 next_chunk; /* unless workers share one */
	ParallelContext *workers;

	/* The new base */
	CcfSegmentInfo base;
	CcfLayout layout;
	CcfProfile profile;
	StringInfoData directory;
	Tuplestorestate *tiles;
	TupleDesc tile_desc;
} Build;

int ccf_debug_compaction_lock = 0;

/* Lets a test hold a compaction at this step, by holding an advisory lock. */
static void
reach_step(Step step)
{
	LOCKTAG tag;

	if (ccf_debug_compaction_lock == 0)
		return;

	/* The tag of pg_advisory_lock(integer, integer). */
	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, ccf_debug_compaction_lock, step, 2);
	(void) LockAcquire(&tag, ShareLock, false, false);
	LockRelease(&tag, ShareLock, false);
}

/* Reports the progress of a build.  A compaction would overwrite that of its VACUUM. */
static void
report(const Build *build, int counter, int64 value)
{
	if (build->is_new)
		pgstat_progress_update_param(counter, value);
}

char *
ccf_build_phase_name(int64 phase)
{
	switch (phase)
	{
		case PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE:
			return "initializing";
		case PHASE_SAMPLE:
			return "sampling table";
		case PHASE_SCAN:
			return "scanning table";
		case PHASE_PACK:
			return "packing entries";
		case PHASE_WRITE:
			return "writing pages";
		default:
			return NULL;
	}
}

/*
 * Checks that the disk has room, between ccf_meta_begin and commit; if not,
 * cancels the write.  A build does not check: it has no old base to keep, so it
 * may as well fail.
 */
static bool
finds_room(Build *build, const CcfMeta *meta, uint64 npages)
{
	if (build->is_new || ccf_meta_has_room(build->index, meta, npages))
		return true;
	ccf_meta_cancel(build->index);
	build->obstacle = CCF_OBSTACLE_DISK;
	return false;
}

/* Whether VACUUM's temporary files would still fit with this many more rows and tiles. */
static bool
finds_temp_room(Build *build, double more_rows, int more_tiles)
{
	const CcfGather *gather = &build->gather;
	double tile_bytes = (double) (build->base.ntiles + more_tiles) * BLCKSZ;

	/* Tiles need no file while they fit the tuplestore, at up to twice their size. */
	if (2 * tile_bytes < build->budget / 8.0)
		tile_bytes = 0;
	if (build->in_vacuum && build->obstacle == CCF_NO_OBSTACLE &&
		!ccf_temp_files_fit(
			tile_bytes + ccf_spool_file_bytes(gather->spool, gather->rows + more_rows)))
		build->obstacle = CCF_OBSTACLE_TEMP_FILES;
	return build->obstacle == CCF_NO_OBSTACLE;
}

/* Whether the scan has given every row that needs an entry. */
static bool
scan_is_whole(Build *build)
{
	const CcfHeapScan *scan = build->gather.scan;

	if (build->in_vacuum && scan->met_out_of_line)
		build->obstacle = CCF_OBSTACLE_OUT_OF_LINE;
	else if (scan->met_open_write)
		build->obstacle = CCF_OBSTACLE_OPEN_WRITE;
	return build->obstacle == CCF_NO_OBSTACLE;
}

/*
 * If an out-of-line value stopped the last VACUUM, it is likely to stop this one.
 * Look for it before sealing, because each seal forces a new delta on an index
 * that is being written.
 */
static void
look_for_out_of_line(Build *build)
{
	CcfHeapScan *scan = build->gather.scan;

	for (BlockNumber block = 0; block < scan->nblocks && !scan->met_out_of_line; block++)
	{
		ccf_heap_scan_page(scan, block, MaxHeapTuplesPerPage);
		while (ccf_heap_scan_next(scan))
			;
	}
}

/* From here on, inserts go to new deltas, and to the next range map as well. */
static void
seal(Build *build, const CcfSample *sample)
{
	CcfGather *gather = &build->gather;
	BlockNumber heap_pages = gather->scan->nblocks;
	bool wants_map = sample->clustered && ccf_ranges_possible(gather->view, heap_pages);
	CcfMeta meta;

	Assert(build->obstacle == CCF_NO_OBSTACLE && build->compaction_id == 0);
	ccf_meta_begin(build->index, &meta);
	build->compaction_id = ccf_seal(&meta);
	if (wants_map)
	{
		if (!finds_room(build, &meta, ccf_ranges_size(heap_pages)))
			return;
		gather->map = ccf_ranges_create(build->index, &meta, heap_pages,
										(CcfKeyRange){sample->min_key, sample->max_key});
	}
	meta.next_ranges = gather->map;
	ccf_meta_commit(build->index, &meta);
	if (!build->is_new)
		gather->scan->sealed_at = ReadNextTransactionId();
	reach_step(STEP_SEALED);
}

static int
count_workers(const Build *build)
{
	const CcfHeapScan *scan = build->gather.scan;

	if (!build->is_new || scan->nblocks <= CCF_CHUNK_PAGES)
		return 0;
	return ccf_planned_workers(scan->heap, build->index, scan->info);
}

static void
scan_heap(Build *build)
{
	CcfGather *gather = &build->gather;
	CcfHeapScan *scan = gather->scan;
	int nworkers = count_workers(build);

	/* The spools share 3/4 of the memory; codecs and packed tiles get 1/8 each. */
	Size budget = build->budget / 4 * 3 / (nworkers + 1);
	BlockNumber done = 0;

	/* A scan before the seal would miss rows that go to the old segments meanwhile. */
	Assert(build->compaction_id != 0);

	/* Rows may have gone to new pages between the sample and the seal. */
	scan->nblocks = RelationGetNumberOfBlocks(scan->heap);
	scan->live_rows = 0;
	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_SCAN);
	report(build, PROGRESS_SCAN_BLOCKS_TOTAL, scan->nblocks);

	pg_atomic_init_u32(&build->next_chunk, 0);
	gather->next_chunk = &build->next_chunk;
	gather->spool = ccf_spool_create(gather->view->schema->nattrs, budget);
	if (nworkers > 0)
		build->workers = ccf_workers_start(gather, nworkers, budget);
	while (scan_is_whole(build) && done < scan->nblocks &&
		   finds_temp_room(build,
						   (double) Min(scan->nblocks - done, CCF_CHUNK_PAGES) *
							   MaxHeapTuplesPerPage,
						   0))
	{
		done = ccf_gather_chunk(gather);
		report(build, PROGRESS_SCAN_BLOCKS_DONE, done);
	}
	if (build->workers != NULL)
	{
		ereport(DEBUG1, (errmsg_internal("%d parallel workers scan for ccf index \"%s\"",
										 build->workers->nworkers_launched,
										 RelationGetRelationName(build->index))));
		ccf_workers_collect(build->workers, gather);
	}
}

static void
keep_tile(void *arg, const CcfPackedTile *tile)
{
	Build *build = arg;
	WaitingTile waiting;
	Datum value = PointerGetDatum(&waiting);
	bool isnull = false;

	if (!finds_temp_room(build, 0, 1))
		return;
	SET_VARSIZE(&waiting, offsetof(WaitingTile, bytes) + build->layout.bytes);
	waiting.counts = ccf_pack_counts((CcfTileCounts){tile->entries, tile->keys});
	memcpy(waiting.bytes, tile->bytes, build->layout.bytes);
	tuplestore_putvalues(build->tiles, build->tile_desc, &value, &isnull);

	appendBinaryStringInfo(&build->directory, (const char *) &tile->first,
						   sizeof(uint64));
	build->base.ntiles++;
	build->base.entries += tile->entries;
	build->base.keys += tile->keys;
}

/* Pages can only be allocated once it is known how many tiles there are. */
static void
pack_tiles(Build *build)
{
	CcfGather *gather = &build->gather;

	Assert(build->obstacle == CCF_NO_OBSTACLE);
	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_PACK);
	ccf_directory_init(&build->directory, &build->layout, gather->view->schema,
					   gather->codecs);
	build->tile_desc = CreateTemplateTupleDesc(1);
	TupleDescInitEntry(build->tile_desc, 1, "tile", BYTEAOID, -1, 0);
	build->tiles = tuplestore_begin_heap(false, false, build->budget / 8 / 1024);

	build->base.is_base = true;
	build->base.universe =
		ccf_spool_pack(gather->spool, &build->layout, keep_tile, build);
	build->base.directory_bytes = build->directory.len;
	build->base.min_key = gather->keys.min;
	build->base.max_key = gather->keys.max;
}

static bool
resume_meta(Build *build, CcfMeta *meta)
{
	if (!ccf_seal_resume(build->index, build->compaction_id, meta))
		build->obstacle = CCF_OBSTACLE_DISK;
	return build->obstacle == CCF_NO_OBSTACLE;
}

static bool
reserve_base(Build *build)
{
	uint64 npages =
		(uint64) ccf_directory_pages(build->directory.len) + build->base.ntiles;
	CcfMeta meta;

	if (!resume_meta(build, &meta) ||
		!finds_room(build, &meta, npages + npages / SPARE_ROOM_DIVISOR))
		return false;
	meta.next_base = build->base.area = ccf_meta_allocate(build->index, &meta, npages);
	ccf_meta_commit(build->index, &meta);
	return true;
}

static void
write_base(Build *build)
{
	TupleTableSlot *slot =
		MakeSingleTupleTableSlot(build->tile_desc, &TTSOpsMinimalTuple);
	uint32 ordinal = ccf_directory_pages(build->directory.len);
	int64 entries = 0;

	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_WRITE);
	report(build, PROGRESS_CREATEIDX_TUPLES_TOTAL, build->base.entries);

	ccf_directory_write(build->index, &build->base.area, &build->directory);
	while (tuplestore_gettupleslot(build->tiles, true, false, slot))
	{
		bool isnull;
		const WaitingTile *tile =
			(const WaitingTile *) DatumGetPointer(slot_getattr(slot, 1, &isnull));

		ccf_vacuum_delay_point();
		ccf_page_write(build->index, MAIN_FORKNUM, &build->base.area, ordinal++,
					   tile->bytes, build->layout.bytes, tile->counts);
		entries += ccf_unpack_counts(tile->counts).entries;
		report(build, PROGRESS_CREATEIDX_TUPLES_DONE, entries);
	}
	Assert(ordinal == build->base.area.npages && entries == build->base.entries);
	ExecDropSingleTupleTableSlot(slot);
}

/* One write puts the new base and map in place of the old ones. */
static void
switch_base(Build *build)
{
	const CcfHeapScan *scan = build->gather.scan;
	CcfMeta meta;

	Assert(build->obstacle == CCF_NO_OBSTACLE);
	if (!resume_meta(build, &meta))
		return;
	ccf_seal_switch(build->index, &meta, build->base.ntiles > 0 ? &build->base : NULL);

	/*
	 * If the scan skipped row versions that HOT updates replaced, older snapshots on
	 * a standby must not trust the index.
	 */
	if (build->is_new && scan->info->ii_BrokenHotChain)
		meta.horizon = ReadNextFullTransactionId();
	meta.horizon = FullTransactionIdNewer(meta.horizon, ccf_widen_xid(scan->horizon));
	if (TransactionIdIsValid(scan->left_out))
		meta.left_out =
			FullTransactionIdNewer(meta.left_out, ccf_widen_xid(scan->left_out));
	meta.obstacle = scan->met_out_of_line ? CCF_OBSTACLE_OUT_OF_LINE : CCF_NO_OBSTACLE;
	meta.rows = scan->live_rows;
	meta.dead_rows = 0;
	meta.profile = build->profile;
	meta.heap_pages = scan->nblocks;
	meta.building = false;
	ccf_meta_commit(build->index, &meta);
	reach_step(STEP_SWITCHED);
}

static void
replace_segments(Build *build)
{
	CcfGather *gather = &build->gather;

	scan_heap(build);
	if (build->obstacle == CCF_NO_OBSTACLE)
	{
		/* The old segments may be dropped only if the scan left out no live row. */
		Assert(!gather->scan->met_open_write);
		Assert(!build->in_vacuum || !gather->scan->met_out_of_line);

		ccf_take_profile(&build->profile, gather->scan, gather->view->schema,
						 gather->codecs);
		reach_step(STEP_SCANNED);
		pack_tiles(build);
	}
	ccf_spool_end(gather->spool);
	if (build->workers != NULL)
		ccf_workers_end(build->workers);

	if (build->obstacle == CCF_NO_OBSTACLE && build->base.ntiles > 0 &&
		reserve_base(build))
		write_base(build);
	if (build->tiles != NULL)
		tuplestore_end(build->tiles);
	if (build->obstacle == CCF_NO_OBSTACLE)
	{
		reach_step(STEP_WRITTEN);
		switch_base(build);
	}
}

static Size
memory_budget(void)
{
	if (ccf_in_autovacuum() && autovacuum_work_mem != -1)
		return (Size) autovacuum_work_mem * 1024;
	return (Size) maintenance_work_mem * 1024;
}

/* A concurrent build blocks no writer, so it reads the rows of an MVCC snapshot. */
static CcfHeapScan *
begin_scan(const Build *build, Relation heap, IndexInfo *info)
{
	Relation index = build->index;
	CcfHeapScan *scan =
		ccf_heap_scan_begin(heap, info, info->ii_Concurrent ? GetActiveSnapshot() : NULL);

	if (build->is_new)
		ccf_heap_scan_skip_replaced(scan, index,
									!ReindexIsProcessingIndex(RelationGetRelid(index)));
	else
		ccf_heap_scan_for_compaction(scan, index, build->gather.view->meta->horizon,
									 build->in_vacuum);
	return scan;
}

static IndexBuildResult
make_base(Build *build, Relation heap, IndexInfo *info)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	CcfGather *gather = &build->gather;
	IndexBuildResult result;
	CcfSample sample;

	/* This keeps out a second compaction, and truncation of the heap. */
	Assert(CheckRelationLockedByMe(heap, ShareUpdateExclusiveLock, true));
	Assert(build->index->rd_index->indrelid == RelationGetRelid(heap));

	build->budget = memory_budget();
	gather->view = ccf_view_open(build->index, NULL);
	ccf_report_if_outdated(gather->view, ERROR);
	gather->scan = begin_scan(build, heap, info);
	gather->keys = CCF_EMPTY_RANGE;

	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_SAMPLE);
	sample = ccf_sample_heap(gather->scan, gather->view->schema, build->budget);
	gather->codecs = sample.codecs;
	if (build->in_vacuum && gather->view->meta->obstacle == CCF_OBSTACLE_OUT_OF_LINE)
		look_for_out_of_line(build);

	if (scan_is_whole(build))
		seal(build, &sample);
	if (build->obstacle == CCF_NO_OBSTACLE)
		replace_segments(build);
	if (build->obstacle != CCF_NO_OBSTACLE)
		ccf_seal_abandon(build->index, build->obstacle);

	result = (IndexBuildResult){gather->scan->live_rows, gather->rows};
	ccf_heap_scan_end(gather->scan);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result;
}

static void
create_metapage(Relation index, ForkNumber fork)
{
	CcfOptions options = ccf_declared_options(index);

	ccf_meta_create(index, fork, &options,
					ccf_schema_digest(ccf_schema_create(index, &options)));
}

IndexBuildResult *
ccf_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	Build build = {.index = index, .is_new = true};

	create_metapage(index, MAIN_FORKNUM);
	*result = make_base(&build, heap, info);
	Assert(build.obstacle == CCF_NO_OBSTACLE);
	return result;
}

void
ccf_build_empty(Relation index)
{
	create_metapage(index, INIT_FORKNUM);
}

CcfObstacle
ccf_compact_index(Relation heap, Relation index, bool in_vacuum)
{
	Build build = {.index = index, .in_vacuum = in_vacuum};

	(void) make_base(&build, heap, BuildIndexInfo(index));
	return build.obstacle;
}
