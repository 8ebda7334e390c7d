/*
 * view.c
 *		An index as a reader sees it: its columns and its segments.
 *
 * Three kinds of thing are cached: a schema, a segment, and a version of the
 * metapage.  Each pins those that it points to, by finding them while its own
 * memory context is current.  Nothing is cached that was read while the index
 * was out of date, since the change to its types can be taken back.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/index.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "compat.h"
#include "index/cache.h"
#include "index/view.h"

/* Has no padding, since its bytes are compared. */
typedef struct CacheKey
{
	CcfCacheTag tag;
	Oid index;
	uint64 id;
	uint64 catalog_epoch;
} CacheKey;

typedef struct Contents
{
	CcfMeta meta;
	CcfSchema *schema;
	bool outdated; /* and so the segments were not read */
	CcfSegment *segments[CCF_MAX_SEGMENTS];
} Contents;

/*
 * Part of every cache key.  Incremented when the functions that hash or compare a
 * type may have changed.
 */
static uint64 catalog_epoch;

static void
catalog_changed(Datum arg, int cache, uint32 hash)
{
	catalog_epoch++;
}

void
ccf_view_init(void)
{
	CacheRegisterSyscacheCallback(CLAOID, catalog_changed, (Datum) 0);
	CacheRegisterSyscacheCallback(AMPROCNUM, catalog_changed, (Datum) 0);
	CacheRegisterSyscacheCallback(PROCOID, catalog_changed, (Datum) 0);
}

/* A child of the current context until it is cached, so that an error frees it. */
static MemoryContext
new_entry_context(void)
{
	return AllocSetContextCreate(CurrentMemoryContext, "ccf index data",
								 ALLOCSET_SMALL_SIZES);
}

static bool
is_outdated(const CcfSchema *schema, const CcfMeta *meta)
{
	return ccf_schema_digest(schema) != meta->digest;
}

static CcfSchema *
get_schema(Relation index, const CcfMeta *meta, uint64 epoch)
{
	CacheKey key = {CCF_CACHE_SCHEMA, RelationGetRelid(index), meta->build_id, epoch};
	CcfSchema *schema = ccf_cache_find(&key, sizeof(key));

	if (schema == NULL)
	{
		MemoryContext context = new_entry_context();
		MemoryContext caller = MemoryContextSwitchTo(context);

		schema = ccf_schema_restore(index, &meta->options);
		MemoryContextSwitchTo(caller);
		if (!is_outdated(schema, meta))
			ccf_cache_add(&key, sizeof(key), schema, context);
	}
	return schema;
}

/* Returns NULL if the segment is gone. */
static CcfSegment *
get_segment(Relation index, const CcfMeta *meta, const CcfSegmentInfo *info, uint64 epoch)
{
	CacheKey key = {CCF_CACHE_SEGMENT, RelationGetRelid(index), info->area.id, epoch};
	CcfSegment *segment = ccf_cache_find(&key, sizeof(key));

	if (segment == NULL)
	{
		MemoryContext context = new_entry_context();
		MemoryContext caller = MemoryContextSwitchTo(context);

		segment = ccf_segment_read(index, get_schema(index, meta, epoch), info);
		MemoryContextSwitchTo(caller);
		if (segment != NULL)
			ccf_cache_add(&key, sizeof(key), segment, context);
	}
	return segment;
}

/* Returns NULL if a compaction dropped a segment while it was being read. */
static Contents *
read_contents(Relation index, uint64 epoch)
{
	Contents *contents = palloc0(sizeof(Contents));
	CcfMeta *meta = &contents->meta;

	ccf_meta_read(index, meta);
	contents->schema = get_schema(index, meta, epoch);
	contents->outdated = is_outdated(contents->schema, meta);
	for (uint32 i = 0; i < meta->nsegments && !contents->outdated; i++)
	{
		contents->segments[i] = get_segment(index, meta, &meta->segments[i], epoch);
		if (contents->segments[i] == NULL)
			return NULL;
	}
	return contents;
}

