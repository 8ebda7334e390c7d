/*
 * meta.c
 *		The metapage, and the allocation of pages.
 */
#include "postgres.h"

#include "storage/lmgr.h"
#include "utils/rel.h"

#include "compat.h"
#include "index/meta.h"
#include "util/disk.h"

#define MAX_AREAS (CCF_MAX_SEGMENTS + 4)

StaticAssertDecl(sizeof(CcfMeta) <= CCF_PAGE_CAPACITY, "the metapage must fit a block");

static const CcfArea meta_area = {
	.id = CCF_MAGIC, .npages = 1, .nextents = 1, .extents = {{CCF_META_BLOCK, 1}}};

static int
list_areas(const CcfMeta *meta, const CcfArea *areas[MAX_AREAS])
{
	int count = 0;

	areas[count++] = &meta_area;
	areas[count++] = &meta->ranges.area;
	areas[count++] = &meta->next_ranges.area;
	areas[count++] = &meta->next_base;
	for (uint32 i = 0; i < meta->nsegments; i++)
		areas[count++] = &meta->segments[i].area;
	return count;
}

static void
write_meta(Relation index, ForkNumber fork, CcfMeta *meta)
{
	meta->version = ccf_new_id();
	ccf_page_write(index, fork, &meta_area, 0, meta, sizeof(*meta), 0);
}

void
ccf_meta_create(Relation index, ForkNumber fork, const CcfOptions *options, uint64 digest)
{
	CcfMeta meta;

	if (RelationGetNumberOfBlocksInFork(index, fork) != 0)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));

	memset(&meta, 0, sizeof(meta));
	meta.magic = CCF_MAGIC;
	meta.format_version = CCF_FORMAT_VERSION;
	meta.build_id = ccf_new_id();
	meta.digest = digest;
	meta.options = *options;
	meta.building = fork == MAIN_FORKNUM;
	ccf_extend(index, fork, 1);
	write_meta(index, fork, &meta);
}

static Buffer
share_metapage(Relation index)
{
	Buffer buffer = ReadBuffer(index, CCF_META_BLOCK);
	const CcfMeta *meta = (const CcfMeta *) ccf_page_contents(buffer);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	if (meta->magic != CCF_MAGIC)
		ccf_report_damage(index, CCF_META_BLOCK, "The page is not a ccf metapage.");
	if (meta->format_version != CCF_FORMAT_VERSION)
		ereport(ERROR,
				(errcode(ERRCODE_INDEX_CORRUPTED),
				 errmsg("index \"%s\" has unknown format version %u",
						RelationGetRelationName(index), meta->format_version),
				 errdetail("This release of ccf reads version %d.", CCF_FORMAT_VERSION),
				 errhint("Please REINDEX it.")));
	return buffer;
}

uint64
ccf_meta_version(Relation index)
{
	Buffer buffer = share_metapage(index);
	uint64 version = ((const CcfMeta *) ccf_page_contents(buffer))->version;

	UnlockReleaseBuffer(buffer);
	return version;
}

static void
check_area(Relation index, const CcfArea *area, BlockNumber nblocks)
{
	uint64 npages = 0;

	for (uint32 i = 0; i < Min(area->nextents, CCF_MAX_EXTENTS); i++)
	{
		const CcfExtent *extent = &area->extents[i];

		if ((uint64) extent->first + extent->npages > nblocks)
			ccf_report_damage(index, Max(extent->first, nblocks),
							  "The file ends before this block.");
		npages += extent->npages;
	}
	if (area->nextents > CCF_MAX_EXTENTS || npages != area->npages)
		ccf_report_damage(index, CCF_META_BLOCK, "A list of pages is malformed.");
}

void
ccf_meta_read(Relation index, CcfMeta *meta)
{
	Buffer buffer = share_metapage(index);
	const CcfArea *areas[MAX_AREAS];
	BlockNumber nblocks;
	int nareas;

	ccf_page_verify(index, buffer);
	memcpy(meta, ccf_page_contents(buffer), sizeof(*meta));
	UnlockReleaseBuffer(buffer);

	if (meta->nsegments > CCF_MAX_SEGMENTS || meta->nsealed > meta->nsegments ||
		meta->options.nkeys < 1 ||
		meta->options.nkeys > IndexRelationGetNumberOfKeyAttributes(index))
		ccf_report_damage(index, CCF_META_BLOCK, "A count is out of range.");

	/* Extending is not logged, so after a crash next_base may lie past the file's end. */
	nblocks = RelationGetNumberOfBlocks(index);
	nareas = list_areas(meta, areas);
	for (int i = 0; i < nareas; i++)
		check_area(index, areas[i],
				   areas[i] == &meta->next_base ? MaxBlockNumber : nblocks);
}

