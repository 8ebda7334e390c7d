/*
 * node.c
 *		What ccf's plan nodes have in common: filters, and the uses that they are put to.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/syncscan.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "miscadmin.h"

#include "executor/nodes/node.h"

#define USE_EXECUTOR(NAME, name) [CCF_USE_##NAME] = &ccf_##name##_use_executor,

static const CcfUseExecutor *const use_executors[] = {CCF_USE_KINDS(USE_EXECUTOR)};

CcfNode *
ccf_node_create(Size size, const CustomExecMethods *methods)
{
	CcfNode *node = palloc0(size);

	Assert(size >= sizeof(CcfNode));
	NodeSetTag(node, T_CustomScanState);
	node->css.methods = methods;
	return node;
}

static void
begin_use(CcfNode *node, CcfUseKind kind)
{
	CcfUseState *use = &node->uses[node->nuses];

	*use = (CcfUseState){.methods = use_executors[kind],
						 .node = &node->css.ss,
						 .details = node->spec.use_details[kind]};
	for (int i = 0; i < node->nfilters; i++)
	{
		if (ccf_filter_has_use(&node->filters[i], kind))
			use->filters = lappend(use->filters, &node->filters[i]);
	}
	if (use->filters == NIL)
		return;
	node->nuses++;
	if (use->methods->begin != NULL)
		use->methods->begin(use);
}

void
ccf_node_begin(CcfNode *node)
{
	PlanState *state = &node->css.ss.ps;
	CcfStatementState *statement;

	node->spec = ccf_node_spec_read((CustomScan *) state->plan);
	node->nfilters = list_length(node->spec.filters);
	node->holding_back = node->spec.holds_back;
	node->statement = statement =
		ccf_statement_state(state->state, node->spec.sources_plan);
	if (node->nfilters == 0)
		return;

	node->filters = palloc(sizeof(CcfFilterState) * node->nfilters);
	for (int i = 0; i < node->nfilters; i++)
	{
		ccf_filter_init(&node->filters[i], list_nth(node->spec.filters, i), statement);
		if (node->spec.in_workers && !state->plan->parallel_aware)
			statement->guests = lappend(statement->guests, node->filters[i].source);
	}
	node->uses = palloc(sizeof(CcfUseState) * CCF_NUM_USE_KINDS);
	for (int kind = 0; kind < CCF_NUM_USE_KINDS; kind++)
		begin_use(node, kind);
}

void
ccf_node_begin_child(CcfNode *node, int flags, bool same_slot)
{
	PlanState *self = &node->css.ss.ps;
	PlanState *child = ExecInitNode(linitial(((CustomScan *) self->plan)->custom_plans),
									self->state, flags);

	/* Expressions read the child's slot, and the parent gets it as it is. */
	node->css.custom_ps = list_make1(child);
	self->scanops = ExecGetResultSlotOps(child, &self->scanopsfixed);
	self->scanopsfixed &= same_slot;
	self->subPlan = NIL;
	ExecAssignScanProjectionInfoWithVarno(&node->css.ss, INDEX_VAR);
	if (self->ps_ProjInfo != NULL)
	{
		self->resultops = &TTSOpsVirtual;
		self->resultopsfixed = true;
	}
}

void
ccf_node_rescan_child(CcfNode *node)
{
	PlanState *child = ccf_node_child(node);

	if (node->css.ss.ps.chgParam != NULL)
		UpdateChangedParamSet(child, node->css.ss.ps.chgParam);
	if (child->chgParam == NULL)
		ExecReScan(child);
}

static void
set_reading(CcfNode *node, bool reading)
{
	for (int i = 0; i < node->nfilters && node->reading != reading; i++)
	{
		node->filters[i].source->readers += reading ? 1 : -1;
		Assert(node->filters[i].source->readers >= 0);
	}
	node->reading = reading;
}

