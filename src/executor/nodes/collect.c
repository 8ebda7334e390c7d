/*
 * collect.c
 *		CCF Collect: gathers the keys of its child's rows for a source.
 *
 * As a tap it hands the rows on, and delivers the keys after the last.  If it is pulled,
 * it reads them all at once, and keeps them until its parent asks.  As the top of a
 * prescan it returns one row, whose one value is the keys.  Its one "filter" is the
 * source, with the keys as the child's rows have them.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/ruleutils.h"
#include "utils/tuplestore.h"

#include "executor/collect/values.h"
#include "executor/keys.h"
#include "executor/nodes/parallel.h"
#include "executor/sources/collected_source.h"

/* Each process holds its share twice, and reads those of the others. */
#define BUDGET_SHARE 2
#define PARALLEL_BUDGET_SHARE 3

typedef enum Phase
{
	WAITING,
	STARTED, /* but no row has come yet */
	COLLECTING,
	DONE
} Phase;

typedef struct CollectNode
{
	CcfNode node;
	CcfKeyColumn *columns;
	CcfOperands constants;
	Phase phase;
	CcfBoard *board; /* that it has joined */
	CcfCollector collector;
	CcfValueKeeper *values; /* or NULL */
	Size bytes;				/* that it counts for among the statement's */

	/* For a tap that may be pulled */
	TupleTableSlot *first_row; /* a copy, as the join may hold it during the pull */
	TupleTableSlot *kept_row;
	Tuplestorestate *kept;
	MemoryContext kept_context;
	uint64 returned;
	bool exhausted; /* the child has ended */

	/* Of the last collection, for EXPLAIN */
	CcfCollectionForm form;
	Size size;
} CollectNode;

static CcfSourceState *
source_of(const CollectNode *collect)
{
	return collect->node.filters[0].source;
}

static void
set_bytes(CollectNode *collect, Size bytes)
{
	source_of(collect)->statement->collected_bytes += bytes - collect->bytes;
	collect->bytes = bytes;
}

static void
drop_keys(CollectNode *collect)
{
	if (collect->collector.context != NULL)
		MemoryContextDelete(collect->collector.context);
	collect->collector = (CcfCollector){0};
	collect->values = NULL;
	set_bytes(collect, 0);
}

/* A cursor that goes back may run the child again, under rows that were filtered once. */
static bool
may_collect(const CollectNode *collect)
{
	return collect->node.filters[0].usable &&
		   (ccf_collected_spec(source_of(collect))->repeatable ||
			(collect->node.css.ss.ps.state->es_top_eflags & EXEC_FLAG_REWIND) == 0);
}

/* Left until the first row, when the joins below have what memory they need. */
static void
start_collector(CollectNode *collect)
{
	CcfFilterState *filter = &collect->node.filters[0];
	const CcfCollectSpec *spec = ccf_collected_spec(filter->source);

	ccf_filter_start(filter);
	collect->collector = (CcfCollector){
		.context = AllocSetContextCreate(collect->node.css.ss.ps.state->es_query_cxt,
										 "ccf collected keys", ALLOCSET_SMALL_SIZES),
		.budget = ccf_source_make_room(filter->source) /
				  (collect->board != NULL ? PARALLEL_BUDGET_SHARE : BUDGET_SHARE),
		.expected = spec->rows,
		.probes = filter->source->spec.probes,
		.integers = filter->integer,
		.listed = spec->listed || collect->board != NULL,
		.max_listed = filter->integer ? spec->max_values : 0};
	set_bytes(collect, collect->collector.budget);
	if (filter->usable && !filter->integer && (spec->max_values >= 1 || spec->bounded))
	{
		MemoryContext caller = MemoryContextSwitchTo(collect->collector.context);

		collect->collector.budget /= 2;
		collect->values = ccf_values_start(spec, collect->collector.budget);
		MemoryContextSwitchTo(caller);
	}
	collect->phase = COLLECTING;
	if (!may_collect(collect))
		ccf_collector_abandon(&collect->collector);
}

/* Returns false once the keys are abandoned. */
static inline bool
add_row(CollectNode *collect, TupleTableSlot *slot)
{
	CcfFilterState *filter = &collect->node.filters[0];
	ExprContext *econtext = collect->node.css.ss.ps.ps_ExprContext;
	MemoryContext caller;
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	uint64 key;
	bool known;
	bool found;

	if (unlikely(collect->phase != COLLECTING))
		start_collector(collect);
	if (unlikely(!filter->usable))
		return false;

	ResetExprContext(econtext);
	econtext->ecxt_scantuple = slot;
	caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	known = ccf_read_key(filter, collect->columns, NULL, econtext, values, isnull);
	found = known && ccf_filter_key(filter, values, isnull, &key);
	if (found && collect->values != NULL)
		ccf_values_add(collect->values, values);
	MemoryContextSwitchTo(caller);

	if (unlikely(!known))
	{
		ccf_collector_abandon(&collect->collector);
		return false;
	}
	return !found || ccf_collector_add(&collect->collector, key);
}

