/*
 * pages_use.c
 *		Skipping the heap pages whose range of keys holds none that passes.
 *
 * The ranges come from the scanned table's own ccf index on the key column.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/relation.h"
#include "pgstat.h"

#include "executor/uses/use.h"
#include "plan/costs.h"
#include "plan/page_quals.h"
#include "settings.h"

/* Ranges are read for so many pages at a time. */
#define WINDOW 256

/* Testing more keys than this costs a good part of reading their page. */
#define MAX_DENSE_SPAN 8192
#define MAX_HASHED_SPAN 256

/* After so many wide ranges in a row have passed, only one in so many is tested. */
#define CHEAP_SPAN 128
#define WIDE_PATIENCE 32

/* The rows of a typical page, for telling what skipping it would save. */
#define ROWS_PER_PAGE 100

typedef struct Skipper
{
	CcfKeyRange bounded; /* by the scan's own quals */
	CcfKeyRange allowed; /* by those, and by the sources' ranges */
	List *filters;		 /* those whose key is the ranges' column */
	bool enabled;

	Relation index;
	CcfView *view;
	uint64 wide_passes;
	int64 window_start;
	CcfKeyRange *window;
} Skipper;

static void
begin_use(CcfUseState *use)
{
	Skipper *skipper = use->private = palloc0(sizeof(Skipper));
	AttrNumber column = (AttrNumber) list_nth_int(use->details, CCF_PAGES_COLUMN);
	ListCell *cell;

	skipper->bounded = CCF_FULL_RANGE;
	foreach(cell, use->node->ps.plan->qual)
		skipper->bounded =
			ccf_range_intersect(skipper->bounded, ccf_qual_range(lfirst(cell), column));
	foreach(cell, use->filters)
	{
		if (!((CcfFilterState *) lfirst(cell))->constant)
			skipper->filters = lappend(skipper->filters, lfirst(cell));
	}
}

static void
open_ranges(CcfUseState *use)
{
	Skipper *skipper = use->private;
	EState *estate = use->node->ps.state;
	MemoryContext caller;

	/* A cursor's own session may have dropped the index. */
	skipper->index = try_relation_open((Oid) list_nth_int(use->details, CCF_PAGES_INDEX),
									   AccessShareLock);
	if (skipper->index == NULL)
		return;
	caller = MemoryContextSwitchTo(estate->es_query_cxt);
	skipper->view = ccf_view_open(skipper->index, estate->es_snapshot);
	skipper->window = palloc(sizeof(CcfKeyRange) * WINDOW);
	skipper->window_start = -1;
	pgstat_count_index_scan(skipper->index);
	MemoryContextSwitchTo(caller);
}

static bool
admits_scan(CcfUseState *use)
{
	Skipper *skipper = use->private;
	ListCell *cell;

	skipper->enabled = false;
	foreach(cell, use->filters)
		skipper->enabled |= ((CcfFilterState *) lfirst(cell))->usable;
	if (skipper->enabled && skipper->view == NULL)
		open_ranges(use);
	skipper->enabled &= skipper->view != NULL;

	skipper->allowed = skipper->bounded;
	foreach(cell, skipper->filters)
	{
		CcfFilterState *filter = lfirst(cell);

		if (!filter->usable)
			continue;
		skipper->allowed = ccf_range_intersect(skipper->allowed, filter->source->range);
		if (ccf_pushdown == CCF_PUSHDOWN_ALWAYS &&
			!ccf_filter_has_use(filter, CCF_USE_ROWS) &&
			filter->source->operands.awaited == NULL)
			ccf_source_spend(filter->source, INFINITY);
	}
	return true;
}

/* The widest range that is worth testing against this filter. */
static uint64
max_span(const CcfFilterState *filter)
{
	List *sets = filter->source->sets;

	/* An integer column may be compared as another type, such as oid. */
	if (!filter->usable || filter->source->mode != CCF_KEYS_IN_SETS || !filter->integer)
		return 0;
	if (sets == NIL)
		return MAX_DENSE_SPAN;
	return (((CcfKeySet *) linitial(sets))->dense_count ? MAX_DENSE_SPAN :
														  MAX_HASHED_SPAN) /
		   list_length(sets);
}

static bool
range_may_pass(Skipper *skipper, CcfKeyRange range)
{
	uint64 last = (uint64) range.max - (uint64) range.min;

	if (range.min > range.max)
		return false;
	if (last >= MAX_DENSE_SPAN)
		return true;
	if (last >= CHEAP_SPAN && ++skipper->wide_passes > WIDE_PATIENCE &&
		skipper->wide_passes % WIDE_PATIENCE != 0)
		return true;

	for (uint64 done = 0; done <= last; done += 64)
	{
		uint64 wanted = PG_UINT64_MAX >> (63 - Min(last - done, 63));
		ListCell *cell;

		foreach(cell, skipper->filters)
		{
			if (wanted != 0 && last < max_span(lfirst(cell)))
				wanted =
					ccf_filter_test_run(lfirst(cell), range.min + (int64) done, wanted);
		}
		if (wanted != 0)
			return true;
	}
	skipper->wide_passes = 0;
	return false;
}

static bool
admits_block(CcfUseState *use, BlockNumber block)
{
	Skipper *skipper = use->private;
	BlockNumber start = block - block % WINDOW;
	ListCell *cell;

	if (!skipper->enabled)
		return true;
	if (skipper->window_start != start)
	{
		ccf_ranges_read(skipper->view, start, WINDOW, skipper->window);
		skipper->window_start = start;
	}
	if (!range_may_pass(skipper, ccf_range_intersect(skipper->window[block - start],
													 skipper->allowed)))
		return false;

	/* Only sets can rule out a whole range of keys. */
	foreach(cell, skipper->filters)
	{
		CcfFilterState *filter = lfirst(cell);

		if (filter->usable && ccf_source_lacks_sets(filter->source))
			ccf_source_spend(filter->source,
							 CCF_NS_PAGE + ROWS_PER_PAGE * CCF_NS_PAGE_TEST);
	}
	return true;
}

static void
end_use(CcfUseState *use)
{
	Skipper *skipper = use->private;

	if (skipper->index != NULL)
		index_close(skipper->index, NoLock);
}

static void
explain_use(CcfUseState *use, ExplainState *es)
{
	ccf_explain_indexes("CCF Skips Pages By",
						list_make1_oid((Oid) list_nth_int(use->details, CCF_PAGES_INDEX)),
						es);
}

const CcfUseExecutor ccf_pages_use_executor = {.begin = begin_use,
											   .admits_scan = admits_scan,
											   .admits_block = admits_block,
											   .end = end_use,
											   .explain = explain_use};
