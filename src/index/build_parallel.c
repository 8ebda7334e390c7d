/*
 * build_parallel.c
 *		Workers that share a build's scan and sort.
 */
#include "postgres.h"

#include <fcntl.h>

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "executor/instrument.h"
#include "pgstat.h"
#include "storage/sharedfileset.h"
#include "tcop/tcopprot.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "index/build_parallel.h"

enum
{
	KEY_SHARED = 1,
	KEY_HARVEST,
	KEY_QUERY_TEXT
};

typedef struct WorkerResult
{
	int harvest_bytes; /* its file has these, and then the records */
	uint64 records;
	BufferUsage buffer_usage;
	WalUsage wal_usage;
} WorkerResult;

typedef struct Shared
{
	Oid heap;
	Oid index;
	BlockNumber nblocks;
	bool concurrent;
	bool skips_all_replaced;
	CcfRangeMap map;
	Size budget;
	int harvest_bytes;
	pg_atomic_uint32 next_chunk;
	SharedFileSet files;
	WorkerResult results[FLEXIBLE_ARRAY_MEMBER];
} Shared;

static StringInfo
write_harvest(const CcfGather *gather)
{
	StringInfo out = makeStringInfo();

	ccf_harvest_write(&gather->harvest, gather->view->schema, out);
	return out;
}

static void
read_harvest(CcfHarvest *harvest, CcfSchema *schema, char *bytes, int size)
{
	StringInfoData in = {.data = bytes, .len = size};

	ccf_harvest_read(harvest, schema, &in);
}

static char *
file_name(int worker)
{
	return psprintf("ccf%d", worker);
}

static void
share_bytes(shm_toc *toc, uint64 key, const void *bytes, Size size)
{
	shm_toc_insert(toc, key, memcpy(shm_toc_allocate(toc, size), bytes, size));
}

ParallelContext *
ccf_workers_start(CcfGather *gather, int nworkers, Size budget)
{
	Size shared_bytes = offsetof(Shared, results) + nworkers * sizeof(WorkerResult);
	const char *query = debug_query_string ? debug_query_string : "";
	StringInfo harvest = write_harvest(gather);
	ParallelContext *workers;
	Shared *shared;

	/* Workers are not told what a compaction's scan must leave out. */
	Assert(!gather->scan->in_vacuum && !TransactionIdIsValid(gather->scan->sealed_at));

	EnterParallelMode();
	workers = CreateParallelContext("ccf", "ccf_worker_main", nworkers);
	shm_toc_estimate_chunk(&workers->estimator, shared_bytes);
	shm_toc_estimate_chunk(&workers->estimator, harvest->len + 1);
	shm_toc_estimate_chunk(&workers->estimator, strlen(query) + 1);
	shm_toc_estimate_keys(&workers->estimator, 3);
	InitializeParallelDSM(workers);
	if (workers->seg == NULL)
	{
		ccf_workers_end(workers);
		return NULL;
	}

	shared = shm_toc_allocate(workers->toc, shared_bytes);
	*shared = (Shared){.heap = RelationGetRelid(gather->scan->heap),
					   .index = RelationGetRelid(gather->view->index),
					   .nblocks = gather->scan->nblocks,
					   .concurrent = gather->scan->snapshot != NULL,
					   .skips_all_replaced = gather->scan->skips_all_replaced,
					   .map = gather->map,
					   .budget = budget,
					   .harvest_bytes = harvest->len};
	pg_atomic_init_u32(&shared->next_chunk, 0);
	SharedFileSetInit(&shared->files, workers->seg);
	shm_toc_insert(workers->toc, KEY_SHARED, shared);
	share_bytes(workers->toc, KEY_HARVEST, harvest->data, harvest->len + 1);
	share_bytes(workers->toc, KEY_QUERY_TEXT, query, strlen(query) + 1);

	LaunchParallelWorkers(workers);
	if (workers->nworkers_launched == 0)
	{
		ccf_workers_end(workers);
		return NULL;
	}
	gather->next_chunk = &shared->next_chunk;
	return workers;
}

static void
leave_result(Shared *shared, const CcfGather *gather, WorkerResult *result)
{
	BufFile *file =
		BufFileCreateFileSet(&shared->files.fs, file_name(ParallelWorkerNumber));
	StringInfo harvest = write_harvest(gather);

	BufFileWrite(file, harvest->data, harvest->len);
	*result = (WorkerResult){.harvest_bytes = harvest->len,
							 .records = ccf_spool_export(gather->spool, file)};
	BufFileClose(file);
}

void
ccf_worker_main(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);
	WorkerResult *result = &shared->results[ParallelWorkerNumber];
	Relation heap = table_open(shared->heap, AccessShareLock);
	Relation index = index_open(shared->index, AccessShareLock);
	CcfGather gather = {.next_chunk = &shared->next_chunk, .map = shared->map};

	debug_query_string = shm_toc_lookup(toc, KEY_QUERY_TEXT, false);
	pgstat_report_activity(STATE_RUNNING, debug_query_string);
	SharedFileSetAttach(&shared->files, segment);
	InstrStartParallelQuery();

	gather.view = ccf_view_open(index, NULL);
	read_harvest(&gather.harvest, gather.view->schema,
				 shm_toc_lookup(toc, KEY_HARVEST, false), shared->harvest_bytes);
	gather.spool = ccf_spool_create(gather.view->schema->nattrs, shared->budget);
	gather.scan = ccf_heap_scan_begin(heap, BuildIndexInfo(index),
									  shared->concurrent ? GetActiveSnapshot() : NULL);
	gather.scan->nblocks = shared->nblocks;
	ccf_heap_scan_skip_replaced(gather.scan, index, shared->skips_all_replaced);
	while (ccf_gather_chunk(&gather))
		;
	leave_result(shared, &gather, result);

	ccf_spool_end(gather.spool);
	ccf_heap_scan_end(gather.scan);
	InstrEndParallelQuery(&result->buffer_usage, &result->wal_usage);
	index_close(index, AccessShareLock);
	table_close(heap, AccessShareLock);
}

/* The worker's dictionaries may have given the same values other codes. */
static void
import_rows(CcfGather *gather, BufFile *file, const WorkerResult *result)
{
	CcfSchema *schema = gather->view->schema;
	char *bytes = palloc(result->harvest_bytes);
	CcfHarvest harvest;

	ccf_buffile_read(file, bytes, result->harvest_bytes);
	read_harvest(&harvest, schema, bytes, result->harvest_bytes);
	ccf_spool_import(gather->spool, file, result->records,
					 ccf_harvest_merge(&gather->harvest, &harvest, schema));
}

void
ccf_workers_collect(ParallelContext *workers, CcfGather *gather)
{
	Shared *shared = shm_toc_lookup(workers->toc, KEY_SHARED, false);

	Assert(gather->next_chunk == &shared->next_chunk);

	/* Sort our own rows while the workers sort theirs. */
	ccf_spool_sort(gather->spool);
	WaitForParallelWorkersToFinish(workers);

	for (int i = 0; i < workers->nworkers_launched; i++)
	{
		WorkerResult *result = &shared->results[i];

		import_rows(gather,
					BufFileOpenFileSet(&shared->files.fs, file_name(i), O_RDONLY, false),
					result);
		InstrAccumParallelQuery(&result->buffer_usage, &result->wal_usage);
	}
}

void
ccf_workers_end(ParallelContext *workers)
{
	DestroyParallelContext(workers);
	ExitParallelMode();
}
