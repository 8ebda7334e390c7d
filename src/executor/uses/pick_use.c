/*
 * pick_use.c
 *		Asking the target's B-tree or BRIN index where the rows of a filter's keys lie.
 *
 * This is done once for each filter, when it has its sets, if its keys are few enough.
 * The answers of several filters are intersected, row by row.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/stratnum.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "executor/nodes/node.h"
#include "executor/uses/key_spans.h"
#include "plan/costs.h"
#include "plan/pick_spec.h"
#include "settings.h"

/* Keys may have far more rows than the average, and are given up after so many times the budget. */
#define OVERRUN 2

/* The spans of a filter may take this part of work_mem. */
#define SPANS_SHARE 8

/* A scan that may well be shorter than planned reads so many pages first. */
#define TRIAL_PAGES 32

#define MIN_BITMAP_BYTES 32768

typedef struct Picker
{
	CcfFilterState *filter;
	CcfPickSpec spec;
	CcfOperands constants;
	bool tried; /* since the last rescan */

	/* While it is being tried */
	CcfKeySpans spans;
	double time;
} Picker;

static void
begin_use(CcfUseState *use)
{
	Picker *pickers = use->private = palloc0(sizeof(Picker) * list_length(use->filters));

	for (int i = 0; i < list_length(use->filters); i++)
	{
		Picker *picker = &pickers[i];

		picker->filter = list_nth(use->filters, i);
		picker->spec = ccf_pick_spec_read(list_nth(use->details, i));
		picker->constants =
			(CcfOperands){.exprs = picker->spec.constants,
						  .estate = use->node->ps.state,
						  .early = &picker->filter->source->statement->early_rehearsals};
		ccf_operands_init(&picker->constants);
	}
}

/* What an index may take, for the scan that the picks so far would leave. */
static double
find_budget(const CcfNode *node, const Picker *picker)
{
	const Form_pg_class table = node->css.ss.ss_currentRelation->rd_rel;
	double left = node->picks.tids == NULL ?
					  1 :
					  ccf_pages_of_rows(node->picks.rows, table->relpages) /
						  Max(table->relpages, 1);

	if (ccf_pushdown == CCF_PUSHDOWN_ALWAYS)
		return INFINITY;
	return picker->spec.scan_time * left * CCF_PICKING_SHARE;
}

static void
init_key(ScanKey key, Relation index, int column, StrategyNumber strategy, Oid type)
{
	Oid opno = get_opfamily_member(index->rd_opfamily[column],
								   index->rd_opcintype[column], type, (int16) strategy);

	ScanKeyEntryInitialize(key, 0, (AttrNumber) (column + 1), strategy, type,
						   index->rd_indcollation[column], get_opcode(opno), 0);
}

/* Returns false if no value of the column's type is in the span. */
static bool
set_span(const Picker *picker, int span, ScanKey keys)
{
	const CcfKeySpans *spans = &picker->spans;
	int last = list_length(picker->spec.places) - 1;

	if (spans->ranges != NULL)
	{
		int typlen = picker->filter->hashers->typlen;
		int64 max = PG_INT64_MAX >> (64 - typlen * BITS_PER_BYTE);
		CcfKeyRange range =
			ccf_range_intersect(spans->ranges[span], (CcfKeyRange){-max - 1, max});

		keys[last].sk_argument = ccf_integer_datum(range.min, typlen);
		keys[last + 1].sk_argument = ccf_integer_datum(range.max, typlen);
		return range.min <= range.max;
	}
	for (int i = 0; i <= last; i++)
	{
		int place = list_nth_int(picker->spec.places, i);

		if (place >= 0)
			keys[i].sk_argument =
				spans->values[spans->bounds ? span * 2 :
											  span * picker->filter->nkeys + place];
	}
	keys[last + 1].sk_argument =
		spans->bounds ? spans->values[span * 2 + 1] : keys[last].sk_argument;
	return true;
}

/* A BRIN index frees little of what it allocates. */
static double
look_up_span(const Picker *picker, IndexScanDesc scan, TIDBitmap *tids)
{
	MemoryContext caller = CurrentMemoryContext;
	int64 rows;

	if (!picker->spec.summarizes)
		return (double) index_getbitmap(scan, tids);
	MemoryContextSwitchTo(
		AllocSetContextCreate(caller, "ccf BRIN look-up", ALLOCSET_DEFAULT_SIZES));
	rows = index_getbitmap(scan, tids);
	MemoryContextDelete(MemoryContextSwitchTo(caller));
	return (double) rows;
}

/* Adds the rows to the bitmap and returns their number, or -1 if that takes too long. */
static double
look_up_spans(CcfNode *node, Picker *picker, Relation index, double budget,
			  TIDBitmap *tids)
{
	int ncolumns = list_length(picker->spec.places);
	ScanKeyData keys[INDEX_MAX_KEYS + 1];
	IndexScanDesc scan =
		ccf_begin_bitmap_scan(index, picker->constants.estate->es_snapshot, ncolumns + 1);
	double rows = 0;

	for (int i = 0; i < ncolumns; i++)
	{
		init_key(&keys[i], index, i,
				 i < ncolumns - 1 ? BTEqualStrategyNumber : BTGreaterEqualStrategyNumber,
				 list_nth_oid(picker->spec.types, i));
		keys[i].sk_argument = picker->constants.values[i].datum;
	}
	init_key(&keys[ncolumns], index, ncolumns - 1, BTLessEqualStrategyNumber,
			 llast_oid(picker->spec.types));
	for (int span = 0; span < picker->spans.count && rows >= 0; span++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!set_span(picker, span, keys))
			continue;
		index_rescan(scan, keys, ncolumns + 1, NULL, 0);
		rows += look_up_span(picker, scan, tids);
		node->counts.index_look_ups++;
		if (!picker->spec.summarizes && span + 1 < picker->spans.count &&
			rows * CCF_NS_BITMAP_ROW > budget * OVERRUN)
			rows = -1;
	}
	index_endscan(scan);
	return rows;
}

