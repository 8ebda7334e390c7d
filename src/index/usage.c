/*
 * usage.c
 *		How full an index is.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/rel.h"

#include "index/delta_rows.h"
#include "index/segment_cache.h"
#include "index/usage.h"

/* These fill in one segment's usage, or return false if it is gone. */
static bool
measure_tiles(CcfView *view, const CcfSegment *segment, CcfUsage *usage)
{
	const CcfTiles *tiles = ccf_segment_tiles(view, segment);

	if (tiles == NULL)
		return false;
	usage->entries = (double) segment->entries;
	usage->keys = (double) segment->keys;
	for (uint32 tileno = 0; !ccf_is_base(segment) && tileno < segment->ntiles; tileno++)
	{
		CcfTileCounts counts;
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		buffer =
			ccf_view_lock_page(view, &segment->area, ccf_segment_ordinal(segment, tileno),
							   BUFFER_LOCK_SHARE);
		if (!BufferIsValid(buffer))
			return false;
		ccf_page_verify(view->index, buffer);
		counts = ccf_unpack_counts(ccf_load32(ccf_page_tail(buffer)->counts));
		UnlockReleaseBuffer(buffer);
		usage->entries += counts.entries;
		usage->keys += counts.keys;
	}
	usage->slots = (double) segment->ntiles * tiles->layout.nslots;

	/* An absent key passes if it has the signature of one that is there. */
	usage->false_positive_rate = usage->keys / (double) segment->universe;
	return true;
}

static bool
measure_sheets(CcfView *view, const CcfSegment *segment, CcfUsage *usage)
{
	CcfDelta *delta = ccf_delta_open(view, segment);
	const CcfSheetQuery everything = {0};
	CcfSheetWalk walk;
	CcfLoan sheet;
	uint64 *keys;

	if (delta == NULL)
		return false;
	keys = palloc(CCF_MAX_SHEET_SLOTS * sizeof(uint64));
	for (ccf_walk_begin(&walk, view, delta); (sheet = ccf_walk_next(&walk)).contents;)
	{
		int count = ccf_sheet_select(&delta->layout, sheet.contents, &everything, keys);

		usage->slots += ccf_sheet_slots(&delta->layout, sheet.contents);
		ccf_page_return(sheet);
		usage->entries += count;
		usage->keys += ccf_sort_keys(keys, count);
	}
	pfree(keys);
	if (!delta->layout.integer_key)
		usage->false_positive_rate = Min(usage->keys / CCF_SHEET_UNIVERSE, 1);
	return !walk.gone;
}

static void
add_usage(CcfUsage *usage, const CcfUsage *more)
{
	if (more->entries == 0)
		return;
	usage->segments++;
	usage->entries += more->entries;
	usage->keys += more->keys;
	usage->slots += more->slots;
	usage->false_positive_rate +=
		(1 - usage->false_positive_rate) * more->false_positive_rate;
}

CcfUsage
ccf_measure_usage(CcfView *view)
{
	CcfUsage usage = {0};
	int position = 0;

	while (position < view->nsegments)
	{
		const CcfSegment *segment = &view->segments[position++];
		CcfUsage own = {0};

		if ((segment->kind == CCF_DELTA ? measure_sheets : measure_tiles)(view, segment,
																		  &own))
			add_usage(&usage, &own);
		else
		{
			usage = (CcfUsage){0};
			position = 0;
		}
	}
	if (view->blind)
		usage.false_positive_rate = 1;
	return usage;
}

/* Returns 0 if the segment is gone. */
static int
key_capacity(CcfView *view, const CcfSegment *segment)
{
	const CcfTiles *tiles;
	const CcfDelta *delta;

	if (segment->kind == CCF_DELTA)
		return (delta = ccf_delta_open(view, segment)) ? delta->layout.key_capacity : 0;
	return (tiles = ccf_segment_tiles(view, segment)) ? ccf_key_capacity(&tiles->layout) :
														0;
}

int
ccf_rows_per_key(CcfView *view)
{
	int least = 0;
	int position = 0;

	while (view->schema->nattrs > 0 && position < view->nsegments)
	{
		int own = key_capacity(view, &view->segments[position]);

		least = position == 0 ? own : Min(least, own);
		position = own > 0 ? position + 1 : 0;
	}
	return least;
}
