/*
 * probe.c
 *		Looking keys up in an index's pages, one at a time.
 */
#include "postgres.h"

#include "index/view.h"

/* What a probe keeps for a segment, from the first key that reaches it. */
typedef struct SegmentProbe
{
	const CcfSegment *segment;
	CcfQuery *query;
	uint8 *verified; /* a bit for each tile whose checksum was right */
} SegmentProbe;

struct CcfProbe
{
	CcfView *view;
	const CcfPredicate *predicate;
	MemoryContext context;
	SegmentProbe segments[CCF_MAX_SEGMENTS];
};

CcfProbe *
ccf_probe_create(CcfView *view, const CcfPredicate *predicate)
{
	CcfProbe *probe = palloc0(sizeof(CcfProbe));

	probe->view = view;
	probe->predicate = predicate;
	probe->context = CurrentMemoryContext;
	return probe;
}

static SegmentProbe *
prepare_segment(CcfProbe *probe, int position)
{
	const CcfSegment *segment = probe->view->segments[position];
	SegmentProbe *prepared = &probe->segments[position];

	if (prepared->segment != segment)
	{
		MemoryContext caller = MemoryContextSwitchTo(probe->context);

		*prepared = (SegmentProbe){
			segment,
			ccf_compile_query(probe->predicate, segment->codecs, &segment->layout),
			palloc0(segment->ntiles / 8 + 1)};
		MemoryContextSwitchTo(caller);
	}
	return prepared;
}

const CcfQuery *
ccf_probe_query(CcfProbe *probe, int position)
{
	return prepare_segment(probe, position)->query;
}

/* Sets *found, or returns false if the segment is gone. */
static bool
search_segment(CcfView *view, SegmentProbe *probe, uint64 hash, bool *found)
{
	const CcfSegment *segment = probe->segment;
	uint32 tileno;
	uint32 local;
	Buffer buffer;

	if (!ccf_segment_locate(segment, hash, &tileno, &local))
		return true;
	buffer = ccf_segment_lock_tile(view, segment, tileno, BUFFER_LOCK_SHARE);
	if (!BufferIsValid(buffer))
		return false;

	if ((probe->verified[tileno / 8] & 1 << tileno % 8) == 0)
	{
		ccf_page_verify(view->index, buffer);
		probe->verified[tileno / 8] |= 1 << tileno % 8;
	}
	*found =
		ccf_tile_lookup(&segment->layout, ccf_page_contents(buffer), local, probe->query);
	UnlockReleaseBuffer(buffer);
	return true;
}

bool
ccf_probe_lookup(CcfProbe *probe, uint64 hash)
{
	CcfView *view = probe->view;
	bool found = false;
	int position = 0;

	while (!found && !view->blind && position < view->nsegments)
	{
		if (search_segment(view, prepare_segment(probe, position), hash, &found))
			position++;
		else
			position = 0;
	}
	return found || view->blind;
}
