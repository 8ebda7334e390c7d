/*
 * codes.h
 *		What a codec's codes mean.  Private to the encode layer.
 *
 * After CCF_CODE_ANY and CCF_CODE_NULL come the dictionary's entries, and then
 * the "rest": codes shared by the values that are not in the dictionary.  With
 * bounds these are bins, of which the ith holds the values that have i bounds
 * at or below them; without, they are hash buckets.  A dictionary grows only if
 * it has no rest, and then a value that it cannot take gets CCF_CODE_ANY.
 */
#ifndef CCF_ENCODE_CODES_H
#define CCF_ENCODE_CODES_H

#include "encode/dictionary.h"
#include "filter/query.h"

/* Longer values are neither entries nor bounds. */
#define CCF_MAX_ENTRY_BYTES 256

/* Values in ascending order. */
typedef struct CcfSorted
{
	int count;
	Datum *values;
	int64 *words; /* as numbers for a linear type; as hashes for an unordered one */
} CcfSorted;

struct CcfCodec
{
	CcfColumn *column;
	CcfEncoding encoding; /* in effect once the rest is in use */
	Size free_bytes;	  /* left for more entries and bounds */
	CcfDictionary dictionary;
	int nrest;		  /* bins or hash buckets */
	bool rest_in_use; /* until a row needs them, its codes take no bits */
	CcfSorted bounds;

	/* The dictionary in order, made when a predicate needs it */
	CcfSorted sorted;
	uint16 *sorted_codes;

	/* In an outline, whose dictionary has only its count */
	CcfCodeFinder finder;
	void *finder_arg;
};

/* An empty dictionary with no rest. */
extern CcfCodec *ccf_codec_create(CcfColumn *column, Size max_bytes);

/* The bytes that storing a value takes; MaxAllocSize if it is too long to store. */
extern Size ccf_value_cost(const CcfColumn *column, Datum value);

/* These copy the value, and return false if there is no room for it. */
extern bool ccf_codec_add_entry(CcfCodec *codec, Datum value);
extern bool ccf_codec_add_bound(CcfCodec *codec, Datum value);

/* Call before adding bounds, with the most that there will be. */
extern void ccf_sorted_allocate(CcfSorted *sorted, int capacity);

/* Gives every code that the dictionary has left to hash buckets. */
extern void ccf_codec_hash_rest(CcfCodec *codec);

/* Compares two values of a column that has an order. */
extern int ccf_column_compare(CcfColumn *column, Datum left, Datum right);

/* How many codes a dictionary and its rest can have together. */
static inline int
ccf_column_capacity(const CcfColumn *column)
{
	return (1 << column->max_bits) - CCF_CODE_FIRST;
}

static inline int
ccf_first_rest_code(const CcfCodec *codec)
{
	return CCF_CODE_FIRST + codec->dictionary.count;
}

/* One more than the greatest code that a row can have. */
static inline int
ccf_code_count(const CcfCodec *codec)
{
	return ccf_first_rest_code(codec) + (codec->rest_in_use ? codec->nrest : 0);
}

static inline int
ccf_hash_bucket(const CcfCodec *codec, uint64 hash)
{
	Assert(codec->nrest > 0 && codec->bounds.count == 0);
	return ccf_scale32((uint32) (hash >> 32), codec->nrest);
}

/* How many words are at most "word".  Branches on the data would be mispredicted. */
static inline int
ccf_count_words(const CcfSorted *sorted, int64 word)
{
	int low = 0;

	if (sorted->count == 0)
		return 0;
	for (int n = sorted->count; n > 1; n -= n / 2)
		low += sorted->words[low + n / 2] <= word ? n / 2 : 0;
	return low + (sorted->words[low] <= word);
}

/* How many values are below "value", or also equal to it. */
extern int ccf_count_values(const CcfSorted *sorted, FmgrInfo *compare, Oid collation,
							Datum value, bool or_equal);

#endif /* CCF_ENCODE_CODES_H */
