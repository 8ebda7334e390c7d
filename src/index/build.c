/*
 * build.c
 *		Making a base from the heap, for a new index or to compact one.
 *
 * A filter cannot be resized and holds no TIDs, so the heap is the only source of
 * a new base.  A build is the compaction of an index that has no segments.  The
 * steps are: sample the heap to choose the codecs; seal the old segments against
 * inserts; scan and sort the rows of their blocks; pack them into tiles; write those;
 * and switch the metapage to them.  docs/internals.md explains why each is safe.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "postmaster/autovacuum.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "index/base_writer.h"
#include "index/build.h"
#include "index/build_parallel.h"
#include "index/definition.h"
#include "index/sample.h"
#include "index/seal.h"
#include "index/steps.h"
#include "index/upkeep.h"
#include "util/disk.h"

/*
 * A compaction needs disk space for its base and this fraction more, so that a
 * first delta still fits.
 */
#define SPARE_ROOM_DIVISOR 8

/* A compaction of some of the blocks samples this share of them, and at least so many. */
#define SAMPLE_DIVISOR 16
#define MIN_SAMPLE_PAGES 16

/* A build of fewer pages takes no workers. */
#define MIN_PARALLEL_PAGES 256

typedef enum Phase
{
	PHASE_SAMPLE = PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE + 1,
	PHASE_SCAN,
	PHASE_PACK,
	PHASE_WRITE
} Phase;

typedef struct Build
{
	Relation index;
	bool is_new; /* a build, as opposed to a compaction */
	CcfCompaction order;
	Size budget;
	uint64 compaction_id;
	CcfObstacle obstacle;	/* once there is one, the remaining steps do nothing */
	BlockNumber heap_pages; /* after the seal: later ones have only later rows */
	bool keeps_ranges;
	CcfGather gather;
	ParallelContext *workers;
	CcfBaseWriter writer;
} Build;

/* What the journal keeps of a Build, before the harvest. */
typedef struct SavedBuild
{
	bool whole_heap;
	bool keeps_ranges;
	BlockNumber heap_pages;
} SavedBuild;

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

/* Whether VACUUM's temporary files would still fit with this many more rows and tiles. */
static bool
finds_temp_room(Build *build, double more_rows, int more_tiles)
{
	CcfGather *gather = &build->gather;
	double bytes = (double) (build->writer.base.ntiles + more_tiles) * BLCKSZ;

	/* Tiles need no file while they fit the tuplestore, at up to twice their size. */
	if (2 * bytes < (double) build->budget / 8)
		bytes = 0;
	bytes +=
		ccf_spool_file_bytes(gather->spool, gather->harvest.findings.rows + more_rows);

	/* The journal is the first to go. */
	if (gather->journal != NULL && ccf_journal_bytes(gather->journal) > 0 &&
		!ccf_temp_files_fit(bytes + ccf_journal_bytes(gather->journal)))
		ccf_journal_discard(gather->journal);
	if (build->order.in_vacuum && build->obstacle == CCF_NO_OBSTACLE &&
		!ccf_temp_files_fit(bytes))
		build->obstacle = CCF_OBSTACLE_TEMP_FILES;
	return build->obstacle == CCF_NO_OBSTACLE;
}

static bool
has_room_for_tile(void *build)
{
	return finds_temp_room(build, 0, 1);
}

/* Whether the scan has given every row that needs an entry. */
static bool
scan_is_whole(Build *build)
{
	const CcfHeapScan *scan = build->gather.scan;

	if (build->order.in_vacuum && scan->met_out_of_line)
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
	const CcfBlockSet *blocks = build->gather.blocks;
	CcfHeapScan *scan = build->gather.scan;

	for (BlockNumber block = ccf_blockset_next(blocks, 0);
		 BlockNumberIsValid(block) && !scan->met_out_of_line;
		 block = ccf_blockset_next(blocks, block + 1))
	{
		ccf_heap_scan_page(scan, block, MaxHeapTuplesPerPage);
		while (ccf_heap_scan_next(scan))
			;
	}
}

