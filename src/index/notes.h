/*
 * notes.h
 *		The heap blocks that rows went to while a delta took the inserts.
 *
 * They are what a compaction must read to drop the delta.  A delta with has_ranges
 * notes the range of a block's new keys, and any other a bit.  Only the pages of notes
 * that are needed exist.  The head leads to the first ones directly, and to the others
 * through a page of positions.
 *
 * The functions that return bool give false if the delta is gone.
 */
#ifndef CCF_INDEX_NOTES_H
#define CCF_INDEX_NOTES_H

#include "index/block_set.h"
#include "index/delta.h"

/* Whether this backend knows that it is noted.  "key" matters only with has_ranges. */
static inline bool
ccf_is_noted(CcfDelta *delta, BlockNumber block, int64 key)
{
	if (block != delta->last.block || !ccf_range_holds(delta->last.noted, key))
		return false;
	ccf_range_add(&delta->last.seen, key);
	return true;
}

extern CcfOutcome ccf_note_row(CcfView *view, CcfDelta *delta, BlockNumber block,
							   int64 key);

/* Adds the noted blocks to a set. */
extern bool ccf_read_noted_blocks(CcfView *view, CcfDelta *delta, CcfBlockSet *set);

/* Widens the ranges of n heap blocks by what is noted of them. */
extern bool ccf_read_noted_ranges(CcfView *view, CcfDelta *delta, BlockNumber first,
								  int n, CcfKeyRange *ranges);

#endif /* CCF_INDEX_NOTES_H */
