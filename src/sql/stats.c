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
#include "index/segment_cache.h"
#include "index/upkeep.h"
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
	bool compaction_due;
	int nindexes;
	const char *variant; /* NULL unless the partitions agree */
	Datum encodings;	 /* 0 unless there is one index, and it has a segment */
} Totals;

/* The encodings of the oldest segment, like {"dictionary(4)","bins(8)"}; 0 if it is gone. */
static Datum
describe_encodings(CcfView *view)
{
	const CcfSegment *segment = view->segments;
	Datum names[CCF_MAX_ATTRS];
	CcfCodec *codecs[CCF_MAX_ATTRS];

	if (!ccf_segment_codecs(view, segment, codecs))
		return (Datum) 0;
	for (int attr = 0; attr < view->schema->nattrs; attr++)
		names[attr] = CStringGetTextDatum(
			psprintf("%s(%d)", ccf_encoding_name(ccf_codec_encoding(codecs[attr])),
					 ccf_codec_bits(codecs[attr])));
	return PointerGetDatum(
		construct_array(names, view->schema->nattrs, TEXTOID, -1, false, TYPALIGN_INT));
}

static void
add_index(CcfView *view, BlockNumber heap_pages, void *arg)
{
	Totals *totals = arg;
	bool first = totals->nindexes++ == 0;
	CcfUsage usage = ccf_measure_usage(view);
	const char *variant = ccf_variant_name(view->schema->params.variant);
	BlockNumber pages;
	CcfMeta meta;

	/* The view does not follow the growth of a delta. */
	ccf_meta_read(view->index, &meta);
	pages = RelationGetNumberOfBlocks(view->index);
	totals->usage.entries += usage.entries;
	totals->usage.keys += usage.keys;
	totals->usage.slots += usage.slots;
	totals->usage.false_positive_rate +=
		(1 - totals->usage.false_positive_rate) * usage.false_positive_rate;
	totals->usage.segments += usage.segments;
	totals->compaction_due |= ccf_plan_upkeep(view, heap_pages, false).due;
	totals->pages += pages;
	totals->free_pages += pages - Min(ccf_space_used(&meta), pages);
	totals->range_pages += ccf_ranges_pages(view, heap_pages);
	totals->variant = first || totals->variant == variant ? variant : NULL;
	totals->encodings = (Datum) 0;
	while (first && view->nsegments > 0 && totals->encodings == (Datum) 0)
		totals->encodings = describe_encodings(view);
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
	values[COLUMN_SEGMENTS] = Int32GetDatum(usage->segments);
	values[COLUMN_ESTIMATED_FPR] = Float8GetDatum(usage->false_positive_rate);
	values[COLUMN_FREE_BYTES] = Int64GetDatum(totals.free_pages * BLCKSZ);
	values[COLUMN_RANGE_PAGES] = Int64GetDatum(totals.range_pages);
	values[COLUMN_COMPACTION_DUE] = BoolGetDatum(totals.compaction_due);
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

typedef enum StateColumn
{
	STATE_PASSES_ALL,
	STATE_STALE_FRACTION,
	STATE_CHANGED_PAGES,
	STATE_ROWS_PER_KEY,
	NUM_STATE_COLUMNS
} StateColumn;

/* The worst of the partitions of an index, or their sum. */
typedef struct State
{
	int nindexes;
	const char *blindness;
	double stale;
	int64 changed_pages;
	int rows_per_key;
} State;

static void
add_state(CcfView *view, BlockNumber heap_pages, void *arg)
{
	State *state = arg;
	CcfUpkeep upkeep = ccf_plan_upkeep(view, heap_pages, false);
	int rows_per_key = ccf_rows_per_key(view);

	state->nindexes++;
	if (state->blindness == NULL)
		state->blindness = ccf_view_blindness(view);
	state->stale = Max(state->stale, upkeep.stale);
	state->changed_pages += ccf_blockset_count(upkeep.changed);
	if (rows_per_key > 0 &&
		(state->rows_per_key == 0 || rows_per_key < state->rows_per_key))
		state->rows_per_key = rows_per_key;
}

PG_FUNCTION_INFO_V1(ccf_state);

Datum
ccf_state(PG_FUNCTION_ARGS)
{
	Datum values[NUM_STATE_COLUMNS] = {0};
	bool nulls[NUM_STATE_COLUMNS] = {0};
	State state = {0};
	TupleDesc desc;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE ||
		desc->natts != NUM_STATE_COLUMNS)
		elog(ERROR, "ccf_state is declared with the wrong result type");
	if (!ccf_inspect(PG_GETARG_OID(0), true, add_state, &state) || state.nindexes == 0)
		PG_RETURN_NULL();

	nulls[STATE_PASSES_ALL] = state.blindness == NULL;
	if (state.blindness != NULL)
		values[STATE_PASSES_ALL] = CStringGetTextDatum(state.blindness);
	values[STATE_STALE_FRACTION] = Float8GetDatum(state.stale);
	values[STATE_CHANGED_PAGES] = Int64GetDatum(state.changed_pages);
	values[STATE_ROWS_PER_KEY] = Int32GetDatum(state.rows_per_key);
	nulls[STATE_ROWS_PER_KEY] = state.rows_per_key == 0;
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(desc), values, nulls));
}
