/*
 * key_sets.c
 *		The keys of one segment that pass one predicate, as a compact set.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "executor/sources/key_sets.h"
#include "filter/tile.h"
#include "index/cache.h"
#include "index/delta_rows.h"
#include "settings.h"

/* Hashing spreads keys evenly, so the first tiles tell how many pass in all. */
#define COUNTED_KEYS 400
#define COUNTED_SHARE 8 /* at most one tile in so many */

/* Keys to list between checks for interrupts. */
#define DENSE_STEP 65536

/* Clearing or copying so many bits of a bitmap takes about as long as a probe. */
#define BITS_PER_USE 64

static StringInfo
name_set(const CcfSetRequest *request)
{
	StringInfo name = makeStringInfo();
	const CcfQuery *query = request->query->on_tiles;
	CcfCacheTag tag = CCF_CACHE_KEYS;

	appendBinaryStringInfo(name, (char *) &tag, sizeof(tag));
	appendBinaryStringInfo(name, (char *) &request->query->segment->area.id,
						   sizeof(uint64));
	appendStringInfoChar(name, (char) request->exhaustive);
	for (int i = 0; i < query->nterms; i++)
	{
		const CcfTerm *term = &query->terms[i];
		Size words =
			ccf_codeset_words(request->query->tiles->layout.code_bits[term->attr]);

		appendStringInfoChar(name, (char) term->attr);
		appendBinaryStringInfo(name, (char *) term->codes,
							   (int) (words * sizeof(uint32)));
	}
	return name;
}

static bool
is_cacheable(const CcfSetRequest *request)
{
	return ccf_cache_filters && ccf_is_base(request->query->segment);
}

const CcfKeySet *
ccf_keyset_find(const CcfSetRequest *request)
{
	StringInfo name;
	const CcfKeySet *set;

	if (!is_cacheable(request))
		return NULL;
	name = name_set(request);
	set = ccf_cache_find(name->data, name->len);
	pfree(name->data);
	return set;
}

CcfKeySet *
ccf_keyset_create(uint64 universe, uint64 nblocks, int64 dense_first, uint64 dense_count)
{
	char *memory = MemoryContextAllocHuge(
		CurrentMemoryContext, ccf_keyset_size(nblocks, dense_count) + CCF_KEYSET_ALIGN);

	return ccf_keyset_init((void *) TYPEALIGN(CCF_KEYSET_ALIGN, memory), universe,
						   nblocks, dense_first, dense_count);
}

/*
 * Runs the predicate over the first tiles of the segment, adding the keys to
 * "set" or, without one, only until their number can be told.  Returns that
 * number for the whole segment, or -1 if the segment is gone.
 */
static double
select_keys(const CcfSetRequest *request, CcfKeySet *set)
{
	const CcfSegment *segment = request->query->segment;
	const CcfTiles *tiles = request->query->tiles;
	uint8 *tile = palloc(tiles->layout.bytes);
	uint32 *locals = palloc(sizeof(uint32) * ccf_select_capacity(&tiles->layout));
	uint32 limit =
		set ? segment->ntiles : (segment->ntiles + COUNTED_SHARE - 1) / COUNTED_SHARE;
	uint32 done = 0;
	double found = 0;

	for (; done < limit && (set != NULL || found < COUNTED_KEYS); done++)
	{
		int count;

		CHECK_FOR_INTERRUPTS();
		if (!ccf_read_tile(request->view, segment, tiles, done, tile))
			return -1;
		count = ccf_tile_select(&tiles->layout, tile, request->query->on_tiles, locals);
		if (set != NULL)
			ccf_keyset_add(set, tiles->firsts[done], locals, count);
		found += count;
	}
	return found * segment->ntiles / Max(done, 1);
}

static bool
has_bounds(const CcfSetRequest *request)
{
	const CcfSegment *base = request->query->segment;

	return ccf_has_integer_key(request->view->schema) && ccf_is_base(base) &&
		   base->min_key <= base->max_key;
}

static void
set_bounds(CcfKeySet *set, CcfKeyRange range)
{
	set->min_key = range.min;
	set->max_key = range.max;
}

/*
 * How many integers, from a base's least key, to list in a bitmap; or 0.  Listing one
 * costs a probe.  The bitmap is worth more if it may serve again.
 */
