/*
 * build_scan.c
 *		The scan of a build or compaction.
 */
#include "postgres.h"

#include "index/build_scan.h"

static CcfKeyRange
gather_page(CcfGather *gather, BlockNumber block)
{
	CcfSchema *schema = gather->view->schema;
	CcfHeapScan *scan = gather->scan;
	bool integer_key = ccf_has_integer_key(schema);
	MemoryContext caller = CurrentMemoryContext;
	CcfKeyRange range = CCF_EMPTY_RANGE;

	ccf_heap_scan_page(scan, block, MaxHeapTuplesPerPage);
	while (ccf_heap_scan_next(scan))
	{
		uint16 codes[CCF_MAX_ATTRS];
		uint64 hash;

		MemoryContextSwitchTo(scan->row_context);
		if (ccf_hash_key(schema->keys, schema->nkeys, scan->values, scan->isnull, &hash))
		{
			for (int attr = 0; attr < schema->nattrs; attr++)
				codes[attr] = ccf_codec_learn(gather->codecs[attr],
											  scan->values[schema->nkeys + attr],
											  scan->isnull[schema->nkeys + attr]);
			if (integer_key)
				ccf_range_add(&range, ccf_integer_key(schema, scan->values));
			ccf_spool_add(gather->spool, hash, codes);
			gather->rows++;
		}
		MemoryContextSwitchTo(caller);
	}
	return range;
}

BlockNumber
ccf_gather_chunk(CcfGather *gather)
{
	uint64 chunk = pg_atomic_fetch_add_u32(gather->next_chunk, 1);
	BlockNumber first = Min(chunk * CCF_CHUNK_PAGES, gather->scan->nblocks);
	int npages = Min(gather->scan->nblocks - first, CCF_CHUNK_PAGES);
	CcfKeyRange ranges[CCF_CHUNK_PAGES];

	for (int i = 0; i < npages; i++)
	{
		ranges[i] = gather_page(gather, first + i);
		ccf_range_merge(&gather->keys, ranges[i]);
	}

	/*
	 * The map is gone only if another compaction took over, which the switch will
	 * notice.
	 */
	(void) ccf_ranges_widen(gather->view, &gather->map, first, npages, ranges);
	return first + npages;
}
