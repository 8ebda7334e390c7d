/*
 * row_filter.c
 *		The node that filters another scan's rows, keeping their order.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/nodes/node.h"

static PlanState *
child_of(CustomScanState *state)
{
	return linitial(state->custom_ps);
}

static void
begin_probe(CustomScanState *state, EState *estate, int flags)
{
	CcfNode *node = (CcfNode *) state;
	PlanState *self = &state->ss.ps;
	PlanState *child =
		ExecInitNode(linitial(((CustomScan *) self->plan)->custom_plans), estate, flags);

	/* Expressions read the child's slot, and the parent gets it as it is. */
	state->custom_ps = list_make1(child);
	self->scanops = ExecGetResultSlotOps(child, &self->scanopsfixed);
	self->subPlan = NIL;
	ExecAssignScanProjectionInfoWithVarno(&state->ss, INDEX_VAR);

	ccf_node_begin(node);
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilter *filter = node->filters[i];

		for (int key = 0; key < filter->nkeys; key++)
			filter->key_states[key] =
				ExecInitExpr(list_nth(filter->spec->keys, key), self);
	}
	if (self->ps_ProjInfo != NULL)
	{
		self->resultops = &TTSOpsVirtual;
		self->resultopsfixed = true;
	}
}

static bool
row_passes(CcfNode *node)
{
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilter *filter = node->filters[i];

		if (unlikely(filter->operands.awaited != NULL))
			(void) ccf_filter_resume(filter);
		if (ccf_filter_is_active(filter, 1) && !ccf_filter_test_row(filter))
			return false;
	}
	return true;
}

static TupleTableSlot *
next_row(CustomScanState *state)
{
	ExprContext *econtext = state->ss.ps.ps_ExprContext;
	ProjectionInfo *projection = state->ss.ps.ps_ProjInfo;

	for (;;)
	{
		TupleTableSlot *slot = ExecProcNode(child_of(state));

		if (TupIsNull(slot))
			return NULL;
		ResetExprContext(econtext);
		econtext->ecxt_scantuple = slot;
		if (row_passes((CcfNode *) state))
			return projection ? ExecProject(projection) : slot;
		InstrCountFiltered2(state, 1);
	}
}

static void
rescan_probe(CustomScanState *state)
{
	PlanState *child = child_of(state);

	ccf_node_rescan((CcfNode *) state);
	if (state->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(child, state->ss.ps.chgParam);
	if (child->chgParam == NULL)
		ExecReScan(child);
}

static void
end_probe(CustomScanState *state)
{
	ccf_node_end((CcfNode *) state);
	ExecEndNode(child_of(state));
}

static const CustomExecMethods exec_methods = {.CustomName = CCF_PROBE_NAME,
											   .BeginCustomScan = begin_probe,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end_probe,
											   .ReScanCustomScan = rescan_probe,
											   CCF_NODE_CALLBACKS};

static Node *
create_state(CustomScan *plan)
{
	return (Node *) ccf_node_create(sizeof(CcfNode), &exec_methods);
}

const CustomScanMethods ccf_probe_methods = {CCF_PROBE_NAME, create_state};
