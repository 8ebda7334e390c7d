/*
 * key_spans.h
 *		A filter's keys as spans, from a least key to a greatest, for an index to look up.
 */
#ifndef CCF_EXECUTOR_USES_KEY_SPANS_H
#define CCF_EXECUTOR_USES_KEY_SPANS_H

#include "executor/filter.h"

/* Every key that passes is in one of them. */
typedef struct CcfKeySpans
{
	int count;
	double keys;		 /* how many they are likely to hold */
	CcfKeyRange *ranges; /* for a key of one integer; or else ... */
	Datum *values;		 /* ... each has the key's columns, or is two bounds */
	bool bounds;
} CcfKeySpans;

/*
 * For a filter that has its sets.  If the keys need more spans than "max_count", gives their
 * bounds if "or_bounds" allows, and otherwise returns false.
 */
extern bool ccf_find_key_spans(const CcfFilterState *filter, int max_count,
							   bool or_bounds, CcfKeySpans *spans);

#endif /* CCF_EXECUTOR_USES_KEY_SPANS_H */
