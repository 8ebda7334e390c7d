/*
 * key_sets.c
 *		The keys of one segment that pass one predicate, as a compact set.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "executor/sources/key_sets.h"
#include "filter/tile.h"
#include "index/cache.h"
#include "settings.h"

/* Hashing spreads keys evenly, so the first tables tell how many pass in all. */
#define COUNTED_KEYS 400
#define COUNTED_SHARE 8 /* at most one table in so many */

/* Keys to list between checks for interrupts. */
#define DENSE_STEP 65536

typedef struct Exported
{
	Size name_size;
	Size set_size;
} Exported;

static dlist_head query_states = DLIST_STATIC_INIT(query_states);

static void
forget_query_state(void *state)
{
	dlist_delete(&((CcfQueryState *) state)->link);
}

CcfQueryState *
ccf_query_state(EState *estate)
{
	CcfQueryState *state;
	dlist_iter iter;

	dlist_foreach(iter, &query_states)
	{
		state = dlist_container(CcfQueryState, link, iter.cur);
		if (state->estate == estate)
			return state;
	}

	state = MemoryContextAllocZero(estate->es_query_cxt, sizeof(CcfQueryState));
	state->estate = estate;
	state->callback.func = forget_query_state;
	state->callback.arg = state;
	MemoryContextRegisterResetCallback(estate->es_query_cxt, &state->callback);
	dlist_push_head(&query_states, &state->link);
	return state;
}

static CcfKeys *
name_keys(const CcfKeysRequest *request)
{
	CcfKeys *keys = palloc0(sizeof(CcfKeys));
	StringInfo name = &keys->name;
	CcfCacheTag tag = CCF_CACHE_KEYS;

	initStringInfo(name);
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
	return keys;
}

static void
attach_set(CcfKeys *keys, const CcfKeySet *set)
{
	keys->size = ccf_keyset_size(set->nblocks, set->dense_count);
	keys->set = set->nblocks > 0 || set->dense_count > 0 ? set : NULL;
}

static bool
is_cacheable(const CcfKeysRequest *request)
{
	return ccf_cache_filters && request->segment->immutable;
}

static MemoryContext
owning_context(const CcfKeysRequest *request)
{
	return request->short_lived ? CurrentMemoryContext :
								  request->shared->estate->es_query_cxt;
}

