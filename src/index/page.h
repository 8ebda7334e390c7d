/*
 * page.h
 *		What all pages have in common: stamps, checksums and WAL.
 *
 * An "area" is the pages of one segment or range map.  Each page is stamped with
 * its area's ID and its position in the area, so a reader that holds no lock
 * between pages notices when one was reused.
 */
#ifndef CCF_INDEX_PAGE_H
#define CCF_INDEX_PAGE_H

#include "storage/bufmgr.h"
#include "utils/relcache.h"

#include "filter/tile.h"

#define CCF_MAX_EXTENTS 16

/* Stored on disk. */
typedef struct CcfExtent
{
	BlockNumber first;
	uint32 npages;
} CcfExtent;

/* A sequence of pages.  Stored on disk; all zeroes is no area. */
typedef struct CcfArea
{
	uint64 id;
	uint32 npages;
	uint32 nextents;
	CcfExtent extents[CCF_MAX_EXTENTS];
} CcfArea;

/* The special space. */
typedef struct CcfPageTail
{
	uint64 area_id;
	uint32 ordinal;
	uint8 counts[4]; /* of a tile: see segment.h */
	uint64 checksum; /* of all between the page header and itself */
} CcfPageTail;

#define CCF_PAGE_START MAXALIGN(SizeOfPageHeaderData)
#define CCF_PAGE_TAIL (BLCKSZ - sizeof(CcfPageTail))
#define CCF_PAGE_CAPACITY (CCF_PAGE_TAIL - CCF_PAGE_START)

static inline const uint8 *
ccf_page_contents(Buffer buffer)
{
	return (const uint8 *) BufferGetPage(buffer) + CCF_PAGE_START;
}

static inline const CcfPageTail *
ccf_page_tail(Buffer buffer)
{
	return (const CcfPageTail *) (BufferGetPage(buffer) + CCF_PAGE_TAIL);
}

/* A number that no other area or metapage has had or will have. */
extern uint64 ccf_new_id(void);

extern BlockNumber ccf_area_block(const CcfArea *area, uint32 ordinal);

/* The block after the area's highest. */
extern BlockNumber ccf_area_end(const CcfArea *area);

/* Raises the error for a damaged index; "detail" is a sentence. */
extern void ccf_report_damage(Relation index, BlockNumber block, const char *detail);

/* Pins and locks a page; InvalidBuffer if it bears another stamp. */
extern Buffer ccf_page_lock(Relation index, const CcfArea *area, uint32 ordinal,
							int mode);

/* Raises an error if a locked page does not match its checksum. */
extern void ccf_page_verify(Relation index, Buffer buffer);

/* Replaces a page, whatever it held, and logs it.  Zeroes follow the contents. */
extern void ccf_page_write(Relation index, ForkNumber fork, const CcfArea *area,
						   uint32 ordinal, const void *contents, Size size,
						   uint32 counts);

/* The same for a page that the caller has locked and verified.  Keeps its stamp. */
extern void ccf_page_rewrite(Relation index, Buffer buffer, const void *contents,
							 Size size);

/* Extends a fork, unless it has that many blocks. */
extern void ccf_extend(Relation index, ForkNumber fork, BlockNumber nblocks);

#define CCF_MAX_CHANGED_WORDS 520

/* A change to a few words of a page, which becomes one WAL record. */
typedef struct CcfChange
{
	Buffer buffer;
	uint8 *page;
	uint64 checksum;
	Size length;		/* of "fragments" */
	Size last_fragment; /* where in them the last one starts */
	Size last_end;		/* where in the page it ends */
	char fragments[CCF_MAX_CHANGED_WORDS * 8];
} CcfChange;

/*
 * Starts a critical section, which ccf_change_finish ends.  The caller holds an
 * exclusive lock on the buffer throughout.
 */
extern void ccf_change_begin(CcfChange *change, Buffer buffer);

/* Sets the little-endian word at a multiple of 4 bytes into the page. */
extern void ccf_change_word(CcfChange *change, Size offset, uint32 value);

/* Sets bytes at any offset into the page.  Logs no more of them than it must. */
extern void ccf_change_bytes(CcfChange *change, Size offset, const uint8 *bytes,
							 Size size);

extern void ccf_change_finish(CcfChange *change, Relation index);

#endif /* CCF_INDEX_PAGE_H */
