/*
 * probe.c
 *		Looking keys up in an index's pages, one at a time.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "filter/hash.h"
#include "index/delta_rows.h"
#include "index/probe.h"
#include "index/segment_cache.h"

/* What a probe keeps for a segment, from the first key that reaches it. */
typedef struct SegmentProbe
{
	CcfSegmentQuery query;
	uint8 *verified; /* a bit for each page whose checksum was right */
	Size nbytes;
} SegmentProbe;

struct CcfProbe
{
	CcfView *view;
	const CcfPredicate *predicate;
	MemoryContext context;
	bool always_by_bounds;
	SegmentProbe *segments[CCF_MAX_SEGMENTS];
};

bool
ccf_segment_query(CcfView *view, const CcfSegment *segment, const CcfPredicate *predicate,
				  CcfSegmentQuery *query)
{
	*query = (CcfSegmentQuery){segment};
	if (segment->kind == CCF_DELTA)
	{
		if ((query->delta = ccf_delta_open(view, segment)) != NULL)
			query->on_sheets = ccf_delta_compile(query->delta, predicate);
	}
	else if ((query->tiles = ccf_segment_tiles(view, segment)) != NULL)
		query->on_tiles = ccf_segment_compile(view, segment, predicate);
	return query->on_sheets != NULL || query->on_tiles != NULL;
}

CcfProbe *
ccf_probe_create(CcfView *view, const CcfPredicate *predicate)
{
	CcfProbe *probe = palloc0(sizeof(CcfProbe));

	probe->view = view;
	probe->predicate = predicate;
	probe->context = CurrentMemoryContext;
	return probe;
}

void
ccf_probe_use_bounds(CcfProbe *probe)
{
	probe->always_by_bounds = true;
}

/* Returns NULL if the segment is gone. */
static SegmentProbe *
prepare_segment(CcfProbe *probe, int position)
{
	const CcfSegment *segment = &probe->view->segments[position];
	SegmentProbe *prepared = probe->segments[position];
	MemoryContext caller;
	CcfSegmentQuery query;

	if (prepared != NULL && prepared->query.segment->area.id == segment->area.id)
		return prepared;

	prepared = NULL;
	caller = MemoryContextSwitchTo(probe->context);
	if (ccf_segment_query(probe->view, segment, probe->predicate, &query))
	{
		prepared = palloc0(sizeof(SegmentProbe));
		prepared->query = query;
	}
	MemoryContextSwitchTo(caller);
	return probe->segments[position] = prepared;
}

const CcfSegmentQuery *
ccf_probe_query(CcfProbe *probe, int position)
{
	SegmentProbe *prepared = prepare_segment(probe, position);

	return prepared != NULL ? &prepared->query : NULL;
}

static inline void
verify_once(CcfView *view, SegmentProbe *probe, uint32 ordinal, Buffer buffer)
{
	if (unlikely(ordinal / 8 >= probe->nbytes))
	{
		/* A delta may have grown since the view was read. */
		Size nbytes = Max(probe->query.segment->area.npages / 8, ordinal / 4) + 1;
		uint8 *verified = MemoryContextAllocZero(GetMemoryChunkContext(probe), nbytes);

		if (probe->nbytes > 0)
			memcpy(verified, probe->verified, probe->nbytes);
		probe->verified = verified;
		probe->nbytes = nbytes;
	}
	if ((probe->verified[ordinal / 8] & 1 << ordinal % 8) == 0)
	{
		ccf_page_verify(view->index, buffer);
		probe->verified[ordinal / 8] |= 1 << ordinal % 8;
	}
}

/* These three set *found, or return false if the segment is gone. */
static bool
search_tiles(CcfView *view, SegmentProbe *probe, uint64 hash, bool *found)
{
	const CcfSegmentQuery *query = &probe->query;
	uint32 ordinal;
	uint32 local;
	Buffer buffer;

	if (!ccf_segment_locate(query->segment, query->tiles, hash, &ordinal, &local))
		return true;
	ordinal = ccf_segment_ordinal(query->segment, ordinal);
	buffer = ccf_view_lock_page(view, &query->segment->area, ordinal, BUFFER_LOCK_SHARE);
	if (!BufferIsValid(buffer))
		return false;
	verify_once(view, probe, ordinal, buffer);
	*found = ccf_tile_lookup(&query->tiles->layout, ccf_page_contents(buffer), local,
							 query->on_tiles);
	UnlockReleaseBuffer(buffer);
	return true;
}

static bool
search_sheets(CcfView *view, SegmentProbe *probe, uint64 hash, bool *found)
{
	CcfDelta *delta = probe->query.delta;
	uint32 ordinal;
	CcfLoan sheet = ccf_delta_find_sheet(NULL, view, delta, ccf_route(hash),
										 BUFFER_LOCK_SHARE, &ordinal);

	if (sheet.contents == NULL)
		return false;
	verify_once(view, probe, ordinal, sheet.buffer);
	*found =
		ccf_sheet_lookup(&delta->layout, sheet.contents, hash, probe->query.on_sheets);
	ccf_page_return(sheet);
	return true;
}

static inline bool
search_segment(CcfProbe *probe, int position, uint64 hash, bool *found)
{
	SegmentProbe *prepared = prepare_segment(probe, position);

	return prepared != NULL && (prepared->query.delta ? search_sheets : search_tiles)(
								   probe->view, prepared, hash, found);
}

static inline bool
look_up(CcfProbe *probe, uint64 hash, const int64 *key)
{
	CcfView *view = probe->view;
	bool found = false;

	for (int position = 0; !found && !view->blind && position < view->nsegments;)
	{
		const CcfSegment *segment = &view->segments[position];
		bool is_outside = key != NULL && ccf_is_base(segment) &&
						  (probe->always_by_bounds || ccf_probes_by_bounds(view)) &&
						  (*key < segment->min_key || *key > segment->max_key);

		position = is_outside || search_segment(probe, position, hash, &found) ?
					   position + 1 :
					   0;
	}
	return found || view->blind;
}

bool
ccf_probe_lookup(CcfProbe *probe, uint64 hash)
{
	return look_up(probe, hash, NULL);
}

bool
ccf_probe_integer(CcfProbe *probe, int64 key)
{
	Assert(probe->view->blind || ccf_has_integer_key(probe->view->schema));
	return look_up(probe, ccf_hash_int(key), &key);
}
