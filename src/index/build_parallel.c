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
	KEY_CODECS,
	KEY_QUERY_TEXT
};

typedef struct WorkerResult
{
	int codec_bytes; /* its file has these, and then the records */
	uint64 records;
	double rows;
	double live_rows;
	CcfKeyRange keys;
	TransactionId horizon;
	TransactionId left_out;
	bool met_out_of_line;
	bool broken_hot_chain;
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
	int codec_bytes;
	pg_atomic_uint32 next_chunk;
	SharedFileSet files;
	WorkerResult results[FLEXIBLE_ARRAY_MEMBER];
} Shared;

static StringInfo
write_codecs(const CcfGather *gather)
{
	StringInfo out = makeStringInfo();

	for (int attr = 0; attr < gather->view->schema->nattrs; attr++)
		ccf_codec_write(gather->codecs[attr], out);
	return out;
}

static CcfCodec **
read_codecs(CcfSchema *schema, char *bytes, int size)
{
	StringInfoData in = {.data = bytes, .len = size};
	CcfCodec **codecs = palloc(schema->nattrs * sizeof(CcfCodec *));

	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		codecs[attr] = ccf_codec_read(&schema->attrs[attr], &in);
		if (codecs[attr] == NULL)
			elog(ERROR, "could not read a codec of a parallel build");
	}
	return codecs;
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
	StringInfo codecs = write_codecs(gather);
	ParallelContext *workers;
	Shared *shared;

	/* Workers are not told what a compaction's scan must leave out. */
	Assert(!gather->scan->in_vacuum && !TransactionIdIsValid(gather->scan->sealed_at));

	EnterParallelMode();
	workers = CreateParallelContext("ccf", "ccf_worker_main", nworkers);
	shm_toc_estimate_chunk(&workers->estimator, shared_bytes);
	shm_toc_estimate_chunk(&workers->estimator, codecs->len + 1);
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
					   .codec_bytes = codecs->len};
	pg_atomic_init_u32(&shared->next_chunk, 0);
	SharedFileSetInit(&shared->files, workers->seg);
	shm_toc_insert(workers->toc, KEY_SHARED, shared);
	share_bytes(workers->toc, KEY_CODECS, codecs->data, codecs->len + 1);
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
	StringInfo codecs = write_codecs(gather);

	BufFileWrite(file, codecs->data, codecs->len);
	*result = (WorkerResult){.codec_bytes = codecs->len,
							 .records = ccf_spool_export(gather->spool, file),
							 .rows = gather->rows,
							 .live_rows = gather->scan->live_rows,
							 .keys = gather->keys,
							 .horizon = gather->scan->horizon,
							 .left_out = gather->scan->left_out,
							 .met_out_of_line = gather->scan->met_out_of_line,
							 .broken_hot_chain = gather->scan->info->ii_BrokenHotChain};
	BufFileClose(file);
}

void
ccf_worker_main(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);
	WorkerResult *result = &shared->results[ParallelWorkerNumber];
	Relation heap = table_open(shared->heap, AccessShareLock);
	Relation index = index_open(shared->index, AccessShareLock);
	CcfGather gather = {
		.next_chunk = &shared->next_chunk, .map = shared->map, .keys = CCF_EMPTY_RANGE};

	debug_query_string = shm_toc_lookup(toc, KEY_QUERY_TEXT, false);
	pgstat_report_activity(STATE_RUNNING, debug_query_string);
	SharedFileSetAttach(&shared->files, segment);
	InstrStartParallelQuery();

	gather.view = ccf_view_open(index, NULL);
	gather.codecs = read_codecs(
		gather.view->schema, shm_toc_lookup(toc, KEY_CODECS, false), shared->codec_bytes);
	gather.spool = ccf_spool_create(gather.view->schema->nattrs, shared->budget);
	gather.scan = ccf_heap_scan_begin(heap, BuildIndexInfo(index),
									  shared->concurrent ? GetActiveSnapshot() : NULL);
	gather.scan->nblocks = shared->nblocks;
	ccf_heap_scan_skip_replaced(gather.scan, index, shared->skips_all_replaced);
	while (ccf_gather_chunk(&gather) < shared->nblocks)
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
	uint16 **recode = palloc(schema->nattrs * sizeof(uint16 *));
	char *bytes = palloc(result->codec_bytes);
	CcfCodec **codecs;

	ccf_buffile_read(file, bytes, result->codec_bytes);
	codecs = read_codecs(schema, bytes, result->codec_bytes);
	for (int attr = 0; attr < schema->nattrs; attr++)
		recode[attr] = ccf_codec_merge(gather->codecs[attr], codecs[attr]);
	ccf_spool_import(gather->spool, file, result->records, recode);
}

void
ccf_workers_collect(ParallelContext *workers, CcfGather *gather)
{
	Shared *shared = shm_toc_lookup(workers->toc, KEY_SHARED, false);
	CcfHeapScan *scan = gather->scan;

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
		gather->rows += result->rows;
		ccf_range_merge(&gather->keys, result->keys);
		scan->live_rows += result->live_rows;
		scan->info->ii_BrokenHotChain |= result->broken_hot_chain;
		if (TransactionIdFollows(result->horizon, scan->horizon))
			scan->horizon = result->horizon;
		if (TransactionIdFollows(result->left_out, scan->left_out))
			scan->left_out = result->left_out;
		scan->met_out_of_line |= result->met_out_of_line;
		InstrAccumParallelQuery(&result->buffer_usage, &result->wal_usage);
	}
}

void
ccf_workers_end(ParallelContext *workers)
{
	DestroyParallelContext(workers);
	ExitParallelMode();
}
