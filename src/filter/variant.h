/*
 * variant.h
 *		What the paper's four variants do differently.
 *
 * Finding a key's entries and making room for them is common to all.  A variant
 * decides what the entries of one key hold: a "vector", which is the codes of one
 * row, or a "sketch", which is a Bloom filter of the codes of many.
 */
#ifndef CCF_FILTER_VARIANT_H
#define CCF_FILTER_VARIANT_H

#include "filter/query.h"

/* A slot's fields, unpacked. */
typedef struct CcfEntry
{
	uint16_t field[CCF_MAX_FIELDS];
} CcfEntry;

/* The entries of one key, in the order of its chain. */
typedef struct CcfGroup
{
	int count;
	bool saturated; /* it overflowed, and is now one entry that matches all */
	CcfEntry entries[CCF_MAX_KEY_ENTRIES];
} CcfGroup;

typedef struct CcfVariant
{
	const char *name;

	/* Sets the flag's width, the lanes, and how many entries a key may take. */
	void (*shape)(CcfLayout *layout);

	/*
	 * Adds a row that none of the group's entries covers.  May rewrite entries and
	 * append one, whose fingerprint the caller fills in.
	 */
	void (*absorb)(const CcfLayout *layout, CcfGroup *group, const uint16_t *codes);

	/* Whether an entry with this flag holds (part of) a sketch, not a vector. */
	bool (*is_sketch)(uint32_t flag);
} CcfVariant;

extern const CcfVariant ccf_chained_variant;
extern const CcfVariant ccf_plain_variant;
extern const CcfVariant ccf_bloom_variant;
extern const CcfVariant ccf_mixed_variant;

/*
 * In the chained variant, the flag marks a "guest": an entry beyond its key's home
 * pair.  The others are "residents".  A pair may hold max_dupes of each for one
 * fingerprint.
 */
CCF_INLINE bool
ccf_has_guests(const CcfLayout *layout)
{
	return layout->variant == &ccf_chained_variant;
}

/* Appends an entry that holds the codes as they are. */
extern void ccf_group_append(const CcfLayout *layout, CcfGroup *group,
							 const uint16_t *codes, uint16_t flag);

/* Whether the sketch held in these slots may satisfy the query. */
extern bool ccf_sketch_matches(const CcfLayout *layout, const uint8_t *tile,
							   const uint32_t *slots, int nslots, const CcfQuery *query);

#endif /* CCF_FILTER_VARIANT_H */
