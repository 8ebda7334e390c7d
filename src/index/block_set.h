/*
 * block_set.h
 *		A set of heap blocks, as sorted runs.
 *
 * Sets say which blocks a compaction must read, so one that is too large is only
 * slower.  To bound their memory, they fill their shortest gaps as they grow.
 */
#ifndef CCF_INDEX_BLOCK_SET_H
#define CCF_INDEX_BLOCK_SET_H

#include "storage/block.h"

#define CCF_MAX_RUNS 32768

/* Stored on disk. */
typedef struct CcfRun
{
	BlockNumber first;
	BlockNumber end;
} CcfRun;

/* Lives in the memory context that it was made in. */
typedef struct CcfBlockSet
{
	int nruns;
	int allocated;
	CcfRun *runs;
} CcfBlockSet;

/* The blocks from "first" up to, but not including, "end". */
extern CcfBlockSet *ccf_blockset_create(BlockNumber first, BlockNumber end);

/* Adds a run that starts no lower than any in the set. */
extern void ccf_blockset_append(CcfBlockSet *set, BlockNumber first, BlockNumber end);

extern void ccf_blockset_unite(CcfBlockSet *set, const CcfBlockSet *other);

/* Removes the blocks from "end" on. */
extern void ccf_blockset_clip(CcfBlockSet *set, BlockNumber end);

extern BlockNumber ccf_blockset_count(const CcfBlockSet *set);

/* The least member that is at least "block", or InvalidBlockNumber. */
extern BlockNumber ccf_blockset_next(const CcfBlockSet *set, BlockNumber block);

static inline bool
ccf_blockset_have(const CcfBlockSet *set, BlockNumber block)
{
	return ccf_blockset_next(set, block) == block;
}

/* Counts from 0. */
extern BlockNumber ccf_blockset_nth(const CcfBlockSet *set, BlockNumber nth);

#endif /* CCF_INDEX_BLOCK_SET_H */
