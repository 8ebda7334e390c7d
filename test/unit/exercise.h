/*
 * exercise.h
 *		Does to a value's bytes all that a server would.  Shared with the fuzzer.
 */
#ifndef CCF_TEST_EXERCISE_H
#define CCF_TEST_EXERCISE_H

#include <stdlib.h>

#include "filter/format.h"
#include "filter/hash.h"
#include "filter/tile.h"

#define EXERCISE_PROBES 64

static void *allocations[CCF_MAX_PARTS + CCF_MAX_ATTRS + 2];
static int nallocations;

/* Of the exact size, so that ASan sees any overrun. */
static void *
allocate_tracked(size_t size)
{
	void *memory = malloc(size);

	if (memory == NULL)
		abort();
	return allocations[nallocations++] = memory;
}

static void
free_tracked(int keep)
{
	while (nallocations > keep)
		free(allocations[--nallocations]);
}

static void
exercise_list(const CcfSigList *list)
{
	CcfSigCursor cursor = {0, 0};
	uint64_t signature;

	while (ccf_siglist_next(list, &cursor, &signature))
	{
		if (!ccf_siglist_has(list, signature))
			abort();
	}
	(void) ccf_siglist_has(list, list->universe - 1);
}

static void
exercise_tiles(const CcfPart *part, const CcfQuery *query)
{
	uint32_t *locals = malloc(ccf_select_capacity(&part->layout) * sizeof(uint32_t));

	for (uint32_t i = 0; i < part->ntiles; i++)
	{
		const uint8_t *tile = ccf_part_tile(part, i);
		int n = ccf_tile_select(&part->layout, tile, query, locals);

		for (int j = 0; j < n && j < EXERCISE_PROBES; j++)
			(void) ccf_tile_lookup(&part->layout, tile, locals[j], query);
	}
	free(locals);
}

static void
exercise_part(const CcfPart *part)
{
	CcfTerm terms[CCF_MAX_ATTRS];
	CcfQuery keys_only = {0, NULL};
	CcfQuery query = {part->layout.nattrs, terms};
	int keep = nallocations;

	/* Every fourth code passes. */
	for (int attr = 0; attr < query.nterms; attr++)
	{
		size_t size = ccf_codeset_words(part->layout.code_bits[attr]) * sizeof(uint32_t);

		terms[attr].attr = attr;
		terms[attr].codes = memset(allocate_tracked(size), 0x11, size);
	}
	ccf_query_prepare(&query, &part->layout);

	for (int key = 0; key < EXERCISE_PROBES; key++)
		(void) ccf_part_lookup(part, ccf_hash_int(key), &query);
	if (part->kind == CCF_PART_SIGNATURES)
		exercise_list(&part->list);
	else
	{
		exercise_tiles(part, &keys_only);
		exercise_tiles(part, &query);
	}
	free_tracked(keep);
}

/* With "reseal", mends the header first, as anyone who alters a value on purpose can. */
static CcfDecodeResult
exercise_value(const uint8_t *bytes, size_t size, bool reseal)
{
	uint8_t *copy = memcpy(allocate_tracked(size), bytes, size);
	CcfDecodeResult result;
	CcfImage image;

	if (reseal && size >= CCF_VALUE_HEADER_BYTES)
		ccf_image_seal(copy, size);
	result = ccf_image_decode(&image, (CcfSlice){copy, size}, allocate_tracked);
	for (int i = 0; result == CCF_DECODE_OK && i < image.nparts; i++)
		exercise_part(&image.parts[i]);
	free_tracked(0);
	return result;
}

#endif /* CCF_TEST_EXERCISE_H */
