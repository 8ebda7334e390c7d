/*
 * base_writer.c
 *		From a scan's sorted rows to the pages of a base.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "commands/progress.h"
#include "commands/vacuum.h"
#include "executor/tuptable.h"
#include "pgstat.h"

#include "compat.h"
#include "index/base_writer.h"
#include "index/segment.h"

/* A packed tile, as a bytea. */
typedef struct WaitingTile
{
	int32 vl_len_;
	uint32 counts;
	uint8 bytes[CCF_PAGE_CAPACITY];
} WaitingTile;

static void
keep_tile(void *arg, const CcfPackedTile *tile)
{
	CcfBaseWriter *writer = arg;
	WaitingTile waiting;
	Datum value = PointerGetDatum(&waiting);
	bool isnull = false;

	if (!writer->gate(writer->gate_arg))
		return;
	SET_VARSIZE(&waiting, offsetof(WaitingTile, bytes) + writer->layout.bytes);
	waiting.counts = ccf_pack_counts((CcfTileCounts){tile->entries, tile->keys});
	memcpy(waiting.bytes, tile->bytes, writer->layout.bytes);
	tuplestore_putvalues(writer->tiles, writer->tile_desc, &value, &isnull);

	appendBinaryStringInfo(&writer->directory, (const char *) &tile->first,
						   sizeof(uint64));
	writer->base.ntiles++;
	writer->base.entries += tile->entries;
	writer->base.keys += tile->keys;
}

void
ccf_base_pack(CcfBaseWriter *writer, CcfGather *gather, bool with_witnesses, Size budget)
{
	CcfSchema *schema = gather->view->schema;
	const CcfHarvest *harvest = &gather->harvest;
	CcfSegment *base = &writer->base;

	for (int attr = 0; attr < schema->nattrs; attr++)
		ccf_codec_close_bins(harvest->codecs[attr], harvest->findings.greatest[attr]);
	ccf_directory_init(&writer->directory, &writer->layout, schema, harvest->codecs);
	writer->tile_desc = CreateTemplateTupleDesc(1);
	TupleDescInitEntry(writer->tile_desc, 1, "tile", BYTEAOID, -1, 0);
	ccf_finish_tuple_desc(writer->tile_desc);
	writer->tiles = tuplestore_begin_heap(false, false, (int) (budget / 1024));

	base->kind = CCF_BASE;
	base->universe = ccf_spool_universe(gather->spool, &writer->layout);
	ccf_spool_pack(gather->spool, &writer->layout, base->universe, keep_tile, writer);

	base->nruns = harvest->blocks->nruns;
	appendBinaryStringInfo(&writer->directory, (const char *) harvest->blocks->runs,
						   (int) (base->nruns * sizeof(CcfRun)));
	base->directory_bytes = writer->directory.len;
	base->min_key = harvest->findings.keys.min;
	base->max_key = harvest->findings.keys.max;
	base->has_witnesses = with_witnesses;
	if (with_witnesses)
		ccf_draw_finish(harvest->draw, schema, harvest->codecs, &writer->witnesses);
}

uint64
ccf_base_pages(const CcfBaseWriter *writer)
{
	const CcfSegment *base = &writer->base;

	return base->ntiles == 0 ?
			   0 :
			   (uint64) ccf_segment_ordinal(base, base->ntiles) + base->has_witnesses;
}

void
ccf_base_write(CcfBaseWriter *writer, Relation index, bool reports_progress)
{
	TupleTableSlot *slot =
		MakeSingleTupleTableSlot(writer->tile_desc, &TTSOpsMinimalTuple);
	const CcfSegment *base = &writer->base;
	uint32 ordinal = ccf_segment_ordinal(base, 0);
	int64 entries = 0;

	Assert(base->area.npages == ccf_base_pages(writer));
	ccf_directory_write(index, &base->area, &writer->directory);
	while (tuplestore_gettupleslot(writer->tiles, true, false, slot))
	{
		bool isnull;
		const WaitingTile *tile =
			(const WaitingTile *) DatumGetPointer(slot_getattr(slot, 1, &isnull));

		ccf_vacuum_delay_point();
		ccf_page_write(index, MAIN_FORKNUM, &base->area, ordinal++, tile->bytes,
					   writer->layout.bytes, tile->counts);
		entries += ccf_unpack_counts(tile->counts).entries;
		if (reports_progress)
			pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, entries);
	}
	Assert(entries == base->entries);
	if (base->has_witnesses)
		ccf_witnesses_write(index, base, &writer->witnesses);
	ExecDropSingleTupleTableSlot(slot);
}

void
ccf_base_end(CcfBaseWriter *writer)
{
	if (writer->tiles != NULL)
		tuplestore_end(writer->tiles);
}
