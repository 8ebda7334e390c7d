/*
 * bloom.h
 *		The baseline for a key set: a register-blocked Bloom filter of integers.
 *
 * All of a key's bits are in one 64-bit word.  They are one of a table of
 * masks, rotated, so a probe costs the same however many bits a key has.
 */
#ifndef CCF_BENCH_BLOOM_H
#define CCF_BENCH_BLOOM_H

#include "filter/bits.h"

#define BLOOM_MASKS 1024
#define BLOOM_MAX_BATCH 128

typedef struct Bloom
{
	uint64_t *words;
	uint32_t nwords;
	uint64_t masks[BLOOM_MASKS];
} Bloom;

/* Makes a filter of the keys [first, first + nkeys), with bits_set bits for each. */
extern void bloom_build(Bloom *bloom, uint32_t nwords, int bits_set, uint64_t first,
						size_t nkeys);

/*
 * As ccf_keyset_probe, for at most BLOOM_MAX_BATCH keys.  The caller checks
 * that the processor has the instructions.
 */
extern void bloom_probe(const Bloom *bloom, const uint64_t *keys, int n, uint8_t *pass);
extern void bloom_probe_avx2(const Bloom *bloom, const uint64_t *keys, int n,
							 uint8_t *pass);
extern void bloom_probe_avx512(const Bloom *bloom, const uint64_t *keys, int n,
							   uint8_t *pass);

#endif /* CCF_BENCH_BLOOM_H */