/* Returns the contents as of this version of the metapage, or of a later one. */
static Contents *
get_contents(Relation index, uint64 version)
{
	CacheKey key = {CCF_CACHE_METAPAGE, RelationGetRelid(index), version, catalog_epoch};
	Contents *contents = ccf_cache_find(&key, sizeof(key));

	while (contents == NULL)
	{
		MemoryContext context = new_entry_context();
		MemoryContext caller = MemoryContextSwitchTo(context);

		contents = read_contents(index, key.catalog_epoch);
		MemoryContextSwitchTo(caller);
		if (contents == NULL)
			MemoryContextDelete(context);
		else if (!contents->outdated)
		{
			key.id = contents->meta.version;
			ccf_cache_add(&key, sizeof(key), contents, context);
		}
	}
	return contents;
}

static bool
snapshot_is_too_old(const CcfView *view)
{
	const CcfMeta *meta = view->meta;
	FullTransactionId xmin;

	if (!TransactionIdIsNormal(view->xmin) ||
		(!view->on_standby && !FullTransactionIdIsValid(meta->left_out)))
		return false;
	xmin = ccf_widen_xid(view->xmin);

	/* The primary dropped rows without knowing of a standby's snapshots. */
	return FullTransactionIdPrecedesOrEquals(xmin, meta->left_out) ||
		   (view->on_standby && FullTransactionIdPrecedes(xmin, meta->horizon));
}

static void
load_view(CcfView *view, uint64 version)
{
	MemoryContext caller = MemoryContextSwitchTo(view->context);
	Contents *contents = get_contents(view->index, version);
	const CcfMeta *meta = &contents->meta;

	MemoryContextSwitchTo(caller);
	view->meta = meta;
	view->schema = contents->schema;
	view->version = meta->version;
	view->outdated = contents->outdated || is_outdated(view->schema, meta);
	view->nsegments = view->outdated ? 0 : meta->nsegments;
	memcpy(view->segments, contents->segments, sizeof(view->segments));

	view->blind |= view->outdated || snapshot_is_too_old(view);
}

/* The planner's rule for an index that was built over broken HOT chains. */
static bool
is_too_new(Relation index)
{
	return index->rd_index->indcheckxmin &&
		   !TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
								  TransactionXmin);
}

CcfView *
ccf_view_open(Relation index, Snapshot snapshot)
{
	CcfView *view = palloc0(sizeof(CcfView));

	Assert(index->rd_rel->relkind == RELKIND_INDEX);
	Assert(CheckRelationLockedByMe(index, AccessShareLock, true));

	/* Describing the columns reads the catalogs, which that lock forbids. */
	Assert(!ccf_meta_is_locked(index));

	view->index = index;
	view->context = CurrentMemoryContext;
	if (snapshot != NULL)
	{
		view->xmin = snapshot->xmin;
		view->on_standby = snapshot->takenDuringRecovery;
	}
	load_view(view, ccf_meta_version(index));

	if (snapshot != NULL &&
		(view->meta->building || is_too_new(index) || ccf_snapshots_may_expire() ||
		 ReindexIsProcessingIndex(RelationGetRelid(index))))
		view->blind = true;
	return view;
}

void
ccf_report_if_outdated(const CcfView *view, int elevel)
{
	if (view->outdated)
		ereport(
			elevel,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("index \"%s\" is out of date", RelationGetRelationName(view->index)),
			 errdetail(
				 "The type of one of its columns has changed, so it passes every key."),
			 errhint("Please REINDEX it.")));
}

bool
ccf_view_refresh(CcfView *view)
{
	uint64 version = ccf_meta_version(view->index);

	if (version == view->version)
		return false;
	load_view(view, version);
	return true;
}

Buffer
ccf_view_lock_page(CcfView *view, const CcfArea *area, uint32 ordinal, int mode)
{
	Buffer buffer = ccf_page_lock(view->index, area, ordinal, mode);

	if (!BufferIsValid(buffer))
	{
		ccf_view_refresh(view);
		ccf_confirm_gone(view->index, view->meta, area, ordinal);
	}
	return buffer;
}

bool
ccf_view_read_tile(CcfView *view, const CcfSegment *segment, uint32 tileno, uint8 *tile)
{
	Buffer buffer = ccf_segment_lock_tile(view, segment, tileno, BUFFER_LOCK_SHARE);

	if (!BufferIsValid(buffer))
		return false;
	memcpy(tile, ccf_page_contents(buffer), segment->layout.bytes);
	ccf_page_verify(view->index, buffer);
	UnlockReleaseBuffer(buffer);
	return true;
}
