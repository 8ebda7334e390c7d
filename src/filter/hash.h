/*
 * hash.h
 *		From a key to its hash, and from a hash to its signature.
 *
 * A signature is all that a filter keeps of a key: a number below the filter's
 * "universe" that stands for a tile, a home bucket and a fingerprint.  Both
 * steps are part of the stored formats.
 */
#ifndef CCF_FILTER_HASH_H
#define CCF_FILTER_HASH_H

#define XXH_INLINE_ALL
#include <xxhash.h>

/* Before 0.8.0, XXH3 was a draft: stored filters would not find their keys. */
#if XXH_VERSION_NUMBER < 800
#error "ccf needs xxHash 0.8.0 or later: older releases give other hashes"
#endif

#include "filter/bits.h"

/* Signatures ignore the low 16 bits of a hash, so a sort can carry a code in them. */
#define CCF_HASH_MASK (~UINT64_C(0xFFFF))
#define CCF_MAX_UNIVERSE (UINT64_C(1) << 48)

static inline uint64_t
ccf_hash_bytes(const void *bytes, size_t size)
{
	return XXH3_64bits(bytes, size);
}

/* Flattened, so that XXH3's choice among lengths is made at compile time. */
static inline __attribute__((flatten)) uint64_t
ccf_hash_int(int64_t key)
{
	uint64_t bytes = CCF_LE64((uint64_t) key);

	return XXH3_64bits(&bytes, sizeof(bytes));
}

/* The hash of a composite key: fold its columns' hashes from the left. */
static inline uint64_t
ccf_hash_combine(uint64_t left, uint64_t right)
{
	uint64_t bytes[2] = {CCF_LE64(left), CCF_LE64(right)};

	return XXH3_64bits(bytes, sizeof(bytes));
}

/* Keeps the order of hashes, so that sorted hashes fill tiles in turn. */
CCF_INLINE uint64_t
ccf_signature(uint64_t hash, uint64_t universe)
{
	return ccf_scale64(hash & CCF_HASH_MASK, universe);
}

#endif /* CCF_FILTER_HASH_H */
