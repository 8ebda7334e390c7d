/*
 * agg_runs.c
 *		Sorted runs of records in a temporary file, and merging them.
 */
#include "postgres.h"

#include "lib/binaryheap.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "compat.h"
#include "sql/agg_runs.h"

/* What a merge reads from a run at a time: less means many seeks, and more gains nothing. */
#define LEAST_READ_BYTES 2048
#define MOST_READ_BYTES 65536

/* The fewest runs merged at once, whatever the budget, to keep the passes few. */
#define LEAST_FAN_IN 16

/* Reads one run through a buffer, of which the bytes from "start" to "end" are to come. */
typedef struct Cursor
{
	char *buffer;
	Size capacity; /* 0 if the buffer is the caller's */
	Size start;
	Size end;
	CcfRun unread;
} Cursor;

struct CcfMerge
{
	BufFile *file;
	const CcfRuns *runs;
	binaryheap *heap; /* of the cursors that have records left */
	bool started;
	int ncursors;
	Cursor cursors[FLEXIBLE_ARRAY_MEMBER];
};

static void
seek_to(BufFile *file, const CcfRun *place)
{
	if (BufFileSeek(file, place->fileno, place->offset, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not seek in a temporary file of ccf_agg")));
}

static void
read_from(BufFile *file, CcfRun *place, void *bytes, Size size)
{
	seek_to(file, place);
	ccf_buffile_read(file, bytes, size);
	BufFileTell(file, &place->fileno, &place->offset);
}

static void
append_to(CcfRunFile *file, void *bytes, Size size)
{
	seek_to(file->file, &file->end);
	BufFileWrite(file->file, bytes, size);
	BufFileTell(file->file, &file->end.fileno, &file->end.offset);
}

static void
extend_last_run(CcfRunFile *file, CcfRuns *runs, char *records, Size size)
{
	Assert(size % sizeof(uint64) == 0);
	append_to(file, records, size);
	runs->last.size += size;
}

void
ccf_runs_add(CcfRunFile *file, CcfRuns *runs, char *records, Size size)
{
	CcfRun previous = runs->last;

	runs->last = file->end;
	runs->count++;
	append_to(file, &previous, sizeof(previous));
	extend_last_run(file, runs, records, size);
}

/* Brings at least the next "size" bytes of the run into the buffer. */
static void
fill(CcfMerge *merge, Cursor *cursor, Size size)
{
	Size held = cursor->end - cursor->start;
	Size more;

	if (held >= size)
		return;
	Assert(cursor->capacity > 0 && held + cursor->unread.size >= size);
	memmove(cursor->buffer, cursor->buffer + cursor->start, held);
	if (size > cursor->capacity)
	{
		cursor->capacity = size;
		cursor->buffer = repalloc_huge(cursor->buffer, size);
	}
	more = Min(cursor->capacity - held, cursor->unread.size);
	read_from(merge->file, &cursor->unread, cursor->buffer + held, more);
	cursor->unread.size -= more;
	cursor->start = 0;
	cursor->end = held + more;
}

static CcfRecord *
current_record(const Cursor *cursor)
{
	return (CcfRecord *) (cursor->buffer + cursor->start);
}

/* Returns false at the end of the run. */
static bool
load_record(CcfMerge *merge, Cursor *cursor)
{
	if (cursor->start == cursor->end && cursor->unread.size == 0)
		return false;
	if (merge->runs->has_payloads)
		fill(merge, cursor, sizeof(CcfRecord) + sizeof(uint32));
	fill(merge, cursor, ccf_stored_size(merge->runs, current_record(cursor)));
	return true;
}

/* The heap puts its greatest first, so this is in reverse. */
static int
compare_cursors(Datum a, Datum b, void *arg)
{
	uint64 left = current_record((Cursor *) DatumGetPointer(a))->hash;
	uint64 right = current_record((Cursor *) DatumGetPointer(b))->hash;

	return (left < right) - (left > right);
}

static void
add_cursor(CcfMerge *merge, Cursor model)
{
	Cursor *cursor = &merge->cursors[merge->ncursors++];

	*cursor = model;
	if (load_record(merge, cursor))
		binaryheap_add(merge->heap, PointerGetDatum(cursor));
}

/* Takes the last "count" runs out of "runs".  Leaves room for one more cursor. */
static CcfMerge *
merge_last_runs(CcfRunFile *file, CcfRuns *runs, int count, Size budget)
{
	CcfMerge *merge = palloc(offsetof(CcfMerge, cursors) + (count + 1) * sizeof(Cursor));
	Size share = Min(Max(budget / Max(count, 1), LEAST_READ_BYTES), MOST_READ_BYTES);

	Assert(count <= runs->count);
	merge->file = file->file;
	merge->runs = runs;
	merge->heap = binaryheap_allocate(count + 1, compare_cursors, NULL);
	merge->started = false;
	merge->ncursors = 0;
	for (; count > 0; count--, runs->count--)
	{
		Cursor cursor = {.capacity = Min(share, runs->last.size), .unread = runs->last};

		CHECK_FOR_INTERRUPTS();
		cursor.buffer = palloc(cursor.capacity);
		read_from(file->file, &cursor.unread, &runs->last, sizeof(CcfRun));
		add_cursor(merge, cursor);
	}
	return merge;
}

CcfRecord *
ccf_merge_next(CcfMerge *merge)
{
	CHECK_FOR_INTERRUPTS();
	if (merge->started && !binaryheap_empty(merge->heap))
	{
		Datum first = binaryheap_first(merge->heap);
		Cursor *cursor = (Cursor *) DatumGetPointer(first);
		uint64 previous PG_USED_FOR_ASSERTS_ONLY = current_record(cursor)->hash;

		cursor->start += ccf_stored_size(merge->runs, current_record(cursor));
		if (load_record(merge, cursor))
		{
			Assert(current_record(cursor)->hash >= previous);
			binaryheap_replace_first(merge->heap, first);
		}
		else
			(void) binaryheap_remove_first(merge->heap);
	}
	merge->started = true;
	if (binaryheap_empty(merge->heap))
		return NULL;
	return current_record((Cursor *) DatumGetPointer(binaryheap_first(merge->heap)));
}

void
ccf_merge_end(CcfMerge *merge)
{
	for (int i = 0; i < merge->ncursors; i++)
	{
		if (merge->cursors[i].capacity > 0)
			pfree(merge->cursors[i].buffer);
	}
	binaryheap_free(merge->heap);
	pfree(merge);
}

/* One pass over the runs, which merges each "fan_in" of them into one. */
static void
combine_runs(CcfRunFile *file, CcfRuns *runs, int fan_in, Size budget)
{
	CcfRuns combined = {.has_payloads = runs->has_payloads};
	StringInfoData out;

	Assert(fan_in >= 2);
	initStringInfo(&out);
	while (runs->count > 0)
	{
		CcfMerge *merge = merge_last_runs(file, runs, Min(runs->count, fan_in), budget);
		const CcfRecord *record;

		ccf_runs_add(file, &combined, out.data, 0);
		do
		{
			if ((record = ccf_merge_next(merge)) != NULL)
				appendBinaryStringInfo(&out, (const char *) record,
									   (int) ccf_stored_size(runs, record));
			if (record == NULL || out.len >= BLCKSZ)
			{
				extend_last_run(file, &combined, out.data, out.len);
				resetStringInfo(&out);
			}
		} while (record != NULL);
		ccf_merge_end(merge);
	}
	pfree(out.data);
	*runs = combined;
}

CcfMerge *
ccf_merge_begin(CcfRunFile *file, CcfRuns *runs, char *records, Size size, Size budget)
{
	int fan_in = (int) Max(budget / LEAST_READ_BYTES, LEAST_FAN_IN);
	CcfMerge *merge;
	CcfRuns all;

	while (runs->count > fan_in)
		combine_runs(file, runs, fan_in, budget);
	all = *runs;
	merge = merge_last_runs(file, runs, runs->count, budget);
	*runs = all;
	add_cursor(merge, (Cursor){.buffer = records, .end = size});
	return merge;
}
