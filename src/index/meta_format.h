/*
 * meta_format.h
 *		What the metapage holds.
 */
#ifndef CCF_INDEX_META_FORMAT_H
#define CCF_INDEX_META_FORMAT_H

#include "access/transam.h"

#include "index/obstacle.h"
#include "index/options.h"
#include "index/page.h"

#define CCF_META_BLOCK 0
#define CCF_MAGIC 0xCCF1D8E5
#define CCF_FORMAT_VERSION 2

/* Far more than upkeep lets there be, and than format 1 could hold. */
#define CCF_MAX_SEGMENTS 30

/* Stored on disk, like all that follows: never renumber. */
typedef enum CcfSegmentKind
{
	/* Format 1's.  They are only read, and do not say where their rows are. */
	CCF_OLD_DELTA = 0,
	CCF_OLD_BASE = 1,

	CCF_BASE = 2, /* made from the heap, and never changed */
	CCF_DELTA = 3 /* takes inserts */
} CcfSegmentKind;

/* Keeps a key as (key - origin) >> shift, within 32 bits. */
typedef struct CcfRangeScale
{
	int64 origin;
	uint32 shift;
	uint32 unused;
} CcfRangeScale;

typedef struct CcfSegment
{
	CcfArea area; /* a delta's grows, and a view's copy does not follow */
	uint64 universe;
	uint32 ntiles; /* 0 in a delta */
	uint32 kind;
	uint64 directory_bytes;

	/* Of a base only */
	uint64 entries;
	uint64 keys;
	int64 min_key; /* if the key is one integer column */
	int64 max_key;
	uint32 nruns; /* of heap blocks, which end the directory */
	uint16 has_witnesses;

	/* Of a delta only */
	uint16 has_ranges;
	CcfRangeScale scale;
} CcfSegment;

typedef struct CcfRangeMap
{
	CcfArea area;
	CcfRangeScale scale;
	BlockNumber heap_pages; /* 0 if there is no map */
	uint32 unused;
} CcfRangeMap;

typedef struct CcfMeta
{
	uint32 magic;
	uint32 format_version;
	uint64 version;	 /* new with every write that a reader must notice */
	uint64 build_id; /* new with every build */
	uint64 digest;	 /* of the schema; 0 once a row was left out because it changed */
	CcfOptions options;
	uint32 building; /* true until the build has finished */

	/* Which snapshots may see rows that have no entry; see view.c */
	FullTransactionId horizon;	/* rows deleted before it may be left out */
	FullTransactionId settled;	/* all their deleters had ended before this one began */
	FullTransactionId left_out; /* a snapshot this old may miss rows on the primary too */

	/* For deciding when to compact */
	double rows;	  /* in the table, at the last compaction of all of it */
	double dead_rows; /* about how many VACUUM has removed since the last of any */
	uint32 obstacle;  /* the CcfObstacle that VACUUM met last, or will meet next */

	/* Past the map, a heap page from here on has only the keys that the deltas note. */
	BlockNumber ranged_from;
	CcfRangeMap ranges;

	/* A compaction that is under way, or was interrupted */
	uint64 compaction_id;
	CcfRangeMap next_ranges;
	CcfArea next_base;
	uint32 attempts;
	uint32 first_sealed; /* it will drop the segments from this one... */
	uint32 nsealed;		 /* ...up to, but not including, this one */

	uint32 nsegments;
	CcfSegment segments[CCF_MAX_SEGMENTS]; /* the oldest first */
} CcfMeta;

/* The bytes that are in use. */
static inline Size
ccf_meta_size(const CcfMeta *meta)
{
	return offsetof(CcfMeta, segments) + meta->nsegments * sizeof(CcfSegment);
}

static inline bool
ccf_is_base(const CcfSegment *segment)
{
	return segment->kind == CCF_BASE || segment->kind == CCF_OLD_BASE;
}

static inline bool
ccf_is_of_format_1(const CcfSegment *segment)
{
	return segment->kind == CCF_OLD_DELTA || segment->kind == CCF_OLD_BASE;
}

#endif /* CCF_INDEX_META_FORMAT_H */
