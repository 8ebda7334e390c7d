/*
 * key_range.h
 *		Ranges of integer keys, and how one is stored for a heap page.
 *
 * A key is stored as a 32-bit offset (see CcfRangeScale), and keys beyond either end
 * get the first or the last offset.  A range is two words: the complement of its
 * least offset, and its greatest offset.  So zeroes are an empty range, and
 * widening only ever raises a word.
 */
#ifndef CCF_INDEX_KEY_RANGE_H
#define CCF_INDEX_KEY_RANGE_H

#include "index/meta_format.h"

#define CCF_RANGE_BYTES 8
#define CCF_RANGES_PER_PAGE (CCF_PAGE_CAPACITY / CCF_RANGE_BYTES)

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

/* A scale that is precise for keys near those that are expected. */
extern CcfRangeScale ccf_range_scale(CcfKeyRange expected);

/* The range of a heap block, from the contents of the page that has it. */
extern CcfKeyRange ccf_range_load(const CcfRangeScale *scale, const uint8 *contents,
								  BlockNumber block);

/* Widens that range to hold another, which may be empty. */
extern void ccf_range_store(const CcfRangeScale *scale, CcfChange *change,
							BlockNumber block, CcfKeyRange range);

#endif /* CCF_INDEX_KEY_RANGE_H */
