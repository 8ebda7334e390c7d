/*
 * rivals.c
 *		Keeps a filtered scan from displacing an index scan that is faster.
 *
 * The planner charges an index scan for random reads, many times what they take
 * from memory.  One that beats a sequential scan in spite of that may lose to a
 * filtered scan that is slower.  So its cost falls by the same factor as the
 * sequential scan's, which keeps their order however often a nested loop runs
 * it.  The fall stops where the two compare as they do in memory.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/spccache.h"

#include "planner/rivals.h"

/* In memory: descending an index; one of its entries; and fetching that entry's row. */
#define DESCENT_COST (200 * cpu_operator_cost)
#define ENTRY_COST (8 * cpu_operator_cost)
#define FETCH_COST (32 * cpu_operator_cost)

/* Pinning a page that is in memory. */
#define CACHED_PAGE_COST (40 * cpu_operator_cost)

/* What a scan by index costs with every page in memory; 0 for any other path. */
static Cost
cached_index_cost(Path *path)
{
	Cost row_cost = ENTRY_COST + (path->pathtype == T_IndexOnlyScan ? 0 : FETCH_COST);
	Selectivity fetched;
	Cost unused;

	if (IsA(path, IndexPath))
		fetched = ((IndexPath *) path)->indexselectivity;
	else if (IsA(path, BitmapHeapPath))
		cost_bitmap_tree_node(((BitmapHeapPath *) path)->bitmapqual, &unused, &fetched);
	else
		return 0;
	return DESCENT_COST + fetched * path->parent->tuples * row_cost;
}

static Cost
cached_scan_cost(const Path *filtered, double pages_read)
{
	RelOptInfo *rel = filtered->parent;
	double page_cost;

	get_tablespace_page_costs(rel->reltablespace, NULL, &page_cost);
	return filtered->total_cost -
		   rel->pages * pages_read * Max(page_cost - CACHED_PAGE_COST, 0);
}

void
ccf_discount_rivals(List *rivals, const Path *seqscan, const Path *filtered,
					double pages_read)
{
	/* A join would have had to turn down the rows that the filters remove. */
	Cost unfiltered =
		seqscan->total_cost + (seqscan->rows - filtered->rows) * cpu_operator_cost;
	Cost cached;
	ListCell *cell;

	if (rivals == NIL || filtered->total_cost >= unfiltered ||
		(cached = cached_scan_cost(filtered, pages_read)) <= 0)
		return;

	foreach(cell, rivals)
	{
		Path *path = lfirst(cell);
		Cost least = cached_index_cost(path) * (filtered->total_cost / cached);
		double factor;

		if (least <= 0 || path->total_cost <= least)
			continue;
		factor = Max(filtered->total_cost / unfiltered, least / path->total_cost);
		path->startup_cost *= factor;
		path->total_cost *= factor;
	}
}
