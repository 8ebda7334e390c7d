/*
 * simd_avx2.c
 *		The inner loops in AVX2, compiled whatever the build's target.
 */
#include "filter/simd.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

/* Eight fields take "width" bytes; this spreads them over 32-bit lanes. */
typedef struct Unpacker
{
	__m256i shuffle;
	__m256i shifts;
	__m256i mask;
} Unpacker;

AVX2 CCF_INLINE Unpacker
make_unpacker(int width)
{
	__m256i bits = _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
									  _mm256_set1_epi32(width));
	__m256i first_byte =
		_mm256_mullo_epi32(_mm256_srli_epi32(bits, 3), _mm256_set1_epi32(0x01010101));
	Unpacker unpacker;

	/* Indexes past 15 wrap around, but the mask drops those bytes. */
	unpacker.shuffle = _mm256_add_epi32(first_byte, _mm256_set1_epi32(0x03020100));
	unpacker.shifts = _mm256_and_si256(bits, _mm256_set1_epi32(7));
	unpacker.mask = _mm256_set1_epi32((1 << width) - 1);
	return unpacker;
}

AVX2 CCF_INLINE __m256i
unpack_group(const Unpacker *unpacker, const uint8_t *bytes)
{
	__m256i lanes = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *) bytes));

	lanes = _mm256_shuffle_epi8(lanes, unpacker->shuffle);
	return _mm256_and_si256(_mm256_srlv_epi32(lanes, unpacker->shifts), unpacker->mask);
}

AVX2 CCF_INLINE uint8_t
sign_bits(__m256i lanes)
{
	return (uint8_t) _mm256_movemask_ps(_mm256_castsi256_ps(lanes));
}

AVX2 static void
avx2_unpack(const uint8_t *column, int width, uint32_t ngroups, uint16_t *values,
			uint8_t *occupied)
{
	Unpacker unpacker = make_unpacker(width);

	for (size_t group = 0; group < ngroups; group++)
	{
		__m256i lanes = unpack_group(&unpacker, column + group * width);

		_mm_storeu_si128((__m128i *) (values + group * 8),
						 _mm_packus_epi32(_mm256_castsi256_si128(lanes),
										  _mm256_extracti128_si256(lanes, 1)));
		occupied[group] = sign_bits(_mm256_cmpgt_epi32(lanes, _mm256_setzero_si256()));
	}
}

AVX2 static void
avx2_match(const uint8_t *column, int width, uint32_t ngroups, const uint32_t *codes,
		   uint8_t *matches)
{
	Unpacker unpacker = make_unpacker(width);
	__m256i small_set = _mm256_loadu_si256((const __m256i *) codes);

	for (size_t group = 0; group < ngroups; group++)
	{
		__m256i lanes = unpack_group(&unpacker, column + group * width);
		__m256i index = _mm256_srli_epi32(lanes, 5);
		__m256i words = width <= 8 ?
							_mm256_permutevar8x32_epi32(small_set, index) :
							_mm256_i32gather_epi32((const int *) codes, index, 4);

		/* Shift each code's bit up to the sign. */
		matches[group] &= sign_bits(
			_mm256_sllv_epi32(words, _mm256_andnot_si256(lanes, _mm256_set1_epi32(31))));
	}
}

AVX2 CCF_INLINE __m256i
block_bits(__m256i salts, uint32_t pattern)
{
	__m256i products = _mm256_mullo_epi32(_mm256_set1_epi32((int) pattern), salts);

	return _mm256_sllv_epi32(_mm256_set1_epi32(1), _mm256_srli_epi32(products, 27));
}

AVX2 static void
avx2_set_blocks(uint32_t *words, const uint32_t *blocks, const uint32_t *patterns, int n)
{
	__m256i salts = _mm256_loadu_si256((const __m256i *) ccf_block_salts);

	for (int i = 0; i < n; i++)
	{
		__m256i *block = (__m256i *) words + blocks[i];

		_mm256_storeu_si256(block, _mm256_or_si256(_mm256_loadu_si256(block),
												   block_bits(salts, patterns[i])));
	}
}

AVX2 static void
avx2_test_blocks(const uint32_t *words, const uint32_t *blocks, const uint32_t *patterns,
				 int n, uint8_t *pass)
{
	__m256i salts = _mm256_loadu_si256((const __m256i *) ccf_block_salts);

	for (int i = 0; i < n; i++)
		pass[i] |=
			_mm256_testc_si256(_mm256_loadu_si256((const __m256i *) words + blocks[i]),
							   block_bits(salts, patterns[i]));
}

AVX2 static void
avx2_test_integers(const CcfBlocks *filter, const uint64_t *keys, int n, uint8_t *pass)
{
	__m256i salts = _mm256_loadu_si256((const __m256i *) ccf_block_salts);
	CcfBlocks copy = *filter;

	for (int i = 0; i < n; i++)
	{
		uint32_t block;
		uint32_t pattern;

		ccf_locate_integer(copy, keys[i], &block, &pattern);
		pass[i] |=
			_mm256_testc_si256(_mm256_loadu_si256((const __m256i *) copy.words + block),
							   block_bits(salts, pattern));
	}
}

AVX2 static uint64_t
avx2_checksum(const uint8_t *bytes, uint32_t first, uint32_t n)
{
	__m256i step = _mm256_set1_epi32((int) CCF_CHECKSUM_STEP);
	__m256i numbers = _mm256_add_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
									   _mm256_set1_epi32((int) first));
	__m256i even =
		_mm256_add_epi32(_mm256_mullo_epi32(numbers, step), _mm256_set1_epi32(1));
	__m256i odd = _mm256_srli_epi64(even, 32);
	__m256i sums = _mm256_setzero_si256();
	uint32_t end = first + n / 8 * 8;
	uint64_t lanes[4];

	step = _mm256_slli_epi32(step, 3);
	for (size_t word = first; word < end; word += 8)
	{
		__m256i words = _mm256_loadu_si256((const __m256i *) (bytes + word * 4));

		sums = _mm256_add_epi64(
			sums, _mm256_add_epi64(_mm256_mul_epu32(words, even),
								   _mm256_mul_epu32(_mm256_srli_epi64(words, 32), odd)));
		even = _mm256_add_epi32(even, step);
		odd = _mm256_add_epi32(odd, step);
	}
	_mm256_storeu_si256((__m256i *) lanes, sums);
	return lanes[0] + lanes[1] + lanes[2] + lanes[3] +
		   ccf_portable_kernels.checksum(bytes, end, n % 8);
}

const CcfKernels *
ccf_avx2_kernels(void)
{
	static const CcfKernels kernels = {
		"avx2",			 avx2_unpack,	   avx2_match,		   ccf_portable_locate_ints,
		avx2_set_blocks, avx2_test_blocks, avx2_test_integers, avx2_checksum};

	return __builtin_cpu_supports("avx2") ? &kernels : NULL;
}

#else

const CcfKernels *
ccf_avx2_kernels(void)
{
	return NULL;
}

#endif
