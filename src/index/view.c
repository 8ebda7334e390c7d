/*
 * view.c
 *		An index as a reader sees it: its columns and its segments.
 *
 * Three kinds of thing are cached: a schema, a version of the metapage, and an
 * item of a segment.  The last two pin the schema, by finding it while their own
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
	int64 item;
} CacheKey;

typedef struct Contents
{
	CcfSchema *schema;
	bool outdated;
	CcfMeta meta; /* without the segments that it does not have */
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

void *
ccf_view_cached(CcfView *view, const CcfSegment *segment, int item, CcfLoader load)
{
	CacheKey key = {CCF_CACHE_SEGMENT, RelationGetRelid(view->index), segment->area.id,
					view->catalog_epoch, item};
	void *value = ccf_cache_find(&key, sizeof(key));

	Assert(!view->outdated);
	if (value == NULL)
	{
		MemoryContext context = new_entry_context();
		MemoryContext caller = MemoryContextSwitchTo(context);

		value = load(view, get_schema(view->index, view->meta, key.catalog_epoch),
					 segment, item);
		MemoryContextSwitchTo(caller);
		if (value != NULL)
			ccf_cache_add(&key, sizeof(key), value, context);
		else
			MemoryContextDelete(context);
	}
	return value;
}

/* Returns the contents as of this version of the metapage, or of a later one. */
static Contents *
get_contents(Relation index, uint64 version, uint64 epoch)
{
	CacheKey key = {CCF_CACHE_METAPAGE, RelationGetRelid(index), version, epoch};
	Contents *contents = ccf_cache_find(&key, sizeof(key));
	MemoryContext context;
	MemoryContext caller;
	CcfMeta meta;

	if (contents != NULL)
		return contents;
	ccf_meta_read(index, &meta);
	context = new_entry_context();
	caller = MemoryContextSwitchTo(context);
	contents = palloc(offsetof(Contents, meta) + ccf_meta_size(&meta));
	memcpy(&contents->meta, &meta, ccf_meta_size(&meta));
	contents->schema = get_schema(index, &meta, epoch);
	contents->outdated = is_outdated(contents->schema, &meta);
	MemoryContextSwitchTo(caller);

	key.id = meta.version;
	if (!contents->outdated)
		ccf_cache_add(&key, sizeof(key), contents, context);
	return contents;
}

static bool
sees_left_out_rows(const CcfView *view)
{
	return FullTransactionIdIsValid(view->meta->left_out) &&
		   TransactionIdIsNormal(view->xmin) &&
		   FullTransactionIdPrecedesOrEquals(ccf_widen_xid(view->xmin),
											 view->meta->left_out);
}

/*
 * The primary drops dead rows without knowing of a standby's snapshots.  A snapshot
 * is safe if it counts their deleters as ended.  Its xmin may not show that, since a
 * transaction in any database holds it back.  But a snapshot that has seen the end of
 * a transaction that began after they ended has seen theirs too.
 */
static bool
sees_dropped_rows(const CcfView *view)
{
	const CcfMeta *meta = view->meta;

	return view->on_standby && TransactionIdIsNormal(view->xmin) &&
		   FullTransactionIdPrecedes(ccf_widen_xid(view->xmin), meta->horizon) &&
		   (!FullTransactionIdIsValid(meta->settled) ||
			FullTransactionIdPrecedesOrEquals(ccf_widen_xid(view->xmax), meta->settled));
}

static void
load_view(CcfView *view, uint64 version)
{
	uint64 epoch = catalog_epoch;
	MemoryContext caller = MemoryContextSwitchTo(view->context);
	Contents *contents = get_contents(view->index, version, epoch);
	const CcfMeta *meta = &contents->meta;

	MemoryContextSwitchTo(caller);
	view->meta = meta;
	view->schema = contents->schema;
	view->catalog_epoch = epoch;
	view->version = meta->version;
	view->outdated = contents->outdated || is_outdated(view->schema, meta);
	view->nsegments = view->outdated ? 0 : (int) meta->nsegments;
	view->segments = meta->segments;
	view->blind |= view->outdated || sees_left_out_rows(view) || sees_dropped_rows(view);
}

/* The planner's rule for an index that was built over broken HOT chains. */
static bool
is_too_new(Relation index)
{
	return index->rd_index->indcheckxmin &&
		   !TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
								  TransactionXmin);
}

const char *
ccf_view_blindness(const CcfView *view)
{
	if (view->outdated)
		return "the type of a column has changed";
	if (view->meta->building || ReindexIsProcessingIndex(RelationGetRelid(view->index)))
		return "it is being built";
	if (ccf_snapshots_may_expire())
		return "old_snapshot_threshold is set";
	if (is_too_new(view->index))
		return "a transaction is open that is older than the index";
	if (sees_left_out_rows(view))
		return "a transaction is open that may see a deleted row that was left out";
	if (sees_dropped_rows(view))
		return "this standby's snapshot may see rows that the primary has dropped";
	return NULL;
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
		view->xmax = snapshot->xmax;
		view->on_standby = snapshot->takenDuringRecovery;
	}
	load_view(view, ccf_meta_version(index));
	if (snapshot != NULL && ccf_view_blindness(view) != NULL)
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
