/*
 * ranges.h
 *		The least and greatest key of each heap page, for skipping pages.
 *
 * Compactions keep them in the range map.  The keys that came since are in the
 * deltas' notes, and a page's range is that of both.
 */
#ifndef CCF_INDEX_RANGES_H
#define CCF_INDEX_RANGES_H

#include "storage/block.h"

#include "index/key_range.h"
#include "index/space.h"
#include "index/view.h"

/* How many of a heap's pages, from the first, have a range; 0 if the index keeps none. */
extern BlockNumber ccf_ranges_pages(const CcfView *view, BlockNumber heap_pages);

/*
 * Gives the ranges of n heap pages.  Where nothing is known, or the view is
 * blind, a range runs from PG_INT64_MIN to PG_INT64_MAX.
 */
extern void ccf_ranges_read(CcfView *view, BlockNumber first, int n, CcfKeyRange *ranges);

/* What follows is for those who write the map. */

/* The pages that a map of so many heap pages takes; 0 if it is not worth having. */
extern BlockNumber ccf_ranges_size(BlockNumber heap_pages);

/* Whether the index has a key for every row, by which pages could be skipped. */
extern bool ccf_ranges_possible(const CcfView *view);

/*
 * Between ccf_meta_begin and commit: makes one of its maps cover so many heap pages.
 * The new ones have empty ranges.  The map may so far be all zeroes, but for its scale.
 */
extern CcfGrowth ccf_ranges_extend(Relation index, CcfMeta *meta, CcfRangeMap *map,
								   BlockNumber heap_pages, bool ask_disk);

/*
 * Widens the ranges of those of n heap pages that the map covers.  Returns false
 * if the map is gone, in which case the view has been refreshed.
 */
extern bool ccf_ranges_widen(CcfView *view, const CcfRangeMap *map, BlockNumber first,
							 int n, const CcfKeyRange *ranges);

#endif /* CCF_INDEX_RANGES_H */
