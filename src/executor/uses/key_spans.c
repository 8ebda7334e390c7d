/*
 * key_spans.c
 *		A filter's keys as spans, from a least key to a greatest, for an index to look up.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "executor/collect/values.h"
#include "executor/sources/collected_source.h"
#include "executor/uses/key_spans.h"

#define WORD_KEYS 64

/* Trying so many keys in a hashed set takes a small part of the time of a look-up. */
#define HASHED_KEYS_PER_SPAN 8

/* Ranges come in rising order.  Returns false if there is no room. */
static bool
add_range(CcfKeySpans *spans, int max_count, CcfKeyRange range)
{
	CcfKeyRange *last = spans->count > 0 ? &spans->ranges[spans->count - 1] : NULL;

	if (range.min > range.max)
		return true;
	if (last != NULL && (range.min <= last->max || range.min - 1 == last->max))
		last->max = Max(last->max, range.max);
	else if (spans->count == max_count)
		return false;
	else
		spans->ranges[spans->count++] = range;
	return true;
}

/* Returns the range that the sets' keys lie in.  Adds up the ranges of those that are hashed. */
static CcfKeyRange
find_bounds(const CcfSourceState *source, double *hashed)
{
	CcfKeyRange bounds = CCF_EMPTY_RANGE;
	ListCell *cell;

	*hashed = 0;
	foreach(cell, source->sets)
	{
		const CcfKeySet *set = lfirst(cell);
		CcfKeyRange own = {set->dense_first,
						   (int64) ((uint64) set->dense_first + set->dense_count - 1)};

		if (set->nblocks > 0)
		{
			own = (CcfKeyRange){set->min_key, set->max_key};
			*hashed += (double) own.max - (double) own.min + 1;
		}
		else if (set->dense_count == 0)
			continue;
		ccf_range_add(&bounds, own.min);
		ccf_range_add(&bounds, own.max);
	}
	return ccf_range_intersect(bounds, source->range);
}

/* Tries each key of the run. */
static bool
scan_sets(const CcfFilterState *filter, CcfKeyRange run, int max_count,
		  CcfKeySpans *spans)
{
	uint64 last = (uint64) run.max - (uint64) run.min;

	if (run.min > run.max || last / WORD_KEYS > (uint64) max_count * WORD_KEYS)
		return false;
	for (uint64 done = 0; done <= last; done += WORD_KEYS)
	{
		int64 first = run.min + (int64) done;
		uint64 passed = ccf_filter_test_run(
			filter, first,
			PG_UINT64_MAX >> (WORD_KEYS - 1 - Min(last - done, WORD_KEYS - 1)));

		CHECK_FOR_INTERRUPTS();
		spans->keys += pg_popcount64(passed);
		for (; passed != 0; passed &= passed - 1)
		{
			int64 key = first + pg_rightmost_one_pos64(passed);

			if (!add_range(spans, max_count, (CcfKeyRange){key, key}))
				return false;
		}
	}
	return true;
}

#define ST_SORT sort_integers
#define ST_ELEMENT_TYPE int64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* Integers that lie too far apart for a bitmap. */
static bool
read_lists(List *collections, int max_count, CcfKeySpans *spans)
{
	int64 *keys = palloc(sizeof(int64) * (max_count + 1));
	int count = 0;
	ListCell *cell;

	foreach(cell, collections)
	{
		uint64 position = 0;

		if (!ccf_collection_can_list(lfirst(cell)))
			return false;
		count += ccf_collection_list(lfirst(cell), &position, (uint64 *) keys + count,
									 max_count + 1 - count);
		if (count > max_count)
			return false;
	}
	sort_integers(keys, count);
	for (int i = 0; i < count; i++)
		(void) add_range(spans, max_count, (CcfKeyRange){keys[i], keys[i]});
	spans->keys = count;
	return true;
}

static bool
find_ranges(const CcfFilterState *filter, int max_count, bool or_bounds,
			CcfKeySpans *spans)
{
	const CcfSourceState *source = filter->source;
	double hashed;
	CcfKeyRange run = find_bounds(source, &hashed);

	spans->ranges = palloc(sizeof(CcfKeyRange) * max_count);
	if (ccf_source_is_collected(source) && hashed > 0 ?
			read_lists(ccf_collected_collections(source), max_count, spans) :
			hashed <= (double) max_count * HASHED_KEYS_PER_SPAN &&
				scan_sets(filter, run, max_count, spans))
		return true;
	*spans = (CcfKeySpans){.count = 1, .ranges = spans->ranges, .bounds = true};
	spans->ranges[0] = run;
	return or_bounds;
}

bool
ccf_find_key_spans(const CcfFilterState *filter, int max_count, bool or_bounds,
				   CcfKeySpans *spans)
{
	CcfKeyValues values;

	Assert(filter->source->mode == CCF_KEYS_IN_SETS && filter->source->sets != NIL &&
		   max_count > 0);
	*spans = (CcfKeySpans){0};
	if (filter->integer)
		return find_ranges(filter, max_count, or_bounds, spans);
	if (!ccf_source_is_collected(filter->source))
		return false;
	values = ccf_values_read(ccf_collected_collections(filter->source), filter->nkeys);
	if (values.count >= 0 && values.count <= max_count)
		*spans = (CcfKeySpans){values.count, values.count, .values = values.values};
	else if (or_bounds && values.nbounds > 0)
		*spans = (CcfKeySpans){values.nbounds, .values = values.bounds, .bounds = true};
	return spans->values != NULL;
}
