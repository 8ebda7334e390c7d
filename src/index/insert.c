/*
 * insert.c
 *		Adding a row to an index.
 *
 * The row is in the heap, and its block is noted in the open delta, before the
 * metapage is last read here.  So if the delta is not sealed by then, the compaction
 * that drops it will find the row by itself.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/predicate.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "index/delta_rows.h"
#include "index/insert.h"
#include "index/notes.h"
#include "index/ranges.h"
#include "index/row_coverage.h"
#include "index/segment.h"

/* To ask a base with a larger directory, a new connection would have too much to read. */
#define MAX_ASKED_DIRECTORY_BYTES (4 * CCF_PAGE_CAPACITY)

/* Kept for the length of a statement. */
typedef struct Inserter
{
	CcfView *view;
	MemoryContext row_context;

	/* For the validation of a concurrent build */
	CcfBlockSet *built_blocks; /* NULL for any other insert */
	BlockNumber block;		   /* of the last row */
	CcfKeyRange range;		   /* of that */
} Inserter;

/*
 * The base whose entries a new row may rely on.  Only the oldest will do: no compaction
 * drops it without reading the blocks of all the later segments.  And not once it is
 * sealed, since the entry may be that of a dead row.
 */
static const CcfSegment *
reliable_base(const CcfView *view)
{
	const CcfSegment *base = ccf_view_base(view);

	if (base == NULL || base->directory_bytes > MAX_ASKED_DIRECTORY_BYTES ||
		(view->meta->nsealed > 0 && view->meta->first_sealed == 0))
		return NULL;
	return base;
}

static CcfOutcome
insert_into_delta(CcfView *view, const CcfRow *row, BlockNumber block, int64 key)
{
	CcfDelta *delta = ccf_delta_open(view, ccf_open_delta(view));
	CcfRecord record;

	if (delta == NULL)
		return CCF_GONE;
	if (!ccf_is_noted(delta, block, key))
	{
		CcfOutcome outcome = ccf_note_row(view, delta, block, key);

		if (outcome != CCF_DONE)
			return outcome;
		if (ccf_view_refresh(view))
			return CCF_GONE;
	}

	if (reliable_base(view) != NULL)
	{
		CcfCoverage coverage = ccf_row_coverage(row, view, reliable_base(view), NULL);

		if (coverage != CCF_ROW_MISSING)
			return coverage == CCF_ROW_COVERED ? CCF_DONE : CCF_GONE;
	}
	ccf_sheet_record(&delta->layout, delta->codecs, view->schema->nkeys, row->values,
					 row->isnull, row->hash, &record);
	return ccf_delta_insert(view, delta, &record);
}

/*
 * Records that a row was not indexed because a column's type had changed.
 * Otherwise the index would seem valid again if the type were changed back.
 */
static void
mark_incomplete(Relation index)
{
	CcfMeta meta;

	ccf_meta_begin(index, &meta);
	meta.digest = 0;
	ccf_meta_commit(index, &meta);
}

/* Returns false if it must be tried again with a fresh view. */
static bool
try_insert(CcfView *view, const CcfRow *row, BlockNumber block)
{
	CcfOutcome outcome = CCF_FULL;
	int64 key = 0;

	if (view->outdated)
	{
		if (view->meta->digest != 0)
			mark_incomplete(view->index);
		return true;
	}
	if (ccf_has_integer_key(view->schema))
		key = ccf_integer_key(view->schema, row->values);
	if (ccf_open_delta(view) != NULL)
		outcome = insert_into_delta(view, row, block, key);
	if (outcome == CCF_FULL)
		ccf_delta_add(view, key);
	return outcome == CCF_DONE;
}

/*
 * Validation inserts every row again, and no compaction can run meanwhile.  One that the
 * build has seen must not make its block count as changed.
 */
static bool
was_built(Inserter *inserter, const CcfRow *row, BlockNumber block)
{
	CcfView *view = inserter->view;

	if (inserter->built_blocks == NULL || view->blind ||
		!ccf_blockset_have(inserter->built_blocks, block))
		return false;
	if (block != inserter->block)
		ccf_ranges_read(view, block, 1, &inserter->range);
	inserter->block = block;
	return (!ccf_has_integer_key(view->schema) ||
			ccf_range_holds(inserter->range,
							ccf_integer_key(view->schema, row->values))) &&
		   ccf_row_coverage(row, view, ccf_view_base(view), NULL) == CCF_ROW_COVERED;
}

/* Returns the statement's Inserter, with its view refreshed. */
static Inserter *
get_inserter(Relation index, IndexInfo *info)
{
	Inserter *inserter = info->ii_AmCache;
	MemoryContext caller;

	if (inserter != NULL)
	{
		inserter->view->index = index;
		ccf_view_refresh(inserter->view);
		return inserter;
	}

	caller = MemoryContextSwitchTo(info->ii_Context);
	inserter = palloc0(sizeof(Inserter));
	inserter->view = ccf_view_open(index, NULL);
	inserter->row_context =
		AllocSetContextCreate(info->ii_Context, "ccf insert", ALLOCSET_DEFAULT_SIZES);
	inserter->block = InvalidBlockNumber;
	if (info->ii_Concurrent && !inserter->view->outdated &&
		ccf_view_base(inserter->view) != NULL)
		inserter->built_blocks =
			ccf_read_blocks(inserter->view, ccf_view_base(inserter->view));
	info->ii_AmCache = inserter;
	MemoryContextSwitchTo(caller);
	return inserter;
}

bool
ccf_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
		   IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	Inserter *inserter = get_inserter(index, info);
	MemoryContext caller = MemoryContextSwitchTo(inserter->row_context);
	CcfRow row = {0};

	/* A type that has changed may no longer have a hash. */
	if (inserter->view->outdated ||
		(ccf_row_init(&row, inserter->view->schema, values, isnull) &&
		 !was_built(inserter, &row, ItemPointerGetBlockNumber(tid))))
	{
		while (!try_insert(inserter->view, &row, ItemPointerGetBlockNumber(tid)))
		{
			CHECK_FOR_INTERRUPTS();
			ccf_view_refresh(inserter->view);
		}

		/*
		 * A serializable reader may have taken its predicate lock after the heap
		 * insert checked for one, and probed before the row was here.  A concurrent
		 * build is exempt: it adds rows that others wrote.
		 */
		if (!info->ii_Concurrent)
			CheckForSerializableConflictIn(heap, NULL, InvalidBlockNumber);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextReset(inserter->row_context);
	return false;
}
