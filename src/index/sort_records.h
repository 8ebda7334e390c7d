/*
 * sort_records.h
 *		Encoded rows as a build sorts them.
 *
 * A record is one or more words.  The first holds the hash, with the first code
 * in place of the bits that signatures ignore; each later one holds four codes.
 */
#ifndef CCF_INDEX_SORT_RECORDS_H
#define CCF_INDEX_SORT_RECORDS_H

#include "filter/hash.h"
#include "filter/layout.h"

#define CCF_RECORD_WORDS(nattrs) (1 + ((nattrs) + 2) / 4)
#define CCF_MAX_RECORD_WORDS CCF_RECORD_WORDS(CCF_MAX_ATTRS)

static inline void
ccf_record_form(uint64 *record, int nattrs, uint64 hash, const uint16 *codes)
{
	record[0] = (hash & CCF_HASH_MASK) | (nattrs > 0 ? codes[0] : 0);
	for (int attr = 1; attr < nattrs; attr++)
	{
		uint64 *word = &record[(attr + 3) / 4];

		*word = attr % 4 == 1 ? codes[attr] :
								*word | (uint64) codes[attr] << (attr + 3) % 4 * 16;
	}
}

static inline void
ccf_record_codes(const uint64 *record, int nattrs, uint16 *codes)
{
	for (int attr = 0; attr < nattrs; attr++)
		codes[attr] =
			attr == 0 ? record[0] : record[(attr + 3) / 4] >> (attr + 3) % 4 * 16;
}

static inline void
ccf_record_copy(uint64 *to, const uint64 *from, int words)
{
	to[0] = from[0];
	for (int i = 1; i < words; i++)
		to[i] = from[i];
}

static inline bool
ccf_records_equal(const uint64 *a, const uint64 *b, int words)
{
	for (int i = 0; i < words; i++)
	{
		if (a[i] != b[i])
			return false;
	}
	return true;
}

/* Sorts by hash alone.  "scratch" is as large as "records". */
extern void ccf_records_sort(uint64 *records, uint64 *scratch, uint32 count, int words);

/* Remembers the distinct records of the current key, as many as can matter. */
typedef struct CcfRepeats CcfRepeats;

extern CcfRepeats *ccf_repeats_create(int words);
extern void ccf_repeats_reset(CcfRepeats *repeats);

/* Given records in order of hash, tells whether this one is known to have come before. */
extern bool ccf_is_repeat(CcfRepeats *repeats, const uint64 *record);

#endif /* CCF_INDEX_SORT_RECORDS_H */
