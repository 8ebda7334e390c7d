/*
 * word_set.h
 *		The values of a column that may satisfy a predicate.
 *
 * This is for columns of a linear kind, whose values are integers, or "words".
 * It does for values that are kept whole what ccf_compile_query does for codes.
 */
#ifndef CCF_ENCODE_WORD_SET_H
#define CCF_ENCODE_WORD_SET_H

#include "encode/predicate.h"

typedef struct CcfWordSet
{
	bool has_null;
	int count;
	CcfSpan *spans; /* ascending, and apart */
} CcfWordSet;

/* A sieve is asked about the values in the codec's dictionary, and passes all others. */
extern CcfWordSet ccf_compile_words(const CcfPredicate *predicate, int attr,
									CcfCodec *codec);

static inline bool
ccf_words_have(const CcfWordSet *set, int64 word)
{
	const CcfSpan *span = set->spans;

	if (set->count == 0)
		return false;
	for (int n = set->count; n > 1; n -= n / 2)
		span += span[n / 2].low <= word ? n / 2 : 0;
	return (word >= span->low) & (word <= span->high);
}

#endif /* CCF_ENCODE_WORD_SET_H */
