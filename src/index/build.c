/*
 * build.c
 *		Making a base from the heap, for a new index or to compact one.
 *
 * A filter cannot be resized and holds no TIDs, so the heap is the only source
 * of a new base.  A build is the compaction of an index that has no segments.
 * docs/internals.md explains why each step is safe.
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
#include "storage/lock.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "index/build.h"
#include "index/drift.h"
#include "index/parallel.h"
#include "index/sample.h"
#include "index/segment.h"

/* Each seal starts a small delta, so interrupted compactions must not go on sealing. */
#define MAX_SEGMENTS_TO_RESEAL 8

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

/* A packed table, as the bytea in which it waits for its page. */
typedef struct WaitingTable
{
	int32 vl_len_;
	uint32 counts;
	uint8 bytes[CCF_PAGE_CAPACITY];
} WaitingTable;

typedef struct Build
{
	Relation index;
	bool is_new; /* not a compaction */
	Size budget;
	uint64 compaction_id;
	CcfGather gather;
	pg_atomic_uint32 next_chunk; /* unless workers share one */
	ParallelContext *workers;

	/* The new base */
	CcfSegmentInfo base;
	CcfLayout layout;
	CcfProfile profile;
	StringInfoData directory;
	Tuplestorestate *tables;
	TupleDesc table_desc;
} Build;

int ccf_debug_compaction_lock = 0;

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

/* A compaction would overwrite the report of the VACUUM that runs it. */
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

/* From here on, inserts go to new deltas, and to the next range map as well. */
static void
seal(Build *build, const CcfSample *sample)
{
	CcfGather *gather = &build->gather;
	BlockNumber heap_pages = gather->scan->nblocks;
	bool wants_map = sample->clustered && ccf_ranges_possible(gather->view, heap_pages);
	CcfMeta meta;

	ccf_meta_begin(build->index, &meta);
	if (meta.nsealed == 0 || meta.nsegments <= MAX_SEGMENTS_TO_RESEAL)
		meta.nsealed = meta.nsegments;
	meta.compaction_id = build->compaction_id = ccf_new_id();

	/* Nobody reads what an interrupted compaction reserved, but its map is in use. */
	memset(&meta.next_base, 0, sizeof(meta.next_base));
	if (wants_map)
		gather->map = ccf_ranges_create(build->index, &meta, heap_pages,
										(CcfKeyRange){sample->min_key, sample->max_key});
	meta.next_ranges = gather->map;
	ccf_meta_commit(build->index, &meta);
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

	/* The codecs and the waiting tables get an eighth each. */
	Size budget = build->budget / 4 * 3 / (nworkers + 1);
	BlockNumber done = 0;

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
	while (done < scan->nblocks)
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
keep_table(void *arg, const CcfPackedTable *table)
{
	Build *build = arg;
	WaitingTable waiting;
	Datum value = PointerGetDatum(&waiting);
	bool isnull = false;

	SET_VARSIZE(&waiting, offsetof(WaitingTable, bytes) + build->layout.bytes);
	waiting.counts = ccf_pack_counts((CcfTableCounts){table->entries, table->keys});
	memcpy(waiting.bytes, table->bytes, build->layout.bytes);
	tuplestore_putvalues(build->tables, build->table_desc, &value, &isnull);

	appendBinaryStringInfo(&build->directory, (const char *) &table->first,
						   sizeof(uint64));
	build->base.ntables++;
	build->base.entries += table->entries;
	build->base.keys += table->keys;
}

/* Pages can only be allocated once it is known how many tables there are. */
static void
pack_tables(Build *build)
{
	CcfGather *gather = &build->gather;

	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_PACK);
	ccf_directory_init(&build->directory, &build->layout, gather->view->schema,
					   gather->codecs);
	build->table_desc = CreateTemplateTupleDesc(1);
	TupleDescInitEntry(build->table_desc, 1, "table", BYTEAOID, -1, 0);
	build->tables = tuplestore_begin_heap(false, false, build->budget / 8 / 1024);

	build->base.is_base = true;
	build->base.universe =
		ccf_spool_pack(gather->spool, &build->layout, keep_table, build);
	build->base.directory_bytes = build->directory.len;
	build->base.min_key = gather->keys.min;
	build->base.max_key = gather->keys.max;
}

/* The table's lock keeps other sessions out, but not an index expression of this one. */
static void
resume_meta(Build *build, CcfMeta *meta)
{
	ccf_meta_begin(build->index, meta);
	if (meta->compaction_id != build->compaction_id)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_IN_USE),
						errmsg("index \"%s\" was compacted during its own compaction",
							   RelationGetRelationName(build->index))));
}

