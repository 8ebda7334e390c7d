/*
 * rows_use.c
 *		Dropping the rows whose keys fail: a heap page at a time, or one by one.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "compat.h"
#include "executor/keys.h"
#include "executor/sources/collected_source.h"
#include "executor/uses/use.h"
#include "filter/hash.h"
#include "settings.h"

/* The private state is an array of CcfKeyColumns for each filter. */
static void
begin_use(CcfUseState *use)
{
	CcfKeyColumn **columns = use->private =
		palloc(sizeof(CcfKeyColumn *) * list_length(use->filters));
	ListCell *cell;

	foreach(cell, use->filters)
		*columns++ = ccf_key_columns(use->node, lfirst(cell));
}

/* Fetching or inflating a key costs more than dropping its row could save. */
static inline bool
is_dear_value(const CcfHasher *hasher, Datum value)
{
	return hasher->typlen == -1 && ccf_pushdown == CCF_PUSHDOWN_AUTO &&
		   (VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)) ||
			VARATT_IS_COMPRESSED(DatumGetPointer(value)));
}

static bool
is_too_dear(const CcfFilterState *filter, const Datum *values, const bool *isnull)
{
	for (int i = 0; i < filter->nkeys; i++)
	{
		if (!isnull[i] && is_dear_value(&filter->hashers[i], values[i]))
			return true;
	}
	return false;
}

/* Whether each key column is a constant, or is on the page in a form that we hash ourselves. */
static bool
has_plain_columns(const CcfFilterState *filter, const CcfKeyColumn *columns)
{
	for (int i = 0; i < filter->nkeys; i++)
	{
		if (columns[i].state != NULL || columns[i].steps != NULL ||
			filter->hashers[i].kind == CCF_KEY_GENERIC)
			return false;
	}
	return !filter->integer;
}

static void
hash_column(CcfHasher *hasher, const CcfColumnReader *reader, CcfBatch *batch,
			uint64 *hashes, bool *isnull, bool *passes)
{
	CcfPrefetcher prefetcher;

	if (ccf_key_is_linear(hasher->kind))
	{
		(void) ccf_batch_integers(batch, reader, hashes, isnull);
		for (int row = 0; row < batch->count; row++)
			hashes[row] = ccf_hash_int((int64) hashes[row]);
		return;
	}
	prefetcher = ccf_batch_prefetcher(batch);
	for (int row = 0; row < batch->count; row++)
	{
		Datum value =
			ccf_reader_datum(reader, ccf_batch_header(batch, row), &isnull[row]);

		ccf_prefetch_for_row(&prefetcher);
		passes[row] |= !isnull[row] && is_dear_value(hasher, value);
		hashes[row] = isnull[row] || passes[row] ? 0 : ccf_hash_datum(hasher, value);
	}
}

/* Does what read_keys does, a column at a time, so that a constant is hashed once. */
static void
hash_columns(CcfUseState *use, CcfFilterState *filter, const CcfKeyColumn *columns,
			 CcfBatch *batch, uint64 *keys, bool *fails, bool *passes)
{
	ExprContext *econtext = use->node->ps.ps_ExprContext;
	MemoryContext caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	uint64 hashes[MaxHeapTuplesPerPage];
	bool isnull[MaxHeapTuplesPerPage];

	memset(fails, 0, batch->count);
	memset(passes, 0, batch->count);
	for (int i = 0; i < filter->nkeys; i++)
	{
		CcfOperandValue constant = filter->operands.values[i];

		if (columns[i].attnum != InvalidAttrNumber)
			hash_column(&filter->hashers[i], columns[i].readers, batch, hashes, isnull,
						passes);
		else
		{
			uint64 hash =
				constant.isnull ? 0 : ccf_hash_datum(&filter->hashers[i], constant.datum);

			memset(isnull, constant.isnull, batch->count);
			for (int row = 0; row < batch->count; row++)
				hashes[row] = hash;
		}
		for (int row = 0; row < batch->count; row++)
		{
			keys[row] = i == 0 ? hashes[row] : ccf_hash_combine(keys[row], hashes[row]);
			fails[row] |= isnull[row];
		}
	}
	ResetExprContext(econtext);
	MemoryContextSwitchTo(caller);
}

/*
 * Reads keys that are composite or not integers.  Marks the rows that need no
 * test, because they fail or because they pass.
 */
static void
read_keys(CcfUseState *use, CcfFilterState *filter, const CcfKeyColumn *columns,
		  CcfBatch *batch, uint64 *keys, bool *fails, bool *passes)
{
	ExprContext *econtext = use->node->ps.ps_ExprContext;
	MemoryContext caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	CcfPrefetcher prefetcher = ccf_batch_prefetcher(batch);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];

	ccf_filter_constants(filter, values, isnull);
	for (int row = 0; row < batch->count; row++)
	{
		ccf_prefetch_for_row(&prefetcher);
		keys[row] = 0;
		passes[row] = !ccf_read_key(filter, columns, ccf_batch_header(batch, row),
									econtext, values, isnull) ||
					  is_too_dear(filter, values, isnull);
		fails[row] = !passes[row] && !ccf_filter_key(filter, values, isnull, &keys[row]);

		/* Hashing may have left a copy of the key. */
		ResetExprContext(econtext);
	}
	MemoryContextSwitchTo(caller);
}

