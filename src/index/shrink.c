/*
 * shrink.c
 *		Giving an index's free pages back to the file system.
 *
 * A reader may still ask for a page that has been freed, so truncating takes an
 * exclusive lock on the index.  As for a heap, nobody is made to queue behind it: if
 * the index is never idle, the next upkeep tries again.
 *
 * That lock is taken just before the commit.  A standby keeps it until then, and it
 * needs a transaction ID, which a parallel VACUUM cannot get any sooner.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/storage.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "replication/walsender.h"
#include "replication/walsender_private.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/wait_event.h"

#include "compat.h"
#include "index/shrink.h"
#include "index/space.h"
#include "index/steps.h"

/*
 * The file may be twice a fresh build's size.  One base is that size, less what is
 * stale.  Several may repeat each other, so they get less.
 */
#define MAX_FILE_FOR_ONE_BASE 2.0
#define MAX_FILE_FOR_SEVERAL 1.4
#define MIN_FREED_PAGES 4

/* On a standby the lock can cancel a query, which less than this is not worth. */
#define MIN_FREED_WITH_STANDBY (64 * 1024 * 1024 / BLCKSZ)

#define LOCK_TRIES 100
#define LOCK_RETRY_MS 5

/* A delta can only be moved under the lock, so only if it is small. */
#define MAX_MOVED_DELTA_PAGES 256

/* The indexes to truncate, in TopTransactionContext. */
static List *pending;

static void
copy_area(Relation index, const CcfArea *from, const CcfArea *to)
{
	for (uint32 ordinal = 0; ordinal < from->npages; ordinal++)
	{
		Buffer buffer = ccf_page_lock(index, from, ordinal, BUFFER_LOCK_SHARE);
		PGAlignedBlock contents;
		uint32 counts;
		Size size;

		if (!BufferIsValid(buffer))
			ccf_report_damage(index, ccf_area_block(from, ordinal),
							  "The page is not the one that belongs there.");
		ccf_page_verify(index, buffer);
		memcpy(contents.data, ccf_page_contents(buffer), CCF_PAGE_CAPACITY);
		counts = ccf_load32(ccf_page_tail(buffer)->counts);
		UnlockReleaseBuffer(buffer);

		for (size = CCF_PAGE_CAPACITY; size > 0 && contents.data[size - 1] == 0;)
			size--;
		ccf_page_write(index, MAIN_FORKNUM, to, ordinal, contents.data, size, counts);
		CHECK_FOR_INTERRUPTS();
	}
}

/* The area that ends the file, if it may be moved: a delta when "locked", or else another. */
static const CcfArea *
last_area(const CcfMeta *meta, bool locked)
{
	BlockNumber end = ccf_space_end(meta);

	for (uint32 i = 0; i < meta->nsegments; i++)
	{
		const CcfSegment *segment = &meta->segments[i];

		if (ccf_area_end(&segment->area) != end)
			continue;
		if (segment->kind == CCF_DELTA &&
			(!locked || segment->area.npages > MAX_MOVED_DELTA_PAGES))
			return NULL;
		if (segment->kind != CCF_DELTA && locked)
			return NULL;
		return &segment->area;
	}
	return !locked && ccf_area_end(&meta->ranges.area) == end ? &meta->ranges.area : NULL;
}

/* Copies the last area to free pages before it, if it can.  The copy has a new ID. */
static bool
move_last_area(Relation index, bool locked)
{
	const CcfArea *last;
	CcfArea from;
	CcfArea to;
	CcfMeta meta;

	ccf_meta_begin(index, &meta);
	memset(&meta.next_base, 0, sizeof(meta.next_base));
	last = meta.compaction_id == 0 ? last_area(&meta, locked) : NULL;
	if (last != NULL)
		to = ccf_space_find(&meta, last->npages);
	if (last == NULL || to.npages < last->npages ||
		ccf_area_end(&to) > ccf_area_end(last))
	{
		ccf_meta_cancel(index);
		return false;
	}
	from = *last;
	meta.next_base = to = ccf_space_allocate(index, &meta, from.npages);
	ccf_meta_commit(index, &meta);

	copy_area(index, &from, &to);
	ccf_reach_step(CCF_STEP_COPIED);

	ccf_meta_begin(index, &meta);
	memset(&meta.next_base, 0, sizeof(meta.next_base));
	*ccf_meta_find_area(&meta, from.id) = to;
	ccf_meta_commit(index, &meta);
	return true;
}

