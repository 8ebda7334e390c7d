/*
 * heap_scan.c
 *		CCF Scan: thins a heap page before any slot is formed.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "optimizer/clauses.h"

#include "executor/heap/block_selector.h"
#include "executor/heap/page_tests.h"
#include "executor/nodes/explain.h"
#include "executor/nodes/parallel.h"
#include "plan/expr.h"

/* With more columns than this that must be searched for, a slot is quicker. */
#define MAX_WALKED_OUTPUTS 2

/* A bitmap is made after all once so many pages, and that share of all, have had no match. */
#define MIN_EMPTY_PAGES 16
#define EMPTY_SHARE 4

typedef struct CcfScan
{
	CcfNode node;
	CcfBlockSelector blocks;
	CcfBatch batch;
	int row;	  /* the last one returned */
	uint64 calls; /* for a row, since the scan began; kept at 1 for ccf_node_after_row */
	HeapTupleData tuple;
	CcfPrefetcher prefetcher;

	/* Of the pages that were read for want of a bitmap */
	double matches;
	double empty_pages;

	CcfPageTests tests;
	ExprState *all_quals;	/* for as long as those are incomplete */
	ExprState *other_quals; /* and then */
	bool direct;			/* and then the output is copied from the page, by ... */
	int noutputs;
	CcfColumnReader *outputs;
} CcfScan;

/* Goes without a scan slot if no qual is left and every output is a column. */
static bool
plan_direct_output(CcfScan *scan, List *tlist, TupleDesc desc)
{
	int walked = 0;
	ListCell *cell;

	scan->outputs = palloc(sizeof(CcfColumnReader) * list_length(tlist));
	foreach(cell, tlist)
	{
		AttrNumber attnum = ccf_expr_column(lfirst_node(TargetEntry, cell)->expr);

		if (attnum == InvalidAttrNumber)
			return false;
		scan->outputs[scan->noutputs] = ccf_column_reader(desc, attnum);
		walked += !scan->outputs[scan->noutputs++].fixed;
	}
	return walked <= MAX_WALKED_OUTPUTS;
}

/* The executor has set the node up for a virtual slot, so that is done again. */
static void
init_expressions(CcfScan *scan, EState *estate, TupleDesc desc)
{
	ScanState *state = &scan->node.css.ss;
	Plan *plan = state->ps.plan;
	bool rechecking = estate->es_epq_active != NULL;
	List *quals = ccf_page_tests_init(&scan->tests, rechecking ? NIL : plan->qual,
									  scan->node.spec.nindex_quals, desc, estate,
									  &scan->node.statement->early_rehearsals);

	/* A SubPlan must be initialized only once. */
	if (rechecking || (!scan->tests.complete && contain_subplans((Node *) quals)))
		quals = plan->qual;
	ccf_init_scan_slot(estate, state, desc, &TTSOpsBufferHeapTuple);
	state->ps.subPlan = NIL;
	scan->all_quals = scan->other_quals = ExecInitQual(quals, &state->ps);
	if (!scan->tests.complete && quals != plan->qual)
		scan->all_quals = ExecInitQual(plan->qual, &state->ps);
	state->ps.qual = scan->all_quals;
	scan->direct = !rechecking && quals == NIL && scan->node.spec.joined &&
				   plan_direct_output(scan, plan->targetlist, desc);
	if (!scan->direct)
		ExecAssignScanProjectionInfo(state);
	else if (!scan->tests.complete)
		ExecAssignProjectionInfo(&state->ps, desc);
	if (scan->direct || state->ps.ps_ProjInfo != NULL)
	{
		state->ps.resultops = &TTSOpsVirtual;
		state->ps.resultopsfixed = true;
	}
}

/* In place of a Bitmap Heap Scan, the node has that one's child. */
static void
run_bitmap(CcfNode *node, double rows)
{
	MemoryContext caller = MemoryContextSwitchTo(node->css.ss.ps.state->es_query_cxt);

	ccf_picks_narrow(&node->picks,
					 castNode(TIDBitmap, MultiExecProcNode(ccf_node_child(node))), rows);
	MemoryContextSwitchTo(caller);
}

