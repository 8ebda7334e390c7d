/*
 * segment.c
 *		How a segment lies in its pages: a directory, then a tile to a page.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "filter/hash.h"
#include "filter/pack.h"
#include "index/segment.h"

void
ccf_directory_init(StringInfo directory, CcfLayout *layout, const CcfSchema *schema,
				   CcfCodec *const *codecs)
{
	uint8 code_bits[CCF_MAX_ATTRS] = {0};

	for (int attr = 0; attr < schema->nattrs; attr++)
		code_bits[attr] = ccf_codec_bits(codecs[attr]);
	if (!ccf_layout_init(layout, &schema->params, schema->nattrs, code_bits,
						 CCF_PAGE_CAPACITY))
		elog(ERROR, "could not fit a ccf tile in a page");

	initStringInfo(directory);
	appendBinaryStringInfo(directory, (const char *) code_bits, schema->nattrs);
	for (int attr = 0; attr < schema->nattrs; attr++)
		ccf_codec_write(codecs[attr], directory);
}

void
ccf_directory_write(Relation index, const CcfArea *area, const StringInfoData *directory)
{
	/* At least one tile follows. */
	Assert(ccf_directory_pages(directory->len) < area->npages);

	for (Size done = 0; done < directory->len; done += CCF_PAGE_CAPACITY)
		ccf_page_write(index, MAIN_FORKNUM, area, done / CCF_PAGE_CAPACITY,
					   directory->data + done,
					   Min(directory->len - done, CCF_PAGE_CAPACITY), 0);
}

/* Returns false if the segment is gone. */
static bool
read_directory(Relation index, const CcfSegmentInfo *info, StringInfo directory)
{
	for (uint32 ordinal = 0; directory->len < info->directory_bytes; ordinal++)
	{
		Buffer buffer = ccf_page_lock(index, &info->area, ordinal, BUFFER_LOCK_SHARE);
		CcfMeta meta;

		if (!BufferIsValid(buffer))
		{
			ccf_meta_read(index, &meta);
			ccf_confirm_gone(index, &meta, &info->area, ordinal);
			return false;
		}
		ccf_page_verify(index, buffer);
		appendBinaryStringInfo(
			directory, (const char *) ccf_page_contents(buffer),
			Min(info->directory_bytes - directory->len, CCF_PAGE_CAPACITY));
		UnlockReleaseBuffer(buffer);
	}
	return true;
}

static bool
parse_directory(CcfSegment *segment, CcfSchema *schema, StringInfo directory)
{
	Size firsts_bytes = segment->ntiles * sizeof(uint64);

	if (directory->len < schema->nattrs ||
		!ccf_layout_init(&segment->layout, &schema->params, schema->nattrs,
						 (const uint8 *) directory->data, CCF_PAGE_CAPACITY))
		return false;
	directory->cursor = schema->nattrs;

	segment->codecs = palloc(schema->nattrs * sizeof(CcfCodec *));
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		segment->codecs[attr] = ccf_codec_read(&schema->attrs[attr], directory);
		if (segment->codecs[attr] == NULL)
			return false;
	}
	if (directory->len - directory->cursor != (segment->immutable ? firsts_bytes : 0))
		return false;

	segment->firsts = palloc_extended(firsts_bytes, MCXT_ALLOC_HUGE);
	if (segment->immutable)
		memcpy(segment->firsts, directory->data + directory->cursor, firsts_bytes);
	else
	{
		for (uint32 i = 0; i < segment->ntiles; i++)
			segment->firsts[i] = (uint64) i * segment->layout.span;
	}
	return true;
}

CcfSegment *
ccf_segment_read(Relation index, CcfSchema *schema, const CcfSegmentInfo *info)
{
	CcfSegment *segment = palloc0(sizeof(CcfSegment));
	StringInfoData directory;

	segment->id = info->area.id;
	segment->immutable = info->is_base;
	segment->universe = info->universe;
	segment->ntiles = info->ntiles;
	segment->entries = info->entries;
	segment->keys = info->keys;
	segment->min_key = info->min_key;
	segment->max_key = info->max_key;
	segment->area = info->area;
	segment->directory_pages = ccf_directory_pages(info->directory_bytes);
	if (info->directory_bytes >= MaxAllocSize || info->ntiles == 0 ||
		(uint64) segment->directory_pages + info->ntiles != info->area.npages)
		ccf_report_damage(index, CCF_META_BLOCK, "A segment's size is out of range.");

	initStringInfo(&directory);
	if (!read_directory(index, info, &directory))
		return NULL;
	if (!parse_directory(segment, schema, &directory))
		ccf_report_damage(index, ccf_area_block(&info->area, 0),
						  "A segment's directory does not suit the index's columns.");
	pfree(directory.data);
	return segment;
}

bool
ccf_segment_locate(const CcfSegment *segment, uint64 hash, uint32 *tileno, uint32 *local)
{
	return ccf_find_tile(&segment->layout, segment->firsts, segment->ntiles,
						 ccf_signature(hash, segment->universe), tileno, local);
}
