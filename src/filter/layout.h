/*
 * layout.h
 *		The shape of a tile: one small, complete conditional cuckoo filter.
 *
 * A large filter is a row of tiles, each for a range of signatures (see hash.h).
 * In an index, a tile fills one page.
 *
 * A tile has two halves of H buckets of b slots.  A slot holds an "entry", whose
 * fields are bit-packed, each in a column of its own: the key's fingerprint (0 in
 * an empty slot), a flag whose meaning depends on the variant, and the "lanes",
 * which hold the codes of the predicate columns or a Bloom sketch of them.  This
 * layer calls those columns attributes.  All zeroes is an empty tile.
 *
 * A key's entries go to its "home pair" of buckets, one in each half.  In the
 * chained variant, those beyond max_dupes go on to a "chain" of further pairs.
 */
#ifndef CCF_FILTER_LAYOUT_H
#define CCF_FILTER_LAYOUT_H

#include "filter/bits.h"

/* Stored on disk: never renumber. */
typedef enum CcfVariantId
{
	CCF_CHAINED = 0,
	CCF_MIXED = 1,
	CCF_BLOOM = 2,
	CCF_PLAIN = 3
} CcfVariantId;

#define CCF_NUM_VARIANTS 4

#define CCF_MAX_ATTRS 31

#define CCF_MIN_KEY_BITS 4
#define CCF_MAX_KEY_BITS 16
#define CCF_DEFAULT_KEY_BITS 12

#define CCF_MIN_ATTR_BITS 2
#define CCF_MAX_ATTR_BITS 16
#define CCF_DEFAULT_ATTR_BITS 8

#define CCF_MIN_BLOOM_BITS 4
#define CCF_MAX_BLOOM_BITS 64
#define CCF_DEFAULT_BLOOM_BITS 24

#define CCF_MIN_BLOOM_HASHES 1
#define CCF_MAX_BLOOM_HASHES 8
#define CCF_DEFAULT_BLOOM_HASHES 2

#define CCF_MIN_BUCKET_SIZE 2
#define CCF_MAX_BUCKET_SIZE 16
#define CCF_DEFAULT_BUCKET_SIZE 8

#define CCF_MIN_MAX_DUPES 1
#define CCF_MAX_MAX_DUPES CCF_MAX_BUCKET_SIZE
#define CCF_DEFAULT_MAX_DUPES 3

#define CCF_MIN_MAX_CHAIN 1
#define CCF_MAX_MAX_CHAIN 512
#define CCF_DEFAULT_MAX_CHAIN 64

#define CCF_MAX_HALF 4096		/* buckets in one half of a tile */
#define CCF_MAX_SLOTS 32768		/* slots in a tile */
#define CCF_MAX_KEY_ENTRIES 512 /* entries for one key */

/* The attribute code that satisfies every predicate. */
#define CCF_CODE_ANY 0

#define CCF_FIELD_FINGERPRINT 0
#define CCF_FIELD_FLAG 1
#define CCF_FIELD_LANES 2
#define CCF_MAX_FIELDS (CCF_FIELD_LANES + CCF_MAX_ATTRS)

#define CCF_NUM_STRIDES 32

/* The paper's parameters.  Stored on disk. */
typedef struct CcfParams
{
	uint8_t variant; /* a CcfVariantId */
	uint8_t key_bits;
	uint8_t bloom_bits;
	uint8_t bloom_hashes;
	uint8_t bucket_size; /* b */
	uint8_t max_dupes;	 /* d, at most b */
	uint16_t max_chain;	 /* L_max */
} CcfParams;

typedef struct CcfLayout
{
	const struct CcfVariant *variant;
	CcfParams params;
	int nattrs;
	uint8_t code_bits[CCF_MAX_ATTRS];

	uint32_t half; /* H */
	uint32_t nslots;
	uint32_t span;	/* how many signatures a tile can tell apart */
	uint32_t bytes; /* the tile's size, padding included */

	int nfields;
	uint8_t width[CCF_MAX_FIELDS];
	uint32_t offset[CCF_MAX_FIELDS];

	int pair_copies;  /* most entries of one key in a bucket pair */
	int chain_length; /* most bucket pairs of one key */

	/* Bloom sketches, in the variants that have them */
	int sketch_parts; /* entries that one sketch is spread over */
	int sketch_bits;  /* bits in each of them */
	int sketch_hashes;

	/* Coprime to H, so that a chain visits no pair twice. */
	uint16_t strides[CCF_NUM_STRIDES];
} CcfLayout;

