/*
 * bloom.c
 *		A register-blocked Bloom filter.
 *
 * As in a key set, one loop hashes and prefetches, and a second tests.  No
 * stored format binds it to XXH3, so it has a cheaper hash.
 */
#include "bloom.h"

#include "fixture.h"

#define MULTIPLIER UINT64_C(0xD6E8FEB86659FD93)

/* A hash's high half picks the word; the bits from these on, the mask and its rotation. */
#define MASK_SHIFT 22
#define ROTATION_SHIFT 16

/* As for a key set: within the L2 cache, prefetching only slows a probe. */
#define CACHED_WORDS (512 * 1024 / 8)

/* For each key of a batch, its word's number and its bits in that word. */
typedef struct Places
{
	uint64_t words[BLOOM_MAX_BATCH];
	uint64_t masks[BLOOM_MAX_BATCH];
} Places;

CCF_INLINE void
prefetch(const Bloom *bloom, const Places *places, int first, int n)
{
	if (bloom->nwords <= CACHED_WORDS)
		return;
	for (int i = first; i < first + n; i++)
		__builtin_prefetch(bloom->words + places->words[i]);
}

CCF_INLINE void
locate(const Bloom *bloom, uint64_t key, Places *places, int i)
{
	uint64_t mixed = key * CCF_GOLDEN;
	uint64_t hash = (mixed ^ (mixed >> 32)) * MULTIPLIER;
	uint64_t mask = bloom->masks[(hash >> MASK_SHIFT) % BLOOM_MASKS];
	uint64_t rotation = hash >> ROTATION_SHIFT;

	places->words[i] = ccf_scale32((uint32_t) (hash >> 32), bloom->nwords);
	places->masks[i] = (mask << (rotation % 64)) | (mask >> (-rotation % 64));
	prefetch(bloom, places, i, 1);
}

CCF_INLINE void
test(const Bloom *bloom, const Places *places, int first, int end, uint8_t *pass)
{
	const uint64_t *words = bloom->words;

	for (int i = first; i < end; i++)
		pass[i] |= (places->masks[i] & ~words[places->words[i]]) == 0;
}

void
bloom_build(Bloom *bloom, uint32_t nwords, int bits_set, uint64_t first, size_t nkeys)
{
	Places places;

	*bloom = (Bloom){.words = allocate(nwords * sizeof(uint64_t)), .nwords = nwords};
	for (int i = 0; i < BLOOM_MASKS; i++)
	{
		while (__builtin_popcountll(bloom->masks[i]) < bits_set)
			bloom->masks[i] |= UINT64_C(1) << (random64() % 64);
	}
	for (size_t done = 0; done < nkeys; done += BLOOM_MAX_BATCH)
	{
		int n = (int) CCF_MIN(nkeys - done, BLOOM_MAX_BATCH);

		for (int i = 0; i < n; i++)
			locate(bloom, first + done + i, &places, i);
		for (int i = 0; i < n; i++)
			bloom->words[places.words[i]] |= places.masks[i];
	}
}

void
bloom_probe(const Bloom *bloom, const uint64_t *keys, int n, uint8_t *pass)
{
	Places places;

	for (int i = 0; i < n; i++)
		locate(bloom, keys[i], &places, i);
	test(bloom, &places, 0, n, pass);
}

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl")))

/* Unsigned lanes, so that C's operators do what they do in locate(). */
typedef uint64_t Lanes4 __attribute__((vector_size(32)));
typedef uint64_t Lanes8 __attribute__((vector_size(64)));

AVX2 CCF_INLINE Lanes4
gather4(const uint64_t *table, Lanes4 indexes)
{
	return (Lanes4) _mm256_i64gather_epi64((const long long *) table, (__m256i) indexes,
										   8);
}

