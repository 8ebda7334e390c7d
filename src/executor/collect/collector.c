/*
 * collector.c
 *		Gathering keys, of unknown number, into a key set that stays within a budget.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "compat.h"
#include "executor/collect/collector.h"
#include "filter/hash.h"

#define FIRST_CAPACITY 128
#define RECENT_BYTES (sizeof(uint64) << CCF_RECENT_BITS)

/* A longer list would only fall out of the cache on its way to the set. */
#define MAX_LIST_BYTES ((Size) 2 * 1024 * 1024)

/* A bitmap is quicker to test, so it may take this many bits a key; or a probe, if cached. */
#define DENSE_BITS_PER_KEY 128
#define DENSE_BITS_PER_PROBE 4
#define MIN_DENSE_BITS (1 << 20)
#define CACHED_DENSE_BITS (1 << 23)

/* Room is made for so many times the keys that have come when the list first fills. */
#define HEADROOM 16

/* With this share of its bits set, the hashed form passes over 40% of strangers. */
#define MAX_FILL 0.9

#define LISTED_AT_ONCE 256

/* A bitmap that grows needs room for its predecessor too. */
static Size
set_budget(const CcfCollector *collector)
{
	return Min(collector->budget, MaxAllocSize) / 2;
}

static Size
set_size(const CcfCollection *collection)
{
	const CcfKeySet *set = ccf_collection_set(collection);

	return ccf_keyset_size(set->nblocks, set->dense_count);
}

static void
copy_bitmap(const CcfCollection *from, CcfCollection *to)
{
	uint64 keys[LISTED_AT_ONCE];
	uint64 position = 0;
	int count;

	while ((count = ccf_collection_list(from, &position, keys, LISTED_AT_ONCE)) > 0)
	{
		CHECK_FOR_INTERRUPTS();
		ccf_keyset_add_keys(ccf_collection_set(to), (CcfKeyBatch){keys, count, true});
	}
}

/* Puts a set of this shape in the place of the last one, with the keys of that. */
static void
replace_set(CcfCollector *collector, CcfCollectionForm form, const CcfKeySet *shape,
			int nlisted)
{
	Size size = sizeof(CcfCollection) +
				ccf_keyset_size(shape->nblocks, shape->dense_count) +
				sizeof(uint64) * nlisted;
	void *memory = MemoryContextAlloc(collector->context, size + CCF_KEYSET_ALIGN);
	CcfCollection *result = (CcfCollection *) TYPEALIGN(CCF_KEYSET_ALIGN, memory);

	*result = (CcfCollection){.form = form, .nlisted = nlisted};
	SET_VARSIZE(result, size);
	ccf_keyset_init(ccf_collection_set(result),
					collector->integers ? CCF_OF_INTEGERS : CCF_MAX_UNIVERSE,
					shape->nblocks, shape->dense_first, shape->dense_count);
	if (nlisted > 0)
		memcpy((char *) ccf_collection_set(result) + set_size(result), collector->keys,
			   sizeof(uint64) * nlisted);
	if (collector->result != NULL)
	{
		if (form != CCF_ABANDONED)
			copy_bitmap(collector->result, result);
		pfree(collector->memory);
	}
	collector->memory = memory;
	collector->result = result;
}

void
ccf_collector_abandon(CcfCollector *collector)
{
	replace_set(collector, CCF_ABANDONED, &(CcfKeySet){0}, 0);
	collector->count = collector->capacity = 0;
}

static bool
bitmap_covers(const CcfCollection *collection, CcfKeyRange range)
{
	const CcfKeySet *set = ccf_collection_set(collection);

	return range.min >= set->dense_first &&
		   (uint64) range.max - (uint64) set->dense_first < set->dense_count;
}

static double
worthwhile_bits(const CcfCollector *collector)
{
	return Max((collector->flushed + collector->count) * DENSE_BITS_PER_KEY,
			   Min(collector->probes * DENSE_BITS_PER_PROBE + MIN_DENSE_BITS,
				   CACHED_DENSE_BITS));
}

/* Makes a bitmap for the keys so far, and perhaps more to come, if one is in order. */
static bool
make_dense(CcfCollector *collector, bool last)
{
	CcfKeyRange range = collector->range;
	uint64 span = (uint64) range.max - (uint64) range.min;
	uint64 max_bits = set_budget(collector) * BITS_PER_BYTE;
	uint64 spare = last ? 0 : span;
	uint64 below;
	uint64 above;

	/* Each bitmap is at least half as large again as the last, so there are few. */
	if (span >= max_bits || spare / 2 >= max_bits - span ||
		(double) span > worthwhile_bits(collector))
		return false;
	spare = Min(spare * 2, max_bits - span);
	below = Min(spare / 4, (uint64) range.min - (uint64) PG_INT64_MIN);
	above = Min(spare - below, (uint64) PG_INT64_MAX - (uint64) range.max);
	replace_set(collector, CCF_DENSE,
				&(CcfKeySet){.dense_first = range.min - (int64) below,
							 .dense_count = below + span + above + 1},
				0);
	return true;
}

