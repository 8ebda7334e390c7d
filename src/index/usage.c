/*
 * usage.c
 *		How full an index is, and whether it is due for compaction.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/rel.h"

#include "index/segment.h"
#include "index/usage.h"

/* Compaction is due once entries, dead rows or heap pages have grown by this share. */
#define CHANGE_THRESHOLD 0.1

/* Returns false if the segment is gone. */
static bool
add_segment(CcfUsage *usage, CcfView *view, const CcfSegment *segment)
{
	double entries = segment->entries;
	double keys = segment->keys;

	for (uint32 tileno = 0; !segment->immutable && tileno < segment->ntiles; tileno++)
	{
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		buffer = ccf_segment_lock_tile(view, segment, tileno, BUFFER_LOCK_SHARE);
		if (!BufferIsValid(buffer))
			return false;
		ccf_page_verify(view->index, buffer);
		entries += ccf_tile_counts(buffer).entries;
		keys += ccf_tile_counts(buffer).keys;
		UnlockReleaseBuffer(buffer);
	}

	usage->entries += entries;
	usage->delta_entries += segment->immutable ? 0 : entries;
	usage->keys += keys;
	usage->slots += (double) segment->ntiles * segment->layout.nslots;

	/* An absent key passes if it has the signature of one that is there. */
	usage->false_positive_rate +=
		(1 - usage->false_positive_rate) * keys / segment->universe;
	return true;
}

/*
 * Heap pages count too: a table can grow without adding entries, and its new pages
 * have no ranges, so they are never skipped.
 */
static bool
is_due(const CcfUsage *usage, const CcfMeta *meta, BlockNumber heap_pages)
{
	double base_entries = usage->entries - usage->delta_entries;

	return usage->delta_entries > CHANGE_THRESHOLD * base_entries ||
		   meta->dead_rows > CHANGE_THRESHOLD * meta->rows ||
		   heap_pages > (1 + CHANGE_THRESHOLD) * meta->heap_pages ||
		   meta->compaction_id != 0;
}

CcfUsage
ccf_measure_usage(CcfView *view, BlockNumber heap_pages)
{
	CcfUsage usage = {0};
	int position = 0;

	while (position < view->nsegments)
	{
		if (!add_segment(&usage, view, view->segments[position++]))
		{
			usage = (CcfUsage){0};
			position = 0;
		}
	}
	if (view->outdated)
		usage.false_positive_rate = 1;
	else
		usage.compaction_due = is_due(&usage, view->meta, heap_pages);
	return usage;
}