/* A fingerprint and one of its bucket pairs. */
typedef struct CcfPair
{
	uint32_t fingerprint;
	uint32_t left;	/* in [0, H) */
	uint32_t right; /* in [H, 2H) */
} CcfPair;

extern CcfParams ccf_default_params(void);
extern const char *ccf_variant_name(CcfVariantId variant);

/*
 * Lays out the largest tile that fits max_bytes.  Returns false if a
 * parameter is out of range or not even two buckets a half fit, so stored
 * parameters may be passed unchecked.
 */
extern bool ccf_layout_init(CcfLayout *layout, const CcfParams *params, int nattrs,
							const uint8_t *code_bits, uint32_t max_bytes);

/*
 * The most entries that a key can have.  With more rows, it becomes a sketch, or
 * one entry that matches every predicate.
 */
CCF_INLINE int
ccf_key_capacity(const CcfLayout *layout)
{
	return layout->pair_copies * layout->chain_length;
}

CCF_INLINE uint32_t
ccf_fingerprint_hash(uint32_t fingerprint)
{
	uint64_t mixed = fingerprint * CCF_GOLDEN;

	return (uint32_t) (((mixed ^ (mixed >> 29)) * CCF_GOLDEN) >> 32);
}

/* (a + b) mod H, for a below H and b at most H. */
CCF_INLINE uint32_t
ccf_wrap(const CcfLayout *layout, uint32_t a, uint32_t b)
{
	ccf_assert(a < layout->half && b <= layout->half);
	return a + b >= layout->half ? a + b - layout->half : a + b;
}

/* The other bucket in which a fingerprint found in "bucket" may live. */
CCF_INLINE uint32_t
ccf_other_bucket(const CcfLayout *layout, uint32_t bucket, uint32_t fingerprint)
{
	uint32_t shift = ccf_scale32(ccf_fingerprint_hash(fingerprint), layout->half);

	if (bucket < layout->half)
		return layout->half + ccf_wrap(layout, bucket, shift);
	return ccf_wrap(layout, bucket - layout->half, layout->half - shift);
}

/* A key's home pair.  "local" is its signature minus the tile's first signature. */
CCF_INLINE CcfPair
ccf_home_pair(const CcfLayout *layout, uint32_t local)
{
	CcfPair pair;

	ccf_assert(local < layout->span);
	pair.fingerprint = local / layout->half + 1;
	pair.left = local % layout->half;
	pair.right = ccf_other_bucket(layout, pair.left, pair.fingerprint);
	return pair;
}

/* The inverse of ccf_home_pair. */
CCF_INLINE uint32_t
ccf_pair_signature(const CcfLayout *layout, CcfPair pair)
{
	ccf_assert(pair.fingerprint != 0 && pair.left < layout->half);
	return (pair.fingerprint - 1) * layout->half + pair.left;
}

/* The next pair along a chain, or the one before. */
CCF_INLINE CcfPair
ccf_step_pair(const CcfLayout *layout, CcfPair pair, bool forward)
{
	uint32_t stride =
		layout->strides[ccf_fingerprint_hash(pair.fingerprint) % CCF_NUM_STRIDES];

	if (!forward)
		stride = layout->half - stride;
	pair.left = ccf_wrap(layout, pair.left, stride);
	pair.right = layout->half + ccf_wrap(layout, pair.right - layout->half, stride);
	return pair;
}

CCF_INLINE uint32_t
ccf_get_field(const CcfLayout *layout, const uint8_t *tile, int field, uint32_t slot)
{
	ccf_assert(field < layout->nfields && slot < layout->nslots);
	return ccf_get_bits(tile + layout->offset[field], slot * layout->width[field],
						layout->width[field]);
}

#endif /* CCF_FILTER_LAYOUT_H */
