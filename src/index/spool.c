/*
 * spool.c
 *		Sorting encoded rows by hash, in bounded memory, and packing them.
 *
 * This is not a tuplesort because hashes are uniform and records small: a radix
 * sort of bare words takes a fraction of the time and the space.
 */
#include "postgres.h"

#include <math.h>

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "compat.h"
#include "index/sort_records.h"
#include "index/spool.h"

#define INITIAL_RECORDS 1024

/* What a merge reads from a run at a time. */
#define RUN_BUFFER_BYTES (32 * 1024)

/* Hashes are uniform, so the first keys are a fair sample of all. */
#define DEMAND_SAMPLE_KEYS 100000

typedef struct FilePosition
{
	int fileno;
	off_t offset;
} FilePosition;

/* Records in order of hash, in a file. */
typedef struct Run
{
	BufFile *file;
	FilePosition start;
	uint64 count;
	uint16 *const *recode; /* if it was imported */
} Run;

/* Reads a run, or the records in memory. */
typedef struct Cursor
{
	const uint64 *next;
	const uint64 *end;
	uint64 *buffer;
	const Run *run;
	FilePosition position;
	uint64 unread;
} Cursor;

struct CcfSpool
{
	MemoryContext context;
	int nattrs;
	int words;
	Size record_bytes;
	Size budget;
	CcfRepeats *repeats;

	/* Records in memory */
	uint64 *records;
	uint32 count;
	uint32 capacity;
	bool sorted;

	BufFile *file;
	FilePosition file_end;
	List *runs;
	List *imported; /* files */

	/* The merge under way: a binary heap of the cursors that have records left */
	MemoryContext merge_context;
	Cursor **heap;
	int ncursors;
};

CcfSpool *
ccf_spool_create(int nattrs, Size budget)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf spool", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	CcfSpool *spool = palloc0(sizeof(CcfSpool));

	spool->context = context;
	spool->merge_context =
		AllocSetContextCreate(context, "ccf merge", ALLOCSET_DEFAULT_SIZES);
	spool->nattrs = nattrs;
	spool->words = CCF_RECORD_WORDS(nattrs);
	spool->record_bytes = spool->words * sizeof(uint64);
	spool->budget = budget;
	spool->repeats = ccf_repeats_create(spool->words);
	spool->capacity = INITIAL_RECORDS;
	spool->records = palloc(spool->capacity * spool->record_bytes);
	MemoryContextSwitchTo(caller);
	return spool;
}

