/*
 * siglist.c
 *		A sorted list of signatures, in the Elias-Fano code.
 */
#include "filter/siglist.h"

#define BUCKETS_PER_MARK 16

static uint64_t
whole_words(uint64_t bits)
{
	return (bits + 63) / 64 * 8;
}

CcfSigList
ccf_siglist_shape(uint64_t universe, uint32_t count)
{
	CcfSigList list = {.universe = universe, .count = count};
	uint64_t nbuckets;

	ccf_assert(count > 0 && count <= universe);
	list.low_bits = 63 - __builtin_clzll(universe / count);
	nbuckets = ((universe - 1) >> list.low_bits) + 1;
	list.low_bytes = whole_words((uint64_t) count * list.low_bits);
	list.bytes = list.low_bytes + whole_words(count + nbuckets);
	list.nmarks = (nbuckets - 1) / BUCKETS_PER_MARK + 1;
	return list;
}

static uint64_t
low_mask(const CcfSigList *list)
{
	return (UINT64_C(1) << list->low_bits) - 1;
}

void
ccf_siglist_put(const CcfSigList *list, uint8_t *data, uint32_t index, uint64_t signature)
{
	uint64_t bit = (uint64_t) index * list->low_bits;

	ccf_assert(index < list->count && signature < list->universe);

	/* The bitmap follows, so there are always eight bytes to touch. */
	ccf_store64(data + bit / 8, ccf_load64(data + bit / 8) | (signature & low_mask(list))
																 << (bit % 8));
	bit = (signature >> list->low_bits) + index;
	data[list->low_bytes + bit / 8] |= 1 << (bit % 8);
}

static uint64_t
low_part(const CcfSigList *list, uint64_t index)
{
	uint64_t bit = index * list->low_bits;

	return (ccf_load64(list->data + bit / 8) >> (bit % 8)) & low_mask(list);
}

/* The word of the bitmap that holds a bit. */
static uint64_t
bitmap_word(const CcfSigList *list, uint64_t bit)
{
	return ccf_load64(list->data + list->low_bytes + bit / 64 * 8);
}

bool
ccf_siglist_next(const CcfSigList *list, CcfSigCursor *cursor, uint64_t *signature)
{
	uint64_t word;

	if (cursor->index == list->count)
		return false;
	while ((word = bitmap_word(list, cursor->bit) >> (cursor->bit % 64)) == 0)
		cursor->bit = (cursor->bit | 63) + 1;
	cursor->bit += __builtin_ctzll(word);
	*signature =
		(cursor->bit - cursor->index) << list->low_bits | low_part(list, cursor->index);
	cursor->bit++;
	cursor->index++;
	return true;
}

bool
ccf_siglist_open(CcfSigList *list, const uint8_t *data, uint32_t *marks)
{
	CcfSigCursor cursor = {0, 0};
	uint64_t ones = 0;
	uint64_t least = 0;
	uint64_t signature;
	size_t nmarks = 0;

	list->data = data;
	list->marks = marks;
	for (uint64_t offset = list->low_bytes; offset < list->bytes; offset += 8)
		ones += __builtin_popcountll(ccf_load64(data + offset));
	if (ones != list->count)
		return false;

	while (ccf_siglist_next(list, &cursor, &signature))
	{
		if (signature < least || signature >= list->universe)
			return false;
		least = signature + 1;
		while (nmarks <= (signature >> list->low_bits) / BUCKETS_PER_MARK)
			marks[nmarks++] = cursor.index - 1;
	}
	while (nmarks < list->nmarks)
		marks[nmarks++] = list->count;
	return true;
}

/* Each bucket ends in a zero bit.  Returns the bit after the nth zero from "bit". */
static uint64_t
skip_buckets(const CcfSigList *list, uint64_t bit, int n)
{
	while (n > 0)
	{
		uint64_t zeroes = ~bitmap_word(list, bit) >> (bit % 64);

		for (; zeroes != 0; zeroes &= zeroes - 1)
		{
			if (--n == 0)
				return bit + __builtin_ctzll(zeroes) + 1;
		}
		bit = (bit | 63) + 1;
	}
	return bit;
}

bool
ccf_siglist_has(const CcfSigList *list, uint64_t signature)
{
	uint64_t bucket = signature >> list->low_bits;
	uint64_t wanted = signature & low_mask(list);
	int past_mark = bucket % BUCKETS_PER_MARK;
	uint64_t bit = list->marks[bucket / BUCKETS_PER_MARK] + bucket - past_mark;

	ccf_assert(list->marks != NULL && signature < list->universe);
	for (bit = skip_buckets(list, bit, past_mark);
		 (bitmap_word(list, bit) >> (bit % 64)) & 1; bit++)
	{
		uint64_t low = low_part(list, bit - bucket);

		if (low >= wanted)
			return low == wanted;
	}
	return false;
}