/* A NULL among them leaves no row, which the scan's quals will soon find. */
static bool
has_constants(Picker *picker)
{
	bool known = ccf_operands_evaluate(&picker->constants);

	for (int i = 0; i < list_length(picker->spec.constants); i++)
		known &= list_nth(picker->spec.constants, i) == NULL ||
				 !picker->constants.values[i].isnull;
	return known;
}

static void
pick_rows(CcfNode *node, Picker *picker, double budget)
{
	double all_rows = Max(node->css.ss.ss_currentRelation->rd_rel->reltuples, 1);
	MemoryContext caller;
	Relation index;
	TIDBitmap *tids;
	double rows;

	/* A cursor's own session may have dropped the index. */
	if (!has_constants(picker) ||
		(index = try_relation_open(picker->spec.index, AccessShareLock)) == NULL)
		return;
	caller = MemoryContextSwitchTo(node->css.ss.ps.state->es_query_cxt);
	tids = tbm_create(
		(long) Max(ccf_source_make_room(picker->filter->source) / 2, MIN_BITMAP_BYTES),
		NULL);
	MemoryContextSwitchTo(caller);
	rows = look_up_spans(node, picker, index, budget, tids);
	index_close(index, NoLock);
	if (rows < 0)
		tbm_free(tids);
	else
		ccf_picks_narrow(
			&node->picks, tids,
			node->picks.tids != NULL ? node->picks.rows * Min(rows / all_rows, 1) : rows);
}

/* Finds its spans, and what they would take to look up; that is infinite if there are none. */
static void
weigh_picker(const CcfNode *node, Picker *picker)
{
	double max_spans = Min(find_budget(node, picker) / picker->spec.look_up_time,
						   (double) Min((Size) work_mem * 1024, MaxAllocSize) /
							   SPANS_SHARE / sizeof(CcfKeyRange));

	picker->tried = true;
	picker->time =
		max_spans >= 1 && ccf_find_key_spans(picker->filter, (int) max_spans,
											 picker->spec.summarizes, &picker->spans) ?
			ccf_pick_time(&picker->spec, picker->spans.count, picker->spans.keys) :
			INFINITY;
}

static bool
is_due(const Picker *picker)
{
	const CcfFilterState *filter = picker->filter;

	return !picker->tried && ccf_filter_can_test(filter) &&
		   filter->source->mode == CCF_KEYS_IN_SETS && filter->source->sets != NIL;
}

/* Whether the scan has yet to read so many pages.  If so, the use is asked again then. */
static bool
must_wait(CcfNode *node, double pages)
{
	if (ccf_pushdown != CCF_PUSHDOWN_AUTO || (double) node->pages_read >= pages)
		return false;
	if (node->review_pages <= node->pages_read || pages < (double) node->review_pages)
		node->review_pages = (int64) ceil(pages);
	return true;
}

static bool
may_stop_early(const Picker *picker)
{
	return picker->filter->source->spec.probes == 0;
}

static int
compare_times(const ListCell *a, const ListCell *b)
{
	double left = ((const Picker *) lfirst(a))->time;
	double right = ((const Picker *) lfirst(b))->time;

	return (left > right) - (left < right);
}

/* The quickest goes first, and leaves the others less to gain. */
static bool
admits_scan(CcfUseState *use)
{
	CcfNode *node = (CcfNode *) use->node;
	Picker *pickers = use->private;
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch;
	List *due = NIL;
	ListCell *cell;

	if (node->holding_back || !node->forward_only)
		return true;
	scratch = AllocSetContextCreate(caller, "ccf picks", ALLOCSET_DEFAULT_SIZES);
	MemoryContextSwitchTo(scratch);
	for (int i = 0; i < list_length(use->filters); i++)
	{
		if (!is_due(&pickers[i]) ||
			((node->css.custom_ps != NIL || may_stop_early(&pickers[i])) &&
			 must_wait(node, TRIAL_PAGES)))
			continue;
		weigh_picker(node, &pickers[i]);
		due = lappend(due, &pickers[i]);
	}
	list_sort(due, compare_times);
	foreach(cell, due)
	{
		Picker *picker = lfirst(cell);
		double budget = find_budget(node, picker);

		if (picker->time < budget && may_stop_early(picker) &&
			must_wait(node, picker->time / CCF_NS_PAGE))
			picker->tried = false;
		else if (picker->time < budget)
			pick_rows(node, picker, budget);
		ccf_operands_forget(&picker->constants);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return true;
}

static void
rescan_use(CcfUseState *use)
{
	for (int i = 0; i < list_length(use->filters); i++)
		((Picker *) use->private)[i].tried = false;
}

static void
explain_use(CcfUseState *use, ExplainState *es)
{
	const Picker *pickers = use->private;
	List *indexes = NIL;

	for (int i = 0; i < list_length(use->filters); i++)
		indexes = list_append_unique_oid(indexes, pickers[i].spec.index);
	ccf_explain_indexes("CCF Picks Rows By", indexes, es);
	if (es->analyze && use->node->ps.instrument != NULL)
		ExplainPropertyUInteger("Index Look-ups by CCF", NULL,
								((CcfNode *) use->node)->counts.index_look_ups, es);
}

const CcfUseExecutor ccf_pick_use_executor = {.begin = begin_use,
											  .admits_scan = admits_scan,
											  .rescan = rescan_use,
											  .explain = explain_use};
