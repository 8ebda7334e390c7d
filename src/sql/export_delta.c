/*
 * export_delta.c
 *		A delta as a part of a ccf value.
 *
 * A sheet may know only the top 32 bits of a hash.  They decide a signature if the
 * universe is a power of two, and no greater than CCF_SHEET_UNIVERSE.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "filter/hash.h"
#include "index/delta_rows.h"
#include "index/segment.h"
#include "index/spool.h"
#include "sql/export_delta.h"

/* The codes of whole lanes are chosen from the first rows, which hashing has shuffled. */
#define SAMPLE_VALUES 30000
#define MAX_CODEC_BYTES (256 * 1024)

#define TYPICAL_RECORD_BYTES 12

typedef struct Packing
{
	CcfWriter *writer;
	CcfLayout layout;
} Packing;

/* As many signatures for a slot as a tile has, which gives as few false positives. */
static uint64
list_universe(const CcfDelta *delta, uint32 nsheets)
{
	const CcfLayout *layout = &delta->code_layout;
	uint64 slots = (uint64) nsheets * (CCF_PAGE_CAPACITY / TYPICAL_RECORD_BYTES);

	return Min(pg_nextpower2_64(slots * layout->span / layout->nslots + 2),
			   CCF_SHEET_UNIVERSE);
}

bool
ccf_filter_delta(CcfWriter *writer, CcfView *view, CcfDelta *delta, List *predicates)
{
	CcfSheetLayout *layout = &delta->layout;
	uint32 nsheets = ccf_delta_count_sheets(view, delta);
	uint64 universe = list_universe(delta, nsheets);
	uint64 *keys = palloc(sizeof(uint64) * CCF_MAX_SHEET_SLOTS * list_length(predicates));
	List *queries = NIL;
	CcfSheetWalk walk;
	CcfLoan sheet;
	ListCell *cell;

	if (nsheets == 0)
		return false;
	foreach(cell, predicates)
		queries = lappend(queries, ccf_delta_compile(delta, lfirst(cell)));
	ccf_writer_begin_list(writer, universe);
	ccf_walk_begin(&walk, view, delta);
	while (!(writer->flags & CCF_VALUE_PASSES_ALL) &&
		   (sheet = ccf_walk_next(&walk)).contents != NULL)
	{
		int count = 0;

		foreach(cell, queries)
			count += ccf_sheet_select(layout, sheet.contents, lfirst(cell), keys + count);
		ccf_page_return(sheet);
		for (int i = 0; i < count; i++)
			keys[i] = ccf_signature(
				layout->integer_key ? ccf_hash_int((int64) keys[i]) : keys[i], universe);
		count = ccf_sort_keys(keys, count);
		for (int i = 0; i < count; i++)
			ccf_writer_signature(writer, keys[i]);
	}
	ccf_writer_end_list(writer);
	pfree(keys);
	return !walk.gone && !(writer->flags & CCF_VALUE_PASSES_ALL);
}

/* Returns NULL if the delta is gone. */
static CcfCodec *
train_codec(CcfView *view, CcfDelta *delta, int attr)
{
	CcfSheetLayout *layout = &delta->layout;
	const CcfField *lane = &layout->widest.fields[CCF_LANE(attr)];
	Datum *sample = palloc((SAMPLE_VALUES + CCF_MAX_SHEET_SLOTS) * sizeof(Datum));
	CcfCodec *codec = NULL;
	CcfSheetWalk walk;
	CcfLoan sheet;
	int count = 0;

	ccf_walk_begin(&walk, view, delta);
	while (count < SAMPLE_VALUES && (sheet = ccf_walk_next(&walk)).contents != NULL)
	{
		for (int slot = ccf_sheet_count(layout, sheet.contents) - 1; slot >= 0; slot--)
		{
			CcfRecord record;
			const int64 *lanes = record.fields + CCF_LANE(0);

			(void) ccf_sheet_read(layout, sheet.contents, slot, &record);
			if (lanes[attr] != lane->any && lanes[attr] != lane->null)
				sample[count++] = ccf_integer_datum(lanes[attr], lane->width);
		}
		ccf_page_return(sheet);
	}
	if (!walk.gone)
		codec =
			ccf_codec_train(&view->schema->attrs[attr], sample, count, MAX_CODEC_BYTES);
	pfree(sample);
	return codec;
}