bool
ccf_meta_is_locked(Relation index)
{
	LOCKTAG tag;

	SET_LOCKTAG_PAGE(tag, index->rd_lockInfo.lockRelId.dbId,
					 index->rd_lockInfo.lockRelId.relId, CCF_META_BLOCK);
	return ccf_holds_lock(&tag, ExclusiveLock);
}

void
ccf_meta_begin(Relation index, CcfMeta *meta)
{
	/* The lock would be granted twice, and one copy would overwrite the other. */
	Assert(!ccf_meta_is_locked(index));

	LockPage(index, CCF_META_BLOCK, ExclusiveLock);
	ccf_meta_read(index, meta);
}

void
ccf_meta_commit(Relation index, CcfMeta *meta)
{
	Assert(ccf_meta_is_locked(index));
	Assert(meta->nsealed <= meta->nsegments && meta->nsegments <= CCF_MAX_SEGMENTS);
	write_meta(index, MAIN_FORKNUM, meta);
	UnlockPage(index, CCF_META_BLOCK, ExclusiveLock);
}

void
ccf_meta_cancel(Relation index)
{
	Assert(ccf_meta_is_locked(index));
	UnlockPage(index, CCF_META_BLOCK, ExclusiveLock);
}

static int
compare_extents(const void *a, const void *b)
{
	BlockNumber left = ((const CcfExtent *) a)->first;
	BlockNumber right = ((const CcfExtent *) b)->first;

	return (left > right) - (left < right);
}

/*
 * Fills gaps from the front, so that the file grows only when it must.  The area
 * is short if the block numbers run out.  Sets *end to the block after its last.
 */
static CcfArea
find_free_pages(const CcfMeta *meta, uint64 npages, BlockNumber *end)
{
	const CcfArea *areas[MAX_AREAS];
	int nareas = list_areas(meta, areas);
	CcfExtent used[MAX_AREAS * CCF_MAX_EXTENTS];
	int nused = 0;
	CcfArea area = {0};

	*end = 0;
	for (int i = 0; i < nareas; i++)
	{
		memcpy(used + nused, areas[i]->extents, areas[i]->nextents * sizeof(CcfExtent));
		nused += areas[i]->nextents;
	}
	qsort(used, nused, sizeof(CcfExtent), compare_extents);

	for (int i = 0; i < nused && area.npages < npages; i++)
	{
		BlockNumber first = used[i].first + used[i].npages;
		BlockNumber gap = (i + 1 < nused ? used[i + 1].first : MaxBlockNumber) - first;
		uint32 taken = Min(gap, npages - area.npages);

		/* With one extent left, skip the gaps that cannot hold all the rest. */
		if (taken == 0 ||
			(area.nextents == CCF_MAX_EXTENTS - 1 && area.npages + taken < npages))
			continue;
		Assert(area.nextents < CCF_MAX_EXTENTS);
		area.extents[area.nextents++] = (CcfExtent){first, taken};
		area.npages += taken;
		*end = first + taken;
	}
	return area;
}

bool
ccf_meta_has_room(Relation index, const CcfMeta *meta, uint64 npages)
{
	BlockNumber end;

	Assert(ccf_meta_is_locked(index));
	return find_free_pages(meta, npages, &end).npages == npages &&
		   ccf_relation_can_grow(index, end);
}

CcfArea
ccf_meta_allocate(Relation index, const CcfMeta *meta, uint64 npages)
{
	BlockNumber end;
	CcfArea area = find_free_pages(meta, npages, &end);

	/* Without the lock, another backend could be given the same pages. */
	Assert(ccf_meta_is_locked(index));
	Assert(npages > 0);

	if (area.npages < npages)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("cannot extend index \"%s\" beyond %u blocks",
							   RelationGetRelationName(index), MaxBlockNumber)));
	area.id = ccf_new_id();
	ccf_extend(index, MAIN_FORKNUM, end);
	return area;
}

void
ccf_confirm_gone(Relation index, const CcfMeta *meta, const CcfArea *area, uint32 ordinal)
{
	const CcfArea *areas[MAX_AREAS];
	int nareas = list_areas(meta, areas);

	for (int i = 0; i < nareas; i++)
	{
		if (areas[i]->id == area->id)
			ccf_report_damage(index, ccf_area_block(area, ordinal),
							  "The page is not the one that belongs there.");
	}
}

BlockNumber
ccf_meta_free_pages(const CcfMeta *meta, BlockNumber nblocks)
{
	const CcfArea *areas[MAX_AREAS];
	int nareas = list_areas(meta, areas);
	BlockNumber npages = 0;

	for (int i = 0; i < nareas; i++)
		npages += areas[i]->npages;
	return nblocks - Min(npages, nblocks);
}
