/*
 * query.h
 *		Predicates as a tile sees them: for some attributes, the codes allowed.
 */
#ifndef CCF_FILTER_QUERY_H
#define CCF_FILTER_QUERY_H

#include "filter/layout.h"

/*
 * A "needle" is the bits that one code sets in a sketch.  A term with more codes
 * than this tests only the first bit of each.
 */
#define CCF_MAX_NEEDLES 32

typedef struct CcfTerm
{
	int attr;
	const uint32_t *codes; /* a set of ccf_codeset_words(); holds CCF_CODE_ANY */

	/* Where the codes fall in a Bloom sketch; set by ccf_query_prepare. */
	uint64_t first_bits[CCF_MAX_MAX_DUPES];
	int nneedles;
	uint16_t needles[CCF_MAX_NEEDLES][CCF_MAX_BLOOM_HASHES];
} CcfTerm;

/* A conjunction.  Without terms, it asks for the key alone. */
typedef struct CcfQuery
{
	int nterms;
	CcfTerm *terms;
} CcfQuery;

/* The 32-bit words in a set of codes: at least 8, which AVX2 loads at once. */
CCF_INLINE size_t
ccf_codeset_words(int code_bits)
{
	return code_bits <= 8 ? 8 : (size_t) 1 << (code_bits - 5);
}

CCF_INLINE bool
ccf_codeset_has(const uint32_t *codes, uint32_t code)
{
	return (codes[code / 32] >> (code % 32)) & 1;
}

CCF_INLINE void
ccf_codeset_add(uint32_t *codes, uint32_t code)
{
	codes[code / 32] |= 1U << (code % 32);
}

/* Call once the terms' attr and codes are set, before the query is used. */
extern void ccf_query_prepare(CcfQuery *query, const CcfLayout *layout);

#endif /* CCF_FILTER_QUERY_H */
