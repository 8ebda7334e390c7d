/*
 * delta_rows.h
 *		The rows of a delta: a trie of sheets, which splits one at a time.
 *
 * A sheet keeps the lower half of its routes, and leads to the child that took the
 * upper.  So any sheet that ever had a route leads to the one that has it now.  A
 * backend remembers where it has been, and mostly reads one page for a key.
 *
 * The functions that return bool give false if the delta is gone.
 */
#ifndef CCF_INDEX_DELTA_ROWS_H
#define CCF_INDEX_DELTA_ROWS_H

#include "index/delta.h"

extern CcfOutcome ccf_delta_insert(CcfView *view, CcfDelta *delta,
								   const CcfRecord *record);

/* Borrows the sheet that has a route, and sets *ordinal to its position. */
extern CcfLoan ccf_delta_find_sheet(CcfPageCopies *copies, CcfView *view, CcfDelta *delta,
									uint64 route, int mode, uint32 *ordinal);

/* In the current context.  "predicate" may be NULL. */
extern CcfSheetQuery *ccf_delta_compile(CcfDelta *delta, const CcfPredicate *predicate);

/* Reads every sheet, in the order of their routes.  Sees every finished insert. */
typedef struct CcfSheetWalk
{
	CcfView *view;
	CcfDelta *delta;
	bool gone;
	int npending;
	struct
	{
		uint32 ordinal;
		uint32 depth; /* at which it was split off, plus one */
	} pending[CCF_ROUTE_BITS + 1];
} CcfSheetWalk;

extern void ccf_walk_begin(CcfSheetWalk *walk, CcfView *view, CcfDelta *delta);

/* Borrows the next sheet, verified.  Its contents are NULL at the end, or if "gone". */
extern CcfLoan ccf_walk_next(CcfSheetWalk *walk);

#endif /* CCF_INDEX_DELTA_ROWS_H */
