/*
 * remote_value.c
 *		The plan node that turns a filter into a value for the shards.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "executor/nodeSubplan.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/guc.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "executor/nodes/explain.h"
#include "executor/nodes/node.h"
#include "executor/nodes/remote_value.h"
#include "executor/nodes/transmission.h"
#include "settings.h"
#include "sql/export.h"

typedef struct RemoteNode
{
	CcfNode node;
	CcfRemoteSpec spec;
	bool done;

	/* Over all the values made */
	uint64 bytes;
	bool switched_off;
} RemoteNode;

static void
begin_node(CustomScanState *state, EState *estate, int flags)
{
	RemoteNode *remote = (RemoteNode *) state;

	ccf_node_begin(&remote->node);
	remote->spec =
		ccf_remote_spec_read(((CustomScan *) state->ss.ps.plan)->custom_private);
}

/* Statistics can be stale, and a generic plan cannot know its parameters. */
static Size
size_limit(const RemoteNode *remote)
{
	if (ccf_pushdown == CCF_PUSHDOWN_ALWAYS)
		return CCF_MAX_VALUE_SIZE;
	return Min((Size) remote->spec.max_bytes, (Size) work_mem * 1024);
}

/*
 * The shards are asked before the source is read, so this filter cannot wait for
 * the subqueries in its predicates.  The planner lets through none that is guarded.
 */
static void
start_filter(CcfFilter *filter)
{
	bool has_rows = false;

	ccf_filter_start(filter, false);
	for (int i = 0; i < filter->nsources; i++)
		has_rows |= filter->sources[i].probe != NULL;
	if (has_rows && filter->mode != CCF_MODE_OFF)
		ExecSetParamPlanMulti(filter->operands.awaited, filter->owner->ps_ExprContext);
	(void) ccf_filter_resume(filter);
}

static Datum
make_value(RemoteNode *remote)
{
	CcfFilter *filter = remote->node.filters[0];
	Node *key = linitial(filter->spec->keys);
	CcfHasher hasher;
	CcfWriter writer;
	Datum value;

	if (filter->mode == CCF_MODE_UNSTARTED)
		start_filter(filter);
	if (!ccf_hasher_init(&hasher, exprType(key), exprCollation(key), exprType(key)))
		elog(ERROR, "type %u cannot be hashed", exprType(key));

	ccf_writer_begin(&writer,
					 CCF_VALUE_LENIENT |
						 (filter->mode == CCF_MODE_OFF ? CCF_VALUE_PASSES_ALL : 0),
					 CCF_CHAINED, 1, 0);
	ccf_writer_column(&writer, "key", &hasher);
	ccf_writer_terms(&writer, exprTypmod(key), size_limit(remote));
	for (int i = 0; filter->mode != CCF_MODE_OFF && i < filter->nsources; i++)
	{
		CcfFilterSource *source = &filter->sources[i];

		if (source->probe != NULL)
			ccf_filter_view(&writer, source->view, source->predicate);
	}
	value = ccf_writer_finish(&writer);

	remote->bytes += VARSIZE(DatumGetPointer(value)) - VARHDRSZ;
	remote->switched_off |= (writer.flags & CCF_VALUE_PASSES_ALL) != 0;
	return value;
}

static TupleTableSlot *
exec_node(CustomScanState *state)
{
	RemoteNode *remote = (RemoteNode *) state;
	ExprContext *econtext = state->ss.ps.ps_ExprContext;
	TupleTableSlot *slot = ExecClearTuple(state->ss.ps.ps_ResultTupleSlot);
	MemoryContext outer;
	int settings;

	ResetExprContext(econtext);
	if (remote->done)
		return slot;
	remote->done = true;

	outer = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	settings = ccf_leave_transmission_modes();
	slot->tts_values[0] = make_value(remote);
	slot->tts_isnull[0] = false;
	AtEOXact_GUC(true, settings);
	MemoryContextSwitchTo(outer);
	return ExecStoreVirtualTuple(slot);
}

static void
rescan_node(CustomScanState *state)
{
	((RemoteNode *) state)->done = false;
	ccf_node_rescan((CcfNode *) state);
}

static void
end_node(CustomScanState *state)
{
	ccf_node_end((CcfNode *) state);
}

static void
explain_node(CustomScanState *state, List *ancestors, ExplainState *es)
{
	RemoteNode *remote = (RemoteNode *) state;
	Instrumentation *counts = state->ss.ps.instrument;
	CcfFilterSpec spec = *remote->node.filters[0]->spec;

	spec.key_name = remote->spec.key_name;
	ExplainOpenGroup("CCF Filters", "CCF Filters", false, es);
	ccf_explain_filter(
		"CCF Filter", &spec, NULL,
		set_deparse_context_plan(es->deparse_cxt, state->ss.ps.plan, ancestors), es);
	ExplainCloseGroup("CCF Filters", "CCF Filters", false, es);

	if (!es->analyze || counts == NULL || counts->nloops == 0)
	{
		ExplainPropertyInteger("Estimated Filter Size", "bytes",
							   remote->spec.estimated_bytes, es);
		return;
	}
	ExplainPropertyFloat("Filter Size", "bytes", (double) remote->bytes / counts->nloops,
						 0, es);
	if (remote->switched_off || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyBool("Switched Off", remote->switched_off, es);
}

static const CustomExecMethods exec_methods = {.CustomName = CCF_REMOTE_NAME,
											   .BeginCustomScan = begin_node,
											   .ExecCustomScan = exec_node,
											   .EndCustomScan = end_node,
											   .ReScanCustomScan = rescan_node,
											   .ExplainCustomScan = explain_node};

static Node *
create_node(CustomScan *plan)
{
	return (Node *) ccf_node_create(sizeof(RemoteNode), &exec_methods);
}

const CustomScanMethods ccf_remote_methods = {.CustomName = CCF_REMOTE_NAME,
											  .CreateCustomScanState = create_node};