static void
apply_filter(CcfUseState *use, CcfFilterState *filter, const CcfKeyColumn *columns,
			 CcfBatch *batch)
{
	uint64 keys[MaxHeapTuplesPerPage];
	bool fails[MaxHeapTuplesPerPage];
	bool passes[MaxHeapTuplesPerPage];
	uint8 keep[MaxHeapTuplesPerPage];
	int count = batch->count;
	int removed;

	if (filter->integer && columns[0].attnum != InvalidAttrNumber)
	{
		const CcfKeySteps *steps = columns[0].steps;
		bool any_null = ccf_batch_integers(batch, columns[0].readers, keys, fails);

		for (int i = 0; steps != NULL && i < count; i++)
			passes[i] = !ccf_take_key_steps(steps, (int64 *) &keys[i]);
		ccf_filter_test(filter, keys, count, keep);
		for (int i = 0; steps != NULL && i < count; i++)
			keep[i] |= passes[i];
		for (int i = 0; any_null && i < count; i++)
			keep[i] &= !fails[i];
	}
	else
	{
		if (has_plain_columns(filter, columns))
			hash_columns(use, filter, columns, batch, keys, fails, passes);
		else
			read_keys(use, filter, columns, batch, keys, fails, passes);
		ccf_filter_test(filter, keys, count, keep);
		for (int i = 0; i < count; i++)
			keep[i] = (keep[i] & !fails[i]) | passes[i];
	}

	/*
	 * A hash join asks for one outer row before it builds its table, and stops if that
	 * is empty.  It must not wait for the end of the scan to find that out.
	 */
	if (batch->starved && filter->silent)
		keep[0] = true;
	removed = ccf_batch_keep(batch, keep);
	ccf_filter_count(filter, count, removed);
	InstrCountFiltered2(use->node, removed);
}

static void
thin_batch(CcfUseState *use, CcfBatch *batch)
{
	CcfKeyColumn **columns = use->private;

	for (int i = 0; i < list_length(use->filters) && batch->count > 0; i++)
	{
		CcfFilterState *filter = list_nth(use->filters, i);

		if (ccf_filter_is_awake(filter, batch->count))
			apply_filter(use, filter, columns[i], batch);
	}
}

static bool
row_passes(CcfFilterState *filter, const CcfKeyColumn *columns, ExprContext *econtext)
{
	MemoryContext caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	bool passes = true;

	ccf_filter_constants(filter, values, isnull);
	if (!ccf_read_key(filter, columns, NULL, econtext, values, isnull) ||
		is_too_dear(filter, values, isnull))
		ccf_filter_count(filter, 1, 0);
	else
		passes = ccf_filter_test_one(filter, values, isnull);
	MemoryContextSwitchTo(caller);
	return passes;
}

static bool
admits_row(CcfUseState *use)
{
	CcfKeyColumn **columns = use->private;

	for (int i = 0; i < list_length(use->filters); i++)
	{
		CcfFilterState *filter = list_nth(use->filters, i);

		if (ccf_filter_is_awake(filter, 1) &&
			!row_passes(filter, columns[i], use->node->ps.ps_ExprContext))
		{
			InstrCountFiltered2(use->node, 1);
			return false;
		}
	}
	return true;
}

/* A join has to read its other side once it has a row that could match. */
static bool
after_row(CcfUseState *use, HeapTupleHeader tuple)
{
	ExprContext *econtext = use->node->ps.ps_ExprContext;
	CcfKeyColumn **columns = use->private;
	bool waiting = false;

	for (int i = 0; i < list_length(use->filters); i++)
	{
		CcfFilterState *filter = list_nth(use->filters, i);
		Datum values[INDEX_MAX_KEYS];
		bool isnull[INDEX_MAX_KEYS];
		MemoryContext caller;
		bool matchable;

		if (!filter->spec->pulls_after_row || !ccf_filter_can_test(filter) ||
			filter->source->mode != CCF_KEYS_AWAITED)
			continue;
		caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
		ccf_filter_constants(filter, values, isnull);
		matchable = ccf_read_key(filter, columns[i], tuple, econtext, values, isnull) &&
					memchr(isnull, true, filter->nkeys) == NULL;
		MemoryContextSwitchTo(caller);
		if (matchable)
			ccf_collected_after_row(filter->source);
		waiting |= !matchable;
	}
	return waiting;
}

const CcfUseExecutor ccf_rows_use_executor = {.begin = begin_use,
											  .thin_batch = thin_batch,
											  .admits_row = admits_row,
											  .after_row = after_row};