static CcfCollection *
finish_collector(CollectNode *collect)
{
	CcfCollection *collection;

	if (collect->phase != COLLECTING)
		start_collector(collect);
	collection = ccf_collector_finish(&collect->collector);
	if (collect->values != NULL && collection->form == CCF_HASHED)
	{
		MemoryContext caller = MemoryContextSwitchTo(collect->collector.context);
		StringInfo values = ccf_values_finish(collect->values);

		collection = ccf_collector_append(&collect->collector, values);
		pfree(values->data);
		MemoryContextSwitchTo(caller);
	}
	collect->values = NULL;
	collect->phase = DONE;
	collect->form = collection->form;
	collect->size = VARSIZE(collection);
	set_bytes(collect, collect->size);
	return collection;
}

static void
start_tap(CollectNode *collect)
{
	collect->board = collect->node.boards != NIL ? linitial(collect->node.boards) : NULL;
	collect->phase =
		collect->board == NULL || ccf_board_join(collect->board) ? STARTED : DONE;
}

static void
finish_tap(CollectNode *collect)
{
	CcfCollection *collection = finish_collector(collect);

	if (collect->board == NULL)
	{
		ccf_collected_deliver(source_of(collect), collection);

		/* The filter that pulls is in the midst of receiving them. */
		if (collect->kept == NULL)
			ccf_source_receive(source_of(collect));
	}
	else if (collect->node.boards != NIL)
	{
		ccf_board_post(collect->board, collection);
		MemoryContextReset(collect->collector.context);
	}
}

static inline TupleTableSlot *
read_child(CollectNode *collect)
{
	TupleTableSlot *slot;

	if (unlikely(collect->phase == WAITING))
		start_tap(collect);
	slot = collect->exhausted ? NULL : ExecProcNode(ccf_node_child(&collect->node));
	collect->exhausted = TupIsNull(slot);
	if (collect->phase != DONE && (collect->exhausted || !add_row(collect, slot)))
		finish_tap(collect);
	return collect->exhausted ? NULL : slot;
}

/* Stock writes no file for these rows, so no limit on files may be reached on their account. */
static bool
may_keep_more(const CollectNode *collect)
{
	return temp_file_limit < 0 || MemoryContextMemAllocated(collect->kept_context, true) <
									  (Size) work_mem * 1024 / 2;
}

