/*
 * delta.c
 *		The segment that takes inserts, and its pages.
 */
#include "postgres.h"

#include "utils/rel.h"

#include "index/delta.h"
#include "index/seal.h"
#include "index/segment_cache.h"
#include "index/space.h"

/* The head, a sheet and a page of notes. */
#define FIRST_PAGES 3

/* An insert that lengthens a delta adds this share of it, and at most so many pages. */
#define GROWTH_DIVISOR 8
#define MAX_GROWTH 8

/* The insert that adds a delta copies no more than this of the base's codecs. */
#define MAX_COPIED_BYTES (256 * 1024)

/* Returns false if the base is gone. */
static bool
choose_codecs(CcfView *view, CcfCodec **codecs)
{
	const CcfSegment *base = ccf_view_base(view);
	Size copied = 0;

	for (int attr = 0; attr < view->schema->nattrs; attr++)
	{
		const CcfCodec *model = NULL;

		if (base != NULL)
		{
			const CcfColumnCodec *column = ccf_segment_column(view, base, attr);

			if (column == NULL)
				return false;
			if (column->codec != NULL &&
				(copied += column->place.bytes) <= MAX_COPIED_BYTES)
				model = column->codec;
		}
		codecs[attr] = ccf_codec_extend(&view->schema->attrs[attr], model);
	}
	return true;
}

/* Without a map to show how the keys are spread, their size is the only hint. */
static CcfRangeScale
choose_scale(const CcfMeta *meta, int64 key)
{
	CcfKeyRange expected = {key, key};

	if (meta->ranges.heap_pages == 0)
		ccf_range_add(&expected, 0);
	for (uint32 i = 0; i < meta->nsegments && ccf_is_base(&meta->segments[i]); i++)
		ccf_range_merge(&expected, (CcfKeyRange){meta->segments[i].min_key,
												 meta->segments[i].max_key});
	return ccf_range_scale(expected);
}

void
ccf_delta_add(CcfView *view, int64 key)
{
	Relation index = view->index;
	CcfCodec *codecs[CCF_MAX_ATTRS];
	StringInfoData directory;
	CcfSegment delta = {.kind = CCF_DELTA};
	CcfLayout layout;
	CcfMeta meta;

	Assert(!view->outdated);
	if (!choose_codecs(view, codecs))
		return;
	ccf_directory_init(&directory, &layout, view->schema, codecs);

	ccf_meta_begin(index, &meta);
	if (meta.version != view->version)
	{
		ccf_meta_cancel(index);
		return;
	}
	if (meta.nsegments == CCF_MAX_SEGMENTS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" has too many segments",
							   RelationGetRelationName(index)),
						errhint("Call ccf_compact on it.")));

	/* With the disk full, lift the seal, so that the sealed delta can take the row. */
	if (ccf_space_grow(index, &meta, &delta.area,
					   ccf_directory_pages(directory.len) + FIRST_PAGES,
					   meta.nsealed > 0) != CCF_GROWN)
		ccf_seal_lift(&meta);
	else
	{
		ccf_directory_write(index, &delta.area, &directory);
		delta.directory_bytes = directory.len;
		delta.has_ranges =
			meta.ranges.heap_pages > 0 || BlockNumberIsValid(meta.ranged_from);
		if (delta.has_ranges)
			delta.scale = choose_scale(&meta, key);
		meta.segments[meta.nsegments++] = delta;
	}
	ccf_meta_commit(index, &meta);
}

static void *
load_delta(CcfView *view, CcfSchema *schema, const CcfSegment *segment, int item)
{
	CcfDelta *delta = palloc0(sizeof(CcfDelta));

	delta->segment = *segment;
	delta->head = ccf_segment_ordinal(segment, 0);
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		CcfCodecPlace place;

		if (!ccf_read_codec_place(view, segment, attr, &place))
			return NULL;
		delta->codecs[attr] = ccf_read_codec(view, schema, segment, attr, place);
		if (delta->codecs[attr] == NULL)
			return NULL;
	}
	ccf_codecs_layout(&delta->code_layout, schema, delta->codecs);
	ccf_sheet_layout(&delta->layout, schema);
	delta->hints = palloc(2 * sizeof(uint32));
	ccf_delta_forget(delta, view->index);
	return delta;
}

void
ccf_delta_forget(CcfDelta *delta, Relation index)
{
	delta->file = ccf_relation_file(index);
	delta->segment.area.npages = 0;
	delta->hint_bits = 1;
	delta->hints[0] = delta->hints[1] = delta->head + 1;
	delta->spare = 0;
	delta->last = (CcfLastNote){.block = InvalidBlockNumber};
}

