/*
 * collector.h
 *		Gathering keys, of unknown number, into a key set that stays within a budget.
 *
 * Keys wait in a list until they are all known, or it is full.  Integers then go
 * into a bitmap for as long as that fits, which is exact.  Other keys go into the
 * hashed form, which passes more strangers as it fills, and is abandoned when full.
 */
#ifndef CCF_EXECUTOR_COLLECT_COLLECTOR_H
#define CCF_EXECUTOR_COLLECT_COLLECTOR_H

#include "lib/stringinfo.h"

#include "filter/keyset.h"
#include "index/ranges.h"

typedef enum CcfCollectionForm
{
	CCF_ABANDONED, /* every key passes */
	CCF_NO_KEYS,
	CCF_DENSE,
	CCF_HASHED
} CcfCollectionForm;

/*
 * The result: a varlena without pointers, which can be a parameter's value or lie in
 * shared memory.  A key set follows, and then any listed keys or values.
 */
typedef struct CcfCollection
{
	int32 vl_len_;
	CcfCollectionForm form;
	CcfKeyRange range;
	uint64 nlisted;		/* a hashed form's keys, if they were asked for and fitted */
	uint64 values_size; /* the bytes at its end that values.c has written */
	uint64 padding[3];	/* keeps the set's blocks within cache lines */
} CcfCollection;

#define CCF_RECENT_BITS 10

typedef struct CcfCollector
{
	/* Set by the owner, and the rest zeroed */
	MemoryContext context; /* for the result too */
	Size budget;
	double expected; /* keys */
	double probes;
	bool integers;	   /* the keys are themselves, not hashes */
	bool listed;	   /* ccf_collection_list will be called */
	double max_listed; /* or may be, if there are at most so many keys */

	uint64 *keys;
	int count;
	int capacity;
	uint64 *recent; /* spares the list most repeats, where keys are few or come in runs */
	double flushed; /* keys that have left the list */
	CcfKeyRange range;
	void *memory;
	CcfCollection *result; /* within that; NULL until the first flush */
} CcfCollector;

/* Empties or enlarges the list.  Returns false if it has abandoned the keys. */
extern bool ccf_collector_make_room(CcfCollector *collector, uint64 key);

/* Returns false if it has abandoned the keys, and needs no more. */
static inline bool
ccf_collector_add(CcfCollector *collector, uint64 key)
{
	uint64 *recent;

	if (unlikely(collector->count == collector->capacity))
		return ccf_collector_make_room(collector, key);
	recent = &collector->recent[(key * CCF_GOLDEN) >> (64 - CCF_RECENT_BITS)];
	collector->keys[collector->count] = key;
	collector->count += *recent != key;
	*recent = key;
	return true;
}

extern void ccf_collector_abandon(CcfCollector *collector);
extern CcfCollection *ccf_collector_finish(CcfCollector *collector);

/* After that, and returns the collection anew. */
extern CcfCollection *ccf_collector_append(CcfCollector *collector,
										   const StringInfoData *values);

/* Only the dense and the hashed form have one. */
static inline CcfKeySet *
ccf_collection_set(const CcfCollection *collection)
{
	return (CcfKeySet *) (collection + 1);
}

static inline bool
ccf_collection_can_list(const CcfCollection *collection)
{
	return collection->form == CCF_NO_KEYS || collection->form == CCF_DENSE ||
		   collection->nlisted > 0;
}

/*
 * Gives up to "room" more of its keys, some perhaps twice, and returns how many.
 * *position starts at 0.
 */
extern int ccf_collection_list(const CcfCollection *collection, uint64 *position,
							   uint64 *keys, int room);

#endif /* CCF_EXECUTOR_COLLECT_COLLECTOR_H */
