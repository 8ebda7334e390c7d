/*
 * seal.h
 *		A compaction's writes to the metapage.
 *
 * A seal turns inserts away from the segments that a compaction will drop: all the
 * deltas, and some of the newest bases.  It ends with the switch to the new base, or is
 * lifted, and then nothing is dropped.
 */
#ifndef CCF_INDEX_SEAL_H
#define CCF_INDEX_SEAL_H

#include "index/meta.h"

/*
 * Between ccf_meta_begin and commit: starts a compaction of the segments from "first"
 * on, and returns its ID.
 */
extern uint64 ccf_seal(CcfMeta *meta, int first);

/*
 * Begins a write of the metapage.  Returns false, having begun none, if an insert
 * has lifted this compaction's seal.
 */
extern bool ccf_seal_resume(Relation index, uint64 compaction_id, CcfMeta *meta);

/* Between begin and commit: "base", which may be NULL, replaces the sealed segments. */
extern void ccf_seal_switch(Relation index, CcfMeta *meta, const CcfSegment *base);

/* For a compaction that gives up, sealed or not.  Frees what it had reserved. */
extern void ccf_seal_abandon(Relation index, CcfObstacle obstacle);

/*
 * Between begin and commit, for an insert that has no room for a new delta: opens
 * the sealed segments again.  A compaction that is still running then gives up.
 */
extern void ccf_seal_lift(CcfMeta *meta);

#endif /* CCF_INDEX_SEAL_H */
