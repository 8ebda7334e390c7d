/*
 * bits.h
 *		Bit-packed arrays and the arithmetic that the filter layer shares.
 *
 * Packed data is little-endian on every machine, so a tile's bytes can be
 * sent to another server as they are.
 */
#ifndef CCF_FILTER_BITS_H
#define CCF_FILTER_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/*
 * This layer cannot use PostgreSQL's Assert, but obeys the same switch: the
 * Makefile copies it from the server's configuration, and the unit tests set it.
 */
#ifdef USE_ASSERT_CHECKING
#include <assert.h>
#define ccf_assert(condition) assert(condition)
#else
#define ccf_assert(condition) ((void) 0)
#endif

#define CCF_INLINE static inline __attribute__((always_inline))

#define CCF_MIN(a, b) ((a) < (b) ? (a) : (b))
#define CCF_MAX(a, b) ((a) > (b) ? (a) : (b))

/* 2^64 divided by the golden ratio: spreads a small integer over a word. */
#define CCF_GOLDEN UINT64_C(0x9E3779B97F4A7C15)

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define CCF_LE32(x) __builtin_bswap32(x)
#define CCF_LE64(x) __builtin_bswap64(x)
#else
#define CCF_LE32(x) (x)
#define CCF_LE64(x) (x)
#endif

CCF_INLINE uint32_t
ccf_load32(const uint8_t *bytes)
{
	uint32_t word;

	memcpy(&word, bytes, sizeof(word));
	return CCF_LE32(word);
}

CCF_INLINE void
ccf_store32(uint8_t *bytes, uint32_t word)
{
	word = CCF_LE32(word);
	memcpy(bytes, &word, sizeof(word));
}

CCF_INLINE uint64_t
ccf_load64(const uint8_t *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	return CCF_LE64(word);
}

CCF_INLINE void
ccf_store64(uint8_t *bytes, uint64_t word)
{
	word = CCF_LE64(word);
	memcpy(bytes, &word, sizeof(word));
}

/* Reads up to 16 bits.  Touches four bytes, so arrays are padded. */
CCF_INLINE uint32_t
ccf_get_bits(const uint8_t *bytes, uint32_t bit, int width)
{
	return (ccf_load32(bytes + bit / 8) >> (bit % 8)) & ((1U << width) - 1);
}

CCF_INLINE void
ccf_set_bits(uint8_t *bytes, uint32_t bit, int width, uint32_t value)
{
	uint32_t mask = ((1U << width) - 1) << (bit % 8);
	uint32_t word = ccf_load32(bytes + bit / 8);

	ccf_assert(width <= 16 && value >> width == 0);
	ccf_store32(bytes + bit / 8, (word & ~mask) | (value << (bit % 8)));
}

/* Maps a uniform 32-bit value onto [0, n), keeping order. */
CCF_INLINE uint32_t
ccf_scale32(uint32_t value, uint32_t n)
{
	return (uint32_t) (((uint64_t) value * n) >> 32);
}

/* Maps a uniform 64-bit value onto [0, n), keeping order. */
CCF_INLINE uint64_t
ccf_scale64(uint64_t value, uint64_t n)
{
#ifdef __SIZEOF_INT128__
	return (uint64_t) (((unsigned __int128) value * n) >> 64);
#else
	uint64_t low = (value & UINT32_MAX) * (n & UINT32_MAX);
	uint64_t mid1 = (value >> 32) * (n & UINT32_MAX) + (low >> 32);
	uint64_t mid2 = (value & UINT32_MAX) * (n >> 32) + (mid1 & UINT32_MAX);

	return (value >> 32) * (n >> 32) + (mid1 >> 32) + (mid2 >> 32);
#endif
}

/* The number of bits that values up to "value" need. */
CCF_INLINE int
ccf_bit_width(uint32_t value)
{
	return value == 0 ? 0 : 32 - __builtin_clz(value);
}

#endif /* CCF_FILTER_BITS_H */
