/*
 * key_sets.h
 *		The keys of one segment that pass one predicate, as a compact set.
 *
 * A set is named by the segment and the codes that pass.  Under that name the
 * scans of a query share it, parallel workers get it from their leader, and
 * later queries find it if the segment is immutable.
 */
#ifndef CCF_EXECUTOR_SOURCES_KEY_SETS_H
#define CCF_EXECUTOR_SOURCES_KEY_SETS_H

#include "lib/stringinfo.h"
#include "nodes/execnodes.h"

#include "filter/keyset.h"
#include "index/view.h"

typedef struct CcfKeys
{
	StringInfoData name;
	const CcfKeySet *set; /* NULL if no key passes */
	Size size;
	const void *exporter; /* the parallel context that it was last sent through */
} CcfKeys;

typedef enum CcfTrialOutcome
{
	CCF_NOT_TRIED,
	CCF_TRIAL_PASSED,
	CCF_TRIAL_FAILED
} CcfTrialOutcome;

/* What the nodes of one execution share.  Lives as long as its EState. */
typedef struct CcfQueryState
{
	EState *estate;
	List *keys;
	List *nodes;
	CcfTrialOutcome early_trials; /* of all operands, before parallel mode began */
	dlist_node link;
	MemoryContextCallback callback;
} CcfQueryState;

extern CcfQueryState *ccf_query_state(EState *estate);

typedef struct CcfKeysRequest
{
	CcfQueryState *shared;
	CcfView *view;
	const CcfSegment *segment;
	const CcfQuery *query;
	double probes;	  /* expected */
	Size max_bytes;	  /* of the set */
	bool short_lived; /* keep it in the current memory context, not the query's */
	bool exhaustive;  /* pass all that a page probe would, false positives too */
} CcfKeysRequest;

typedef enum CcfKeysResult
{
	CCF_KEYS_BUILT,
	CCF_KEYS_TOO_BIG,
	CCF_KEYS_STALE /* the view has been refreshed */
} CcfKeysResult;

/* The set, if it need not be built. */
extern CcfKeys *ccf_keys_find(const CcfKeysRequest *request);
extern CcfKeysResult ccf_keys_build(const CcfKeysRequest *request, CcfKeys **keys);

/* An empty set in the current memory context. */
extern CcfKeySet *ccf_keyset_create(uint64 universe, uint64 nblocks, int64 dense_first,
									uint64 dense_count);

/* Sets in shared memory.  The two latter return the end of what they used. */
extern Size ccf_keys_export_size(const CcfKeys *keys);
extern char *ccf_keys_export(const CcfKeys *keys, char *to);
extern char *ccf_keys_import(CcfQueryState *shared, char *from);

#endif /* CCF_EXECUTOR_SOURCES_KEY_SETS_H */