CcfDelta *
ccf_delta_open(CcfView *view, const CcfSegment *segment)
{
	CcfDelta *delta = ccf_segment_body(view, segment, load_delta);

	Assert(segment->kind == CCF_DELTA);
	if (delta != NULL)
		ccf_delta_check_file(view, delta);
	return delta;
}

/* Not inlined, for the size of its stack frame. */
static pg_noinline bool
catch_up(CcfView *view, CcfDelta *delta, uint32 ordinal)
{
	const CcfArea *area;
	CcfMeta meta;

	ccf_meta_read(view->index, &meta);
	if ((area = ccf_meta_find_area(&meta, delta->segment.area.id)) == NULL)
	{
		ccf_view_refresh(view);
		return false;
	}
	if (ordinal >= area->npages)
		ccf_report_damage(view->index, area->extents[0].first,
						  "A page of a delta leads to one that the delta does not have.");
	delta->segment.area = *area;
	return true;
}

CcfLoan
ccf_delta_borrow(CcfPageCopies *copies, CcfView *view, CcfDelta *delta, uint32 ordinal,
				 int mode)
{
	if (ordinal >= delta->segment.area.npages && !catch_up(view, delta, ordinal))
		return (CcfLoan){NULL, InvalidBuffer};
	return ccf_page_borrow(copies, view, &delta->segment.area, ordinal, mode);
}

/* Makes the area longer than "npages", unless someone else has. */
static CcfOutcome
grow(CcfView *view, CcfDelta *delta, uint32 npages)
{
	CcfArea *area;
	CcfMeta meta;

	ccf_meta_begin(view->index, &meta);
	area = ccf_meta_find_area(&meta, delta->segment.area.id);
	if (area == NULL || area->npages > npages)
		ccf_meta_cancel(view->index);
	else if (ccf_space_grow(view->index, &meta, area,
							Min(area->npages / GROWTH_DIVISOR + 1, MAX_GROWTH),
							false) == CCF_GROWN)
		ccf_meta_commit_growth(view->index, &meta);
	else
	{
		ccf_meta_cancel(view->index);
		return CCF_FULL;
	}

	if (area == NULL)
	{
		ccf_view_refresh(view);
		return CCF_GONE;
	}
	delta->segment.area = *area;
	return CCF_DONE;
}

static void
count_in_head(CcfChange *change, int word)
{
	Size offset = CCF_PAGE_START + word * sizeof(uint32);

	ccf_change_word(change, offset, ccf_load32(change->page + offset) + 1);
}

CcfOutcome
ccf_delta_take_page(CcfView *view, CcfDelta *delta, bool for_sheet, uint32 *ordinal)
{
	CcfOutcome outcome = CCF_DONE;

	*ordinal = delta->spare;
	delta->spare = 0;
	while (*ordinal == 0 && outcome == CCF_DONE)
	{
		CcfLoan head =
			ccf_delta_borrow(NULL, view, delta, delta->head, BUFFER_LOCK_EXCLUSIVE);
		uint32 next;

		if (head.contents == NULL)
			return CCF_GONE;

		/* A wrong count would give out a page that is in use. */
		ccf_page_verify(view->index, head.buffer);
		next =
			delta->head + 2 + ccf_load32(head.contents + CCF_HEAD_PAGES * sizeof(uint32));
		if (next < delta->segment.area.npages)
		{
			CcfChange change;

			ccf_change_begin(&change, head.buffer);
			count_in_head(&change, CCF_HEAD_PAGES);
			if (for_sheet)
				count_in_head(&change, CCF_HEAD_SHEETS);
			ccf_change_finish(&change, view->index);
			*ordinal = next;
		}
		ccf_page_return(head);
		if (*ordinal == 0)
			outcome = grow(view, delta, next);
	}
	return outcome;
}

uint32
ccf_delta_count_sheets(CcfView *view, CcfDelta *delta)
{
	CcfLoan head = ccf_delta_borrow(NULL, view, delta, delta->head, BUFFER_LOCK_SHARE);
	uint32 count;

	if (head.contents == NULL)
		return 0;
	count = 1 + ccf_load32(head.contents + CCF_HEAD_SHEETS * sizeof(uint32));
	ccf_page_verify(view->index, head.buffer);
	ccf_page_return(head);
	return count;
}
