/*
 * build_scan.h
 *		The scan of a build or compaction: every row into the spool, and every
 *		page's keys into the next range map.
 */
#ifndef CCF_INDEX_BUILD_SCAN_H
#define CCF_INDEX_BUILD_SCAN_H

#include "port/atomics.h"

#include "index/heapscan.h"
#include "index/ranges.h"
#include "index/spool.h"

/* The heap pages that are gathered at a time. */
#define CCF_CHUNK_PAGES 256

typedef struct CcfGather
{
	CcfView *view;
	CcfHeapScan *scan;
	pg_atomic_uint32 *next_chunk;
	CcfCodec **codecs; /* their dictionaries grow during the scan */
	CcfRangeMap map;
	CcfSpool *spool;

	double rows;
	CcfKeyRange keys; /* if the key is one integer column */
} CcfGather;

/*
 * Claims the next chunk and reads it.  Returns the block after it, or nblocks at
 * the end.
 */
extern BlockNumber ccf_gather_chunk(CcfGather *gather);

#endif /* CCF_INDEX_BUILD_SCAN_H */
