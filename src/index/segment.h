/*
 * segment.h
 *		How a segment lies in its pages.
 *
 * Every segment starts with a directory, which never changes.  It has the width and
 * the codec of each predicate column, and for a base each tile's first signature and
 * the heap blocks that it was made from.  A base's tiles follow, one to a page, and
 * then its witnesses.  For what follows in a delta, see delta.h.
 *
 * The functions that read return false or NULL if the segment is gone, in which case
 * the view has been refreshed and the caller starts again.
 */
#ifndef CCF_INDEX_SEGMENT_H
#define CCF_INDEX_SEGMENT_H

#include "index/block_set.h"
#include "index/view.h"

/* A larger codec is read only for a predicate that needs it.  None of 8 bits is. */
#define CCF_SMALL_CODEC_BYTES (68 * 1024)

/* Where a column's codec lies in the directory.  Stored on disk. */
typedef struct CcfCodecPlace
{
	uint32 offset;
	uint32 bytes;

	/* A large codec without bins is followed by the sorted hashes of its dictionary. */
	uint32 nhashes;
	uint32 nbuckets;
} CcfCodecPlace;

/* What it takes to find a key's tile and to read it. */
typedef struct CcfTiles
{
	CcfLayout layout;
	uint64 *firsts; /* each tile's first signature */
} CcfTiles;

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

static inline uint32
ccf_directory_pages(uint64 bytes)
{
	return (bytes + CCF_PAGE_CAPACITY - 1) / CCF_PAGE_CAPACITY;
}

/* The position in its area of a segment's nth page after the directory. */
static inline uint32
ccf_segment_ordinal(const CcfSegment *segment, uint32 nth)
{
	return ccf_directory_pages(segment->directory_bytes) + nth;
}

/* Lays out the tiles for these codecs. */
extern void ccf_codecs_layout(CcfLayout *layout, const CcfSchema *schema,
							  CcfCodec *const *codecs);

/* Starts the directory of a segment with these codecs, and lays out its tiles. */
extern void ccf_directory_init(StringInfo directory, CcfLayout *layout, CcfSchema *schema,
							   CcfCodec *const *codecs);

extern void ccf_directory_write(Relation index, const CcfArea *area,
								const StringInfoData *directory);

extern CcfTiles *ccf_read_tiles(CcfView *view, const CcfSegment *segment);

extern bool ccf_read_codec_place(CcfView *view, const CcfSegment *segment, int attr,
								 CcfCodecPlace *place);
extern CcfCodec *ccf_read_codec(CcfView *view, CcfSchema *schema,
								const CcfSegment *segment, int attr, CcfCodecPlace place);

/* Adds to a set the codes of a large dictionary's values that may have this hash. */
extern bool ccf_read_codes(CcfView *view, const CcfSegment *segment, CcfCodecPlace place,
						   uint64 hash, uint32 *codes);

/* The heap blocks that a base was made from.  Not for format 1. */
extern CcfBlockSet *ccf_read_blocks(CcfView *view, const CcfSegment *base);

/* Copies a tile's layout.bytes to "tile". */
extern bool ccf_read_tile(CcfView *view, const CcfSegment *segment, const CcfTiles *tiles,
						  uint32 tileno, uint8 *tile);

/* Finds a key's tile.  Returns false if the segment cannot have the key. */
extern bool ccf_segment_locate(const CcfSegment *segment, const CcfTiles *tiles,
							   uint64 hash, uint32 *tileno, uint32 *local);

#endif /* CCF_INDEX_SEGMENT_H */
