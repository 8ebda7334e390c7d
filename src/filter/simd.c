/*
 * simd.c
 *		The portable inner loops, and the choice between them and vector ones.
 */
#include "filter/simd.h"

#include "filter/hash.h"
#include "filter/query.h"

const uint32_t ccf_block_salts[CCF_BLOCK_WORDS] = {0x9E3779B1U, 0x85EBCA77U, 0xC2B2AE3DU,
												   0x27D4EB2FU, 0x165667B1U, 0xD6E8FEB9U,
												   0xA0761D65U, 0x78BD642FU};

static const CcfKernels *chosen;

static void
portable_unpack(const uint8_t *column, int width, uint32_t ngroups, uint16_t *values,
				uint8_t *occupied)
{
	for (uint32_t group = 0; group < ngroups; group++)
	{
		occupied[group] = 0;
		for (uint32_t i = 0; i < 8; i++)
		{
			uint32_t slot = group * 8 + i;

			values[slot] = ccf_get_bits(column, slot * width, width);
			occupied[group] |= (values[slot] != 0) << i;
		}
	}
}

static void
portable_match(const uint8_t *column, int width, uint32_t ngroups, const uint32_t *codes,
			   uint8_t *matches)
{
	for (uint32_t group = 0; group < ngroups; group++)
	{
		uint32_t found = 0;

		for (uint32_t i = 0; i < 8 && matches[group] != 0; i++)
			found |= ccf_codeset_has(codes,
									 ccf_get_bits(column, (group * 8 + i) * width, width))
					 << i;
		matches[group] &= found;
	}
}

__attribute__((flatten)) void
ccf_portable_locate_ints(const CcfBlocks *filter, const uint64_t *keys, int n,
						 uint32_t *blocks, uint32_t *patterns)
{
	/* A copy stays in registers: the stores below might alias the original. */
	CcfBlocks copy = *filter;

	for (int i = 0; i < n; i++)
		ccf_locate(copy, ccf_signature(ccf_hash_int((int64_t) keys[i]), copy.universe),
				   &blocks[i], &patterns[i]);
}

CCF_INLINE uint32_t
block_bit(uint32_t pattern, int word)
{
	return 1U << ((pattern * ccf_block_salts[word]) >> 27);
}

static void
portable_set_blocks(uint32_t *words, const uint32_t *blocks, const uint32_t *patterns,
					int n)
{
	for (int i = 0; i < n; i++)
	{
		for (int word = 0; word < CCF_BLOCK_WORDS; word++)
			words[(size_t) blocks[i] * CCF_BLOCK_WORDS + word] |=
				block_bit(patterns[i], word);
	}
}

static void
portable_test_blocks(const uint32_t *words, const uint32_t *blocks,
					 const uint32_t *patterns, int n, uint8_t *pass)
{
	for (int i = 0; i < n; i++)
	{
		uint32_t missing = 0;

		for (int word = 0; word < CCF_BLOCK_WORDS; word++)
			missing |= ~words[(size_t) blocks[i] * CCF_BLOCK_WORDS + word] &
					   block_bit(patterns[i], word);
		pass[i] |= missing == 0;
	}
}

static void
portable_test_integers(const CcfBlocks *filter, const uint64_t *keys, int n,
					   uint8_t *pass)
{
	for (int i = 0; i < n; i++)
	{
		uint32_t block;
		uint32_t pattern;

		ccf_locate_integer(*filter, keys[i], &block, &pattern);
		portable_test_blocks(filter->words, &block, &pattern, 1, pass + i);
	}
}

static uint64_t
portable_checksum(const uint8_t *bytes, uint32_t first, uint32_t n)
{
	uint64_t sum = 0;

	for (uint32_t word = first; word < first + n; word++)
		sum += ccf_checksum_term(bytes, word);
	return sum;
}

const CcfKernels ccf_portable_kernels = {"portable",
										 portable_unpack,
										 portable_match,
										 ccf_portable_locate_ints,
										 portable_set_blocks,
										 portable_test_blocks,
										 portable_test_integers,
										 portable_checksum};

const CcfKernels *
ccf_kernels(void)
{
	if (chosen == NULL)
		chosen = ccf_avx512_kernels();
	if (chosen == NULL)
		chosen = ccf_avx2_kernels();
	if (chosen == NULL)
		chosen = &ccf_portable_kernels;
	return chosen;
}

void
ccf_use_kernels(const CcfKernels *kernels)
{
	chosen = kernels;
}
