/*
 * delta.h
 *		The segment that takes inserts, and its pages.
 *
 * After the directory come the "head", and the first sheet.  The head counts the
 * pages that are in use, and leads to the notes (see notes.h).  More sheets and notes
 * take the next pages in turn, and the area grows a few pages at a time.
 *
 * An error or a crash may leave a page that is taken and that nothing leads to.  It is
 * free again when the delta is dropped.
 */
#ifndef CCF_INDEX_DELTA_H
#define CCF_INDEX_DELTA_H

#include "utils/rel.h"

#include "compat.h"
#include "index/key_range.h"
#include "index/page_copies.h"
#include "index/sheet.h"

/* The 32-bit words of the head. */
#define CCF_HEAD_PAGES 0  /* taken since the first sheet */
#define CCF_HEAD_SHEETS 1 /* of those */
#define CCF_HEAD_NOTES 2  /* and all that follow */

typedef enum CcfOutcome
{
	CCF_DONE,
	CCF_GONE, /* the segment is, and the view has been refreshed */
	CCF_FULL  /* the delta cannot grow, so another must take over */
} CcfOutcome;

/* What this backend remembers of the heap block that it noted last. */
typedef struct CcfLastNote
{
	BlockNumber block;
	CcfKeyRange noted;
	CcfKeyRange seen; /* of the keys that it put there */
	uint32 leaf;
	uint32 leaf_ordinal; /* 0 if none */
} CcfLastNote;

/* What a backend keeps of a delta. */
typedef struct CcfDelta
{
	CcfSegment segment; /* its area is brought up to date when a page lies beyond */
	uint32 head;
	CcfCodec *codecs[CCF_MAX_ATTRS];
	CcfLayout code_layout; /* for compiling queries on codes */
	CcfSheetLayout layout;

	/* All that follows was learnt from this file, and so was the area's length. */
	CcfRelationFile file;

	/* By the first bits of a route, a sheet that has it or leads to it */
	uint32 *hints;
	int hint_bits;

	uint32 spare; /* an empty page that it took and did not need, or 0 */
	CcfLastNote last;
} CcfDelta;

extern void ccf_delta_forget(CcfDelta *delta, Relation index);

/* SET TABLESPACE copies the file with its IDs, and a rollback returns to the original. */
static inline void
ccf_delta_check_file(const CcfView *view, CcfDelta *delta)
{
	if (memcmp(&delta->file, &ccf_relation_file(view->index), sizeof(delta->file)) != 0)
		ccf_delta_forget(delta, view->index);
}

/* The delta that takes inserts, if there is one. */
static inline const CcfSegment *
ccf_open_delta(const CcfView *view)
{
	const CcfSegment *last = view->segments + Max(view->nsegments - 1, 0);

	return view->nsegments > view->meta->nsealed && last->kind == CCF_DELTA ? last : NULL;
}

/*
 * Adds a delta, unless the metapage has changed since the view was read: someone else
 * may have added one.  Either way, the caller refreshes and tries again.  With an
 * integer key, "key" is the first that the delta will get.
 */
extern void ccf_delta_add(CcfView *view, int64 key);

/* Lasts as long as the view.  NULL if the delta is gone. */
extern CcfDelta *ccf_delta_open(CcfView *view, const CcfSegment *segment);

/* ccf_page_borrow, for a page that may be newer than the view. */
extern CcfLoan ccf_delta_borrow(CcfPageCopies *copies, CcfView *view, CcfDelta *delta,
								uint32 ordinal, int mode);

/* Finds an empty page for this backend alone.  The caller holds no buffer lock. */
extern CcfOutcome ccf_delta_take_page(CcfView *view, CcfDelta *delta, bool for_sheet,
									  uint32 *ordinal);

/* Returns 0 if the delta is gone. */
extern uint32 ccf_delta_count_sheets(CcfView *view, CcfDelta *delta);

#endif /* CCF_INDEX_DELTA_H */