/*
 * A bitmap that is likely to have every page is not worth making.  But the child must meet
 * an operand that fails, run its subquery, and take the locks of a serializable transaction.
 */
static void
start_bitmap(CcfNode *node)
{
	CcfScan *scan = (CcfScan *) node;

	ccf_page_tests_prepare(&scan->tests);
	if (!node->spec.dense || !scan->tests.complete ||
		!ccf_statement_may_filter(node->statement))
		run_bitmap(node, ccf_node_child(node)->plan->plan_rows);
}

/* A cached plan may have been made for other values. */
static void
judge_page(CcfScan *scan)
{
	CcfNode *node = &scan->node;
	double pages = (double) node->pages_read;

	scan->matches += scan->batch.count;
	scan->empty_pages += scan->batch.count == 0;
	if (scan->empty_pages >= Max(MIN_EMPTY_PAGES, pages / EMPTY_SHARE))
		run_bitmap(node, (scan->matches + 1) / pages * (double) scan->blocks.nblocks);
}

static void
begin_scan(CustomScanState *state, EState *estate, int flags)
{
	CcfScan *scan = (CcfScan *) state;
	CcfNode *node = &scan->node;
	const CustomScan *plan = (const CustomScan *) state->ss.ps.plan;
	TupleDesc desc = RelationGetDescr(state->ss.ss_currentRelation);

	ccf_node_begin(node);
	init_expressions(scan, estate, desc);
	node->forward_only = (flags & EXEC_FLAG_BACKWARD) == 0;
	scan->blocks = (CcfBlockSelector){node};
	if (plan->custom_plans != NIL)
	{
		state->custom_ps =
			list_make1(ExecInitNode(linitial(plan->custom_plans), estate, flags));
		scan->blocks.on_start = start_bitmap;
	}
	scan->batch.table = state->ss.ss_currentRelation;
	scan->batch.starved = node->spec.joined;
}

static void
apply_tests(CcfScan *scan, CcfStage stage)
{
	int removed = ccf_page_tests_apply(&scan->tests, &scan->batch, stage);

	InstrCountFiltered1(scan, removed);
}

static void
apply_filters(CcfScan *scan)
{
	if (scan->node.holding_back || (scan->node.spec.guarded && !scan->tests.complete))
		return;
	for (int i = 0; i < scan->node.nuses; i++)
	{
		CcfUseState *use = &scan->node.uses[i];

		if (use->methods->thin_batch != NULL)
			use->methods->thin_batch(use, &scan->batch);
	}
}

/*
 * The cheapest tests come first: quals on a column at a fixed offset, then integer keys
 * in a few sets, quals on a column that must be searched for, and all other keys.  But a
 * policy comes before any filter.
 */
static void
thin_page(CcfScan *scan)
{
	CcfNode *node = &scan->node;
	bool dear = node->spec.guarded;

	for (int i = 0; i < node->nfilters; i++)
	{
		const CcfFilterState *filter = &node->filters[i];

		dear |= filter->usable && ccf_filter_has_use(filter, CCF_USE_ROWS) &&
				(!filter->integer || filter->source->mode != CCF_KEYS_IN_SETS ||
				 list_length(filter->source->sets) > CCF_FEW_SETS);
	}

	ccf_page_tests_prepare(&scan->tests);
	node->css.ss.ps.qual = scan->tests.complete ? scan->other_quals : scan->all_quals;
	apply_tests(scan, CCF_LEADING_TESTS);
	if (node->css.custom_ps != NIL && node->picks.tids == NULL)
		judge_page(scan);
	apply_tests(scan, CCF_CHEAP_TESTS);
	if (dear)
		apply_tests(scan, CCF_DEAR_TESTS);
	apply_filters(scan);
	if (!dear)
		apply_tests(scan, CCF_DEAR_TESTS);
}

static pg_noinline bool
next_page(CcfScan *scan, ScanDirection direction)
{
	do
	{
		scan->row = 0;
		if (!ccf_blocks_next(&scan->blocks, direction, &scan->batch))
			return false;
		thin_page(scan);
	} while (scan->batch.count == 0);

	scan->prefetcher = ccf_batch_prefetcher(&scan->batch);
	if (ScanDirectionIsBackward(direction))
		scan->row = scan->batch.count - 1;
	return true;
}

