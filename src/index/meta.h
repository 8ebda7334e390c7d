/*
 * meta.h
 *		Reading and writing the metapage.
 *
 * The metapage lists every area.  Whatever it does not list is free, so a
 * crash can leak nothing, and one write switches from old pages to new.
 */
#ifndef CCF_INDEX_META_H
#define CCF_INDEX_META_H

#include "index/meta_format.h"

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

/* Copies the metapage, in the present format.  Raises an error if it is damaged. */
extern void ccf_meta_read(Relation index, CcfMeta *meta);

/*
 * Locks out other writers of the metapage, but no reader, and copies it.  Until
 * commit or cancel, the caller must not look anything up in the catalogs.
 */
extern void ccf_meta_begin(Relation index, CcfMeta *meta);
extern void ccf_meta_commit(Relation index, CcfMeta *meta);
extern void ccf_meta_cancel(Relation index);

/* A commit that only lengthens a delta, which leaves readers' copies valid. */
extern void ccf_meta_commit_growth(Relation index, CcfMeta *meta);

/* For assertions: whether this backend is between begin and commit or cancel. */
extern bool ccf_meta_is_locked(Relation index);

#define CCF_MAX_AREAS (CCF_MAX_SEGMENTS + 3)

/* Lists the areas, some of which may be empty.  Returns how many. */
extern int ccf_meta_areas(const CcfMeta *meta, const CcfArea *areas[CCF_MAX_AREAS]);

/* NULL if no listed area has this ID. */
extern CcfArea *ccf_meta_find_area(CcfMeta *meta, uint64 id);

/*
 * Call after finding the wrong stamp on a page, with "meta" read since then.  If
 * that still lists the area, the page was not reused but is damaged, and this
 * raises an error.
 */
extern void ccf_confirm_gone(Relation index, const CcfMeta *meta, const CcfArea *area,
							 uint32 ordinal);

#endif /* CCF_INDEX_META_H */