/* The later deltas count too, since their rows may rely on a base that is to go. */
static void
choose_blocks(Build *build, BlockNumber heap_pages)
{
	CcfGather *gather = &build->gather;

	ccf_view_refresh(gather->view);
	gather->blocks =
		build->order.whole_heap ?
			ccf_blockset_create(0, heap_pages) :
			ccf_segments_blocks(gather->view, build->order.first, heap_pages);
}

/* The sample cannot be resumed, so each attempt that is cancelled halves the next one's. */
static CcfSample
take_sample(Build *build, uint32 attempts)
{
	CcfGather *gather = &build->gather;
	BlockNumber pages = CCF_SAMPLE_PAGES;

	choose_blocks(build, gather->scan->nblocks);
	if (build->order.first > 0)
		pages = Min(pages, ccf_blockset_count(gather->blocks) / SAMPLE_DIVISOR);
	pages = Max(pages >> Min(attempts, 8), MIN_SAMPLE_PAGES);
	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_SAMPLE);
	return ccf_sample_blocks(gather->scan, gather->view->schema, build->budget,
							 gather->blocks, pages);
}

static bool
resume_meta(Build *build, CcfMeta *meta)
{
	if (!ccf_seal_resume(build->index, build->compaction_id, meta))
		build->obstacle = CCF_OBSTACLE_DISK;
	return build->obstacle == CCF_NO_OBSTACLE;
}

/*
 * A compaction of all the segments makes a new map, which has only the present keys.
 * Any other lengthens the old one, and widens its ranges.
 */
static void
prepare_map(Build *build, const CcfSample *sample)
{
	bool is_anew = build->order.first == 0;
	CcfGrowth growth;
	CcfMeta meta;

	/* A tiny table shows nothing of its order, so its deltas note ranges in case. */
	build->keeps_ranges =
		is_anew ? ccf_ranges_possible(build->gather.view) &&
					  (sample->clustered || ccf_ranges_size(build->heap_pages) == 0) :
				  build->gather.view->meta->ranged_from <=
					  build->gather.view->meta->ranges.heap_pages;
	if (!build->keeps_ranges || ccf_ranges_size(build->heap_pages) == 0 ||
		!resume_meta(build, &meta))
		return;

	if (is_anew)
		meta.next_ranges.scale =
			ccf_range_scale((CcfKeyRange){sample->min_key, sample->max_key});
	growth =
		ccf_ranges_extend(build->index, &meta, is_anew ? &meta.next_ranges : &meta.ranges,
						  build->heap_pages, !build->is_new);
	ccf_meta_commit(build->index, &meta);
	if (growth == CCF_OUT_OF_DISK)
		build->obstacle = CCF_OBSTACLE_DISK;
}

/* Samples and seals.  From then on, inserts go to a new delta. */
static void
start_afresh(Build *build, uint32 attempts)
{
	CcfGather *gather = &build->gather;
	CcfSample sample = take_sample(build, attempts);
	CcfMeta meta;

	ccf_harvest_init(&gather->harvest, gather->view->schema, sample.codecs);
	if (build->order.in_vacuum &&
		gather->view->meta->obstacle == CCF_OBSTACLE_OUT_OF_LINE)
		look_for_out_of_line(build);
	if (!scan_is_whole(build))
		return;

	ccf_meta_begin(build->index, &meta);
	build->compaction_id = ccf_seal(&meta, build->order.first);
	ccf_meta_commit(build->index, &meta);
	build->order.first = (int) meta.first_sealed;

	/* Rows may have gone to new pages between the sample and the seal. */
	build->heap_pages = RelationGetNumberOfBlocks(gather->scan->heap);
	prepare_map(build, &sample);
	if (build->is_new)
		return;
	ccf_journal_remove(RelationGetRelid(build->index));
	gather->journal = ccf_journal_create(build->index, build->compaction_id,
										 gather->view->schema->nattrs);
}

