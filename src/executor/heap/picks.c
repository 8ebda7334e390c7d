/*
 * picks.c
 *		The rows that the table's other indexes have picked for a CCF Scan.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "utils/memutils.h"

#include "executor/heap/picks.h"

static CcfPickCursor
open_cursor(TIDBitmap *tids)
{
	CcfPickCursor cursor = {ccf_tids_begin(tids),
							.space = palloc(sizeof(TBMIterateResult))};

	cursor.page = ccf_tids_next(cursor.iterator, cursor.space);
	return cursor;
}

static void
close_cursor(CcfPickCursor *cursor)
{
	ccf_tids_end(cursor->iterator);
	pfree(cursor->space);
}

static inline void
move_cursor(CcfPickCursor *cursor, BlockNumber block)
{
	while (cursor->page != NULL && cursor->page->blockno < block)
		cursor->page = ccf_tids_next(cursor->iterator, cursor->space);
}

void
ccf_picks_narrow(CcfPicks *picks, TIDBitmap *tids, double rows)
{
	MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(tids));

	if (picks->tids != NULL)
		tbm_intersect(tids, picks->tids);
	ccf_picks_clear(picks);
	*picks = (CcfPicks){tids, rows, open_cursor(tids), open_cursor(tids)};
	MemoryContextSwitchTo(caller);
}

BlockNumber
ccf_picks_next(CcfPicks *picks, BlockNumber block)
{
	Assert(picks->tids != NULL);
	move_cursor(&picks->ahead, block);
	return picks->ahead.page != NULL ? picks->ahead.page->blockno : InvalidBlockNumber;
}

int
ccf_picks_rows(CcfPicks *picks, BlockNumber block, OffsetNumber *offsets)
{
	if (picks->tids == NULL)
		return -1;
	move_cursor(&picks->here, block);
	if (picks->here.page == NULL || picks->here.page->blockno != block)
		return 0;
	return ccf_tids_offsets(picks->here.page, offsets);
}

void
ccf_picks_clear(CcfPicks *picks)
{
	if (picks->tids == NULL)
		return;
	close_cursor(&picks->ahead);
	close_cursor(&picks->here);
	tbm_free(picks->tids);
	*picks = (CcfPicks){0};
}
