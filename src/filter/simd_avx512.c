/*
 * simd_avx512.c
 *		Hashing eight integers at once: the one inner loop that gains from
 *		AVX-512, by its 64-bit multiplication.  The rest is AVX2's.
 */
#include "filter/simd.h"

#ifdef __x86_64__

#include <immintrin.h>

#include "filter/hash.h"

#define AVX512 __attribute__((target("avx512f,avx512dq")))

/* XXH3's constants for eight bytes of input, which its specification freezes. */
#define XXH3_BITFLIP UINT64_C(0xC73AB174C5ECD5A2)
#define XXH3_MULTIPLIER UINT64_C(0x9FB21C651E98DF25)

/* A filter of up to this many blocks fits the L2 cache, and prefetching only slows it. */
#define CACHED_BLOCKS (512 * 1024 / 32)

AVX512 CCF_INLINE __m512i
splat(uint64_t value)
{
	return _mm512_set1_epi64((long long) value);
}

AVX512 CCF_INLINE __m512i
high_half(__m512i lanes)
{
	return _mm512_srli_epi64(lanes, 32);
}

/* ccf_hash_int in each lane. */
AVX512 CCF_INLINE __m512i
hash_ints(__m512i keys)
{
	__m512i hash = _mm512_rol_epi64(keys, 32) ^ splat(XXH3_BITFLIP);

	hash ^= _mm512_rol_epi64(hash, 49) ^ _mm512_rol_epi64(hash, 24);
	hash = _mm512_mullo_epi64(hash, splat(XXH3_MULTIPLIER));
	hash ^= _mm512_add_epi64(_mm512_srli_epi64(hash, 35), splat(sizeof(uint64_t)));
	hash = _mm512_mullo_epi64(hash, splat(XXH3_MULTIPLIER));
	return hash ^ _mm512_srli_epi64(hash, 28);
}

/* ccf_scale64 in each lane. */
AVX512 CCF_INLINE __m512i
scale64(__m512i values, __m512i n)
{
	__m512i low = _mm512_mul_epu32(values, n);
	__m512i mid1 =
		_mm512_add_epi64(_mm512_mul_epu32(high_half(values), n), high_half(low));
	__m512i mid2 = _mm512_add_epi64(_mm512_mul_epu32(values, high_half(n)),
									mid1 & splat(UINT32_MAX));

	return _mm512_add_epi64(_mm512_mul_epu32(high_half(values), high_half(n)),
							_mm512_add_epi64(high_half(mid1), high_half(mid2)));
}

AVX512 static void
avx512_locate_ints(const CcfBlocks *filter, const uint64_t *keys, int n, uint32_t *blocks,
				   uint32_t *patterns)
{
	__m512i universe = splat(filter->universe);
	__m512i nblocks = splat(filter->nblocks);
	int prefetches = filter->nblocks > CACHED_BLOCKS ? 8 : 0;
	int done = 0;

	for (; done + 8 <= n; done += 8)
	{
		__m512i hashes =
			hash_ints(_mm512_loadu_si512(keys + done)) & splat(CCF_HASH_MASK);
		__m512i mixed = _mm512_mullo_epi64(scale64(hashes, universe), splat(CCF_GOLDEN));
		__m512i chosen = high_half(_mm512_mul_epu32(high_half(mixed), nblocks));

		_mm256_storeu_si256((__m256i *) (blocks + done), _mm512_cvtepi64_epi32(chosen));
		_mm256_storeu_si256((__m256i *) (patterns + done), _mm512_cvtepi64_epi32(mixed));
		for (int i = 0; i < prefetches; i++)
			__builtin_prefetch(filter->words +
							   (size_t) blocks[done + i] * CCF_BLOCK_WORDS);
	}
	ccf_portable_locate_ints(filter, keys + done, n - done, blocks + done,
							 patterns + done);
}

const CcfKernels *
ccf_avx512_kernels(void)
{
	static CcfKernels kernels;

	/* Processors from before VBMI2 lower their clock to run 512-bit multiplications. */
	if (ccf_avx2_kernels() == NULL || !__builtin_cpu_supports("avx512dq") ||
		!__builtin_cpu_supports("avx512vbmi2"))
		return NULL;
	kernels = *ccf_avx2_kernels();
	kernels.name = "avx512";
	kernels.locate_ints = avx512_locate_ints;
	return &kernels;
}

#else

const CcfKernels *
ccf_avx512_kernels(void)
{
	return NULL;
}

#endif