static uint64
dense_count(const CcfSetRequest *request)
{
	const CcfSegment *base = request->query->segment;
	double count = (double) base->max_key - (double) base->min_key + 1;
	double worth = request->probes * (is_cacheable(request) ? 2 : 0.5);

	if (!has_bounds(request) || count > worth ||
		count / BITS_PER_BYTE > (double) request->max_bytes / 2)
		return 0;
	return (uint64) base->max_key - (uint64) base->min_key + 1;
}

/* These two build in "context"; what else they need goes in the current one. */
static CcfSetResult
build_from_tiles(const CcfSetRequest *request, MemoryContext context, CcfKeySet **result)
{
	const CcfSegment *segment = request->query->segment;
	int64 first = segment->min_key;
	uint64 dense = dense_count(request);
	bool dense_only = dense > 0 && !request->exhaustive;
	double count = select_keys(request, NULL);
	uint64 nblocks = ccf_keyset_blocks(count, request->max_bytes - dense / BITS_PER_BYTE);
	MemoryContext scratch = CurrentMemoryContext;
	CcfKeySet *hashed;

	if (count < 0)
		return CCF_SET_STALE;
	if (ccf_is_base(segment) && count > request->max_pass * segment->keys)
		return CCF_SET_TOO_FULL;
	if (nblocks == 0)
		return CCF_SET_TOO_BIG;

	MemoryContextSwitchTo(dense_only ? scratch : context);
	hashed = ccf_keyset_create(segment->universe, nblocks, first, dense_only ? 0 : dense);
	MemoryContextSwitchTo(scratch);
	if ((count = select_keys(request, hashed)) < 0)
		return CCF_SET_STALE;

	MemoryContextSwitchTo(context);
	if (count == 0)
		dense = 0;
	*result = count == 0 || dense_only ?
				  ccf_keyset_create(segment->universe, 0, first, dense) :
				  hashed;
	MemoryContextSwitchTo(scratch);
	if (has_bounds(request) && !request->exhaustive)
		set_bounds(*result, (CcfKeyRange){segment->min_key, segment->max_key});

	for (uint64 done = 0; done < dense; done += DENSE_STEP)
	{
		CHECK_FOR_INTERRUPTS();
		ccf_keyset_fill_dense(*result, hashed, done, Min(dense - done, DENSE_STEP));
	}
	return CCF_SET_BUILT;
}

/* The keys of a delta that pass, as far as they have been read. */
typedef struct DeltaKeys
{
	uint64 *keys;
	Size capacity; /* past it, they are only counted */
	Size count;
	CcfKeyRange range;
} DeltaKeys;

/* Those that came after the set was sized may not fit its bitmap, and are not needed. */
static void
add_delta_keys(CcfKeySet *set, uint64 *keys, Size count, bool integers)
{
	for (Size done = 0; done < count; done += DENSE_STEP)
	{
		CcfKeyBatch batch = {keys + done, 0, integers};

		for (Size i = done; i < Min(count, done + DENSE_STEP); i++)
		{
			keys[done + batch.count] = keys[i];
			batch.count += set->dense_count == 0 ||
						   keys[i] - (uint64) set->dense_first < set->dense_count;
		}
		ccf_keyset_add_keys(set, batch);
	}
}

/* Adds the keys to "set" or, without one, to "found".  False if the delta is gone. */
static bool
read_delta(const CcfSetRequest *request, DeltaKeys *found, CcfKeySet *set)
{
	CcfSheetLayout *layout = &request->query->delta->layout;
	uint64 *keys = palloc(CCF_MAX_SHEET_SLOTS * sizeof(uint64));
	Size most = Min(request->max_bytes / 2, MaxAllocSize) / sizeof(uint64);
	CcfSheetWalk walk;
	CcfLoan sheet;

	ccf_walk_begin(&walk, request->view, request->query->delta);
	while ((sheet = ccf_walk_next(&walk)).contents != NULL)
	{
		int count =
			ccf_sheet_select(layout, sheet.contents, request->query->on_sheets, keys);

		ccf_page_return(sheet);
		if (set != NULL)
		{
			add_delta_keys(set, keys, count, layout->integer_key);
			continue;
		}
		for (int i = 0; i < count; i++)
			ccf_range_add(&found->range, (int64) keys[i]);
		found->count += count;
		if (found->count > found->capacity && found->count <= most)
		{
			found->capacity = Min(2 * found->count, most);
			found->keys = repalloc(found->keys, found->capacity * sizeof(uint64));
		}
		if (found->count <= found->capacity)
			memcpy(found->keys + found->count - count, keys, count * sizeof(uint64));
	}
	return !walk.gone;
}

