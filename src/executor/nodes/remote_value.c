/*
 * remote_value.c
 *		The node that returns a filter as a value: one row, as the whole of an InitPlan.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/nodes/explain.h"
#include "executor/nodes/node.h"

typedef struct RemoteNode
{
	CcfNode node;
	bool done;
} RemoteNode;

static void
begin_node(CustomScanState *state, EState *estate, int flags)
{
	CcfNode *node = (CcfNode *) state;

	ccf_node_begin(node);
	Assert(node->nuses == 1 && node->uses[0].methods->make_row != NULL);
}

static TupleTableSlot *
next_row(CustomScanState *state)
{
	RemoteNode *remote = (RemoteNode *) state;
	CcfUseState *use = &remote->node.uses[0];
	ExprContext *econtext = state->ss.ps.ps_ExprContext;
	TupleTableSlot *slot = ExecClearTuple(state->ss.ps.ps_ResultTupleSlot);
	MemoryContext caller;

	ResetExprContext(econtext);
	if (remote->done)
		return slot;
	remote->done = true;

	caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	use->methods->make_row(use, slot->tts_values);
	memset(slot->tts_isnull, false, slot->tts_tupleDescriptor->natts);
	MemoryContextSwitchTo(caller);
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

static const CustomExecMethods exec_methods = {.CustomName = CCF_REMOTE_NAME,
											   .BeginCustomScan = begin_node,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end_node,
											   .ReScanCustomScan = rescan_node,
											   .ExplainCustomScan = ccf_node_explain};

static Node *
create_state(CustomScan *plan)
{
	return (Node *) ccf_node_create(sizeof(RemoteNode), &exec_methods);
}

const CustomScanMethods ccf_remote_methods = {CCF_REMOTE_NAME, create_state};
