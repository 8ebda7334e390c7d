/*
 * simd.h
 *		The inner loops that have a vector form, chosen when first used.
 */
#ifndef CCF_FILTER_SIMD_H
#define CCF_FILTER_SIMD_H

#include "filter/bits.h"

/* A block of a split-block Bloom filter: a key sets one bit in each word. */
#define CCF_BLOCK_WORDS 8

/* A split-block Bloom filter over signatures. */
typedef struct CcfBlocks
{
	const uint32_t *words;
	uint32_t nblocks;
	uint64_t universe;
} CcfBlocks;

typedef struct CcfKernels
{
	const char *name;

	/* Unpacks groups of eight fingerprints; bit i of "occupied" tells if i is not 0. */
	void (*unpack)(const uint8_t *column, int width, uint32_t ngroups, uint16_t *values,
				   uint8_t *occupied);

	/* Clears the bit in "matches" of every slot whose code is not in the set. */
	void (*match)(const uint8_t *column, int width, uint32_t ngroups,
				  const uint32_t *codes, uint8_t *matches);

	/* Hashes integer keys, and does ccf_locate for each. */
	void (*locate_ints)(const CcfBlocks *filter, const uint64_t *keys, int n,
						uint32_t *blocks, uint32_t *patterns);

	/* Sets, or tests and ORs into "pass", the bits of pattern i in block i. */
	void (*set_blocks)(uint32_t *words, const uint32_t *blocks, const uint32_t *patterns,
					   int n);
	void (*test_blocks)(const uint32_t *words, const uint32_t *blocks,
						const uint32_t *patterns, int n, uint8_t *pass);

	/* Does ccf_locate_integer and test_blocks in one loop, for a filter in the cache. */
	void (*test_integers)(const CcfBlocks *filter, const uint64_t *keys, int n,
						  uint8_t *pass);

	/* The sum of ccf_checksum_term over words [first, first + n). */
	uint64_t (*checksum)(const uint8_t *bytes, uint32_t first, uint32_t n);
} CcfKernels;

extern const CcfKernels ccf_portable_kernels;

/* The fastest that this processor runs. */
extern const CcfKernels *ccf_kernels(void);

/* Overrides the choice, for tests and benchmarks; NULL restores it. */
extern void ccf_use_kernels(const CcfKernels *kernels);

/* NULL where the build or the processor lacks the instructions. */
extern const CcfKernels *ccf_avx2_kernels(void);
extern const CcfKernels *ccf_avx512_kernels(void);

/* Finds a signature's block and its pattern of bits, and starts to fetch the block. */
CCF_INLINE void
ccf_locate(CcfBlocks filter, uint64_t signature, uint32_t *block, uint32_t *pattern)
{
	uint64_t mixed = signature * CCF_GOLDEN;

	*block = ccf_scale32((uint32_t) (mixed >> 32), filter.nblocks);
	*pattern = (uint32_t) mixed;
	__builtin_prefetch(filter.words + (size_t) *block * CCF_BLOCK_WORDS);
}

/* The same for a filter of the integers themselves, which no stored hash binds to XXH3. */
CCF_INLINE void
ccf_locate_integer(CcfBlocks filter, uint64_t key, uint32_t *block, uint32_t *pattern)
{
	uint64_t mixed = key * CCF_GOLDEN;

	mixed = (mixed ^ mixed >> 32) * CCF_GOLDEN;
	*block = ccf_scale32((uint32_t) (mixed >> 32), filter.nblocks);
	*pattern = (uint32_t) mixed;
}

/* Also serves AVX2, which has no 64-bit multiplication. */
extern void ccf_portable_locate_ints(const CcfBlocks *filter, const uint64_t *keys, int n,
									 uint32_t *blocks, uint32_t *patterns);

/* Odd multipliers that pick each word's bit from a pattern. */
extern const uint32_t ccf_block_salts[CCF_BLOCK_WORDS];

#define CCF_CHECKSUM_STEP 0x9E3779B2U

/*
 * A checksum is a sum of 32-bit words times odd weights: any change to one
 * word shows, and an edit updates it from the words that it touches alone.
 */
CCF_INLINE uint64_t
ccf_checksum_term(const uint8_t *bytes, uint32_t word)
{
	return (uint64_t) ccf_load32(bytes + (size_t) word * 4) *
		   (word * CCF_CHECKSUM_STEP + 1);
}

#endif /* CCF_FILTER_SIMD_H */