static void
make_hashed(CcfCollector *collector, bool last)
{
	double count = collector->flushed + collector->count;
	Size budget = set_budget(collector);
	uint64 nblocks;

	if (!last)
		count = Max(count * HEADROOM, collector->expected);
	nblocks = ccf_keyset_blocks(count, budget);
	replace_set(collector, CCF_HASHED,
				&(CcfKeySet){.nblocks = nblocks > 0 ?
											nblocks :
											Max(budget / CCF_KEYSET_BLOCK_BYTES, 1)},
				last && (collector->listed || count <= collector->max_listed) &&
						collector->flushed == 0 ?
					collector->count :
					0);
}

static void
widen_range(CcfCollector *collector)
{
	CcfKeyRange range = collector->flushed > 0 ?
							collector->range :
							(CcfKeyRange){PG_INT64_MAX, PG_INT64_MIN};

	for (int i = 0; i < collector->count; i++)
	{
		range.min = Min(range.min, (int64) collector->keys[i]);
		range.max = Max(range.max, (int64) collector->keys[i]);
	}
	collector->range = collector->integers ? range : CCF_FULL_RANGE;
}

/* Moves the list's keys into the set. */
static void
flush_list(CcfCollector *collector, bool last)
{
	CcfCollection *old = collector->result;
	CcfKeySet *set;

	widen_range(collector);
	if ((old == NULL ||
		 (old->form == CCF_DENSE && !bitmap_covers(old, collector->range))) &&
		!(collector->integers && make_dense(collector, last)))
		make_hashed(collector, last);

	set = ccf_collection_set(collector->result);
	ccf_keyset_add_keys(
		set, (CcfKeyBatch){collector->keys, collector->count, collector->integers});
	collector->flushed += collector->count;
	collector->count = 0;
	if (ccf_keyset_fill(set) > MAX_FILL)
		ccf_collector_abandon(collector);
}

static bool
is_abandoned(const CcfCollector *collector)
{
	return collector->result != NULL && collector->result->form == CCF_ABANDONED;
}

/* No place in "recent" may hold a key that has not come, so all start with the first. */
static void
start_list(CcfCollector *collector, uint64 first)
{
	collector->capacity = FIRST_CAPACITY;
	collector->keys =
		MemoryContextAlloc(collector->context, sizeof(uint64) * FIRST_CAPACITY);
	collector->recent = MemoryContextAlloc(collector->context, RECENT_BYTES);
	for (int i = 0; i < 1 << CCF_RECENT_BITS; i++)
		collector->recent[i] = first;
}

bool
ccf_collector_make_room(CcfCollector *collector, uint64 key)
{
	Size max_bytes = collector->listed ? set_budget(collector) / 2 :
										 Min(collector->budget / 4, MAX_LIST_BYTES);

	if (is_abandoned(collector))
		return false;
	if (collector->keys == NULL)
		start_list(collector, key);
	else if (sizeof(uint64) * collector->capacity * 2 <= max_bytes)
	{
		collector->capacity *= 2;
		collector->keys = repalloc(collector->keys, sizeof(uint64) * collector->capacity);
	}
	else
		flush_list(collector, false);

	if (is_abandoned(collector))
		return false;
	collector->keys[collector->count++] = key;
	return true;
}

CcfCollection *
ccf_collector_finish(CcfCollector *collector)
{
	if (collector->count > 0)
		flush_list(collector, true);
	if (collector->result == NULL)
		replace_set(collector, CCF_NO_KEYS, &(CcfKeySet){0}, 0);
	collector->result->range = collector->range;
	if (collector->keys != NULL)
	{
		pfree(collector->keys);
		pfree(collector->recent);
	}
	collector->keys = collector->recent = NULL;
	collector->capacity = 0;
	return collector->result;
}

CcfCollection *
ccf_collector_append(CcfCollector *collector, const StringInfoData *values)
{
	Size size = VARSIZE(collector->result);
	void *memory =
		MemoryContextAlloc(collector->context, size + values->len + CCF_KEYSET_ALIGN);
	CcfCollection *result =
		memcpy((void *) TYPEALIGN(CCF_KEYSET_ALIGN, memory), collector->result, size);

	memcpy((char *) result + size, values->data, values->len);
	result->values_size = values->len;
	SET_VARSIZE(result, size + values->len);
	pfree(collector->memory);
	collector->memory = memory;
	return collector->result = result;
}

int
ccf_collection_list(const CcfCollection *collection, uint64 *position, uint64 *keys,
					int room)
{
	const CcfKeySet *set = ccf_collection_set(collection);
	int count;

	Assert(ccf_collection_can_list(collection));
	if (collection->form == CCF_DENSE)
		return ccf_keyset_list_dense(set, position, keys, room);
	count = (int) Min(collection->nlisted - *position, (uint64) room);
	memcpy(keys, (const char *) set + set_size(collection) + sizeof(uint64) * *position,
		   sizeof(uint64) * count);
	*position += count;
	return count;
}