static bool
has_wal_sender(void)
{
	for (int i = 0; i < max_wal_senders; i++)
	{
		if (WalSndCtl->walsnds[i].pid != 0)
			return true;
	}
	return false;
}

static bool
is_worth_lock(Relation index, BlockNumber kept)
{
	uint64 least = RelationNeedsWAL(index) && has_wal_sender() ? MIN_FREED_WITH_STANDBY :
																 MIN_FREED_PAGES;

	return RelationGetNumberOfBlocks(index) >= kept + least;
}

static bool
is_too_large(Relation index, double stale)
{
	BlockNumber nblocks = RelationGetNumberOfBlocks(index);
	BlockNumber used;
	CcfMeta meta;

	ccf_meta_read(index, &meta);
	used = ccf_space_used(&meta);
	return meta.compaction_id == 0 && is_worth_lock(index, used) &&
		   nblocks > used * (meta.nsegments > 1 ? MAX_FILE_FOR_SEVERAL :
												  MAX_FILE_FOR_ONE_BASE * (1 - stale));
}

void
ccf_shrink(Relation heap, Relation index, double stale)
{
	const StdRdOptions *options = (const StdRdOptions *) heap->rd_options;
	MemoryContext caller;
	CcfMeta meta;

	Assert(CheckRelationLockedByMe(heap, ShareUpdateExclusiveLock, true));
	if (!ccf_may_truncate(options) || !is_too_large(index, stale))
		return;
	while (move_last_area(index, false))
		;
	ccf_meta_read(index, &meta);
	if (last_area(&meta, true) == NULL && !is_worth_lock(index, ccf_space_end(&meta)))
		return;
	caller = MemoryContextSwitchTo(TopTransactionContext);
	pending = list_append_unique_oid(pending, RelationGetRelid(index));
	MemoryContextSwitchTo(caller);
}

static bool
lock_when_idle(Oid index)
{
	for (int tries = 0; tries < LOCK_TRIES; tries++)
	{
		if (ConditionalLockRelationOid(index, AccessExclusiveLock))
			return true;
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
						 LOCK_RETRY_MS, WAIT_EVENT_VACUUM_TRUNCATE);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
	return false;
}

/*
 * A crash must not bring back a metapage that lists pages past the file's end.  Older
 * minor releases flush the WAL in RelationTruncate only for relations with more forks.
 */
static void
flush_metapage_wal(Relation index)
{
	Buffer buffer = ReadBuffer(index, CCF_META_BLOCK);
	XLogRecPtr lsn;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	lsn = PageGetLSN(BufferGetPage(buffer));
	UnlockReleaseBuffer(buffer);
	if (RelationNeedsWAL(index))
		XLogFlush(lsn);
}

static void
truncate_index(Oid oid)
{
	Relation index;
	CcfMeta meta;

	if (!lock_when_idle(oid))
		return;

	/* It may have been dropped since.  Our own lock does not keep out our own readers. */
	index = try_relation_open(oid, NoLock);
	if (index != NULL && index->rd_refcnt == 1)
	{
		while (move_last_area(index, true))
			;
		ccf_meta_read(index, &meta);
		if (ccf_space_end(&meta) < RelationGetNumberOfBlocks(index))
		{
			flush_metapage_wal(index);
			RelationTruncate(index, ccf_space_end(&meta));
		}
	}
	if (index != NULL)
		relation_close(index, NoLock);
	UnlockRelationOid(oid, AccessExclusiveLock);
}

static void
at_transaction_end(XactEvent event, void *arg)
{
	List *indexes = pending;
	ListCell *cell;

	pending = NIL;
	if (event != XACT_EVENT_PRE_COMMIT)
		return;
	foreach(cell, indexes)
		truncate_index(lfirst_oid(cell));
}

void
ccf_shrink_init(void)
{
	RegisterXactCallback(at_transaction_end, NULL);
}