static inline bool
step(CcfScan *scan)
{
	ScanDirection direction = scan->node.css.ss.ps.state->es_direction;

	ccf_prefetch_for_row(&scan->prefetcher);
	scan->row += ScanDirectionIsBackward(direction) ? -1 : 1;
	return (scan->row >= 0 && scan->row < scan->batch.count) ||
		   next_page(scan, direction);
}

static TupleTableSlot *
next_tuple(ScanState *state)
{
	CcfScan *scan = (CcfScan *) state;

	if (!step(scan))
		return ExecClearTuple(state->ss_ScanTupleSlot);
	ccf_batch_tuple(&scan->batch, scan->row, &scan->tuple);
	return ExecStoreBufferHeapTuple(&scan->tuple, state->ss_ScanTupleSlot,
									scan->batch.buffer);
}

static bool
recheck_tuple(ScanState *state, TupleTableSlot *slot)
{
	return true;
}

/* A tap's keys have most likely come now, in time for the rest of the page. */
static pg_noinline void
after_first_row(CcfScan *scan)
{
	CcfBatch *batch = &scan->batch;
	int nin_sets = scan->node.holding_back ? -1 : scan->node.nin_sets;
	int done = scan->row + 1;

	if (batch->count == 0 || !scan->node.forward_only)
		return;
	if (ccf_node_after_row(&scan->node, ccf_batch_header(batch, scan->row)))
		scan->calls = 1;
	(void) ccf_node_wants_rows(&scan->node);
	if (scan->node.nin_sets == nin_sets)
		return;
	batch->count -= done;
	memmove(batch->rows, batch->rows + done, sizeof(CcfRow) * batch->count);
	scan->row = -1;
	apply_filters(scan);
}

static TupleTableSlot *
next_row(CustomScanState *state)
{
	CcfScan *scan = (CcfScan *) state;
	TupleTableSlot *slot = state->ss.ps.ps_ResultTupleSlot;

	if (unlikely(scan->calls++ == 1))
		after_first_row(scan);
	if (!scan->direct || !scan->tests.complete)
	{
		slot = ExecScan(&state->ss, next_tuple, recheck_tuple);
		scan->batch.starved = false;
		return slot;
	}

	ExecClearTuple(slot);
	if (!step(scan))
		return slot;
	scan->batch.starved = false;
	for (int i = 0; i < scan->noutputs; i++)
		slot->tts_values[i] =
			ccf_reader_datum(&scan->outputs[i], ccf_batch_header(&scan->batch, scan->row),
							 &slot->tts_isnull[i]);
	return ExecStoreVirtualTuple(slot);
}

static void
rescan(CustomScanState *state)
{
	CcfScan *scan = (CcfScan *) state;

	scan->calls = 0;
	scan->matches = scan->empty_pages = 0;
	if (state->custom_ps != NIL)
		ccf_node_rescan_child(&scan->node);
	ccf_node_rescan(&scan->node);
	ccf_page_tests_rescan(&scan->tests, state->ss.ps.chgParam);
	if (!scan->tests.complete)
		state->ss.ps.qual = scan->all_quals;
	ccf_blocks_rewind(&scan->blocks);
	ccf_batch_release(&scan->batch);
	ExecScanReScan(&state->ss);
}

static void
end_scan(CustomScanState *state)
{
	CcfScan *scan = (CcfScan *) state;

	ccf_node_end(&scan->node);
	if (state->custom_ps != NIL)
		ExecEndNode(ccf_node_child(&scan->node));
	ccf_blocks_rewind(&scan->blocks);
	ccf_batch_release(&scan->batch);
}

static const CustomExecMethods exec_methods = {.CustomName = CCF_SCAN_NAME,
											   .BeginCustomScan = begin_scan,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end_scan,
											   .ReScanCustomScan = rescan,
											   .ExplainCustomScan = ccf_node_explain,
											   CCF_PARALLEL_CALLBACKS};

static Node *
create_state(CustomScan *plan)
{
	return (Node *) ccf_node_create(sizeof(CcfScan), &exec_methods);
}

const CustomScanMethods ccf_scan_methods = {CCF_SCAN_NAME, create_state};
