/*
 * stats.c
 *		ccf_stats of an index, and what the view ccf_indexes is made of.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/rel.h"

#include "index/ranges.h"
#include "index/usage.h"
#include "index/vacuum.h"
#include "sql/index_access.h"

typedef enum Column
{
	COLUMN_VARIANT,
	COLUMN_ENTRIES,
	COLUMN_KEYS,
	COLUMN_LOAD_FACTOR,
	COLUMN_BYTES,
	COLUMN_SEGMENTS,
	COLUMN_ESTIMATED_FPR,
	COLUMN_ENCODINGS,
	COLUMN_FREE_BYTES,
	COLUMN_RANGE_PAGES,
	COLUMN_COMPACTION_DUE,
	NUM_COLUMNS
} Column;

/* Sums over the partitions of an index. */
typedef struct Totals
{
	CcfUsage usage;
	int64 pages;
	int64 free_pages;
	int64 range_pages;
	int32 segments;
	int nindexes;
	const char *variant; /* NULL unless the partitions agree */
	Datum encodings;	 /* 0 unless there is one index, and it has a segment */
} Totals;

/* The encodings of the oldest segment, like {"dictionary(4)","bins(8)"}. */
static Datum
describe_encodings(const CcfView *view)
{
	const CcfSegment *segment = view->segments[0];
	Datum names[CCF_MAX_ATTRS];

	for (int attr = 0; attr < view->schema->nattrs; attr++)
		names[attr] = CStringGetTextDatum(psprintf(
			"%s(%d)", ccf_encoding_name(ccf_codec_encoding(segment->codecs[attr])),
			segment->layout.code_bits[attr]));
	return PointerGetDatum(
		construct_array(names, view->schema->nattrs, TEXTOID, -1, false, TYPALIGN_INT));
}

static void
add_index(CcfView *view, BlockNumber heap_pages, void *arg)
{
	Totals *totals = arg;
	bool first = totals->nindexes++ == 0;
	CcfUsage usage = ccf_measure_usage(view, heap_pages);
	const char *variant = ccf_variant_name(view->schema->params.variant);
	BlockNumber pages = RelationGetNumberOfBlocks(view->index);

	totals->usage.entries += usage.entries;
	totals->usage.keys += usage.keys;
	totals->usage.slots += usage.slots;
	totals->usage.false_positive_rate +=
		(1 - totals->usage.false_positive_rate) * usage.false_positive_rate;
	totals->usage.compaction_due |= usage.compaction_due;
	totals->pages += pages;
	totals->free_pages += ccf_meta_free_pages(view->meta, pages);
	totals->range_pages += ccf_ranges_pages(view);
	totals->segments += view->nsegments;
	totals->variant = first || totals->variant == variant ? variant : NULL;
	totals->encodings =
		first && view->nsegments > 0 ? describe_encodings(view) : (Datum) 0;
}

static Datum
form_stats(FunctionCallInfo fcinfo, Oid index, bool quiet)
{
	Datum values[NUM_COLUMNS] = {0};
	bool nulls[NUM_COLUMNS] = {0};
	Totals totals = {0};
	const CcfUsage *usage = &totals.usage;
	TupleDesc desc;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE ||
		desc->natts != NUM_COLUMNS)
		elog(ERROR, "ccf_stats is declared with the wrong result type");

	if (!ccf_inspect(index, quiet, add_index, &totals) || (quiet && totals.nindexes == 0))
		PG_RETURN_NULL();

	values[COLUMN_ENCODINGS] = totals.encodings;
	nulls[COLUMN_ENCODINGS] = totals.encodings == (Datum) 0;
	nulls[COLUMN_VARIANT] = totals.variant == NULL;
	if (totals.variant != NULL)
		values[COLUMN_VARIANT] = CStringGetTextDatum(totals.variant);
	values[COLUMN_ENTRIES] = Int64GetDatum((int64) usage->entries);
	values[COLUMN_KEYS] = Int64GetDatum((int64) usage->keys);
	values[COLUMN_LOAD_FACTOR] = Float8GetDatum(usage->entries / Max(usage->slots, 1));
	values[COLUMN_BYTES] = Int64GetDatum(totals.pages * BLCKSZ);
	values[COLUMN_SEGMENTS] = Int32GetDatum(totals.segments);
	values[COLUMN_ESTIMATED_FPR] = Float8GetDatum(usage->false_positive_rate);
	values[COLUMN_FREE_BYTES] = Int64GetDatum(totals.free_pages * BLCKSZ);
	values[COLUMN_RANGE_PAGES] = Int64GetDatum(totals.range_pages);
	values[COLUMN_COMPACTION_DUE] = BoolGetDatum(usage->compaction_due);
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(desc), values, nulls));
}

PG_FUNCTION_INFO_V1(ccf_stats_index);

Datum
ccf_stats_index(PG_FUNCTION_ARGS)
{
	return form_stats(fcinfo, PG_GETARG_OID(0), false);
}

PG_FUNCTION_INFO_V1(ccf_stats_named);

Datum
ccf_stats_named(PG_FUNCTION_ARGS)
{
	return form_stats(fcinfo, ccf_index_by_name(PG_GETARG_TEXT_PP(0)), false);
}

PG_FUNCTION_INFO_V1(ccf_stats_if_readable);

Datum
ccf_stats_if_readable(PG_FUNCTION_ARGS)
{
	return form_stats(fcinfo, PG_GETARG_OID(0), true);
}

static void
note_obstacle(CcfView *view, BlockNumber heap_pages, void *arg)
{
	const char **reason = arg;

	if (*reason == NULL)
		*reason = ccf_obstacle_text(ccf_vacuum_obstacle(view));
}

PG_FUNCTION_INFO_V1(ccf_wait_reason);

Datum
ccf_wait_reason(PG_FUNCTION_ARGS)
{
	const char *reason = NULL;

	if (!ccf_inspect(PG_GETARG_OID(0), true, note_obstacle, &reason) || reason == NULL)
		PG_RETURN_NULL();
	PG_RETURN_TEXT_P(cstring_to_text(reason));
}
