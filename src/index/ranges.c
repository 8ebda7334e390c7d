/*
 * ranges.c
 *		The least and greatest key of each heap page, for skipping pages.
 *
 * A key is stored as a 32-bit offset (see CcfRangeMap), and keys beyond either end
 * get the first or the last offset.  A range is two words: the complement of its
 * least offset, and its greatest offset.  So zeroes are an empty range, and
 * widening only ever raises a word.
 */
#include "postgres.h"

#include "common/int.h"
#include "miscadmin.h"
#include "utils/rel.h"

#include "index/definition.h"
#include "index/ranges.h"

#define RANGE_BYTES 8
#define RANGES_PER_PAGE (CCF_PAGE_CAPACITY / RANGE_BYTES)

/* There is nothing to gain on a smaller table. */
#define MIN_HEAP_PAGES 4

/*
 * The sampled keys are mapped into the second quarter of the offsets, which leaves
 * room for later keys on both sides.
 */
#define EXPECTED_OFFSETS (UINT64CONST(1) << 30)

/* Bounds a change, so that it fits its WAL record. */
#define MAX_CHANGED_RANGES (CCF_MAX_CHANGED_WORDS / 2 - 2)

static uint32
key_offset(const CcfRangeMap *map, int64 key)
{
	if (key <= map->origin)
		return 0;
	return Min(((uint64) key - (uint64) map->origin) >> map->shift, PG_UINT32_MAX);
}

/* The least key that has this offset.  Not for offset 0, which has no lower bound. */
static int64
offset_key(const CcfRangeMap *map, uint32 offset)
{
	return (int64) ((uint64) map->origin + ((uint64) offset << map->shift));
}

static CcfKeyRange
decode_range(const CcfRangeMap *map, const uint8 *bytes)
{
	uint32 low = ~ccf_load32(bytes);
	uint32 high = ccf_load32(bytes + 4);
	CcfKeyRange range = CCF_FULL_RANGE;

	if (low > high)
		return CCF_EMPTY_RANGE;
	if (low > 0)
		range.min = offset_key(map, low);
	if (high < key_offset(map, PG_INT64_MAX))
		range.max = offset_key(map, high + 1) - 1;
	return range;
}

/* Of n heap pages from "first", how many have their ranges on the same map page. */
static int
run_length(const CcfRangeMap *map, BlockNumber first, int n)
{
	if (first >= map->heap_pages)
		return 0;
	return Min(Min(n, map->heap_pages - first),
			   RANGES_PER_PAGE - first % RANGES_PER_PAGE);
}

BlockNumber
ccf_ranges_pages(const CcfView *view)
{
	return view->meta->ranges.heap_pages;
}

void
ccf_ranges_read(CcfView *view, BlockNumber first, int n, CcfKeyRange *ranges)
{
	while (!view->blind)
	{
		const CcfRangeMap *map = &view->meta->ranges;
		int count = run_length(map, first, n);
		Buffer buffer;

		if (count == 0)
			break;
		buffer = ccf_view_lock_page(view, &map->area, first / RANGES_PER_PAGE,
									BUFFER_LOCK_SHARE);
		if (!BufferIsValid(buffer))
			continue;

		ccf_page_verify(view->index, buffer);
		for (n -= count; count > 0; count--)
			*ranges++ = decode_range(map, ccf_page_contents(buffer) +
											  first++ % RANGES_PER_PAGE * RANGE_BYTES);
		UnlockReleaseBuffer(buffer);
	}
	while (n-- > 0)
		*ranges++ = CCF_FULL_RANGE;
}

BlockNumber
ccf_ranges_size(BlockNumber heap_pages)
{
	return heap_pages < MIN_HEAP_PAGES ? 0 : (heap_pages - 1) / RANGES_PER_PAGE + 1;
}

bool
ccf_ranges_possible(const CcfView *view, BlockNumber heap_pages)
{
	return ccf_ranges_size(heap_pages) > 0 && ccf_has_integer_key(view->schema) &&
		   view->index->rd_index->indkey.values[0] != InvalidAttrNumber &&
		   !ccf_index_is_partial(view->index);
}

CcfRangeMap
ccf_ranges_create(Relation index, const CcfMeta *meta, BlockNumber heap_pages,
				  CcfKeyRange expected)
{
	CcfRangeMap map = {.heap_pages = heap_pages};
	uint64 width = (uint64) expected.max - (uint64) expected.min;

	Assert(ccf_ranges_size(heap_pages) > 0 && expected.min <= expected.max);
	while (map.shift < 32 && width >> map.shift >= EXPECTED_OFFSETS)
		map.shift++;
	if (map.shift == 32 ||
		pg_sub_s64_overflow(expected.min, EXPECTED_OFFSETS << map.shift, &map.origin))
		map.origin = PG_INT64_MIN;

	map.area = ccf_meta_allocate(index, meta, ccf_ranges_size(heap_pages));
	for (uint32 ordinal = 0; ordinal < map.area.npages; ordinal++)
	{
		CHECK_FOR_INTERRUPTS();
		ccf_page_write(index, MAIN_FORKNUM, &map.area, ordinal, NULL, 0, 0);
	}
	return map;
}

static void
raise_word(CcfChange *change, Size offset, uint32 value)
{
	if (value > ccf_load32(change->page + offset))
		ccf_change_word(change, offset, value);
}

bool
ccf_ranges_widen(CcfView *view, const CcfRangeMap *map, BlockNumber first, int n,
				 const CcfKeyRange *ranges)
{
	int count;

	while ((count = run_length(map, first, Min(n, MAX_CHANGED_RANGES))) > 0)
	{
		Buffer buffer = ccf_view_lock_page(view, &map->area, first / RANGES_PER_PAGE,
										   BUFFER_LOCK_EXCLUSIVE);
		CcfChange change;

		if (!BufferIsValid(buffer))
			return false;
		ccf_change_begin(&change, buffer);
		for (n -= count; count > 0; count--, first++, ranges++)
		{
			Size offset = CCF_PAGE_START + first % RANGES_PER_PAGE * RANGE_BYTES;

			if (ranges->min > ranges->max)
				continue;
			raise_word(&change, offset, ~key_offset(map, ranges->min));
			raise_word(&change, offset + 4, key_offset(map, ranges->max));
		}
		ccf_change_finish(&change, view->index);
		UnlockReleaseBuffer(buffer);
	}
	return true;
}
