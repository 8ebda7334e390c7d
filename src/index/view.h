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

#include "nodes/pg_list.h"
#include "utils/relcache.h"
#include "utils/snapshot.h"

#include "index/meta.h"
#include "index/schema.h"

typedef struct CcfView
{
	Relation index;
	CcfSchema *schema;
	uint64 version; /* changes when the list of segments does */
	bool blind;		/* the snapshot may see rows that the index lacks: pass every key */
	int nsegments;
	const CcfSegment *segments; /* the bases come first */

	/* A column's type has changed: the view is blind, and has no segments. */
	bool outdated;

	const CcfMeta *meta;
	MemoryContext context;
	TransactionId xmin; /* of the snapshot, if there is one */
	TransactionId xmax;
	bool on_standby;
	uint64 catalog_epoch;
	List *loaded; /* see segment_cache.c */
} CcfView;

/* The oldest base, or NULL. */
static inline const CcfSegment *
ccf_view_base(const CcfView *view)
{
	return view->nsegments > 0 && ccf_is_base(view->segments) ? view->segments : NULL;
}

/* Called once, when the library is loaded. */
extern void ccf_view_init(void);

/* The caller keeps the index open.  The snapshot may be NULL if no probe is to follow. */
extern CcfView *ccf_view_open(Relation index, Snapshot snapshot);

extern void ccf_report_if_outdated(const CcfView *view, int elevel);

/* Reads the metapage again.  Returns whether the view changed. */
extern bool ccf_view_refresh(CcfView *view);

/*
 * Pins and locks a page of an area that the view had.  If the area is gone,
 * refreshes the view and returns InvalidBuffer.  Does not verify the checksum.
 */
extern Buffer ccf_view_lock_page(CcfView *view, const CcfArea *area, uint32 ordinal,
								 int mode);

/* Why the index passes every key for the view's snapshot, in a user's words; or NULL. */
extern const char *ccf_view_blindness(const CcfView *view);

/* Reads one thing of a segment, for the cache.  Returns NULL if the segment is gone. */
typedef void *(*CcfLoader)(CcfView *view, CcfSchema *schema, const CcfSegment *segment,
						   int item);

/* Finds or loads a segment's item, which then lasts as long as the current context. */
extern void *ccf_view_cached(CcfView *view, const CcfSegment *segment, int item,
							 CcfLoader load);

#endif /* CCF_INDEX_VIEW_H */