void
ccf_node_review(CcfNode *node)
{
	set_reading(node, true);
	node->ruled_out = false;
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilterState *filter = &node->filters[i];

		if (ccf_filter_needs_start(filter))
			ccf_filter_start(filter);
	}
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilterState *filter = &node->filters[i];

		/* A key that never changes is looked up once, and needs no sets. */
		if (filter->usable && !filter->constant)
			ccf_source_prepare(filter->source, false);
		if (ccf_filter_is_empty(filter) && ccf_filter_has_use(filter, CCF_USE_GATE))
			break;
	}

	node->nin_sets = 0;
	for (int i = 0; i < node->nfilters; i++)
		node->nin_sets += node->filters[i].source->mode == CCF_KEYS_IN_SETS;
	for (int i = 0; i < node->nuses && !node->ruled_out; i++)
	{
		CcfUseState *use = &node->uses[i];

		node->ruled_out =
			use->methods->admits_scan != NULL && !use->methods->admits_scan(use);
	}
	node->counts.runs_ruled_out += node->ruled_out && !node->run_counted;
	node->run_counted |= node->ruled_out;
}

bool
ccf_node_after_row(CcfNode *node, HeapTupleHeader tuple)
{
	bool again = false;

	/* What has been held back is due now. */
	if (node->holding_back)
		node->nin_sets = -1;
	node->holding_back = false;
	for (int i = 0; i < node->nuses; i++)
	{
		CcfUseState *use = &node->uses[i];

		again |= use->methods->after_row != NULL && use->methods->after_row(use, tuple);
	}
	return again;
}

/* One that may skip pages would run away from the others, and picks come in order. */
BlockNumber
ccf_node_find_origin(const CcfNode *node, BlockNumber nblocks)
{
	Relation table = node->css.ss.ss_currentRelation;
	bool joins = synchronize_seqscans && nblocks > (BlockNumber) NBuffers / 4 &&
				 !RelationUsesLocalBuffers(table) && node->forward_only &&
				 node->css.custom_ps == NIL;

	for (int i = 0; i < node->nfilters; i++)
		joins &= !ccf_filter_has_use(&node->filters[i], CCF_USE_PAGES) &&
				 !ccf_filter_has_use(&node->filters[i], CCF_USE_PICK);
	return joins ? ss_get_location(table, nblocks) : InvalidBlockNumber;
}

void
ccf_node_pause(CcfNode *node)
{
	set_reading(node, false);
}

void
ccf_node_rescan(CcfNode *node)
{
	node->holding_back = node->spec.holds_back;
	node->run_counted = false;
	ccf_picks_clear(&node->picks);
	node->pages_read = node->review_pages = 0;
	ccf_node_pause(node);
	for (int i = 0; i < node->nfilters; i++)
		ccf_filter_rescan(&node->filters[i], node->css.ss.ps.chgParam);
	for (int i = 0; i < node->nuses; i++)
	{
		if (node->uses[i].methods->rescan != NULL)
			node->uses[i].methods->rescan(&node->uses[i]);
	}
}

void
ccf_node_tally(CcfNode *node)
{
	CcfTally *tally = node->statement->tally;
	int slot = node->spec.slot;

	if (tally == NULL)
		return;
	ccf_tally_count(tally, slot, 0, &node->counts.pages_skipped);
	ccf_tally_count(tally, slot, 1, &node->counts.runs_ruled_out);
	ccf_tally_count(tally, slot, 2, &node->counts.seeks);
	ccf_tally_count(tally, slot, 3, &node->counts.index_look_ups);
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilterState *filter = &node->filters[i];

		ccf_tally_count(tally, slot + 1 + i, 0, &filter->counts.probed);
		ccf_tally_count(tally, slot + 1 + i, 1, &filter->counts.removed);
		ccf_tally_count(tally, slot + 1 + i, 2, &filter->counts.switched_off);
		ccf_tally_profile(tally, filter->source->number, &filter->source->profile);
	}
}

void
ccf_node_end(CcfNode *node)
{
	if (IsParallelWorker())
		ccf_node_tally(node);
	for (int i = 0; i < node->nuses; i++)
	{
		if (node->uses[i].methods->end != NULL)
			node->uses[i].methods->end(&node->uses[i]);
	}
}
