/*
 * pages_use.c
 *		Planning to skip heap pages, by the ranges of keys in the table's own index.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "utils/selfuncs.h"

#include "index/ranges.h"
#include "plan/costs.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/imagined.h"
#include "planner/analyze/indexes.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/uses/use.h"

/* The pages whose ranges tell how wide they all are. */
#define SPAN_SAMPLE 32

static CcfPageMap
read_map(const IndexOptInfo *index)
{
	Relation rel = index_open(index->indexoid, NoLock);
	CcfView *view = ccf_view_open(rel, NULL);
	BlockNumber pages = ccf_ranges_pages(view, index->rel->pages);
	int count = (int) Min(pages, SPAN_SAMPLE);
	CcfKeyRange ranges[SPAN_SAMPLE];
	double logs = 0;

	/* The geometric mean: a few wide pages cost only themselves. */
	if (count > 0)
		ccf_ranges_read(view, (pages - count) / 2, count, ranges);
	for (int i = 0; i < count; i++)
		logs += log(Max((double) ranges[i].max - (double) ranges[i].min + 1, 1));
	index_close(rel, NoLock);
	if (count == 0)
		return (CcfPageMap){0};
	return (CcfPageMap){index->indexoid, (AttrNumber) index->indexkeys[0],
						exp(logs / count), (double) pages / index->rel->pages};
}

static bool
has_filter_on(List *filters, int column)
{
	ListCell *cell;

	foreach(cell, filters)
	{
		if (((CcfFilter *) lfirst(cell))->column == column)
			return true;
	}
	return false;
}

/* The share of a column's keys that a page spans: small if the table is in its order. */
static double
disorder(const CcfTarget *target, const IndexOptInfo *index, const CcfPageMap *map)
{
	return map->span / estimate_num_groups(target->level->root,
										   list_make1(ccf_index_column(index, 0)),
										   Max(target->rel->rows, 1), NULL, NULL);
}

/* A scan goes by one map. */
static void
find_map(CcfTarget *target, List *filters)
{
	const IndexOptInfo *best = NULL;
	ListCell *cell;

	target->map_known = true;
	foreach(cell, target->rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		CcfPageMap map;

		if (index->indexkeys[0] <= 0 || !has_filter_on(filters, index->indexkeys[0]) ||
			!ccf_index_is_usable(target->level->root, index))
			continue;
		map = ccf_as_imagined(index) ? ccf_as_imagined(index)->map : read_map(index);
		if (map.column != InvalidAttrNumber &&
			(best == NULL ||
			 disorder(target, index, &map) < disorder(target, best, &target->map)))
		{
			best = index;
			target->map = map;
		}
	}
}

/*
 * It costs so little that it is done wherever it can be: keys often lie in runs.  But the
 * count of skipped pages would tell of the keys that a security barrier hides.
 */
static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	if (filter->place != CCF_IN_SCAN || !target->by_pages ||
		filter->column == InvalidAttrNumber ||
		(target->level->behind_barrier && filter->source->relid != 0))
		return false;
	if (!target->map_known)
		find_map(target, filters);
	return filter->column == target->map.column;
}

/*
 * The pages that may hold one of the given fraction of the keys, which are
 * scattered over a range.  A page that the map does not cover is always read.
 */
static double
pages_with_keys(const CcfPageMap *map, double keys, double in_range)
{
	double mapped = in_range * (1 - pow(1 - Min(keys / in_range, 1), map->span));

	return 1 - map->covered * (1 - mapped);
}

/* Narrows the flow to the keys that pass, and returns the time that this saves. */
static double
skip_pages(const CcfTarget *target, const CcfFilter *filter, double pass, CcfFlow *flow)
{
	double runs = ccf_site_runs(target->site);
	CcfFlow before = *flow;

	flow->keys *= pass;
	flow->key_range = Min(flow->key_range, filter->estimate.in_range);
	flow->mapped = pages_with_keys(&target->map, flow->keys, flow->key_range);
	flow->pages = Min(flow->pages, flow->mapped);

	/* The rows of a skipped page that the filter would drop count as its own gain. */
	if ((filter->uses & CCF_USE_BIT(CCF_USE_ROWS)) != 0)
		return runs * (before.pages - flow->pages) *
			   (target->pages * CCF_NS_PAGE + target->tuples * CCF_NS_PAGE_TEST);
	return runs *
		   (ccf_page_scan_time(target, &before) - ccf_page_scan_time(target, flow));
}

/* The source's range is free, but its keys can be tested only once they are in sets. */
static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	CcfFlow by_sets = *flow;
	double gain_by_sets;
	double gain_by_range;

	if (filter->constant)
		return 0;
	gain_by_sets = skip_pages(target, filter, filter->pass, &by_sets);
	gain_by_range = skip_pages(target, filter,
							   Min(filter->estimate.in_range / flow->key_range, 1), flow);
	if (gain_by_sets - gain_by_range < filter->source->sets_time / filter->sharers)
		return gain_by_range;

	/* Each key of a page's range is tested, whether or not a row has it. */
	*flow = by_sets;
	filter->probes =
		Max(ccf_site_runs(target->site) * target->rel->tuples * flow->key_range,
			filter->source->sets_time / filter->source->look_up_time + 1);
	return gain_by_sets;
}

static List *
details(const CcfTarget *target, const CcfFilter *filter)
{
	return list_make2_int((int) target->map.index, target->map.column);
}

const CcfUsePlanner ccf_pages_use_planner = {
	.fits = fits, .weigh = weigh, .details = details};
