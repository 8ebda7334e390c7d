/*
 * gather.h
 *		The scan of a build or compaction: every row into the spool, and every
 *		page's keys into the next range map.
 */
#ifndef CCF_INDEX_GATHER_H
#define CCF_INDEX_GATHER_H

#include "index/heapscan.h"
#include "index/ranges.h"
#include "index/spool.h"

/* The heap pages that are gathered at a time. */
#define CCF_CHUNK_PAGES 256

typedef struct CcfGather
{
	CcfView *view;
	CcfHeapScan *scan;
	CcfCodec **codecs; /* they learn as the scan goes */
	CcfRangeMap map;
	CcfSpool *spool;

	double rows;
	CcfKeyRange keys; /* if the key is one integer column */
} CcfGather;

/* Gathers the chunk that begins at this page. */
extern void ccf_gather_chunk(CcfGather *gather, BlockNumber first);

#endif /* CCF_INDEX_GATHER_H */
