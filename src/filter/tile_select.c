/*
 * tile_select.c
 *		Listing the keys of one tile that may satisfy a query.
 *
 * A SIMD pass over the queried columns marks the entries that match.  An entry in
 * its key's home pair (a resident) gives the key's signature at once.  For one
 * further along a chain (a guest), the chain is walked back to the home pair.
 */
#include "filter/simd.h"
#include "filter/tile.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define BITMAP_BYTES (CCF_MAX_SLOTS / 8 + 8)

typedef struct Selection
{
	const CcfLayout *layout;
	const uint8_t *flags;
	uint16_t fingerprints[CCF_MAX_SLOTS + CCF_MAX_BUCKET_SIZE];
	uint8_t matches[BITMAP_BYTES];
	uint8_t walked[BITMAP_BYTES];		 /* slots that a backward walk has passed */
	uint16_t last_emitted[CCF_MAX_HALF]; /* by left bucket, to drop most repeats */
	uint32_t *locals;
	int count;
} Selection;

/* Bit i tells whether the bucket's ith slot holds the fingerprint. */
CCF_INLINE uint32_t
bucket_hits(const Selection *sel, uint32_t bucket, uint32_t fingerprint)
{
	uint32_t size = sel->layout->params.bucket_size;
	const uint16_t *first = sel->fingerprints + (size_t) bucket * size;
	uint32_t hits = 0;

#ifdef __SSE2__
	__m128i wanted = _mm_set1_epi16((short) fingerprint);

	hits = _mm_movemask_epi8(_mm_packs_epi16(
		_mm_cmpeq_epi16(_mm_loadu_si128((const __m128i *) first), wanted),
		_mm_cmpeq_epi16(_mm_loadu_si128((const __m128i *) first + 1), wanted)));
#else
	for (uint32_t i = 0; i < size; i++)
		hits |= (uint32_t) (first[i] == fingerprint) << i;
#endif
	return hits & ((1U << size) - 1);
}

/* A bitmap's bits for a pair: the left bucket's low, the right one's high. */
CCF_INLINE uint32_t
pair_bits(const Selection *sel, const uint8_t *bitmap, CcfPair pair)
{
	int size = sel->layout->params.bucket_size;

	return ccf_get_bits(bitmap, pair.left * size, size) |
		   ccf_get_bits(bitmap, pair.right * size, size) << 16;
}

/* Whether at least "count" bits are set. */
CCF_INLINE bool
has_bits(uint32_t mask, int count)
{
	for (; count > 1; count--)
		mask &= mask - 1;
	return mask != 0;
}

/*
 * Appends a key's signature, if it is wanted and not a repeat.  Has no branch,
 * because the processor could not predict one.
 */
CCF_INLINE void
emit(Selection *sel, CcfPair home, bool wanted)
{
	uint16_t *last = &sel->last_emitted[home.left];

	ccf_assert((size_t) sel->count < ccf_select_capacity(sel->layout));
	sel->locals[sel->count] = ccf_pair_signature(sel->layout, home);
	sel->count += wanted & (*last != home.fingerprint);
	*last = wanted ? home.fingerprint : *last;
}

/* Emits every key whose chain reaches a pair. */
static void
walk_back(Selection *sel, CcfPair pair)
{
	const CcfLayout *layout = sel->layout;
	int size = layout->params.bucket_size;

	for (;;)
	{
		uint32_t hits;
		uint32_t walked;
		uint32_t guests;
		bool goes_on;

		pair = ccf_step_pair(layout, pair, false);
		hits = bucket_hits(sel, pair.left, pair.fingerprint) |
			   bucket_hits(sel, pair.right, pair.fingerprint) << 16;
		walked = pair_bits(sel, sel->walked, pair);
		if (hits & walked)
			return;

		guests = hits & pair_bits(sel, sel->flags, pair);
		emit(sel, pair, has_bits(hits & ~guests, layout->pair_copies));

		/*
		 * A pair that is not full of guests ends this chain.  Its guests belong to
		 * other chains then, so they are not marked as walked.
		 */
		goes_on = has_bits(guests, layout->pair_copies);
		walked |= goes_on ? hits : hits & ~guests;
		ccf_set_bits(sel->walked, pair.left * size, size, walked & 0xFFFF);
		ccf_set_bits(sel->walked, pair.right * size, size, walked >> 16);
		if (!goes_on)
			return;
	}
}

