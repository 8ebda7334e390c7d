/*
 * agg_runs.h
 *		Sorted runs of records in a temporary file, and merging them.
 *
 * A record is a key's hash, and perhaps a payload whose first four bytes give its
 * size, as a MinimalTuple's do.  Unlike a tuplesort, many owners can share one file,
 * and an owner keeps only its last run in memory: each run points to the one before.
 */
#ifndef CCF_SQL_AGG_RUNS_H
#define CCF_SQL_AGG_RUNS_H

#include "storage/buffile.h"

typedef struct CcfRecord
{
	uint64 hash;
	char payload[FLEXIBLE_ARRAY_MEMBER];
} CcfRecord;

typedef struct CcfRun
{
	off_t offset;
	int fileno;
	uint64 size; /* of its records; 0 if there is no such run */
} CcfRun;

typedef struct CcfRunFile
{
	BufFile *file;
	CcfRun end; /* where the next run begins */
} CcfRunFile;

/* The runs of one owner.  All zeroes, but for has_payloads, if there are none. */
typedef struct CcfRuns
{
	bool has_payloads;
	int count;
	CcfRun last;
} CcfRuns;

static inline uint32
ccf_payload_size(const void *payload)
{
	uint32 size;

	memcpy(&size, payload, sizeof(size));
	return size;
}

/* Records lie side by side, each padded with zeroes to this size. */
static inline Size
ccf_record_size(const void *payload)
{
	return sizeof(CcfRecord) +
		   (payload != NULL ? TYPEALIGN(sizeof(uint64), ccf_payload_size(payload)) : 0);
}

static inline Size
ccf_stored_size(const CcfRuns *runs, const void *record)
{
	return ccf_record_size(runs->has_payloads ? ((const CcfRecord *) record)->payload :
												NULL);
}

/* Adds a run of records that are in order of hash. */
extern void ccf_runs_add(CcfRunFile *file, CcfRuns *runs, char *records, Size size);

/* Gives the records of all the runs, and of one more in memory, in order of hash. */
typedef struct CcfMerge CcfMerge;

/* Takes about "budget" bytes.  If the runs are too many for that, it makes them fewer. */
extern CcfMerge *ccf_merge_begin(CcfRunFile *file, CcfRuns *runs, char *records,
								 Size size, Size budget);

/* NULL at the end.  The record lasts until the next call. */
extern CcfRecord *ccf_merge_next(CcfMerge *merge);

extern void ccf_merge_end(CcfMerge *merge);

#endif /* CCF_SQL_AGG_RUNS_H */