CcfKeys *
ccf_keys_find(const CcfKeysRequest *request)
{
	CcfKeys *keys = name_keys(request);
	const CcfKeySet *set = NULL;
	MemoryContext outer;
	ListCell *cell;

	foreach(cell, request->shared->keys)
	{
		CcfKeys *known = lfirst(cell);

		if (known->name.len == keys->name.len &&
			memcmp(known->name.data, keys->name.data, keys->name.len) == 0)
			return known;
	}
	if (!is_cacheable(request))
		return NULL;

	outer = MemoryContextSwitchTo(owning_context(request));
	set = ccf_cache_find(keys->name.data, keys->name.len);
	if (set != NULL)
	{
		attach_set(keys = name_keys(request), set);
		if (!request->short_lived)
			request->shared->keys = lappend(request->shared->keys, keys);
	}
	MemoryContextSwitchTo(outer);
	return set ? keys : NULL;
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
 * Runs the predicate over the first tables of the segment, adding the keys to
 * "set" or, without one, only until their number can be told.  Returns that
 * number for the whole segment, or -1 if the segment is gone.
 */
static double
select_keys(const CcfKeysRequest *request, CcfKeySet *set)
{
	const CcfSegment *segment = request->segment;
	uint8 *table = palloc(segment->layout.bytes);
	uint32 *locals = palloc(sizeof(uint32) * ccf_select_capacity(&segment->layout));
	uint32 limit =
		set ? segment->ntiles : (segment->ntiles + COUNTED_SHARE - 1) / COUNTED_SHARE;
	uint32 done = 0;
	double found = 0;

	for (; done < limit && (set != NULL || found < COUNTED_KEYS); done++)
	{
		int count;

		CHECK_FOR_INTERRUPTS();
		if (!ccf_view_read_tile(request->view, segment, done, table))
			return -1;
		count = ccf_tile_select(&segment->layout, table, request->query, locals);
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
dense_count(const CcfKeysRequest *request)
{
	const CcfSchema *schema = request->view->schema;
	const CcfSegment *base = request->view->segments[0];
	double count = (double) base->max_key - (double) base->min_key + 1;
	double worth = request->probes * (is_cacheable(request) ? 2 : 0.5);

	if (schema->nkeys != 1 || !ccf_key_is_integer(schema->keys[0].kind) ||
		!base->immutable || base->min_key > base->max_key || count > worth ||
		count / BITS_PER_BYTE > (double) request->max_bytes / 4)
		return 0;
	return (uint64) base->max_key - (uint64) base->min_key + 1;
}

/* Builds in "context"; what else it needs goes in the current one. */
static CcfKeysResult
build_set(const CcfKeysRequest *request, MemoryContext context, CcfKeySet **result)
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
		return CCF_KEYS_STALE;
	if (nblocks == 0)
		return CCF_KEYS_TOO_BIG;

	MemoryContextSwitchTo(dense_only ? scratch : context);
	hashed = ccf_keyset_create(segment->universe, nblocks, first, dense_only ? 0 : dense);
	MemoryContextSwitchTo(scratch);
	if ((count = select_keys(request, hashed)) < 0)
		return CCF_KEYS_STALE;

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
	return CCF_KEYS_BUILT;
}

CcfKeysResult
ccf_keys_build(const CcfKeysRequest *request, CcfKeys **keys)
{
	MemoryContext owner = owning_context(request);
	MemoryContext context =
		AllocSetContextCreate(owner, "ccf keys", ALLOCSET_SMALL_SIZES);
	MemoryContext scratch =
		AllocSetContextCreate(owner, "ccf keys scratch", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	CcfKeySet *set;
	CcfKeysResult result = build_set(request, context, &set);

	MemoryContextSwitchTo(owner);
	MemoryContextDelete(scratch);
	if (result == CCF_KEYS_BUILT)
	{
		attach_set(*keys = name_keys(request), set);
		if (is_cacheable(request))
			ccf_cache_add((*keys)->name.data, (*keys)->name.len, set, context);
		if (!request->short_lived)
			request->shared->keys = lappend(request->shared->keys, *keys);
	}
	else
		MemoryContextDelete(context);
	MemoryContextSwitchTo(outer);
	return result;
}

Size
ccf_keys_export_size(const CcfKeys *keys)
{
	return sizeof(Exported) + keys->name.len + CCF_KEYSET_ALIGN + keys->size;
}

/* Segments are mapped at page boundaries, so every process aligns alike. */
static char *
exported_set(Exported *header)
{
	return (char *) TYPEALIGN(CCF_KEYSET_ALIGN,
							  (char *) (header + 1) + header->name_size);
}

char *
ccf_keys_export(const CcfKeys *keys, char *to)
{
	Exported *header = (Exported *) to;

	header->name_size = keys->name.len;
	header->set_size = keys->set ? keys->size : 0;
	memcpy(header + 1, keys->name.data, header->name_size);
	if (keys->set != NULL)
		memcpy(exported_set(header), keys->set, header->set_size);
	return exported_set(header) + header->set_size;
}

char *
ccf_keys_import(CcfQueryState *shared, char *from)
{
	Exported *header = (Exported *) from;
	MemoryContext outer = MemoryContextSwitchTo(shared->estate->es_query_cxt);
	CcfKeys *keys = palloc0(sizeof(CcfKeys));

	keys->name.data = (char *) (header + 1);
	keys->name.len = (int) header->name_size;
	if (header->set_size > 0)
		attach_set(keys, (CcfKeySet *) exported_set(header));
	shared->keys = lappend(shared->keys, keys);
	MemoryContextSwitchTo(outer);
	return exported_set(header) + header->set_size;
}
