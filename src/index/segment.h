/*
 * segment.h
 *		How a segment lies in its pages: a directory, then a table to a page.
 *
 * The directory holds the width and the codec of each predicate column, and
 * for a base each table's first signature.  It never changes.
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
	uint32 ntables;
	uint64 *firsts; /* each table's first signature */

	/* Of a base only */
	double entries;
	double keys;
	int64 min_key; /* if the key is one integer column */
	int64 max_key;

	CcfArea area;
	uint32 directory_pages; /* they come before the tables */
} CcfSegment;

/* What a table's page keeps in its tail. */
typedef struct CcfTableCounts
{
	uint16 entries;
	uint16 keys;
} CcfTableCounts;

static inline uint32
ccf_pack_counts(CcfTableCounts counts)
{
	return counts.entries | (uint32) counts.keys << 16;
}

static inline CcfTableCounts
ccf_unpack_counts(uint32 word)
{
	return (CcfTableCounts){word & 0xFFFF, word >> 16};
}

static inline CcfTableCounts
ccf_table_counts(Buffer buffer)
{
	return ccf_unpack_counts(ccf_load32(ccf_page_tail(buffer)->counts));
}

static inline uint32
ccf_directory_pages(uint64 bytes)
{
	return (bytes + CCF_PAGE_CAPACITY - 1) / CCF_PAGE_CAPACITY;
}

/* Starts the directory of a segment with these codecs, and lays out its tables. */
extern void ccf_directory_init(StringInfo directory, CcfLayout *layout,
							   const CcfSchema *schema, CcfCodec *const *codecs);

extern void ccf_directory_write(Relation index, const CcfArea *area,
								const StringInfoData *directory);

/* Returns NULL if the segment is gone. */
extern CcfSegment *ccf_segment_read(Relation index, CcfSchema *schema,
									const CcfSegmentInfo *info);

/* Finds a key's table.  Returns false if the segment cannot have the key. */
extern bool ccf_segment_locate(const CcfSegment *segment, uint64 hash, uint32 *tableno,
							   uint32 *local);

#endif /* CCF_INDEX_SEGMENT_H */
