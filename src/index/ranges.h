/*
 * ranges.h
 *		The least and greatest key of each heap page, for skipping pages.
 */
#ifndef CCF_INDEX_RANGES_H
#define CCF_INDEX_RANGES_H

#include "storage/block.h"

#include "index/view.h"

/* Bounds a page's keys that are not NULL; min > max if it has none. */
typedef struct CcfKeyRange
{
	int64 min;
	int64 max;
} CcfKeyRange;

#define CCF_EMPTY_RANGE ((CcfKeyRange){PG_INT64_MAX, PG_INT64_MIN})
#define CCF_FULL_RANGE ((CcfKeyRange){PG_INT64_MIN, PG_INT64_MAX})

static inline bool
ccf_range_holds(CcfKeyRange range, int64 key)
{
	return (key >= range.min) & (key <= range.max);
}

static inline CcfKeyRange
ccf_range_intersect(CcfKeyRange a, CcfKeyRange b)
{
	return (CcfKeyRange){Max(a.min, b.min), Min(a.max, b.max)};
}

/* How many heap pages, from the first, have a range; 0 if the index keeps none. */
extern BlockNumber ccf_ranges_pages(const CcfView *view);

/*
 * Gives the ranges of n heap pages.  Where nothing is known, or the view is
 * blind, a range runs from PG_INT64_MIN to PG_INT64_MAX.
 */
extern void ccf_ranges_read(CcfView *view, BlockNumber first, int n, CcfKeyRange *ranges);

/* What follows is for those who write the map. */

static inline void
ccf_range_add(CcfKeyRange *range, int64 key)
{
	range->min = Min(range->min, key);
	range->max = Max(range->max, key);
}

static inline void
ccf_range_merge(CcfKeyRange *range, CcfKeyRange other)
{
	range->min = Min(range->min, other.min);
	range->max = Max(range->max, other.max);
}

/* The pages that a map of so many heap pages takes; 0 if it is not worth having. */
extern BlockNumber ccf_ranges_size(BlockNumber heap_pages);

/* Whether the index has a key for every row, by which pages could be skipped. */
extern bool ccf_ranges_possible(const CcfView *view, BlockNumber heap_pages);

/*
 * Between ccf_meta_begin and commit: writes a map of empty ranges, precise for
 * keys near "expected".
 */
extern CcfRangeMap ccf_ranges_create(Relation index, const CcfMeta *meta,
									 BlockNumber heap_pages, CcfKeyRange expected);

/*
 * Widens the ranges of those of n heap pages that the map covers.  Returns false
 * if the map is gone, in which case the view has been refreshed.
 */
extern bool ccf_ranges_widen(CcfView *view, const CcfRangeMap *map, BlockNumber first,
							 int n, const CcfKeyRange *ranges);

#endif /* CCF_INDEX_RANGES_H */
