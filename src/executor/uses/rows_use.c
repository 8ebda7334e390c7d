/*
 * rows_use.c
 *		Dropping the rows whose keys fail: a heap page at a time, or one by one.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "utils/rel.h"

#include "compat.h"
#include "executor/uses/use.h"
#include "plan/expr.h"
#include "settings.h"

/* Where a key column comes from.  Both are NULL if it is constant. */
typedef struct KeyColumn
{
	CcfColumnReader *reader; /* in a CCF Scan */
	ExprState *state;		 /* in a CCF Probe */
} KeyColumn;

static KeyColumn
key_column(ScanState *node, Expr *key)
{
	KeyColumn column = {0};

	if (!contain_var_clause((Node *) key))
		return column;
	if (node->ss_currentRelation == NULL)
		column.state = ExecInitExpr(key, &node->ps);
	else
	{
		Assert(ccf_expr_column(key) != InvalidAttrNumber);
		column.reader = palloc(sizeof(CcfColumnReader));
		*column.reader = ccf_column_reader(RelationGetDescr(node->ss_currentRelation),
										   ccf_expr_column(key));
	}
	return column;
}

/* The private state is an array of KeyColumns for each filter. */
static void
begin_use(CcfUseState *use)
{
	KeyColumn **columns = use->private =
		palloc(sizeof(KeyColumn *) * list_length(use->filters));
	ListCell *cell;

	foreach(cell, use->filters)
	{
		CcfFilterState *filter = lfirst(cell);
		KeyColumn *own = *columns++ = palloc(sizeof(KeyColumn) * filter->nkeys);

		for (int i = 0; i < filter->nkeys; i++)
			own[i] = key_column(use->node, list_nth(filter->spec->keys, i));
	}
}

/* Fetching or inflating a key costs more than dropping its row could save. */
static bool
is_too_dear(const CcfFilterState *filter, const Datum *values, const bool *isnull)
{
	for (int i = 0; i < filter->nkeys && ccf_pushdown == CCF_PUSHDOWN_AUTO; i++)
	{
		if (filter->hashers[i].typlen == -1 && !isnull[i] &&
			(VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(values[i])) ||
			 VARATT_IS_COMPRESSED(DatumGetPointer(values[i]))))
			return true;
	}
	return false;
}

/*
 * Reads keys that are composite or not integers.  Marks the rows that need no
 * test, because they fail or because they pass.
 */
static void
read_keys(CcfUseState *use, CcfFilterState *filter, const KeyColumn *columns,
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
		for (int i = 0; i < filter->nkeys; i++)
		{
			if (columns[i].reader != NULL)
				values[i] = ccf_reader_datum(columns[i].reader,
											 ccf_batch_header(batch, row), &isnull[i]);
		}
		ccf_prefetch_for_row(&prefetcher);
		keys[row] = 0;
		passes[row] = is_too_dear(filter, values, isnull);
		fails[row] = !passes[row] && !ccf_filter_key(filter, values, isnull, &keys[row]);

		/* Hashing may have left a copy of the key. */
		ResetExprContext(econtext);
	}
	MemoryContextSwitchTo(caller);
}

static void
apply_filter(CcfUseState *use, CcfFilterState *filter, const KeyColumn *columns,
			 CcfBatch *batch)
{
	uint64 keys[MaxHeapTuplesPerPage];
	bool fails[MaxHeapTuplesPerPage];
	bool passes[MaxHeapTuplesPerPage];
	uint8 keep[MaxHeapTuplesPerPage];
	int count = batch->count;
	int removed;

	if (filter->integer && columns[0].reader != NULL)
	{
		bool any_null = ccf_batch_integers(batch, columns[0].reader, keys, fails);

		ccf_filter_test(filter, keys, count, keep);
		for (int i = 0; any_null && i < count; i++)
			keep[i] &= !fails[i];
	}
	else
	{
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
	KeyColumn **columns = use->private;

	for (int i = 0; i < list_length(use->filters) && batch->count > 0; i++)
	{
		CcfFilterState *filter = list_nth(use->filters, i);

		if (ccf_filter_is_awake(filter, batch->count))
			apply_filter(use, filter, columns[i], batch);
	}
}

static bool
row_passes(CcfFilterState *filter, const KeyColumn *columns, ExprContext *econtext)
{
	MemoryContext caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	bool passes = true;

	ccf_filter_constants(filter, values, isnull);
	for (int i = 0; i < filter->nkeys; i++)
	{
		if (columns[i].state != NULL)
			values[i] = ExecEvalExpr(columns[i].state, econtext, &isnull[i]);
	}
	if (is_too_dear(filter, values, isnull))
		ccf_filter_count(filter, 1, 0);
	else
		passes = ccf_filter_test_one(filter, values, isnull);
	MemoryContextSwitchTo(caller);
	return passes;
}

static bool
admits_row(CcfUseState *use)
{
	KeyColumn **columns = use->private;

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

const CcfUseExecutor ccf_rows_use_executor = {
	.begin = begin_use, .thin_batch = thin_batch, .admits_row = admits_row};