static void
write_base(Build *build)
{
	TupleTableSlot *slot =
		MakeSingleTupleTableSlot(build->table_desc, &TTSOpsMinimalTuple);
	uint32 ordinal = ccf_directory_pages(build->directory.len);
	int64 entries = 0;
	CcfMeta meta;

	report(build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_WRITE);
	report(build, PROGRESS_CREATEIDX_TUPLES_TOTAL, build->base.entries);

	resume_meta(build, &meta);
	meta.next_base = build->base.area =
		ccf_meta_allocate(build->index, &meta, (uint64) ordinal + build->base.ntables);
	ccf_meta_commit(build->index, &meta);

	ccf_directory_write(build->index, &build->base.area, &build->directory);
	while (tuplestore_gettupleslot(build->tables, true, false, slot))
	{
		bool isnull;
		const WaitingTable *table =
			(const WaitingTable *) DatumGetPointer(slot_getattr(slot, 1, &isnull));

		ccf_vacuum_delay_point();
		ccf_page_write(build->index, MAIN_FORKNUM, &build->base.area, ordinal++,
					   table->bytes, build->layout.bytes, table->counts);
		entries += ccf_unpack_counts(table->counts).entries;
		report(build, PROGRESS_CREATEIDX_TUPLES_DONE, entries);
	}
	ExecDropSingleTupleTableSlot(slot);
}

/* One write puts the new base and map in place of the old ones. */
static void
switch_base(Build *build)
{
	const CcfHeapScan *scan = build->gather.scan;
	FullTransactionId horizon = ccf_widen_xid(scan->horizon);
	int nbases = build->base.ntables > 0 ? 1 : 0;
	int nkept;
	CcfMeta meta;

	resume_meta(build, &meta);
	nkept = meta.nsegments - meta.nsealed;
	if (nbases + nkept > CCF_MAX_SEGMENTS)
		elog(ERROR, "index \"%s\" has too many segments",
			 RelationGetRelationName(build->index));
	memmove(meta.segments + nbases, meta.segments + meta.nsealed,
			nkept * sizeof(CcfSegmentInfo));
	if (nbases > 0)
		meta.segments[0] = build->base;
	meta.nsegments = nbases + nkept;
	meta.ranges = meta.next_ranges;

	meta.horizon = FullTransactionIdNewer(meta.horizon, horizon);
	meta.rows = scan->live_rows;
	meta.dead_rows = 0;
	meta.profile = build->profile;
	meta.heap_pages = scan->nblocks;
	meta.building = false;

	meta.compaction_id = 0;
	meta.nsealed = 0;
	memset(&meta.next_ranges, 0, sizeof(meta.next_ranges));
	memset(&meta.next_base, 0, sizeof(meta.next_base));
	ccf_meta_commit(build->index, &meta);
}

static Size
memory_budget(void)
{
	if (ccf_in_autovacuum() && autovacuum_work_mem != -1)
		return (Size) autovacuum_work_mem * 1024;
	return (Size) maintenance_work_mem * 1024;
}

static IndexBuildResult
make_base(Relation heap, Relation index, IndexInfo *info, bool is_new)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf build", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Build build = {.index = index, .is_new = is_new, .budget = memory_budget()};
	CcfGather *gather = &build.gather;
	IndexBuildResult result;
	CcfSample sample;

	gather->view = ccf_view_open(index, NULL);
	ccf_report_if_outdated(gather->view, ERROR);
	gather->scan = ccf_heap_scan_begin(heap, info, NULL);
	ccf_heap_scan_skip_replaced(gather->scan, index,
								is_new &&
									!ReindexIsProcessingIndex(RelationGetRelid(index)));
	gather->keys = CCF_EMPTY_RANGE;

	report(&build, PROGRESS_CREATEIDX_SUBPHASE, PHASE_SAMPLE);
	sample = ccf_sample_heap(gather->scan, gather->view->schema, build.budget);
	seal(&build, &sample);
	reach_step(STEP_SEALED);

	gather->codecs = sample.codecs;
	scan_heap(&build);
	ccf_take_profile(&build.profile, gather->scan, gather->view->schema, gather->codecs);
	reach_step(STEP_SCANNED);

	pack_tables(&build);
	ccf_spool_end(gather->spool);
	if (build.workers != NULL)
		ccf_workers_end(build.workers);
	if (build.base.ntables > 0)
		write_base(&build);
	tuplestore_end(build.tables);
	reach_step(STEP_WRITTEN);

	switch_base(&build);
	reach_step(STEP_SWITCHED);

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

	create_metapage(index, MAIN_FORKNUM);
	*result = make_base(heap, index, info, true);
	return result;
}

void
ccf_build_empty(Relation index)
{
	create_metapage(index, INIT_FORKNUM);
}

void
ccf_compact_index(Relation heap, Relation index)
{
	(void) make_base(heap, index, BuildIndexInfo(index), false);
}