/*
 * The pair of a slot's entry.  "reciprocal" is 2^32 / bucket_size, to avoid a
 * division.
 */
CCF_INLINE CcfPair
slot_pair(const Selection *sel, uint32_t slot, uint32_t reciprocal)
{
	uint32_t bucket = ccf_scale32(slot, reciprocal);
	uint32_t other = ccf_other_bucket(sel->layout, bucket, sel->fingerprints[slot]);
	CcfPair pair = {sel->fingerprints[slot], CCF_MIN(bucket, other),
					CCF_MAX(bucket, other)};

	return pair;
}

/* A sketch cannot be matched column by column, so look up each key instead. */
static void
select_by_lookup(Selection *sel, const uint8_t *tile, const CcfQuery *query,
				 uint32_t reciprocal)
{
	for (uint32_t slot = 0; slot < sel->layout->nslots; slot++)
	{
		CcfPair pair;

		/* Visit a sketch only once, at its first part. */
		if (sel->fingerprints[slot] == 0 ||
			ccf_get_field(sel->layout, tile, CCF_FIELD_FLAG, slot) > 1)
			continue;
		pair = slot_pair(sel, slot, reciprocal);
		emit(sel, pair,
			 ccf_tile_lookup(sel->layout, tile, ccf_pair_signature(sel->layout, pair),
							 query));
	}
}

/* Visits the matching residents, or the matching guests. */
CCF_INLINE void
select_matches(Selection *sel, bool guests, uint32_t reciprocal)
{
	for (uint32_t first = 0; first < sel->layout->nslots; first += 64)
	{
		uint64_t flags =
			ccf_has_guests(sel->layout) ? ccf_load64(sel->flags + first / 8) : 0;
		uint64_t bits = ccf_load64(sel->matches + first / 8) & (guests ? flags : ~flags);

		for (; bits != 0; bits &= bits - 1)
		{
			uint32_t slot = first + __builtin_ctzll(bits);

			if (!guests)
				emit(sel, slot_pair(sel, slot, reciprocal), true);
			else if (!ccf_get_bits(sel->walked, slot, 1))
				walk_back(sel, slot_pair(sel, slot, reciprocal));
		}
	}
}

int
ccf_tile_select(const CcfLayout *layout, const uint8_t *tile, const CcfQuery *query,
				uint32_t *locals)
{
	const CcfKernels *kernels = ccf_kernels();
	uint32_t ngroups = (layout->nslots + 7) / 8;
	uint32_t reciprocal = UINT32_MAX / layout->params.bucket_size + 1;
	Selection sel;

	sel.layout = layout;
	sel.flags = tile + layout->offset[CCF_FIELD_FLAG];
	sel.locals = locals;
	sel.count = 0;
	memset(sel.last_emitted, 0, layout->half * sizeof(uint16_t));
	kernels->unpack(tile, layout->params.key_bits, ngroups, sel.fingerprints,
					sel.matches);

	/* Whole words and vectors are read past the last slot. */
	memset(sel.fingerprints + layout->nslots, 0, CCF_MAX_BUCKET_SIZE * sizeof(uint16_t));
	memset(sel.matches + ngroups, 0, 8);
	sel.matches[ngroups - 1] &= 0xFF >> (ngroups * 8 - layout->nslots);

	if (layout->sketch_parts > 0 && query->nterms > 0)
	{
		select_by_lookup(&sel, tile, query, reciprocal);
		return sel.count;
	}

	for (int i = 0; i < query->nterms; i++)
	{
		int field = CCF_FIELD_LANES + query->terms[i].attr;

		kernels->match(tile + layout->offset[field], layout->width[field], ngroups,
					   query->terms[i].codes, sel.matches);
	}
	select_matches(&sel, false, reciprocal);
	if (ccf_has_guests(layout) && query->nterms > 0)
	{
		memset(sel.walked, 0, ngroups + 8);
		select_matches(&sel, true, reciprocal);
	}
	return sel.count;
}
