/*
 * picks.h
 *		The rows that the table's other indexes have picked for a CCF Scan.
 *
 * They are a superset of the rows that are wanted, and may come or narrow at any time.
 */
#ifndef CCF_EXECUTOR_HEAP_PICKS_H
#define CCF_EXECUTOR_HEAP_PICKS_H

#include "nodes/tidbitmap.h"

#include "compat.h"

typedef struct CcfPickCursor
{
	CcfTidIterator *iterator;
	TBMIterateResult *page; /* NULL at the end */
	TBMIterateResult *space;
} CcfPickCursor;

/* Zeroes are the initial state, in which every row is wanted. */
typedef struct CcfPicks
{
	TIDBitmap *tids;
	double rows;		 /* about so many */
	CcfPickCursor ahead; /* for the blocks that are asked for ahead of time */
	CcfPickCursor here;
} CcfPicks;

/* Keeps the rows that are among these too, and takes the bitmap over. */
extern void ccf_picks_narrow(CcfPicks *picks, TIDBitmap *tids, double rows);

/* The first block from this one on that has any, or InvalidBlockNumber.  Never go back. */
extern BlockNumber ccf_picks_next(CcfPicks *picks, BlockNumber block);

/* Lists the rows of a block, or returns -1 for all of them.  Never go back. */
extern int ccf_picks_rows(CcfPicks *picks, BlockNumber block, OffsetNumber *offsets);

extern void ccf_picks_clear(CcfPicks *picks);

#endif /* CCF_EXECUTOR_HEAP_PICKS_H */
