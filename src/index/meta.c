/*
 * meta.c
 *		Reading and writing the metapage.
 */
#include "postgres.h"

#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "compat.h"
#include "index/meta.h"
#include "index/meta_v1.h"

StaticAssertDecl(sizeof(CcfMeta) <= CCF_PAGE_CAPACITY, "the metapage must fit a block");

static const CcfArea meta_area = {
	.id = CCF_MAGIC, .npages = 1, .nextents = 1, .extents = {{CCF_META_BLOCK, 1}}};

int
ccf_meta_areas(const CcfMeta *meta, const CcfArea *areas[CCF_MAX_AREAS])
{
	int count = 0;

	areas[count++] = &meta->ranges.area;
	areas[count++] = &meta->next_ranges.area;
	areas[count++] = &meta->next_base;
	for (uint32 i = 0; i < meta->nsegments; i++)
		areas[count++] = &meta->segments[i].area;
	return count;
}

CcfArea *
ccf_meta_find_area(CcfMeta *meta, uint64 id)
{
	const CcfArea *areas[CCF_MAX_AREAS];
	int nareas = ccf_meta_areas(meta, areas);

	Assert(id != 0);
	for (int i = 0; i < nareas; i++)
	{
		if (areas[i]->id == id)
			return unconstify(CcfArea *, areas[i]);
	}
	return NULL;
}

static void
write_meta(Relation index, ForkNumber fork, const CcfMeta *meta)
{
	ccf_page_write(index, fork, &meta_area, 0, meta, ccf_meta_size(meta), 0);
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
	meta.version = ccf_new_id();
	meta.build_id = ccf_new_id();
	meta.ranged_from = InvalidBlockNumber;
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
	if (meta->format_version < 1 || meta->format_version > CCF_FORMAT_VERSION)
		ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
						errmsg("index \"%s\" has unknown format version %u",
							   RelationGetRelationName(index), meta->format_version),
						errdetail("This release of ccf reads versions 1 to %d.",
								  CCF_FORMAT_VERSION),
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

static void
check_segment(Relation index, const CcfSegment *segment)
{
	uint64 directory_pages =
		(segment->directory_bytes + CCF_PAGE_CAPACITY - 1) / CCF_PAGE_CAPACITY;

	if (segment->kind > CCF_DELTA || segment->directory_bytes >= MaxAllocSize ||
		(segment->kind == CCF_DELTA ?
			 directory_pages + 2 > segment->area.npages :
			 segment->ntiles == 0 ||
				 directory_pages + segment->ntiles + segment->has_witnesses !=
					 segment->area.npages))
		ccf_report_damage(index, CCF_META_BLOCK, "A segment's size is out of range.");
}

void
ccf_meta_read(Relation index, CcfMeta *meta)
{
	Buffer buffer = share_metapage(index);
	const CcfArea *areas[CCF_MAX_AREAS];
	BlockNumber nblocks;
	int nareas;

	ccf_page_verify(index, buffer);
	memcpy(meta, ccf_page_contents(buffer), sizeof(*meta));
	if (meta->format_version == 1)
		ccf_meta_from_v1(ccf_page_contents(buffer), meta);
	UnlockReleaseBuffer(buffer);

	if (meta->nsegments > CCF_MAX_SEGMENTS || meta->nsealed > meta->nsegments ||
		meta->first_sealed > meta->nsealed || meta->options.nkeys < 1 ||
		meta->options.nkeys > IndexRelationGetNumberOfKeyAttributes(index))
		ccf_report_damage(index, CCF_META_BLOCK, "A count is out of range.");

	for (uint32 i = 0; i < meta->nsegments; i++)
		check_segment(index, &meta->segments[i]);

	/* Extending is not logged, so after a crash next_base may lie past the file's end. */
	nblocks = RelationGetNumberOfBlocks(index);
	nareas = ccf_meta_areas(meta, areas);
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
	meta->version = ccf_new_id();
	ccf_meta_commit_growth(index, meta);
}

void
ccf_meta_commit_growth(Relation index, CcfMeta *meta)
{
	Assert(ccf_meta_is_locked(index));
	Assert(meta->first_sealed <= meta->nsealed && meta->nsealed <= meta->nsegments);
	Assert(meta->nsegments <= CCF_MAX_SEGMENTS);
	write_meta(index, MAIN_FORKNUM, meta);
	UnlockPage(index, CCF_META_BLOCK, ExclusiveLock);
}

void
ccf_meta_cancel(Relation index)
{
	Assert(ccf_meta_is_locked(index));
	UnlockPage(index, CCF_META_BLOCK, ExclusiveLock);
}

void
ccf_confirm_gone(Relation index, const CcfMeta *meta, const CcfArea *area, uint32 ordinal)
{
	if (ccf_meta_find_area(unconstify(CcfMeta *, meta), area->id) != NULL)
		ccf_report_damage(index, ccf_area_block(area, ordinal),
						  "The page is not the one that belongs there.");
}