/* A constant that fails must be left for the plan to meet, or not. */
static bool
may_read_early(CollectNode *collect)
{
	MemoryContext caller = MemoryContextSwitchTo(
		collect->node.css.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
	bool safe = ccf_operands_evaluate(&collect->constants);

	MemoryContextSwitchTo(caller);
	ccf_operands_forget(&collect->constants);
	return safe;
}

static void
pull_rows(void *tap)
{
	CollectNode *collect = tap;
	PlanState *self = &collect->node.css.ss.ps;
	double room = ccf_collected_spec(source_of(collect))->max_pulled;
	dsa_area *area = self->state->es_query_dsa;
	MemoryContext caller;
	TupleTableSlot *slot;

	if (collect->returned > 1 || collect->kept != NULL || self->chgParam != NULL ||
		!may_read_early(collect))
		return;
	caller = MemoryContextSwitchTo(collect->kept_context);
	collect->kept = tuplestore_begin_heap(false, false, work_mem);
	MemoryContextSwitchTo(self->state->es_query_cxt);
	while (collect->phase != DONE && room-- > 0 && may_keep_more(collect) &&
		   (slot = read_child(collect)) != NULL)
		tuplestore_puttupleslot(collect->kept, slot);
	MemoryContextSwitchTo(caller);

	/* A Gather in the child clears it, though the filter that pulls may be under another. */
	self->state->es_query_dsa = area;
}

static TupleTableSlot *
next_tapped(CollectNode *collect)
{
	TupleTableSlot *slot;

	if (collect->kept != NULL &&
		tuplestore_gettupleslot(collect->kept, true, false, collect->kept_row))
		slot = collect->kept_row;
	else if ((slot = read_child(collect)) != NULL && collect->returned == 0 &&
			 collect->first_row != NULL)
		slot = ExecCopySlot(collect->first_row, slot);
	collect->returned++;
	return slot;
}

static TupleTableSlot *
tap_row(CustomScanState *state)
{
	TupleTableSlot *slot = next_tapped((CollectNode *) state);
	PlanState *self = &state->ss.ps;

	if (slot == NULL || self->ps_ProjInfo == NULL)
		return slot;
	self->ps_ExprContext->ecxt_scantuple = slot;
	return ExecProject(self->ps_ProjInfo);
}

/* The InitPlan copies the value before it asks for another row, and the copy stays. */
static TupleTableSlot *
prescan_row(CollectNode *collect)
{
	TupleTableSlot *result = ExecClearTuple(collect->node.css.ss.ps.ps_ResultTupleSlot);
	bool abandoned = false;
	TupleTableSlot *slot;

	if (collect->phase == DONE)
	{
		MemoryContextReset(collect->collector.context);
		return result;
	}

	/* A Gather asks for the keys even if no filter may use them. */
	ccf_filter_start(&collect->node.filters[0]);
	if (collect->node.filters[0].usable && !may_read_early(collect))
	{
		start_collector(collect);
		ccf_collector_abandon(&collect->collector);
		abandoned = true;
	}
	while (collect->node.filters[0].usable && !abandoned)
	{
		slot = ExecProcNode(ccf_node_child(&collect->node));
		if (TupIsNull(slot) || !add_row(collect, slot))
			break;
	}
	result->tts_values[0] = PointerGetDatum(finish_collector(collect));
	result->tts_isnull[0] = false;
	return ExecStoreVirtualTuple(result);
}

static TupleTableSlot *
next_row(CustomScanState *state)
{
	CollectNode *collect = (CollectNode *) state;

	return source_of(collect)->spec.kind == CCF_SOURCE_TAP ? tap_row(state) :
															 prescan_row(collect);
}

static void
begin_node(CustomScanState *state, EState *estate, int flags)
{
	CollectNode *collect = (CollectNode *) state;
	TupleDesc desc = state->ss.ss_ScanTupleSlot->tts_tupleDescriptor;
	bool pulled;

	ccf_node_begin(&collect->node);
	Assert(collect->node.nfilters == 1 && collect->node.nuses == 0);
	pulled = ccf_collected_spec(source_of(collect))->pull != CCF_PULL_NEVER;
	ccf_node_begin_child(&collect->node, flags, !pulled);
	collect->columns = ccf_key_columns(&state->ss, &collect->node.filters[0]);
	collect->constants =
		(CcfOperands){.exprs = collect->node.spec.constants,
					  .estate = estate,
					  .early = &collect->node.statement->early_rehearsals};
	ccf_operands_init(&collect->constants);
	if (!pulled)
		return;
	collect->kept_context = AllocSetContextCreate(estate->es_query_cxt, "ccf pulled rows",
												  ALLOCSET_DEFAULT_SIZES);
	collect->first_row = ExecInitExtraTupleSlot(estate, desc, &TTSOpsMinimalTuple);
	collect->kept_row = ExecInitExtraTupleSlot(estate, desc, &TTSOpsMinimalTuple);
	ccf_collected_set_puller(source_of(collect), pull_rows, collect);
}

static void
drop_rows(CollectNode *collect)
{
	if (collect->kept != NULL)
	{
		ExecClearTuple(collect->kept_row);
		tuplestore_end(collect->kept);
		MemoryContextReset(collect->kept_context);
	}
	collect->kept = NULL;
	collect->returned = 0;
	collect->exhausted = false;
}

static void
rescan_node(CustomScanState *state)
{
	CollectNode *collect = (CollectNode *) state;
	CcfSourceState *source = source_of(collect);
	bool delivered = collect->phase == DONE && collect->board == NULL &&
					 source->spec.kind == CCF_SOURCE_TAP;

	drop_rows(collect);
	ccf_node_rescan_child(&collect->node);
	if (delivered && ccf_collected_spec(source)->repeatable)
		return;
	if (delivered)
		ccf_collected_deliver(source, NULL);
	drop_keys(collect);
	collect->phase = WAITING;
}

static void
end_node(CustomScanState *state)
{
	drop_rows((CollectNode *) state);
	ExecEndNode(ccf_node_child((CcfNode *) state));
}

static void
explain_node(CustomScanState *state, List *ancestors, ExplainState *es)
{
	static const char *const forms[] = {[CCF_ABANDONED] = "abandoned",
										[CCF_NO_KEYS] = "empty",
										[CCF_DENSE] = "bitmap",
										[CCF_HASHED] = "hashed"};
	CollectNode *collect = (CollectNode *) state;
	List *context =
		set_deparse_context_plan(es->deparse_cxt, state->ss.ps.plan, ancestors);
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, collect->node.filters[0].spec->keys)
		keys = lappend(keys, deparse_expression(lfirst(cell), context, true, false));
	ExplainPropertyList("CCF Keys", keys, es);
	if (!es->analyze || collect->size == 0)
		return;
	ExplainPropertyText("Key Set", forms[collect->form], es);
	ExplainPropertyUInteger("Key Set Memory", "kB", (collect->size + 1023) / 1024, es);
}

static const CustomExecMethods exec_methods = {.CustomName = CCF_COLLECT_NAME,
											   .BeginCustomScan = begin_node,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end_node,
											   .ReScanCustomScan = rescan_node,
											   .ExplainCustomScan = explain_node,
											   CCF_PARALLEL_CALLBACKS};

static Node *
create_state(CustomScan *plan)
{
	return (Node *) ccf_node_create(sizeof(CollectNode), &exec_methods);
}

const CustomScanMethods ccf_collect_methods = {CCF_COLLECT_NAME, create_state};