static void
spool_sheet(CcfSheetLayout *layout, const uint8 *sheet, CcfCodec **codecs,
			CcfSpool *spool)
{
	for (int slot = ccf_sheet_count(layout, sheet) - 1; slot >= 0; slot--)
	{
		CcfRecord record;
		const int64 *lanes = record.fields + CCF_LANE(0);
		uint16 codes[CCF_MAX_ATTRS];
		uint64 hash = ccf_sheet_read(layout, sheet, slot, &record);

		for (int attr = 0; CCF_LANE(attr) < layout->nfields; attr++)
		{
			const CcfField *lane = &layout->widest.fields[CCF_LANE(attr)];

			if (lanes[attr] == lane->any)
				codes[attr] = CCF_CODE_ANY;
			else if (!lane->whole)
				codes[attr] = lanes[attr];
			else
				codes[attr] = ccf_codec_learn(codecs[attr],
											  ccf_integer_datum(lanes[attr], lane->width),
											  lanes[attr] == lane->null);
		}
		ccf_spool_add(spool, hash, codes);
	}
}

static void
write_tile(void *arg, const CcfPackedTile *tile)
{
	Packing *packing = arg;

	ccf_writer_tile(packing->writer, tile->first, tile->bytes, packing->layout.bytes);
}

static void
write_tiles(CcfWriter *writer, const CcfSchema *schema, bool whole_hashes,
			CcfCodec **codecs, CcfSpool *spool)
{
	Packing packing = {writer};
	uint64 universe;

	ccf_codecs_layout(&packing.layout, schema, codecs);
	universe = ccf_spool_universe(spool, &packing.layout);
	if (!whole_hashes)
		universe = Min(pg_prevpower2_64(universe), CCF_SHEET_UNIVERSE);
	ccf_writer_begin_tiles(writer, universe, &packing.layout, codecs);
	ccf_spool_pack(spool, &packing.layout, universe, write_tile, &packing);
	ccf_writer_end_tiles(writer);
}

bool
ccf_export_delta(CcfWriter *writer, CcfView *view, CcfDelta *delta)
{
	CcfSheetLayout *layout = &delta->layout;
	uint8 *copy = palloc(CCF_PAGE_CAPACITY);
	CcfCodec *codecs[CCF_MAX_ATTRS];
	bool has_rows = false;
	CcfSheetWalk walk;
	CcfSpool *spool;
	CcfLoan sheet;

	for (int attr = 0; CCF_LANE(attr) < layout->nfields; attr++)
	{
		codecs[attr] = layout->widest.fields[CCF_LANE(attr)].whole ?
						   train_codec(view, delta, attr) :
						   delta->codecs[attr];
		if (codecs[attr] == NULL)
			return false;
	}

	spool = ccf_spool_create(view->schema->nattrs, (Size) work_mem * 1024);
	for (ccf_walk_begin(&walk, view, delta); (sheet = ccf_walk_next(&walk)).contents;)
	{
		/* The spool may write a file, which is not to be done under a lock. */
		memcpy(copy, sheet.contents, CCF_PAGE_CAPACITY);
		ccf_page_return(sheet);
		has_rows |= ccf_sheet_count(layout, copy) > 0;
		spool_sheet(layout, copy, codecs, spool);
	}
	if (has_rows && !walk.gone)
		write_tiles(writer, view->schema, layout->integer_key, codecs, spool);
	ccf_spool_end(spool);
	pfree(copy);
	return !walk.gone;
}
