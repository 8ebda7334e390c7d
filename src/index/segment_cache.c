/*
 * segment_cache.c
 *		The parts of a segment's directory, read when they are first needed.
 *
 * A view pins the small parts.  A large codec is pinned only while it is in use, so
 * that a statement on many partitions does not hold all of theirs.
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/rel.h"

#include "index/segment_cache.h"

/* The numbers of a segment's items in the cache.  A column's is its own. */
#define BODY_ITEM (-1)
#define LARGE_CODEC_ITEM(attr) (CCF_MAX_ATTRS + (attr))

/* Looking one value up takes about as long as reading this many of the dictionary. */
#define ENTRIES_PER_LOOK_UP 32

/* What a view has pinned of a segment. */
typedef struct Loaded
{
	uint64 id;
	void *body;
	const CcfColumnCodec *columns[FLEXIBLE_ARRAY_MEMBER];
} Loaded;

/*
 * The large codecs of the index that last needed any stay pinned until the end of the
 * transaction.  Otherwise one that exceeds work_mem would be read for every call of
 * ccf_contains.
 */
static struct
{
	MemoryContext context;
	Oid index;
	List *codecs;
	MemoryContextCallback callback;
} held;

static Loaded *
find_loaded(CcfView *view, const CcfSegment *segment)
{
	MemoryContext caller;
	Loaded *loaded;
	ListCell *cell;

	foreach(cell, view->loaded)
	{
		if (((Loaded *) lfirst(cell))->id == segment->area.id)
			return lfirst(cell);
	}
	caller = MemoryContextSwitchTo(view->context);
	loaded = palloc0(offsetof(Loaded, columns) +
					 view->schema->nattrs * sizeof(CcfColumnCodec *));
	loaded->id = segment->area.id;
	view->loaded = lcons(loaded, view->loaded);
	MemoryContextSwitchTo(caller);
	return loaded;
}

static void *
pin_for_view(CcfView *view, const CcfSegment *segment, int item, CcfLoader load)
{
	MemoryContext caller = MemoryContextSwitchTo(view->context);
	void *value = ccf_view_cached(view, segment, item, load);

	MemoryContextSwitchTo(caller);
	return value;
}

void *
ccf_segment_body(CcfView *view, const CcfSegment *segment, CcfLoader load)
{
	Loaded *loaded = find_loaded(view, segment);

	if (loaded->body == NULL)
		loaded->body = pin_for_view(view, segment, BODY_ITEM, load);
	return loaded->body;
}

static void *
load_tiles(CcfView *view, CcfSchema *schema, const CcfSegment *segment, int item)
{
	return ccf_read_tiles(view, segment);
}

const CcfTiles *
ccf_segment_tiles(CcfView *view, const CcfSegment *segment)
{
	Assert(segment->kind != CCF_DELTA);
	return ccf_segment_body(view, segment, load_tiles);
}

static void *
load_column(CcfView *view, CcfSchema *schema, const CcfSegment *segment, int attr)
{
	CcfColumnCodec *column = palloc0(sizeof(CcfColumnCodec));

	if (!ccf_read_codec_place(view, segment, attr, &column->place))
		return NULL;
	if (column->place.bytes > CCF_SMALL_CODEC_BYTES)
		return column;
	column->codec = ccf_read_codec(view, schema, segment, attr, column->place);
	return column->codec != NULL ? column : NULL;
}

const CcfColumnCodec *
ccf_segment_column(CcfView *view, const CcfSegment *segment, int attr)
{
	Loaded *loaded = find_loaded(view, segment);

	if (loaded->columns[attr] == NULL)
		loaded->columns[attr] = pin_for_view(view, segment, attr, load_column);
	return loaded->columns[attr];
}

static void *
load_large_codec(CcfView *view, CcfSchema *schema, const CcfSegment *segment, int item)
{
	int attr = item - LARGE_CODEC_ITEM(0);
	CcfCodecPlace place;

	if (!ccf_read_codec_place(view, segment, attr, &place))
		return NULL;
	return ccf_read_codec(view, schema, segment, attr, place);
}

static void
forget_held(void *arg)
{
	held.context = NULL;
	held.codecs = NIL;
}

