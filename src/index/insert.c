/*
 * insert.c
 *		Adding a row to an index, and deltas as they are needed.
 *
 * The row is in the heap before the metapage is read here.  So if a segment is
 * not sealed by then, the compaction that drops it will find the row by itself.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/predicate.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "index/insert.h"
#include "index/ranges.h"
#include "index/row_coverage.h"
#include "index/seal.h"
#include "index/segment.h"

#define MIN_DELTA_TILES 4

/* The first delta has this fraction of the tiles of the segments before it. */
#define FIRST_DELTA_DIVISOR 8

/* Each delta is this many times the last, because every segment adds false positives. */
#define DELTA_GROWTH 4

/* Kept for the length of a statement. */
typedef struct Inserter
{
	CcfView *view;
	MemoryContext row_context;
} Inserter;

/* The segment that takes inserts, if there is one. */
static const CcfSegment *
open_delta(const CcfView *view)
{
	int last = view->nsegments - 1;

	if (view->nsegments == view->meta->nsealed || view->segments[last]->immutable)
		return NULL;
	return view->segments[last];
}

static uint64
next_delta_tiles(const CcfView *view)
{
	uint64 total = 0;

	if (open_delta(view) != NULL)
		return (uint64) open_delta(view)->ntiles * DELTA_GROWTH;
	for (int i = 0; i < view->nsegments; i++)
		total += view->segments[i]->ntiles;
	return Max(total / FIRST_DELTA_DIVISOR, MIN_DELTA_TILES);
}

/*
 * Adds a delta, unless the metapage has changed since the view was read: someone
 * else may have added one.  Either way, the caller refreshes and tries again.
 */
static void
add_delta(CcfView *view)
{
	Relation index = view->index;
	CcfSchema *schema = view->schema;
	const CcfSegment *base = ccf_view_base(view);
	uint64 ntiles = next_delta_tiles(view);
	CcfCodec *codecs[CCF_MAX_ATTRS];
	StringInfoData directory;
	CcfLayout layout;
	uint64 npages;
	CcfMeta meta;
	CcfArea area;

	Assert(!view->outdated);
	for (int attr = 0; attr < schema->nattrs; attr++)
		codecs[attr] =
			ccf_codec_extend(&schema->attrs[attr], base ? base->codecs[attr] : NULL);
	ccf_directory_init(&directory, &layout, schema, codecs);
	npages = ccf_directory_pages(directory.len) + ntiles;

	ccf_meta_begin(index, &meta);
	if (meta.version != view->version)
	{
		ccf_meta_cancel(index);
		return;
	}

	/* With the disk full, lift the seal, so that the sealed delta can take the row. */
	if (meta.nsealed > 0 && !ccf_meta_has_room(index, &meta, npages))
	{
		ccf_seal_lift(&meta);
		ccf_meta_commit(index, &meta);
		return;
	}
	if (meta.nsegments == CCF_MAX_SEGMENTS)
		elog(ERROR, "index \"%s\" has too many segments", RelationGetRelationName(index));

	area = ccf_meta_allocate(index, &meta, npages);
	ccf_directory_write(index, &area, &directory);
	for (uint32 ordinal = area.npages - ntiles; ordinal < area.npages; ordinal++)
	{
		CHECK_FOR_INTERRUPTS();
		ccf_page_write(index, MAIN_FORKNUM, &area, ordinal, NULL, 0, 0);
	}
	meta.segments[meta.nsegments++] = (CcfSegmentInfo){.area = area,
													   .universe = ntiles * layout.span,
													   .ntiles = ntiles,
													   .directory_bytes = directory.len};
	ccf_meta_commit(index, &meta);
}

