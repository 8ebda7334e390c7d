/*
 * seal.c
 *		A compaction's writes to the metapage.
 */
#include "postgres.h"

#include "utils/rel.h"

#include "index/seal.h"

/*
 * Each seal leads to a new delta, so repeated interruptions could fill the list of
 * segments.  Beyond this many, a compaction keeps the seal that it finds.
 */
#define MAX_SEGMENTS_TO_RESEAL 12

/*
 * The compaction_id after one gave up.  Not being 0, it makes the next VACUUM try
 * again.
 */
#define ABANDONED 1

static bool
may_reseal(const CcfMeta *meta)
{
	return meta->nsegments <= MAX_SEGMENTS_TO_RESEAL;
}

static void
free_reserved_pages(CcfMeta *meta)
{
	memset(&meta->next_ranges, 0, sizeof(meta->next_ranges));
	memset(&meta->next_base, 0, sizeof(meta->next_base));
}

uint64
ccf_seal(CcfMeta *meta, int first)
{
	if (meta->nsealed == 0 || may_reseal(meta))
		meta->nsealed = meta->nsegments;
	meta->first_sealed = Min((uint32) first, meta->nsealed);
	free_reserved_pages(meta);
	return meta->compaction_id = ccf_new_id();
}

bool
ccf_seal_resume(Relation index, uint64 compaction_id, CcfMeta *meta)
{
	Assert(compaction_id != 0);
	ccf_meta_begin(index, meta);
	if (meta->compaction_id == compaction_id)
		return true;

	/*
	 * The table's lock excludes other sessions, but an index expression in this one
	 * could have called ccf_compact.
	 */
	if (meta->compaction_id != ABANDONED)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_IN_USE),
						errmsg("index \"%s\" was compacted during its own compaction",
							   RelationGetRelationName(index))));
	ccf_meta_cancel(index);
	return false;
}

void
ccf_seal_switch(Relation index, CcfMeta *meta, const CcfSegment *base)
{
	uint32 nbases = meta->first_sealed + (base != NULL);
	uint32 nkept = meta->nsegments - meta->nsealed;

	Assert(ccf_meta_is_locked(index));
	Assert(meta->compaction_id != 0 && meta->compaction_id != ABANDONED);
	Assert(base == NULL || (base->kind == CCF_BASE && base->ntiles > 0));
	if (nbases + nkept > CCF_MAX_SEGMENTS)
		elog(ERROR, "index \"%s\" has too many segments", RelationGetRelationName(index));
	memmove(meta->segments + nbases, meta->segments + meta->nsealed,
			nkept * sizeof(CcfSegment));
	if (base != NULL)
		meta->segments[meta->first_sealed] = *base;
	meta->nsegments = nbases + nkept;
	if (meta->first_sealed == 0)
		meta->ranges = meta->next_ranges;

	meta->compaction_id = 0;
	meta->attempts = 0;
	meta->first_sealed = meta->nsealed = 0;
	free_reserved_pages(meta);
}

void
ccf_seal_abandon(Relation index, CcfObstacle obstacle)
{
	CcfMeta meta;

	Assert(obstacle != CCF_NO_OBSTACLE);
	ccf_meta_begin(index, &meta);
	if (may_reseal(&meta))
		meta.first_sealed = meta.nsealed = 0;
	meta.compaction_id = ABANDONED;
	meta.attempts = 0;
	meta.obstacle = obstacle;
	free_reserved_pages(&meta);
	ccf_meta_commit(index, &meta);
}

/* Leaves the reserved pages listed, since the compaction may still be writing them. */
void
ccf_seal_lift(CcfMeta *meta)
{
	Assert(meta->nsealed > 0);
	meta->first_sealed = meta->nsealed = 0;
	meta->compaction_id = ABANDONED;
	meta->obstacle = CCF_OBSTACLE_DISK;
}
