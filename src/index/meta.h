/*
 * meta.h
 *		The metapage, and the allocation of pages.
 *
 * The metapage lists every area.  Whatever it does not list is free, so a
 * crash can leak nothing, and one write switches from old pages to new.
 */
#ifndef CCF_INDEX_META_H
#define CCF_INDEX_META_H

#include "access/transam.h"

#include "index/obstacle.h"
#include "index/options.h"
#include "index/page.h"

#define CCF_META_BLOCK 0
#define CCF_MAGIC 0xCCF1D8E5
#define CCF_FORMAT_VERSION 1

/* Enough: deltas grow geometrically, so a relation runs out of blocks first. */
#define CCF_MAX_SEGMENTS 24

/* Stored on disk, like the structures after it. */
typedef struct CcfSegmentInfo
{
	CcfArea area; /* the directory, then the tiles */
	uint64 universe;
	uint32 ntiles;
	uint32 is_base;
	uint64 directory_bytes;

	/* Of a base only */
	uint64 entries;
	uint64 keys;
	int64 min_key;
	int64 max_key;
} CcfSegmentInfo;

/* Keeps each key as (key - origin) >> shift, within 32 bits. */
typedef struct CcfRangeMap
{
	CcfArea area;
	int64 origin;
	uint32 shift;
	BlockNumber heap_pages; /* 0 if there is no map */
} CcfRangeMap;

#define CCF_PROFILE_CELLS 32

/* A histogram of each predicate column's codes in a sample of the rows; see drift.c. */
typedef struct CcfProfile
{
	uint16 rows; /* 0 if there is no profile */
	uint16 cells[CCF_MAX_ATTRS][CCF_PROFILE_CELLS];
} CcfProfile;

typedef struct CcfMeta
{
	uint32 magic;
	uint32 format_version;
	uint64 version;	 /* new with every write */
	uint64 build_id; /* new with every build */
	uint64 digest;	 /* of the schema; 0 once a row was left out because it changed */
	CcfOptions options;

	/* The table as the last build or compaction found it */
	FullTransactionId horizon; /* rows deleted before it are left out */
	double rows;
	double dead_rows; /* an estimate of how many VACUUM has removed since */
	BlockNumber heap_pages;
	uint32 building; /* true until the build has finished */
	CcfRangeMap ranges;

	/* A compaction that is under way, or was interrupted */
	uint64 compaction_id;
	CcfRangeMap next_ranges;
	CcfArea next_base;
	uint32 nsealed; /* the leading segments, which it will drop */

	uint32 nsegments;
	CcfSegmentInfo segments[CCF_MAX_SEGMENTS];

	CcfProfile profile; /* under the base's codecs, when it was made */

	/* Zeroes in an index that release 1.0 wrote */
	uint32 obstacle; /* the CcfObstacle that VACUUM met last, or will meet next */
	FullTransactionId left_out; /* a snapshot this old may see rows that have no entry */
} CcfMeta;

/* Adds the epoch to the ID of a transaction that is not in the future. */
static inline FullTransactionId
ccf_widen_xid(TransactionId xid)
{
	FullTransactionId next = ReadNextFullTransactionId();

	return FullTransactionIdFromU64(U64FromFullTransactionId(next) -
									(uint32) (XidFromFullTransactionId(next) - xid));
}

/* Writes the metapage of an empty index.  The main fork's is marked as building. */
extern void ccf_meta_create(Relation index, ForkNumber fork, const CcfOptions *options,
							uint64 digest);

/* The quick way to learn whether a copy of the metapage is current. */
extern uint64 ccf_meta_version(Relation index);

/* Copies the metapage, and raises an error if it is damaged. */
extern void ccf_meta_read(Relation index, CcfMeta *meta);

/*
 * Locks out other writers of the metapage, but no reader, and copies it.  Until
 * commit or cancel, the caller must not look anything up in the catalogs.
 */
extern void ccf_meta_begin(Relation index, CcfMeta *meta);
extern void ccf_meta_commit(Relation index, CcfMeta *meta);
extern void ccf_meta_cancel(Relation index);

/* For assertions: whether this backend is between begin and commit or cancel. */
extern bool ccf_meta_is_locked(Relation index);

/* Whether ccf_meta_allocate would find room on the disk. */
extern bool ccf_meta_has_room(Relation index, const CcfMeta *meta, uint64 npages);

/* Between begin and commit: finds pages that "meta" does not list. */
extern CcfArea ccf_meta_allocate(Relation index, const CcfMeta *meta, uint64 npages);

/*
 * Call after finding the wrong stamp on a page, with "meta" read since then.  If
 * that still lists the area, the page was not reused but is damaged, and this
 * raises an error.
 */
extern void ccf_confirm_gone(Relation index, const CcfMeta *meta, const CcfArea *area,
							 uint32 ordinal);

/* How many of the file's blocks "meta" does not list. */
extern BlockNumber ccf_meta_free_pages(const CcfMeta *meta, BlockNumber nblocks);

#endif /* CCF_INDEX_META_H */
