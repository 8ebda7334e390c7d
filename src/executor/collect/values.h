/*
 * values.h
 *		Collected keys as they are, for an index to look up.  A key set has only their hashes.
 */
#ifndef CCF_EXECUTOR_COLLECT_VALUES_H
#define CCF_EXECUTOR_COLLECT_VALUES_H

#include "lib/stringinfo.h"

#include "executor/collect/collector.h"
#include "plan/collect_spec.h"

typedef struct CcfValueKeeper CcfValueKeeper;

/* Keys that are not integers.  Some may be there twice. */
typedef struct CcfKeyValues
{
	int count;	   /* -1 if they were too many */
	Datum *values; /* each key's columns, one key after another */
	int nbounds;   /* one pair from each collection, if they were asked for */
	Datum *bounds; /* a least key, then a greatest */
} CcfKeyValues;

/* It lives in the current memory context, and keeps at most so many bytes. */
extern CcfValueKeeper *ccf_values_start(const CcfCollectSpec *spec, Size budget);

/* No column is NULL.  May leave garbage in the current memory context. */
extern void ccf_values_add(CcfValueKeeper *keeper, const Datum *key);

/* What ccf_values_read takes, once it has been appended to a collection. */
extern StringInfo ccf_values_finish(CcfValueKeeper *keeper);

/* Those of all the collections, in the current memory context. */
extern CcfKeyValues ccf_values_read(List *collections, int nkeys);

#endif /* CCF_EXECUTOR_COLLECT_VALUES_H */
