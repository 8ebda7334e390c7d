/*
 * view.h
 *		An index as a reader sees it: its columns and its segments.
 *
 * A view answers for every row whose insert had finished when it was opened or
 * last refreshed.  It holds no lock or pin.  Compaction may reuse its pages;
 * the functions that read them notice.  All that it points to stays valid as
 * long as the memory context that it was opened in, even after a refresh.
 */
#ifndef CCF_INDEX_VIEW_H
#define CCF_INDEX_VIEW_H

#include "utils/relcache.h"
#include "utils/snapshot.h"

#include "encode/predicate.h"
#include "index/segment.h"

typedef struct CcfView
{
	Relation index;
	CcfSchema *schema;
	uint64 version; /* changes when the list of segments does */
	bool blind;		/* the snapshot may see rows that the index lacks: pass every key */
	int nsegments;
	CcfSegment *segments[CCF_MAX_SEGMENTS]; /* the base, if any, comes first */

	/* A column's type has changed: the view is blind, and has no segments. */
	bool outdated;

	const CcfMeta *meta;
	MemoryContext context;
	TransactionId xmin; /* of the snapshot, if there is one */
	bool on_standby;
} CcfView;

/* NULL if the index has none. */
static inline const CcfSegment *
ccf_view_base(const CcfView *view)
{
	return view->nsegments > 0 && view->segments[0]->immutable ? view->segments[0] : NULL;
}

/* Called once, when the library is loaded. */
extern void ccf_view_init(void);

/* The caller keeps the index open.  The snapshot may be NULL if no probe is to follow. */
extern CcfView *ccf_view_open(Relation index, Snapshot snapshot);

extern void ccf_report_if_outdated(const CcfView *view, int elevel);

/* Reads the metapage again.  Returns whether the view changed. */
extern bool ccf_view_refresh(CcfView *view);

/*
 * Copies a tile's layout.bytes to "tile".  Returns false if the segment is
 * gone, in which case the view has been refreshed and the caller starts again.
 */
extern bool ccf_view_read_tile(CcfView *view, const CcfSegment *segment, uint32 tileno,
							   uint8 *tile);

/*
 * Pins and locks a page of an area that the view had.  If the area is gone,
 * refreshes the view and returns InvalidBuffer.  Does not verify the checksum.
 */
extern Buffer ccf_view_lock_page(CcfView *view, const CcfArea *area, uint32 ordinal,
								 int mode);

/* ccf_view_lock_page for a tile. */
static inline Buffer
ccf_segment_lock_tile(CcfView *view, const CcfSegment *segment, uint32 tileno, int mode)
{
	Assert(tileno < segment->ntiles);
	Assert(mode == BUFFER_LOCK_SHARE || !segment->immutable);
	return ccf_view_lock_page(view, &segment->area, segment->directory_pages + tileno,
							  mode);
}

/*
 * Looks keys up in the index's pages, under one predicate, which may be NULL and
 * must outlive the probe.
 */
typedef struct CcfProbe CcfProbe;

extern CcfProbe *ccf_probe_create(CcfView *view, const CcfPredicate *predicate);

/* The predicate as compiled for one of the view's segments. */
extern const CcfQuery *ccf_probe_query(CcfProbe *probe, int position);

/* May the key have a row that satisfies the predicate?  Follows refreshes by itself. */
extern bool ccf_probe_lookup(CcfProbe *probe, uint64 hash);

#endif /* CCF_INDEX_VIEW_H */
