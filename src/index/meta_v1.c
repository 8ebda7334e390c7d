/*
 * meta_v1.c
 *		Reading the metapage of format 1.
 */
#include "postgres.h"

#include "index/meta_v1.h"

#define V1_MAX_SEGMENTS 24

typedef struct SegmentV1
{
	CcfArea area;
	uint64 universe;
	uint32 ntiles;
	uint32 is_base;
	uint64 directory_bytes;
	uint64 entries;
	uint64 keys;
	int64 min_key;
	int64 max_key;
} SegmentV1;

typedef struct RangeMapV1
{
	CcfArea area;
	int64 origin;
	uint32 shift;
	BlockNumber heap_pages;
} RangeMapV1;

typedef struct MetaV1
{
	uint32 magic;
	uint32 format_version;
	uint64 version;
	uint64 build_id;
	uint64 digest;
	CcfOptions options;
	FullTransactionId horizon;
	double rows;
	double dead_rows;
	BlockNumber heap_pages;
	uint32 building;
	RangeMapV1 ranges;
	uint64 compaction_id;
	RangeMapV1 next_ranges;
	CcfArea next_base;
	uint32 nsealed;
	uint32 nsegments;
	SegmentV1 segments[V1_MAX_SEGMENTS];
	uint16 profile[1 + CCF_MAX_ATTRS * 32];
	uint32 obstacle;
	FullTransactionId left_out;
} MetaV1;

StaticAssertDecl(V1_MAX_SEGMENTS < CCF_MAX_SEGMENTS, "a delta must fit beside the old");

/* An interrupted compaction is forgotten, and its pages are free. */
void
ccf_meta_from_v1(const void *contents, CcfMeta *meta)
{
	const MetaV1 *old = contents;

	memset(meta, 0, sizeof(*meta));
	meta->magic = old->magic;
	meta->format_version = CCF_FORMAT_VERSION;
	meta->version = old->version;
	meta->build_id = old->build_id;
	meta->digest = old->digest;
	meta->options = old->options;
	meta->building = old->building;
	meta->horizon = old->horizon;
	meta->left_out = old->left_out;
	meta->rows = old->rows;
	meta->dead_rows = old->dead_rows;
	meta->obstacle = old->obstacle;

	/* Nobody noted the keys of the pages that were appended. */
	meta->ranged_from = InvalidBlockNumber;
	meta->ranges.area = old->ranges.area;
	meta->ranges.scale = (CcfRangeScale){old->ranges.origin, old->ranges.shift};
	meta->ranges.heap_pages = old->ranges.heap_pages;

	meta->nsegments = old->nsegments <= V1_MAX_SEGMENTS ? old->nsegments : PG_UINT32_MAX;
	for (uint32 i = 0; i < Min(old->nsegments, V1_MAX_SEGMENTS); i++)
	{
		const SegmentV1 *segment = &old->segments[i];

		meta->segments[i] =
			(CcfSegment){.area = segment->area,
						 .universe = segment->universe,
						 .ntiles = segment->ntiles,
						 .kind = segment->is_base ? CCF_OLD_BASE : CCF_OLD_DELTA,
						 .directory_bytes = segment->directory_bytes,
						 .entries = segment->entries,
						 .keys = segment->keys,
						 .min_key = segment->min_key,
						 .max_key = segment->max_key};
	}
}
