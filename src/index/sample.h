/*
 * sample.h
 *		What a build learns from a sample before it reads the whole table.
 */
#ifndef CCF_INDEX_SAMPLE_H
#define CCF_INDEX_SAMPLE_H

#include "index/block_set.h"
#include "index/heapscan.h"
#include "index/schema.h"

#define CCF_SAMPLE_PAGES 1000

typedef struct CcfSample
{
	CcfCodec **codecs; /* one for each predicate column */

	/* If the key is one integer column */
	bool clustered; /* a page's keys lie close together */
	int64 min_key;
	int64 max_key;
} CcfSample;

/* Takes the same sample from the same table, in at most "budget" bytes. */
extern CcfSample ccf_sample_heap(CcfHeapScan *scan, CcfSchema *schema, Size budget);

/* The same from some of its blocks, of which it reads at most "max_pages". */
extern CcfSample ccf_sample_blocks(CcfHeapScan *scan, CcfSchema *schema, Size budget,
								   const CcfBlockSet *blocks, BlockNumber max_pages);

#endif /* CCF_INDEX_SAMPLE_H */
