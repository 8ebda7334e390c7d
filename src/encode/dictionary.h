/*
 * dictionary.h
 *		A numbered set of a column's values.  Private to the encode layer.
 *
 * Values are told apart by their bytes, so a look-up calls no function of the
 * type.  Equal values with different bytes, such as 1.0 and 1.00, are two entries.
 */
#ifndef CCF_ENCODE_DICTIONARY_H
#define CCF_ENCODE_DICTIONARY_H

#include "encode/codec.h"
#include "filter/bits.h"

typedef struct CcfDictionary
{
	CcfColumn *column;
	MemoryContext context;
	int count;
	int allocated;
	Datum *values;
	uint64 *tags;  /* a value that fits a word, or else the hash of its bytes */
	int32 *slots;  /* open addressing: an entry's number, or -1 */
	uint32 nslots; /* a power of two */
} CcfDictionary;

extern void ccf_dictionary_init(CcfDictionary *dictionary, CcfColumn *column);

/* These take values that are not toasted.  A look-up gives -1 if it finds none. */
extern int ccf_dictionary_find(const CcfDictionary *dictionary, Datum value);
extern int ccf_dictionary_find_bytes(const CcfDictionary *dictionary, CcfBytes bytes);

/* Keeps the value itself, not a copy.  Returns its number. */
extern int ccf_dictionary_add(CcfDictionary *dictionary, Datum value);

CCF_INLINE uint32
ccf_dictionary_slot(const CcfDictionary *dictionary, uint64 tag)
{
	return ccf_scale32((uint32) ((tag * CCF_GOLDEN) >> 32), dictionary->nslots);
}

CCF_INLINE int
ccf_dictionary_find_word(const CcfDictionary *dictionary, int64 word)
{
	for (uint32 slot = ccf_dictionary_slot(dictionary, word);; slot++)
	{
		int entry = dictionary->slots[slot & (dictionary->nslots - 1)];

		if (entry < 0 || dictionary->tags[entry] == (uint64) word)
			return entry;
	}
}

#endif /* CCF_ENCODE_DICTIONARY_H */
