/*
 * probe.h
 *		Looking keys up in an index's pages, one at a time.
 */
#ifndef CCF_INDEX_PROBE_H
#define CCF_INDEX_PROBE_H

#include "index/delta.h"
#include "index/segment.h"

/* A predicate as compiled for one segment, which has either tiles or sheets. */
typedef struct CcfSegmentQuery
{
	const CcfSegment *segment;
	const CcfTiles *tiles;
	const CcfQuery *on_tiles;
	CcfDelta *delta;
	const CcfSheetQuery *on_sheets;
} CcfSegmentQuery;

/* In the current context.  Returns false if the segment is gone. */
extern bool ccf_segment_query(CcfView *view, const CcfSegment *segment,
							  const CcfPredicate *predicate, CcfSegmentQuery *query);

/* Is for one predicate, which may be NULL and must outlive the probe. */
typedef struct CcfProbe CcfProbe;

extern CcfProbe *ccf_probe_create(CcfView *view, const CcfPredicate *predicate);

/* The query for one of the view's segments; NULL if that is gone. */
extern const CcfSegmentQuery *ccf_probe_query(CcfProbe *probe, int position);

/* May the key have a row that satisfies the predicate?  Follows refreshes by itself. */
extern bool ccf_probe_lookup(CcfProbe *probe, uint64 hash);

/* The same for an integer key, which need not be sought in a base that ends before it. */
extern bool ccf_probe_integer(CcfProbe *probe, int64 key);

/*
 * Whether it skips those.  An index of one segment has nothing to gain, and one of
 * format 1 is to answer as it always did.
 */
static inline bool
ccf_probes_by_bounds(const CcfView *view)
{
	return view->nsegments > 1 && !ccf_is_of_format_1(view->segments);
}

/* Has it skip them anyway: for a join's filter, whose index may be one partition's. */
extern void ccf_probe_use_bounds(CcfProbe *probe);

#endif /* CCF_INDEX_PROBE_H */