/*
 * Codecs and packed tiles get 1/8 of the memory each, and a compaction's copies of
 * pages 1/4.  The spools share the rest.
 */
static Size
spool_budget(const Build *build, int nworkers)
{
	return build->budget / 4 * (build->is_new ? 3 : 2) / (nworkers + 1);
}

static void
save_progress(Build *build)
{
	CcfGather *gather = &build->gather;
	SavedBuild saved = {build->order.whole_heap, build->keeps_ranges, build->heap_pages};
	StringInfoData state;

	initStringInfo(&state);
	appendBinaryStringInfo(&state, (const char *) &saved, sizeof(saved));
	ccf_harvest_write(&gather->harvest, gather->view->schema, &state);
	ccf_journal_save(gather->journal, &state,
					 gather->map.heap_pages > 0 && RelationNeedsWAL(build->index));
	pfree(state.data);
}

/* Takes up a cancelled compaction, if it left a journal.  Its seal still stands. */
static bool
resume(Build *build, const CcfMeta *meta)
{
	CcfGather *gather = &build->gather;
	CcfSchema *schema = gather->view->schema;
	CcfJournal *journal =
		ccf_journal_create(build->index, meta->compaction_id, schema->nattrs);
	StringInfo state = ccf_journal_read_state(journal);
	SavedBuild saved;

	if (state == NULL)
		return false;
	memcpy(&saved, state->data, sizeof(saved));
	state->cursor = sizeof(saved);
	ccf_harvest_read(&gather->harvest, schema, state);

	gather->spool = ccf_spool_create(schema->nattrs, spool_budget(build, 0));
	if (!ccf_temp_files_fit(
			ccf_spool_file_bytes(gather->spool, gather->harvest.findings.rows)) ||
		!ccf_journal_replay(journal, gather->spool))
	{
		ccf_spool_end(gather->spool);
		gather->spool = NULL;
		return false;
	}
	gather->journal = journal;
	build->compaction_id = meta->compaction_id;
	build->order.first = (int) meta->first_sealed;
	build->order.whole_heap = saved.whole_heap;
	build->order.resumed = true;
	build->keeps_ranges = saved.keeps_ranges;
	build->heap_pages = saved.heap_pages;
	return true;
}

static int
count_workers(const Build *build)
{
	const CcfHeapScan *scan = build->gather.scan;

	if (!build->is_new || scan->nblocks <= MIN_PARALLEL_PAGES)
		return 0;
	return ccf_planned_workers(scan->heap, build->index, scan->info);
}

/*
 * Where keys recur, most rows have an entry in the oldest base already.  Asking costs
 * a read of that base, which pays if it is small beside the blocks to be read.
 */
static void
choose_older_base(Build *build, Size budget)
{
	CcfGather *gather = &build->gather;
	const CcfSegment *oldest = gather->view->segments;

	if (build->order.first > 0 && oldest->area.npages <= budget / BLCKSZ &&
		oldest->area.npages <= ccf_blockset_count(gather->blocks) / 2)
		gather->older = oldest;
	gather->copies = ccf_copies_create(budget);
}

