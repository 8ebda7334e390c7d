/*
 * space.h
 *		Allocating pages.  A page is free if the metapage does not list it.
 *
 * Those that take a Relation are called between ccf_meta_begin and commit.
 */
#ifndef CCF_INDEX_SPACE_H
#define CCF_INDEX_SPACE_H

#include "index/meta.h"

/* Where ccf_space_allocate would put them.  Short if the block numbers run out. */
extern CcfArea ccf_space_find(const CcfMeta *meta, uint64 npages);

/* Whether the disk has room for so many more pages. */
extern bool ccf_space_has_room(Relation index, const CcfMeta *meta, uint64 npages);

/* Makes a new area, as near the front of the file as may be.  Writes none of its pages. */
extern CcfArea ccf_space_allocate(Relation index, const CcfMeta *meta, uint64 npages);

typedef enum CcfGrowth
{
	CCF_GROWN,
	CCF_OUT_OF_EXTENTS,
	CCF_OUT_OF_DISK /* only if "ask_disk"; otherwise that is an error */
} CcfGrowth;

/* Adds empty pages to an area of "meta", which may so far be all zeroes. */
extern CcfGrowth ccf_space_grow(Relation index, CcfMeta *meta, CcfArea *area,
								uint32 npages, bool ask_disk);

/* The pages that are listed, and the block after the highest of them. */
extern BlockNumber ccf_space_used(const CcfMeta *meta);
extern BlockNumber ccf_space_end(const CcfMeta *meta);

#endif /* CCF_INDEX_SPACE_H */
