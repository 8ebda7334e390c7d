/*
 * kick.h
 *		Making room in a full bucket pair.
 *
 * A "kick" moves an entry to the other bucket of its pair.  The search for a
 * series of kicks is breadth first and changes nothing, so that a failed insert
 * loses nothing and a successful one moves few entries.
 */
#ifndef CCF_FILTER_KICK_H
#define CCF_FILTER_KICK_H

#include "filter/layout.h"

/* Searching further raises the load at first failure by under 1%. */
#define CCF_MAX_KICKS 8
#define CCF_MAX_SEARCH 256

#define CCF_NO_SLOT UINT32_MAX

/* The other bucket of the entry in a slot. */
typedef uint32_t (*CcfOtherBucketFn)(const void *arg, uint32_t bucket, uint32_t slot);

/* An empty slot of a bucket, or CCF_NO_SLOT. */
typedef uint32_t (*CcfEmptySlotFn)(const void *arg, uint32_t bucket);

/*
 * Finds slots path[0..n) such that path[0] is empty, the entry in each later
 * one may move to the one before, and the last lies in the pair.  Returns n,
 * or 0 if there is no such path.  Both of the pair's buckets are full.
 */
CCF_INLINE int
ccf_find_kicks(const CcfLayout *layout, CcfPair pair, CcfOtherBucketFn other_bucket,
			   CcfEmptySlotFn empty_slot, const void *arg,
			   uint32_t path[CCF_MAX_KICKS + 1])
{
	struct
	{
		uint16_t bucket;
		uint16_t slot; /* whose entry would move here */
		uint16_t parent;
		uint16_t kicks;
	} queue[CCF_MAX_SEARCH];
	uint8_t seen[2 * CCF_MAX_HALF / 8];
	uint32_t size = layout->params.bucket_size;
	int tail = 0;

	ccf_assert(empty_slot(arg, pair.left) == CCF_NO_SLOT);
	ccf_assert(empty_slot(arg, pair.right) == CCF_NO_SLOT);
	memset(seen, 0, (2 * layout->half + 7) / 8);
	for (; tail < 2; tail++)
	{
		queue[tail].bucket = tail == 0 ? pair.left : pair.right;
		queue[tail].kicks = 0;
		seen[queue[tail].bucket / 8] |= 1 << (queue[tail].bucket % 8);
	}

	for (int head = 0; head < tail && queue[head].kicks < CCF_MAX_KICKS; head++)
	{
		uint32_t bucket = queue[head].bucket;

		for (uint32_t slot = bucket * size; slot < (bucket + 1) * size; slot++)
		{
			uint32_t other = other_bucket(arg, bucket, slot);

			if (seen[other / 8] & (1 << (other % 8)))
				continue;
			seen[other / 8] |= 1 << (other % 8);

			path[0] = empty_slot(arg, other);
			if (path[0] != CCF_NO_SLOT)
			{
				int length = 1;

				path[length++] = slot;
				for (int node = head; queue[node].kicks > 0; node = queue[node].parent)
					path[length++] = queue[node].slot;
				return length;
			}
			if (tail < CCF_MAX_SEARCH)
			{
				queue[tail].bucket = other;
				queue[tail].slot = slot;
				queue[tail].parent = head;
				queue[tail++].kicks = queue[head].kicks + 1;
			}
		}
	}
	return 0;
}

#endif /* CCF_FILTER_KICK_H */
