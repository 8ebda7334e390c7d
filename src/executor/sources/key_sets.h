/*
 * key_sets.h
 *		The keys of one segment that pass one predicate, as a compact set.
 *
 * A set is named by the segment and the codes that pass.  Under that name later
 * queries find it in the connection's cache, if the segment is a base.
 */
#ifndef CCF_EXECUTOR_SOURCES_KEY_SETS_H
#define CCF_EXECUTOR_SOURCES_KEY_SETS_H

#include "filter/keyset.h"
#include "index/probe.h"

typedef struct CcfSetRequest
{
	CcfView *view;
	const CcfSegmentQuery *query;
	double probes;	 /* expected */
	Size max_bytes;	 /* of the set */
	double max_pass; /* the greatest fraction of the segment's keys that is of use */
	bool exhaustive; /* pass all that a look-up would, false positives too */
} CcfSetRequest;

typedef enum CcfSetResult
{
	CCF_SET_BUILT,
	CCF_SET_TOO_BIG,
	CCF_SET_TOO_FULL, /* more than max_pass of the keys pass */
	CCF_SET_STALE	  /* the segment is gone, and the view has been refreshed */
} CcfSetResult;

/* Each gives a set that lasts as long as the current memory context.  This may give NULL. */
extern const CcfKeySet *ccf_keyset_find(const CcfSetRequest *request);
extern CcfSetResult ccf_keyset_build(const CcfSetRequest *request, const CcfKeySet **set);

/*
 * Replaces the sets that are only bitmaps by one, if that fits and pays for so many
 * probes.  Each set costs a scan a pass over its keys.
 */
extern List *ccf_keysets_unite(List *sets, double probes, Size max_bytes);

/* An empty set in the current memory context. */
extern CcfKeySet *ccf_keyset_create(uint64 universe, uint64 nblocks, int64 dense_first,
									uint64 dense_count);

static inline bool
ccf_keyset_is_empty(const CcfKeySet *set)
{
	return set->nblocks == 0 && set->dense_count == 0;
}

#endif /* CCF_EXECUTOR_SOURCES_KEY_SETS_H */