/* Whether a bitmap of the range fits, and is not much dearer to clear than to use. */
static bool
suits_bitmap(CcfKeyRange range, double uses, Size max_bytes)
{
	double count = (double) ((uint64) range.max - (uint64) range.min) + 1;

	return count / BITS_PER_BYTE <= (double) max_bytes / 2 &&
		   count <= BITS_PER_USE * uses + DENSE_STEP;
}

/* A delta has its integer keys whole, so their bitmap is exact. */
static CcfSetResult
build_from_sheets(const CcfSetRequest *request, MemoryContext context, CcfKeySet **result)
{
	bool integers = request->query->delta->layout.integer_key;
	DeltaKeys found = {.keys = palloc(0), .range = CCF_EMPTY_RANGE};
	uint64 nblocks = 0;
	uint64 dense = 0;
	MemoryContext scratch;

	if (!read_delta(request, &found, NULL))
		return CCF_SET_STALE;
	if (found.count > 0 && integers &&
		suits_bitmap(found.range, request->probes + (double) found.count,
					 request->max_bytes))
		dense = (uint64) found.range.max - (uint64) found.range.min + 1;
	else if (found.count > 0 &&
			 (nblocks = ccf_keyset_blocks((double) found.count, request->max_bytes)) == 0)
		return CCF_SET_TOO_BIG;

	/* A list that is kept must not take the set's room. */
	if (ccf_keyset_size(nblocks, dense) > request->max_bytes / 2)
	{
		pfree(found.keys);
		found.capacity = 0;
	}
	scratch = MemoryContextSwitchTo(context);
	*result = ccf_keyset_create(integers ? CCF_OF_INTEGERS : CCF_SHEET_UNIVERSE, nblocks,
								found.range.min, dense);
	MemoryContextSwitchTo(scratch);
	if (integers && found.count > 0)
		set_bounds(*result, found.range);

	if (found.count <= found.capacity)
		add_delta_keys(*result, found.keys, found.count, integers);
	else if (!read_delta(request, NULL, *result))
		return CCF_SET_STALE;
	return CCF_SET_BUILT;
}

CcfSetResult
ccf_keyset_build(const CcfSetRequest *request, const CcfKeySet **set)
{
	MemoryContext owner = CurrentMemoryContext;
	MemoryContext context =
		AllocSetContextCreate(owner, "ccf key set", ALLOCSET_SMALL_SIZES);
	MemoryContext scratch =
		AllocSetContextCreate(owner, "ccf key set scratch", ALLOCSET_DEFAULT_SIZES);
	CcfKeySet *built = NULL;
	StringInfo name = NULL;
	CcfSetResult result;

	MemoryContextSwitchTo(scratch);
	if (is_cacheable(request))
		name = name_set(request);
	result = (request->query->delta ? build_from_sheets :
									  build_from_tiles)(request, context, &built);
	MemoryContextSwitchTo(owner);

	if (result != CCF_SET_BUILT)
		MemoryContextDelete(context);
	else if (name != NULL)
		ccf_cache_add(name->data, name->len, built, context);
	MemoryContextDelete(scratch);
	*set = built;
	return result;
}

static bool
is_bitmap(const CcfKeySet *set)
{
	return set->nblocks == 0 && set->dense_count > 0;
}

List *
ccf_keysets_unite(List *sets, double probes, Size max_bytes)
{
	CcfKeyRange range = CCF_EMPTY_RANGE;
	CcfKeySet *united;
	List *result;
	int nbitmaps = 0;
	ListCell *cell;

	foreach(cell, sets)
	{
		const CcfKeySet *set = lfirst(cell);

		if (!is_bitmap(set))
			continue;
		nbitmaps++;
		ccf_range_add(&range, set->dense_first);
		ccf_range_add(&range, (int64) ((uint64) set->dense_first + set->dense_count - 1));
	}
	if (nbitmaps < 2 || !suits_bitmap(range, probes / nbitmaps, max_bytes))
		return sets;

	united = ccf_keyset_create(CCF_OF_INTEGERS, 0, range.min,
							   (uint64) range.max - (uint64) range.min + 1);
	result = list_make1(united);
	foreach(cell, sets)
	{
		CHECK_FOR_INTERRUPTS();
		if (is_bitmap(lfirst(cell)))
			ccf_keyset_add_dense(united, lfirst(cell));
		else
			result = lappend(result, lfirst(cell));
	}
	return result;
}