AVX2 CCF_INLINE void
locate4(const Bloom *bloom, const uint64_t *keys, Places *places, int i)
{
	Lanes4 mixed = (Lanes4) _mm256_loadu_si256((const __m256i *) keys) * CCF_GOLDEN;
	Lanes4 hash = (mixed ^ (mixed >> 32)) * MULTIPLIER;
	Lanes4 mask = gather4(bloom->masks, (hash >> MASK_SHIFT) % BLOOM_MASKS);
	Lanes4 rotation = hash >> ROTATION_SHIFT;
	__m256i scaled =
		_mm256_mul_epu32((__m256i) (hash >> 32), _mm256_set1_epi64x(bloom->nwords));

	mask = (mask << (rotation % 64)) | (mask >> (-rotation % 64));
	_mm256_storeu_si256((__m256i *) &places->words[i], _mm256_srli_epi64(scaled, 32));
	_mm256_storeu_si256((__m256i *) &places->masks[i], (__m256i) mask);
	prefetch(bloom, places, i, 4);
}

AVX2 CCF_INLINE void
test4(const Bloom *bloom, const Places *places, int i, uint8_t *pass)
{
	Lanes4 words = (Lanes4) _mm256_loadu_si256((const __m256i *) &places->words[i]);
	Lanes4 masks = (Lanes4) _mm256_loadu_si256((const __m256i *) &places->masks[i]);
	uint32_t bits =
		_mm256_movemask_pd((__m256d) ((masks & ~gather4(bloom->words, words)) == 0));

	/* The multiplication spreads four bits over four bytes. */
	uint32_t bytes = ccf_load32(pass + i) | ((bits * 0x00204081U) & 0x01010101U);

	memcpy(pass + i, &bytes, sizeof(bytes));
}

AVX2 void
bloom_probe_avx2(const Bloom *bloom, const uint64_t *keys, int n, uint8_t *pass)
{
	int whole = n - n % 4;
	Places places;

	for (int i = 0; i < whole; i += 4)
		locate4(bloom, keys + i, &places, i);
	for (int i = whole; i < n; i++)
		locate(bloom, keys[i], &places, i);
	for (int i = 0; i < whole; i += 4)
		test4(bloom, &places, i, pass);
	test(bloom, &places, whole, n, pass);
}

AVX512 CCF_INLINE void
locate8(const Bloom *bloom, const uint64_t *keys, Places *places, int i)
{
	Lanes8 mixed = (Lanes8) _mm512_loadu_si512(keys) * CCF_GOLDEN;
	Lanes8 hash = (mixed ^ (mixed >> 32)) * MULTIPLIER;
	__m512i mask = _mm512_i64gather_epi64((__m512i) ((hash >> MASK_SHIFT) % BLOOM_MASKS),
										  bloom->masks, 8);
	__m512i scaled =
		_mm512_mul_epu32((__m512i) (hash >> 32), _mm512_set1_epi64(bloom->nwords));

	_mm512_storeu_si512(&places->words[i], _mm512_srli_epi64(scaled, 32));
	_mm512_storeu_si512(&places->masks[i],
						_mm512_rolv_epi64(mask, (__m512i) (hash >> ROTATION_SHIFT)));
	prefetch(bloom, places, i, 8);
}

AVX512 CCF_INLINE void
test8(const Bloom *bloom, const Places *places, int i, uint8_t *pass)
{
	__m512i words =
		_mm512_i64gather_epi64(_mm512_loadu_si512(&places->words[i]), bloom->words, 8);
	__mmask8 passed =
		_mm512_testn_epi64_mask(~words, _mm512_loadu_si512(&places->masks[i]));

	_mm_mask_storeu_epi8(pass + i, passed, _mm_set1_epi8(1));
}

AVX512 void
bloom_probe_avx512(const Bloom *bloom, const uint64_t *keys, int n, uint8_t *pass)
{
	int whole = n - n % 8;
	Places places;

	for (int i = 0; i < whole; i += 8)
		locate8(bloom, keys + i, &places, i);
	for (int i = whole; i < n; i++)
		locate(bloom, keys[i], &places, i);
	for (int i = 0; i < whole; i += 8)
		test8(bloom, &places, i, pass);
	test(bloom, &places, whole, n, pass);
}

#else

void
bloom_probe_avx2(const Bloom *bloom, const uint64_t *keys, int n, uint8_t *pass)
{
	bloom_probe(bloom, keys, n, pass);
}

void
bloom_probe_avx512(const Bloom *bloom, const uint64_t *keys, int n, uint8_t *pass)
{
	bloom_probe(bloom, keys, n, pass);
}

#endif
