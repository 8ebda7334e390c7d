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
#include "settings.h"

/* Hashing spreads keys evenly, so the first tiles tell how many pass in all. */
#define COUNTED_KEYS 400
#define COUNTED_SHARE 8 /* at most one tile in so many */

/* Keys to list between checks for interrupts. */
#define DENSE_STEP 65536

static StringInfo
name_set(const CcfSetRequest *request)
{
	StringInfo name = makeStringInfo();
	CcfCacheTag tag = CCF_CACHE_KEYS;

	appendBinaryStringInfo(name, (char *) &tag, sizeof(tag));
	appendBinaryStringInfo(name, (char *) &request->segment->id, sizeof(uint64));
	appendStringInfoChar(name, (char) request->exhaustive);
	for (int i = 0; i < request->query->nterms; i++)
	{
		const CcfTerm *term = &request->query->terms[i];
		Size words = ccf_codeset_words(request->segment->layout.code_bits[term->attr]);

		appendStringInfoChar(name, (char) term->attr);
		appendBinaryStringInfo(name, (char *) term->codes,
							   (int) (words * sizeof(uint32)));
	}
	return name;
}

static bool
is_cacheable(const CcfSetRequest *request)
{
	return ccf_cache_filters && request->segment->immutable;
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
	const CcfSegment *segment = request->segment;
	uint8 *tile = palloc(segment->layout.bytes);
	uint32 *locals = palloc(sizeof(uint32) * ccf_select_capacity(&segment->layout));
	uint32 limit =
		set ? segment->ntiles : (segment->ntiles + COUNTED_SHARE - 1) / COUNTED_SHARE;
	uint32 done = 0;
	double found = 0;

	for (; done < limit && (set != NULL || found < COUNTED_KEYS); done++)
	{
		int count;

		CHECK_FOR_INTERRUPTS();
		if (!ccf_view_read_tile(request->view, segment, done, tile))
			return -1;
		count = ccf_tile_select(&segment->layout, tile, request->query, locals);
		if (set != NULL)
			ccf_keyset_add(set, segment->firsts[done], locals, count);
		found += count;
	}
	return found * segment->ntiles / Max(done, 1);
}

/*
 * How many integers, from the base's least key, to list in a bitmap; or 0.
 * Listing one costs a probe.  A base's bitmap replaces its hashed form and may
 * serve again, so it is worth more than a delta's.
 */
static uint64
dense_count(const CcfSetRequest *request)
{
	const CcfSchema *schema = request->view->schema;
	const CcfSegment *base = request->view->segments[0];
	double count = (double) base->max_key - (double) base->min_key + 1;
	double worth = request->probes * (is_cacheable(request) ? 2 : 0.5);

	if (schema->nkeys != 1 || !ccf_key_is_integer(schema->keys[0].kind) ||
		!base->immutable || base->min_key > base->max_key || count > worth ||
		count / BITS_PER_BYTE > (double) request->max_bytes / 2)
		return 0;
	return (uint64) base->max_key - (uint64) base->min_key + 1;
}

/* Builds in "context"; what else it needs goes in the current one. */
static CcfSetResult
build_set(const CcfSetRequest *request, MemoryContext context, CcfKeySet **result)
{
	const CcfSegment *segment = request->segment;
	int64 first = request->view->segments[0]->min_key;
	uint64 dense = dense_count(request);
	bool dense_only = dense > 0 && segment->immutable && !request->exhaustive;
	double count = select_keys(request, NULL);
	uint64 nblocks = ccf_keyset_blocks(count, request->max_bytes - dense / BITS_PER_BYTE);
	MemoryContext scratch = CurrentMemoryContext;
	CcfKeySet *hashed;

	if (count < 0)
		return CCF_SET_STALE;
	if (segment->immutable && count > request->max_pass * segment->keys)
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

	for (uint64 done = 0; done < dense; done += DENSE_STEP)
	{
		CHECK_FOR_INTERRUPTS();
		ccf_keyset_fill_dense(*result, hashed, done, Min(dense - done, DENSE_STEP));
	}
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
	CcfSetResult result;
	StringInfo name;

	MemoryContextSwitchTo(scratch);
	name = name_set(request);
	result = build_set(request, context, &built);
	MemoryContextSwitchTo(owner);

	if (result != CCF_SET_BUILT)
		MemoryContextDelete(context);
	else if (is_cacheable(request))
		ccf_cache_add(name->data, name->len, built, context);
	MemoryContextDelete(scratch);
	*set = built;
	return result;
}
