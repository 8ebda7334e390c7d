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

/* How many heap pages, from the first, have a range; 0 if the index keeps none. */
extern BlockNumber ccf_ranges_pages(const CcfView *view);

/*
 * Gives the ranges of n heap pages.  Where nothing is known, or the view is
 * blind, a range runs from PG_INT64_MIN to PG_INT64_MAX.
 */
extern void ccf_ranges_read(CcfView *view, BlockNumber first, int n, CcfKeyRange *ranges);

#endif /* CCF_INDEX_RANGES_H */