static void
seek_to(BufFile *file, FilePosition position)
{
	if (BufFileSeek(file, position.fileno, position.offset, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not seek in a temporary file of ccf")));
}

/* Starts a run at the end of the spool's file. */
static Run *
start_run(CcfSpool *spool)
{
	MemoryContext caller = MemoryContextSwitchTo(spool->context);
	Run *run = palloc0(sizeof(Run));

	if (spool->file == NULL)
	{
		PrepareTempTablespaces();
		spool->file = BufFileCreateTemp(false);
	}
	run->file = spool->file;
	run->start = spool->file_end;
	spool->runs = lappend(spool->runs, run);
	MemoryContextSwitchTo(caller);
	return run;
}

static void
extend_run(CcfSpool *spool, Run *run, uint64 *records, Size count)
{
	/* Runs are contiguous, so only the file's last can grow. */
	Assert(run == llast(spool->runs));

	seek_to(spool->file, spool->file_end);
	BufFileWrite(spool->file, records, count * spool->record_bytes);
	BufFileTell(spool->file, &spool->file_end.fileno, &spool->file_end.offset);
	run->count += count;
}

void
ccf_spool_sort(CcfSpool *spool)
{
	uint64 *scratch;

	if (spool->sorted)
		return;
	scratch = MemoryContextAllocHuge(spool->context, spool->count * spool->record_bytes);
	ccf_records_sort(spool->records, scratch, spool->count, spool->words);
	pfree(scratch);
	spool->sorted = true;
}

/* Writes the records in memory to a new run, without their repeats. */
static void
spill(CcfSpool *spool)
{
	int words = spool->words;
	Size kept = 0;

	ccf_spool_sort(spool);
	ccf_repeats_reset(spool->repeats);
	for (Size i = 0; i < spool->count; i++)
	{
		if (!ccf_is_repeat(spool->repeats, spool->records + i * words))
			ccf_record_copy(spool->records + kept++ * words, spool->records + i * words,
							words);
	}
	extend_run(spool, start_run(spool), spool->records, kept);
	spool->count = 0;
}

/* Records get half of the budget, because the sort needs a scratch copy. */
static Size
most_in_memory(const CcfSpool *spool)
{
	return Min(spool->budget / 2 / spool->record_bytes, PG_INT32_MAX);
}

/* The buffers of a merge get the half of the budget that the records leave. */
static int
most_merged_runs(const CcfSpool *spool)
{
	return Min(Max(spool->budget / 2 / RUN_BUFFER_BYTES, 2), PG_INT16_MAX);
}

double
ccf_spool_file_bytes(const CcfSpool *spool, double rows)
{
	double runs = ceil(rows / most_in_memory(spool));

	/* Each level of merging writes the records once, and reuses no space. */
	if (runs <= 1)
		return 0;
	return rows * spool->record_bytes * ceil(log(runs) / log(most_merged_runs(spool)));
}

static void
make_room(CcfSpool *spool)
{
	Size most = most_in_memory(spool);

	if (spool->capacity >= most)
		spill(spool);
	else
	{
		spool->capacity = Min((Size) spool->capacity * 2, most);
		spool->records =
			repalloc_huge(spool->records, spool->capacity * spool->record_bytes);
	}
}

void
ccf_spool_add(CcfSpool *spool, uint64 hash, const uint16 *codes)
{
	uint64 *record;

	if (spool->count == spool->capacity)
		make_room(spool);
	Assert(spool->count < spool->capacity);
	record = spool->records + (Size) spool->count * spool->words;
	ccf_record_form(record, spool->nattrs, hash, codes);
	spool->sorted = false;

	/* Adjacent rows of a table are often alike, so drop such a repeat at once. */
	if (spool->count == 0 ||
		!ccf_records_equal(record, record - spool->words, spool->words))
		spool->count++;
}

static void
recode_records(const CcfSpool *spool, uint64 *records, Size count, uint16 *const *recode)
{
	for (; count > 0; count--, records += spool->words)
	{
		uint16 codes[CCF_MAX_ATTRS];

		ccf_record_codes(records, spool->nattrs, codes);
		for (int attr = 0; attr < spool->nattrs; attr++)
			codes[attr] = recode[attr][codes[attr]];
		ccf_record_form(records, spool->nattrs, records[0], codes);
	}
}

/* Returns false at the end of the run. */
static bool
refill(CcfSpool *spool, Cursor *cursor)
{
	Size count = Min(cursor->unread, RUN_BUFFER_BYTES / spool->record_bytes);
	BufFile *file;

	if (count == 0)
		return false;
	CHECK_FOR_INTERRUPTS();

	file = cursor->run->file;
	seek_to(file, cursor->position);
	ccf_buffile_read(file, cursor->buffer, count * spool->record_bytes);
	BufFileTell(file, &cursor->position.fileno, &cursor->position.offset);
	if (cursor->run->recode != NULL)
		recode_records(spool, cursor->buffer, count, cursor->run->recode);
	cursor->unread -= count;
	cursor->next = cursor->buffer;
	cursor->end = cursor->buffer + count * spool->words;
	return true;
}

/*
 * This is not a lib/binaryheap.h because that calls a function for each
 * comparison.  With it, building an index of 3 million rows took 1.04 to 1.08
 * times the CPU when merging about 4 runs, and 1.12 to 1.15 times with about 30
 * (medians of 9 alternating pairs, in two trials).
 */
static inline void
sift_down(CcfSpool *spool, int parent)
{
	Cursor **heap = spool->heap;
	Cursor *cursor = heap[parent];
	int child;

	while ((child = 2 * parent + 1) < spool->ncursors)
	{
		if (child + 1 < spool->ncursors)
			child += *heap[child + 1]->next < *heap[child]->next;
		if (*cursor->next <= *heap[child]->next)
			break;
		heap[parent] = heap[child];
		parent = child;
	}
	heap[parent] = cursor;
}

/* Starts a merge of the first nruns runs and the records in memory. */
static void
start_merge(CcfSpool *spool, int nruns)
{
	MemoryContext caller = MemoryContextSwitchTo(spool->merge_context);

	Assert(spool->count == 0 || spool->sorted);
	Assert(nruns <= most_merged_runs(spool));
	MemoryContextReset(spool->merge_context);
	ccf_repeats_reset(spool->repeats);
	spool->heap = palloc((nruns + 1) * sizeof(Cursor *));
	spool->ncursors = 0;

	if (spool->count > 0)
	{
		Cursor *cursor = palloc0(sizeof(Cursor));

		cursor->next = spool->records;
		cursor->end = spool->records + (Size) spool->count * spool->words;
		spool->heap[spool->ncursors++] = cursor;
	}
	for (int i = 0; i < nruns; i++)
	{
		Cursor *cursor = palloc0(sizeof(Cursor));

		cursor->run = list_nth(spool->runs, i);
		cursor->position = cursor->run->start;
		cursor->unread = cursor->run->count;
		cursor->buffer = palloc(RUN_BUFFER_BYTES);
		if (refill(spool, cursor))
			spool->heap[spool->ncursors++] = cursor;
	}
	for (int i = spool->ncursors / 2 - 1; i >= 0; i--)
		sift_down(spool, i);
	MemoryContextSwitchTo(caller);
}

static inline bool
next_record(CcfSpool *spool, uint64 *record)
{
	while (spool->ncursors > 0)
	{
		Cursor *cursor = spool->heap[0];

		ccf_record_copy(record, cursor->next, spool->words);
		cursor->next += spool->words;
		if (cursor->next == cursor->end && !refill(spool, cursor))
			spool->heap[0] = spool->heap[--spool->ncursors];
		if (spool->ncursors > 1)
			sift_down(spool, 0);
		if (!ccf_is_repeat(spool->repeats, record))
			return true;
	}
	return false;
}

/* Fills a buffer of RUN_BUFFER_BYTES from the merge.  Returns how many records. */
static Size
next_records(CcfSpool *spool, uint64 *buffer)
{
	Size capacity = RUN_BUFFER_BYTES / spool->record_bytes;
	Size count = 0;

	CHECK_FOR_INTERRUPTS();
	while (count < capacity && next_record(spool, buffer + count * spool->words))
		count++;
	return count;
}

/* Replaces the first runs by one at the end. */
static void
combine_runs(CcfSpool *spool, int nruns)
{
	Run *run = start_run(spool);
	uint64 *buffer;
	Size count;

	/* Records in memory would be merged into the run, and stay in memory too. */
	Assert(spool->count == 0 && nruns >= 2);

	start_merge(spool, nruns);
	buffer = MemoryContextAlloc(spool->merge_context, RUN_BUFFER_BYTES);
	while ((count = next_records(spool, buffer)) > 0)
		extend_run(spool, run, buffer, count);
	spool->runs = list_delete_first_n(spool->runs, nruns);
}

/* Ends the adding, and starts reading from the first row.  May be repeated. */
static void
rewind_rows(CcfSpool *spool)
{
	int fan_in = most_merged_runs(spool);

	if (list_length(spool->runs) > fan_in && spool->count > 0)
		spill(spool);
	while (list_length(spool->runs) > fan_in)
		combine_runs(spool, Min(fan_in, list_length(spool->runs) - fan_in + 1));
	MemoryContextReset(spool->merge_context);
	ccf_spool_sort(spool);
	start_merge(spool, list_length(spool->runs));
}

uint64
ccf_spool_export(CcfSpool *spool, BufFile *file)
{
	uint64 total = 0;
	uint64 *buffer;
	Size count;

	rewind_rows(spool);
	buffer = MemoryContextAlloc(spool->merge_context, RUN_BUFFER_BYTES);
	for (; (count = next_records(spool, buffer)) > 0; total += count)
		BufFileWrite(file, buffer, count * spool->record_bytes);
	return total;
}

void
ccf_spool_import(CcfSpool *spool, BufFile *file, uint64 count, uint16 *const *recode)
{
	MemoryContext caller = MemoryContextSwitchTo(spool->context);
	Run *run = palloc(sizeof(Run));

	*run = (Run){.file = file, .count = count, .recode = recode};
	BufFileTell(file, &run->start.fileno, &run->start.offset);
	spool->runs = lappend(spool->runs, run);
	spool->imported = lappend(spool->imported, file);
	MemoryContextSwitchTo(caller);
}

/*
 * Gives rows in order of (hash & CCF_HASH_MASK), without repeats.  Only a key with
 * more rows than a tile keeps apart may still have some.
 */
static bool
next_row(CcfSpool *spool, uint64 *hash, uint16 *codes)
{
	uint64 record[CCF_MAX_RECORD_WORDS];

	if (!next_record(spool, record))
		return false;
	CHECK_FOR_INTERRUPTS();
	*hash = record[0] & CCF_HASH_MASK;
	ccf_record_codes(record, spool->nattrs, codes);
	return true;
}

static CcfDemand
estimate_demand(CcfSpool *spool, const CcfLayout *layout)
{
	CcfDemand demand = {0};
	uint16 codes[CCF_MAX_ATTRS];
	uint64 current = 0;
	uint64 hash;
	double rows = 0;

	rewind_rows(spool);
	while (next_row(spool, &hash, codes))
	{
		if (hash != current && rows > 0)
		{
			ccf_demand_add(&demand, layout, rows, 1);
			rows = 0;
			if (demand.keys == DEMAND_SAMPLE_KEYS)
			{
				double scale = (double) PG_UINT64_MAX / hash;

				return (CcfDemand){demand.keys * scale, demand.entries * scale,
								   demand.squares * scale};
			}
		}
		current = hash;
		rows++;
	}
	if (rows > 0)
		ccf_demand_add(&demand, layout, rows, 1);
	return demand;
}

uint64
ccf_spool_universe(CcfSpool *spool, const CcfLayout *layout)
{
	CcfDemand demand = estimate_demand(spool, layout);

	return ccf_choose_universe(layout, &demand);
}

void
ccf_spool_pack(CcfSpool *spool, const CcfLayout *layout, uint64 universe,
			   CcfTileSink sink, void *arg)
{
	CcfPacker *packer =
		ccf_packer_init(palloc(ccf_packer_size(layout)), layout, universe, sink, arg);
	uint16 codes[CCF_MAX_ATTRS];
	uint64 hash;

	Assert(layout->nattrs == spool->nattrs);
	rewind_rows(spool);
	while (next_row(spool, &hash, codes))
		ccf_packer_add(packer, hash, codes);
	ccf_packer_finish(packer);
	pfree(packer);
}

void
ccf_spool_end(CcfSpool *spool)
{
	ListCell *cell;

	foreach(cell, spool->imported)
		BufFileClose(lfirst(cell));
	if (spool->file != NULL)
		BufFileClose(spool->file);
	MemoryContextDelete(spool->context);
}