static void
scan_heap(Build *build)
{
	CcfGather *gather = &build->gather;
	CcfHeapScan *scan = gather->scan;
	int nworkers;

	/* A scan before the seal would miss rows that go to the old segments meanwhile. */
	Assert(build->compaction_id != 0);

	/* Between two attempts, the heap may have been truncated. */
	scan->nblocks = RelationGetNumberOfBlocks(scan->heap);
	scan->nblocks = Min(scan->nblocks, build->heap_pages);
	choose_blocks(build, scan->nblocks);
	gather->map = build->order.first == 0 ? gather->view->meta->next_ranges :
											gather->view->meta->ranges;
	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_SCAN);
	report(build, PROGRESS_SCAN_BLOCKS_TOTAL, scan->nblocks);

	nworkers = count_workers(build);
	if (gather->spool == NULL)
		gather->spool =
			ccf_spool_create(gather->view->schema->nattrs, spool_budget(build, nworkers));
	if (nworkers > 0)
		build->workers =
			ccf_workers_start(gather, nworkers, spool_budget(build, nworkers));
	if (!build->is_new)
		choose_older_base(build, build->budget / 4);

	while (finds_temp_room(
			   build,
			   (double) Min(scan->nblocks -
								Min(gather->harvest.findings.position, scan->nblocks),
							CCF_CHUNK_PAGES) *
				   MaxHeapTuplesPerPage,
			   0) &&
		   ccf_gather_chunk(gather) && scan_is_whole(build))
	{
		report(build, PROGRESS_SCAN_BLOCKS_DONE, gather->harvest.findings.position);
		if (gather->journal != NULL && ccf_journal_is_due(gather->journal))
			save_progress(build);
	}
	if (build->workers != NULL)
	{
		ereport(DEBUG1, (errmsg_internal("%d parallel workers scan for ccf index \"%s\"",
										 build->workers->nworkers_launched,
										 RelationGetRelationName(build->index))));
		ccf_workers_collect(build->workers, gather);
	}
	scan->info->ii_BrokenHotChain |= gather->harvest.findings.broken_hot_chain;
}

/* A build does not ask for room: it has no old base to keep, so it may as well fail. */
static void
write_base(Build *build)
{
	CcfBaseWriter *writer = &build->writer;
	uint64 npages = ccf_base_pages(writer);
	CcfMeta meta;

	if (npages == 0 || !resume_meta(build, &meta))
		return;
	memset(&meta.next_base, 0, sizeof(meta.next_base));
	if (!build->is_new &&
		!ccf_space_has_room(build->index, &meta, npages + npages / SPARE_ROOM_DIVISOR))
	{
		ccf_meta_cancel(build->index);
		build->obstacle = CCF_OBSTACLE_DISK;
		return;
	}
	meta.next_base = writer->base.area = ccf_space_allocate(build->index, &meta, npages);
	ccf_meta_commit(build->index, &meta);

	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_WRITE);
	report(build, PROGRESS_CREATEIDX_TUPLES_TOTAL, (int64) writer->base.entries);
	ccf_base_write(writer, build->index, build->is_new);
}

/* Tells a standby which of its snapshots may see rows that the scan did not keep. */
static void
move_horizon(const Build *build, CcfMeta *meta)
{
	const CcfFindings *findings = &build->gather.harvest.findings;
	FullTransactionId now = ReadNextFullTransactionId();

	if (FullTransactionIdIsValid(findings->dropped))
	{
		FullTransactionId after = findings->dropped;

		FullTransactionIdAdvance(&after);
		meta->horizon = FullTransactionIdNewer(meta->horizon, after);
	}

	/* Even if the horizon stays: a transaction from before it may only now have ended. */
	if (FullTransactionIdIsValid(findings->dropped) ||
		!FullTransactionIdIsValid(meta->settled))
		meta->settled = now;

	/* Versions that HOT updates replaced were skipped, perhaps this transaction's own. */
	if (build->is_new && (findings->broken_hot_chain || build->gather.scan->snapshot))
	{
		meta->horizon = now;
		meta->settled = InvalidFullTransactionId;
	}
	meta->left_out = FullTransactionIdNewer(meta->left_out, findings->left_out);
}

