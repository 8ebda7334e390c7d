/*
 * segment.h
 *		How a segment lies in its pages: a directory, then a tile to a page.
 *
 * A segment is one filter.  The "base" is made from the heap and never changes;
 * "deltas" take the inserts.  The directory holds the width and the codec of each
 * predicate column, and for a base each tile's first signature.  It never changes.
 */
#ifndef CCF_INDEX_SEGMENT_H
#define CCF_INDEX_SEGMENT_H

#include "index/meta.h"
#include "index/schema.h"

typedef struct CcfSegment
{
	uint64 id;		/* never reused, by any index */
	bool immutable; /* a base: what is derived from it may outlive the query */
	CcfLayout layout;
	CcfCodec **codecs;
	uint64 universe;
	uint32 ntiles;
	uint64 *firsts; /* each tile's first signature */

	/* Of a base only */
	double entries;
	double keys;
	int64 min_key; /* if the key is one integer column */
	int64 max_key;

	CcfArea area;
	uint32 directory_pages; /* they come before the tiles */
} CcfSegment;

/* What a tile's page keeps in its tail. */
typedef struct CcfTileCounts
{
	uint16 entries;
	uint16 keys;
} CcfTileCounts;

static inline uint32
ccf_pack_counts(CcfTileCounts counts)
{
	return counts.entries | (uint32) counts.keys << 16;
}

static inline CcfTileCounts
ccf_unpack_counts(uint32 word)
{
	return (CcfTileCounts){word & 0xFFFF, word >> 16};
}

static inline CcfTileCounts
ccf_tile_counts(Buffer buffer)
{
	return ccf_unpack_counts(ccf_load32(ccf_page_tail(buffer)->counts));
}

static inline uint32
ccf_directory_pages(uint64 bytes)
{
	return (bytes + CCF_PAGE_CAPACITY - 1) / CCF_PAGE_CAPACITY;
}

/* Starts the directory of a segment with these codecs, and lays out its tiles. */
extern void ccf_directory_init(StringInfo directory, CcfLayout *layout,
							   const CcfSchema *schema, CcfCodec *const *codecs);

extern void ccf_directory_write(Relation index, const CcfArea *area,
								const StringInfoData *directory);

/* Returns NULL if the segment is gone. */
extern CcfSegment *ccf_segment_read(Relation index, CcfSchema *schema,
									const CcfSegmentInfo *info);

/* Finds a key's tile.  Returns false if the segment cannot have the key. */
extern bool ccf_segment_locate(const CcfSegment *segment, uint64 hash, uint32 *tileno,
							   uint32 *local);

#endif /* CCF_INDEX_SEGMENT_H */