static void
apply_edit(Relation index, Buffer buffer, const CcfLayout *layout, const CcfEdit *edit)
{
	CcfTileCounts counts = ccf_tile_counts(buffer);
	CcfChange change;

	Assert(edit->nwrites > 0);
	counts.entries += edit->added_entries;
	counts.keys += edit->new_key;

	ccf_change_begin(&change, buffer);
	for (int i = 0; i < edit->nwrites; i++)
	{
		for (int field = 0; field < layout->nfields; field++)
			ccf_change_bits(&change,
							layout->offset[field] * 8 +
								edit->writes[i].slot * layout->width[field],
							layout->width[field], edit->writes[i].entry.field[field]);
	}
	ccf_change_word(&change, CCF_PAGE_TAIL + offsetof(CcfPageTail, counts),
					ccf_pack_counts(counts));
	ccf_change_finish(&change, index);
}

/* Returns false if the tile has no room. */
static bool
insert_into_tile(Relation index, Buffer buffer, const CcfLayout *layout, uint32 local,
				 const uint16 *codes)
{
	const uint8 *tile = ccf_page_contents(buffer);
	CcfInsertResult result;
	CcfEdit edit;

	while ((result = ccf_tile_plan_insert(layout, tile, local, codes, &edit)) ==
		   CCF_INSERT_FULL)
	{
		/*
		 * In a tile under half full, the cause is a few keys with many rows.  They
		 * would fill a new delta just as soon, so squeeze them instead.
		 */
		if (ccf_tile_counts(buffer).entries >= layout->nslots / 2 ||
			!ccf_tile_plan_squeeze(layout, tile, local, &edit))
			return false;
		apply_edit(index, buffer, layout, &edit);
	}
	if (result == CCF_INSERT_PLANNED)
		apply_edit(index, buffer, layout, &edit);
	return true;
}

static CcfCoverage
insert_into_delta(CcfView *view, const CcfSegment *delta, const CcfRow *row)
{
	uint16 codes[CCF_MAX_ATTRS];
	uint32 tileno;
	uint32 local;
	Buffer buffer;
	bool inserted;

	/* A compaction drops a sealed segment without looking at its entries. */
	Assert(delta == open_delta(view));

	if (!ccf_segment_locate(delta, row->hash, &tileno, &local))
		ccf_report_damage(view->index, CCF_META_BLOCK, "A delta has too few tiles.");
	ccf_row_encode(row, view->schema, delta, codes);

	buffer = ccf_segment_lock_tile(view, delta, tileno, BUFFER_LOCK_EXCLUSIVE);
	if (!BufferIsValid(buffer))
		return CCF_SEGMENT_GONE;
	inserted = insert_into_tile(view->index, buffer, &delta->layout, local, codes);
	UnlockReleaseBuffer(buffer);
	return inserted ? CCF_ROW_COVERED : CCF_ROW_MISSING;
}

/* Returns false if a map is gone. */
static bool
widen_ranges(CcfView *view, const CcfRow *row, BlockNumber block)
{
	const CcfMeta *meta = view->meta;
	CcfKeyRange range;

	if (block >= meta->ranges.heap_pages && block >= meta->next_ranges.heap_pages)
		return true;
	range.min = range.max = ccf_integer_key(view->schema, row->values);
	return ccf_ranges_widen(view, &meta->ranges, block, 1, &range) &&
		   ccf_ranges_widen(view, &meta->next_ranges, block, 1, &range);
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
	CcfCoverage coverage = CCF_ROW_MISSING;

	if (view->outdated)
	{
		if (view->meta->digest != 0)
			mark_incomplete(view->index);
		return true;
	}
	if (!widen_ranges(view, row, block))
		return false;
	if (ccf_view_base(view) != NULL && view->meta->nsealed == 0)
		coverage = ccf_row_coverage(row, view, ccf_view_base(view));
	if (coverage == CCF_ROW_MISSING && open_delta(view) != NULL)
		coverage = insert_into_delta(view, open_delta(view), row);
	if (coverage == CCF_ROW_MISSING)
		add_delta(view);
	return coverage == CCF_ROW_COVERED;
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
	inserter = palloc(sizeof(Inserter));
	inserter->view = ccf_view_open(index, NULL);
	inserter->row_context =
		AllocSetContextCreate(info->ii_Context, "ccf insert", ALLOCSET_DEFAULT_SIZES);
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
		ccf_row_init(&row, inserter->view->schema, values, isnull))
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
