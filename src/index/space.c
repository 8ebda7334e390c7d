/*
 * space.c
 *		Allocating pages.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/rel.h"

#include "index/space.h"
#include "util/disk.h"

/* A growing area spends its other extents at the end of the file, where they last. */
#define MAX_EXTENTS_IN_GAPS 8

/* The free stretches of the file, in order.  The last reaches MaxBlockNumber. */
typedef struct Gaps
{
	int count;
	CcfExtent extents[CCF_MAX_AREAS * CCF_MAX_EXTENTS + 1];
} Gaps;

static int
compare_extents(const void *a, const void *b)
{
	BlockNumber left = ((const CcfExtent *) a)->first;
	BlockNumber right = ((const CcfExtent *) b)->first;

	return (left > right) - (left < right);
}

static void
find_gaps(const CcfMeta *meta, Gaps *gaps)
{
	const CcfArea *areas[CCF_MAX_AREAS];
	int nareas = ccf_meta_areas(meta, areas);
	CcfExtent used[lengthof(gaps->extents)] = {{CCF_META_BLOCK, 1}};
	int nused = 1;

	for (int i = 0; i < nareas; i++)
	{
		memcpy(used + nused, areas[i]->extents, areas[i]->nextents * sizeof(CcfExtent));
		nused += (int) areas[i]->nextents;
	}
	qsort(used, nused, sizeof(CcfExtent), compare_extents);

	gaps->count = 0;
	for (int i = 0; i < nused; i++)
	{
		BlockNumber first = used[i].first + used[i].npages;
		BlockNumber end = i + 1 < nused ? used[i + 1].first : MaxBlockNumber;

		if (first < end)
			gaps->extents[gaps->count++] = (CcfExtent){first, end - first};
	}
}

CcfArea
ccf_space_find(const CcfMeta *meta, uint64 npages)
{
	CcfArea area = {0};
	Gaps gaps;

	find_gaps(meta, &gaps);
	for (int i = 0; i < gaps.count && area.npages < npages; i++)
	{
		uint32 taken = Min(gaps.extents[i].npages, npages - area.npages);

		/* With one extent left, skip the gaps that cannot hold all the rest. */
		if (area.nextents == CCF_MAX_EXTENTS - 1 && area.npages + taken < npages)
			continue;
		area.extents[area.nextents++] = (CcfExtent){gaps.extents[i].first, taken};
		area.npages += taken;
	}
	return area;
}

bool
ccf_space_has_room(Relation index, const CcfMeta *meta, uint64 npages)
{
	CcfArea area = ccf_space_find(meta, npages);

	Assert(ccf_meta_is_locked(index));
	return area.npages == npages && ccf_relation_can_grow(index, ccf_area_end(&area));
}

static void
report_no_blocks(Relation index)
{
	ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("cannot extend index \"%s\" beyond %u blocks",
						   RelationGetRelationName(index), MaxBlockNumber)));
}

CcfArea
ccf_space_allocate(Relation index, const CcfMeta *meta, uint64 npages)
{
	CcfArea area = ccf_space_find(meta, npages);

	/* Without the lock, another backend could be given the same pages. */
	Assert(ccf_meta_is_locked(index));
	Assert(npages > 0);

	if (area.npages < npages)
		report_no_blocks(index);
	area.id = ccf_new_id();
	ccf_extend(index, MAIN_FORKNUM, ccf_area_end(&area));
	return area;
}

static BlockNumber
block_after_last(const CcfArea *area)
{
	return area->npages > 0 ? ccf_area_block(area, area->npages - 1) + 1 :
							  InvalidBlockNumber;
}

/* Right after the area, or else in a gap where it can go on growing for a while. */
static BlockNumber
choose_growth(const CcfMeta *meta, const CcfArea *area, uint32 npages)
{
	Gaps gaps;

	find_gaps(meta, &gaps);
	for (int i = 0; i < gaps.count; i++)
	{
		if (gaps.extents[i].first == block_after_last(area) &&
			gaps.extents[i].npages >= npages)
			return gaps.extents[i].first;
	}
	for (int i = 0; i < gaps.count && area->nextents < CCF_MAX_EXTENTS; i++)
	{
		if (gaps.extents[i].npages >= npages + area->npages / 4 &&
			(area->nextents < MAX_EXTENTS_IN_GAPS || i == gaps.count - 1))
			return gaps.extents[i].first;
	}
	return InvalidBlockNumber;
}

CcfGrowth
ccf_space_grow(Relation index, CcfMeta *meta, CcfArea *area, uint32 npages, bool ask_disk)
{
	BlockNumber first = choose_growth(meta, area, npages);

	Assert(ccf_meta_is_locked(index) && npages > 0);
	if (first == InvalidBlockNumber && area->nextents == CCF_MAX_EXTENTS)
		return CCF_OUT_OF_EXTENTS;
	if (ask_disk && !ccf_relation_can_grow(index, (uint64) first + npages))
		return CCF_OUT_OF_DISK;
	if (first == InvalidBlockNumber)
		report_no_blocks(index);

	if (area->id == 0)
		area->id = ccf_new_id();
	if (first != block_after_last(area))
		area->extents[area->nextents++] = (CcfExtent){first, 0};
	area->extents[area->nextents - 1].npages += npages;
	area->npages += npages;

	ccf_extend(index, MAIN_FORKNUM, first + npages);
	for (uint32 ordinal = area->npages - npages; ordinal < area->npages; ordinal++)
	{
		CHECK_FOR_INTERRUPTS();
		ccf_page_write(index, MAIN_FORKNUM, area, ordinal, NULL, 0, 0);
	}
	return CCF_GROWN;
}

BlockNumber
ccf_space_used(const CcfMeta *meta)
{
	const CcfArea *areas[CCF_MAX_AREAS];
	int nareas = ccf_meta_areas(meta, areas);
	BlockNumber npages = 1;

	for (int i = 0; i < nareas; i++)
		npages += areas[i]->npages;
	return npages;
}

BlockNumber
ccf_space_end(const CcfMeta *meta)
{
	const CcfArea *areas[CCF_MAX_AREAS];
	int nareas = ccf_meta_areas(meta, areas);
	BlockNumber end = CCF_META_BLOCK + 1;

	for (int i = 0; i < nareas; i++)
		end = Max(end, ccf_area_end(areas[i]));
	return end;
}