static CcfCodec *
pin_large_codec(CcfView *view, const CcfSegment *segment, int attr)
{
	int item = LARGE_CODEC_ITEM(attr);
	MemoryContext caller;
	CcfCodec *codec;

	if (held.context != NULL && held.index != RelationGetRelid(view->index))
		MemoryContextDelete(held.context);
	codec = ccf_view_cached(view, segment, item, load_large_codec);
	if (codec == NULL || list_member_ptr(held.codecs, codec))
		return codec;

	if (held.context == NULL)
	{
		held.context = AllocSetContextCreate(TopTransactionContext, "ccf held codecs",
											 ALLOCSET_SMALL_SIZES);
		held.index = RelationGetRelid(view->index);
		held.callback.func = forget_held;
		MemoryContextRegisterResetCallback(held.context, &held.callback);
	}
	caller = MemoryContextSwitchTo(held.context);
	held.codecs =
		lappend(held.codecs, ccf_view_cached(view, segment, item, load_large_codec));
	MemoryContextSwitchTo(caller);
	return codec;
}

bool
ccf_segment_codecs(CcfView *view, const CcfSegment *segment, CcfCodec **codecs)
{
	for (int attr = 0; attr < view->schema->nattrs; attr++)
	{
		const CcfColumnCodec *column = ccf_segment_column(view, segment, attr);

		if (column == NULL)
			return false;
		codecs[attr] =
			column->codec ? column->codec : pin_large_codec(view, segment, attr);
		if (codecs[attr] == NULL)
			return false;
	}
	return true;
}

static bool
outline_suffices(const CcfColumnCodec *column, int equalities)
{
	return column->place.nhashes > 0 &&
		   (uint32) equalities <= column->place.nhashes / ENTRIES_PER_LOOK_UP;
}

typedef struct Finder
{
	CcfView *view;
	const CcfSegment *segment;
	CcfCodecPlace place;
	bool *gone;
} Finder;

static void
find_codes(void *arg, uint64 hash, uint32 *codes)
{
	Finder *finder = arg;

	if (!*finder->gone)
		*finder->gone =
			!ccf_read_codes(finder->view, finder->segment, finder->place, hash, codes);
}

static CcfCodec *
large_codec_for(int equalities, const CcfColumnCodec *column, int attr, Finder finder)
{
	if (!outline_suffices(column, equalities))
		return pin_large_codec(finder.view, finder.segment, attr);
	return ccf_codec_outline(&finder.view->schema->attrs[attr],
							 (int) column->place.nhashes, (int) column->place.nbuckets,
							 find_codes,
							 memcpy(palloc(sizeof(Finder)), &finder, sizeof(Finder)));
}

CcfQuery *
ccf_segment_compile(CcfView *view, const CcfSegment *segment,
					const CcfPredicate *predicate)
{
	const CcfTiles *tiles = ccf_segment_tiles(view, segment);
	CcfCodec *codecs[CCF_MAX_ATTRS] = {0};
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext pins = NULL;
	CcfQuery *query = NULL;
	bool gone = tiles == NULL;

	for (int attr = 0; attr < view->schema->nattrs && !gone; attr++)
	{
		int equalities = ccf_count_equalities(predicate, attr);
		const CcfColumnCodec *column;

		if (equalities == CCF_UNNAMED)
			continue;
		column = ccf_segment_column(view, segment, attr);
		if (column != NULL && (codecs[attr] = column->codec) == NULL)
		{
			if (pins == NULL)
				pins = AllocSetContextCreate(caller, "ccf large codecs",
											 ALLOCSET_SMALL_SIZES);
			MemoryContextSwitchTo(pins);
			codecs[attr] = large_codec_for(equalities, column, attr,
										   (Finder){view, segment, column->place, &gone});
			MemoryContextSwitchTo(caller);
		}
		gone = codecs[attr] == NULL;
	}
	if (!gone)
		query = ccf_compile_query(predicate, codecs, &tiles->layout);
	if (pins != NULL)
		MemoryContextDelete(pins);
	return gone ? NULL : query;
}

bool
ccf_compiles_cheaply(CcfView *view, const CcfPredicate *predicate)
{
	for (int i = 0; i < view->nsegments; i++)
	{
		/* A delta's codecs are small, and so are those of a small directory. */
		if (view->segments[i].kind == CCF_DELTA ||
			view->segments[i].directory_bytes <= CCF_SMALL_CODEC_BYTES)
			continue;
		for (int attr = 0; attr < view->schema->nattrs; attr++)
		{
			int equalities = ccf_count_equalities(predicate, attr);
			const CcfColumnCodec *column;

			if (equalities == CCF_UNNAMED)
				continue;
			column = ccf_segment_column(view, &view->segments[i], attr);
			if (column == NULL ||
				(column->codec == NULL && !outline_suffices(column, equalities)))
				return false;
		}
	}
	return true;
}
