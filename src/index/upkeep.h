/*
 * upkeep.h
 *		Deciding whether to compact, and how many segments.
 *
 * A compaction replaces the deltas and some of the newest bases, and reads only their
 * heap blocks.  Its cost is thus that of the change, times the few merges that a row
 * goes through as the bases grow.
 */
#ifndef CCF_INDEX_UPKEEP_H
#define CCF_INDEX_UPKEEP_H

#include "index/block_set.h"
#include "index/view.h"

/* A smaller table is always compacted whole, and so needs no witnesses. */
#define CCF_SMALL_HEAP_PAGES 128

typedef struct CcfUpkeep
{
	int first;		 /* the segment from which a compaction would replace them */
	bool due;		 /* the index is behind, as ccf_indexes reports it */
	bool worthwhile; /* VACUUM compacts: sooner than it is due, where that is cheap */
	bool too_stale;	 /* that would be so without the deltas, too */
	double stale;	 /* the share of the bases' rows that have gone */
	CcfBlockSet *changed; /* the heap blocks of the deltas */
} CcfUpkeep;

/*
 * Reads a few pages of each segment, and may refresh the view.  A rare value can be
 * judged only when the bases have its present rows, which "just_compacted" promises.
 */
extern CcfUpkeep ccf_plan_upkeep(CcfView *view, BlockNumber heap_pages,
								 bool just_compacted);

/*
 * The heap blocks of the segments from "first" on.  May refresh the view, which for
 * a caller that does not exclude compactions makes sense only with a "first" of 0.
 */
extern CcfBlockSet *ccf_segments_blocks(CcfView *view, int first, BlockNumber heap_pages);

#endif /* CCF_INDEX_UPKEEP_H */
