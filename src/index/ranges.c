/*
 * ranges.c
 *		The least and greatest key of each heap page, for skipping pages.
 */
#include "postgres.h"

#include "utils/rel.h"

#include "index/definition.h"
#include "index/notes.h"
#include "index/ranges.h"

/* There is nothing to gain on a smaller table. */
#define MIN_HEAP_PAGES 4

/* Without a map, notes are used from here on.  The planner takes a new table to have 10. */
#define MIN_UNMAPPED_PAGES 16

/* A map that must be lengthened gets this share more, to save its extents. */
#define SPARE_DIVISOR 8

/* Bounds a change, so that it fits its WAL record. */
#define MAX_CHANGED_RANGES (CCF_MAX_CHANGED_WORDS / 2 - 2)

/* Of n heap pages from "first", how many have their ranges on the same map page. */
static int
run_length(const CcfRangeMap *map, BlockNumber first, int n)
{
	if (first >= map->heap_pages)
		return 0;
	return Min(Min(n, map->heap_pages - first),
			   CCF_RANGES_PER_PAGE - first % CCF_RANGES_PER_PAGE);
}

BlockNumber
ccf_ranges_pages(const CcfView *view, BlockNumber heap_pages)
{
	const CcfMeta *meta = view->meta;

	if (meta->ranged_from <= Max(meta->ranges.heap_pages, MIN_HEAP_PAGES))
	{
		bool has_notes = view->nsegments > 0 && heap_pages >= MIN_UNMAPPED_PAGES;

		return has_notes || meta->ranges.heap_pages > 0 ? heap_pages : 0;
	}
	return Min(meta->ranges.heap_pages, heap_pages);
}

/* These two return false if an area is gone. */
static bool
read_map(CcfView *view, BlockNumber first, int n, CcfKeyRange *ranges)
{
	const CcfRangeMap *map = &view->meta->ranges;
	int count;

	while ((count = run_length(map, first, n)) > 0)
	{
		Buffer buffer = ccf_view_lock_page(view, &map->area, first / CCF_RANGES_PER_PAGE,
										   BUFFER_LOCK_SHARE);

		if (!BufferIsValid(buffer))
			return false;
		ccf_page_verify(view->index, buffer);
		for (n -= count; count > 0; count--)
			*ranges++ = ccf_range_load(&map->scale, ccf_page_contents(buffer), first++);
		UnlockReleaseBuffer(buffer);
	}
	while (n-- > 0)
		*ranges++ = first++ < view->meta->ranged_from ? CCF_FULL_RANGE : CCF_EMPTY_RANGE;
	return true;
}

static bool
read_notes(CcfView *view, BlockNumber first, int n, CcfKeyRange *ranges)
{
	for (int i = 0; i < view->nsegments; i++)
	{
		CcfDelta *delta;

		if (view->segments[i].kind != CCF_DELTA)
			continue;
		delta = ccf_delta_open(view, &view->segments[i]);
		if (delta == NULL || !ccf_read_noted_ranges(view, delta, first, n, ranges))
			return false;
	}
	return true;
}

void
ccf_ranges_read(CcfView *view, BlockNumber first, int n, CcfKeyRange *ranges)
{
	while (!view->blind && ccf_ranges_pages(view, MaxBlockNumber) > 0)
	{
		if (read_map(view, first, n, ranges) && read_notes(view, first, n, ranges))
			return;
	}
	while (n-- > 0)
		*ranges++ = CCF_FULL_RANGE;
}

BlockNumber
ccf_ranges_size(BlockNumber heap_pages)
{
	return heap_pages < MIN_HEAP_PAGES ? 0 : (heap_pages - 1) / CCF_RANGES_PER_PAGE + 1;
}

bool
ccf_ranges_possible(const CcfView *view)
{
	return ccf_has_integer_key(view->schema) &&
		   view->index->rd_index->indkey.values[0] != InvalidAttrNumber &&
		   !ccf_index_is_partial(view->index);
}

CcfGrowth
ccf_ranges_extend(Relation index, CcfMeta *meta, CcfRangeMap *map, BlockNumber heap_pages,
				  bool ask_disk)
{
	BlockNumber needed = ccf_ranges_size(heap_pages);
	BlockNumber present = map->area.npages;
	CcfGrowth growth = CCF_GROWN;

	if (needed > present)
		growth = ccf_space_grow(index, meta, &map->area,
								needed - present + present / SPARE_DIVISOR, ask_disk);
	if (growth == CCF_GROWN && map->area.npages > 0)
		map->heap_pages = Max(map->heap_pages, heap_pages);
	return growth;
}

bool
ccf_ranges_widen(CcfView *view, const CcfRangeMap *map, BlockNumber first, int n,
				 const CcfKeyRange *ranges)
{
	int count;

	while ((count = run_length(map, first, Min(n, MAX_CHANGED_RANGES))) > 0)
	{
		Buffer buffer = ccf_view_lock_page(view, &map->area, first / CCF_RANGES_PER_PAGE,
										   BUFFER_LOCK_EXCLUSIVE);
		CcfChange change;

		if (!BufferIsValid(buffer))
			return false;
		ccf_change_begin(&change, buffer);
		for (n -= count; count > 0; count--)
			ccf_range_store(&map->scale, &change, first++, *ranges++);
		ccf_change_finish(&change, view->index);
		UnlockReleaseBuffer(buffer);
	}
	return true;
}