/* One write puts the new base in place of the old segments. */
static void
switch_base(Build *build)
{
	const CcfFindings *findings = &build->gather.harvest.findings;
	const CcfSegment *base = &build->writer.base;
	CcfMeta meta;

	Assert(build->obstacle == CCF_NO_OBSTACLE);
	if (!resume_meta(build, &meta))
		return;
	ccf_seal_switch(build->index, &meta, base->ntiles > 0 ? base : NULL);
	move_horizon(build, &meta);

	/* The notes of the blocks that were read are gone, and the map may not reach them. */
	if (build->order.first == 0)
	{
		meta.ranged_from = build->keeps_ranges ? build->heap_pages : InvalidBlockNumber;
		meta.rows = findings->live_rows;
	}
	else
		meta.ranged_from = Max(meta.ranged_from, build->heap_pages);
	meta.obstacle =
		findings->met_out_of_line ? CCF_OBSTACLE_OUT_OF_LINE : CCF_NO_OBSTACLE;
	meta.dead_rows = 0;
	meta.building = false;
	ccf_meta_commit(build->index, &meta);
	ccf_reach_step(CCF_STEP_SWITCHED);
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
		Assert(!build->order.in_vacuum || !gather->scan->met_out_of_line);

		if (gather->journal != NULL && ccf_journal_bytes(gather->journal) > 0)
			save_progress(build);
		ccf_reach_step(CCF_STEP_SCANNED);
		report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_PACK);
		build->writer.gate = has_room_for_tile;
		build->writer.gate_arg = build;
		ccf_base_pack(&build->writer, gather,
					  build->heap_pages >= CCF_SMALL_HEAP_PAGES ||
						  build->order.first > 0 || ccf_index_is_partial(build->index),
					  build->budget / 8);
	}
	ccf_spool_end(gather->spool);
	if (build->workers != NULL)
		ccf_workers_end(build->workers);

	if (build->obstacle == CCF_NO_OBSTACLE)
		write_base(build);
	ccf_base_end(&build->writer);
	if (build->obstacle == CCF_NO_OBSTACLE)
	{
		ccf_reach_step(CCF_STEP_WRITTEN);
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
									 build->order.in_vacuum);
	return scan;
}

/* Counts this attempt at a compaction, and starts or resumes it. */
static void
begin_compaction(Build *build)
{
	CcfHeapScan *scan = build->gather.scan;
	CcfMeta meta;

	ccf_journal_remove_orphans();
	ccf_meta_begin(build->index, &meta);
	meta.attempts++;
	ccf_meta_commit(build->index, &meta);
	if (meta.compaction_id == 0 || !resume(build, &meta))
		start_afresh(build, meta.attempts - 1);
	scan->sealed_at = ReadNextTransactionId();
}

static IndexBuildResult
make_base(Build *build, Relation heap, IndexInfo *info)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	CcfGather *gather = &build->gather;
	const CcfFindings *findings = &gather->harvest.findings;

	/* This keeps out a second compaction, and truncation of the heap. */
	Assert(CheckRelationLockedByMe(heap, ShareUpdateExclusiveLock, true));
	Assert(build->index->rd_index->indrelid == RelationGetRelid(heap));
	Assert(build->order.first == 0 || !build->order.whole_heap);

	build->budget = memory_budget();
	gather->view = ccf_view_open(build->index, NULL);
	ccf_report_if_outdated(gather->view, ERROR);
	gather->scan = begin_scan(build, heap, info);
	if (build->order.checks_rows)
		gather->scan->onlooker = RegisterSnapshot(GetLatestSnapshot());

	if (build->is_new)
		start_afresh(build, 0);
	else
		begin_compaction(build);
	if (build->obstacle == CCF_NO_OBSTACLE)
	{
		ccf_reach_step(CCF_STEP_SEALED);
		replace_segments(build);
	}
	if (build->obstacle != CCF_NO_OBSTACLE)
		ccf_seal_abandon(build->index, build->obstacle);
	ccf_journal_remove(RelationGetRelid(build->index));

	UnregisterSnapshot(gather->scan->onlooker);
	ccf_heap_scan_end(gather->scan);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return (IndexBuildResult){findings->live_rows, findings->rows};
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
	Build build = {.index = index, .is_new = true, .order.whole_heap = true};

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
ccf_compact_index(Relation heap, Relation index, CcfCompaction *compaction)
{
	Build build = {.index = index, .order = *compaction};

	(void) make_base(&build, heap, BuildIndexInfo(index));
	compaction->resumed = build.order.resumed;
	return build.obstacle;
}
