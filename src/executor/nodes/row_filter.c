/*
 * row_filter.c
 *		CCF Probe: filters another scan's rows, keeping their order.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/nodes/explain.h"
#include "executor/nodes/parallel.h"
#include "settings.h"

/*
 * A merge join stops reading one side when it sees a key beyond the other's last, and
 * a hash join asks for one row before it finds its table empty.  So that they can, a row
 * is let through untested after so many in a row have been dropped, or after that share
 * of all so far if it is more.
 */
#define MIN_SILENCE 256
#define SILENCE_SHARE 8

typedef struct ProbeNode
{
	CcfNode node;
	bool only_vetoes;
	uint64 seen;  /* rows, since the scan began */
	uint64 calls; /* for one; kept at 1 for ccf_node_after_row */
} ProbeNode;

static void
begin_probe(CustomScanState *state, EState *estate, int flags)
{
	ProbeNode *probe = (ProbeNode *) state;
	CcfNode *node = &probe->node;

	ccf_node_begin_child(node, flags, true);
	ccf_node_begin(node);
	probe->only_vetoes = node->nuses == 1 &&
						 ccf_filter_has_use(node->filters, CCF_USE_VETO) &&
						 state->ss.ps.ps_ProjInfo == NULL;
}

static bool
row_passes(CcfNode *node)
{
	for (int i = 0; i < node->nuses; i++)
	{
		CcfUseState *use = &node->uses[i];

		if (use->methods->admits_row != NULL && !use->methods->admits_row(use))
			return false;
	}
	return true;
}

static pg_noinline TupleTableSlot *
next_tested_row(CustomScanState *state)
{
	ProbeNode *probe = (ProbeNode *) state;
	CcfNode *node = &probe->node;
	ExprContext *econtext = state->ss.ps.ps_ExprContext;
	ProjectionInfo *projection = state->ss.ps.ps_ProjInfo;
	uint64 untested =
		(node->spec.merged || probe->seen == 0) && ccf_pushdown == CCF_PUSHDOWN_AUTO ?
			probe->seen + Max(probe->seen / SILENCE_SHARE, MIN_SILENCE) :
			PG_UINT64_MAX;

	if (unlikely(probe->calls++ == 1) && node->reading && ccf_node_after_row(node, NULL))
		probe->calls = 1;
	while (ccf_node_wants_rows(node))
	{
		TupleTableSlot *slot = ExecProcNode(ccf_node_child(node));

		if (TupIsNull(slot))
			break;
		ResetExprContext(econtext);
		econtext->ecxt_scantuple = slot;
		if (probe->seen++ >= untested || node->holding_back || row_passes(node))
			return projection ? ExecProject(projection) : slot;
	}
	ccf_node_pause(node);
	return NULL;
}

/* A node that only vetoes has nothing more to do once it has let a look-up begin. */
static TupleTableSlot *
next_row(CustomScanState *state)
{
	ProbeNode *probe = (ProbeNode *) state;

	return probe->only_vetoes && probe->calls > 0 && !probe->node.ruled_out ?
			   ExecProcNode(ccf_node_child(&probe->node)) :
			   next_tested_row(state);
}

static void
rescan_probe(CustomScanState *state)
{
	((ProbeNode *) state)->seen = ((ProbeNode *) state)->calls = 0;
	ccf_node_rescan((CcfNode *) state);
	ccf_node_rescan_child((CcfNode *) state);
}

static void
end_probe(CustomScanState *state)
{
	ccf_node_end((CcfNode *) state);
	ExecEndNode(ccf_node_child((CcfNode *) state));
}

static const CustomExecMethods exec_methods = {.CustomName = CCF_PROBE_NAME,
											   .BeginCustomScan = begin_probe,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end_probe,
											   .ReScanCustomScan = rescan_probe,
											   .ExplainCustomScan = ccf_node_explain,
											   CCF_PARALLEL_CALLBACKS};

static Node *
create_state(CustomScan *plan)
{
	return (Node *) ccf_node_create(sizeof(ProbeNode), &exec_methods);
}

const CustomScanMethods ccf_probe_methods = {CCF_PROBE_NAME, create_state};
