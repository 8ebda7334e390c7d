/*
 * node.c
 *		What the two plan nodes have in common: filters and parallel workers.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "storage/bufmgr.h"

#include "executor/nodes/node.h"

CcfNode *
ccf_node_create(Size size, const CustomExecMethods *methods)
{
	CcfNode *node = palloc0(size);

	NodeSetTag(node, T_CustomScanState);
	node->css.methods = methods;
	return node;
}

void
ccf_node_begin(CcfNode *node)
{
	PlanState *state = &node->css.ss.ps;
	CustomScan *plan = (CustomScan *) state->plan;
	CcfQueryState *query = ccf_query_state(state->state);

	node->spec = ccf_spec_read(plan->custom_private, plan->custom_exprs);
	node->nfilters = list_length(node->spec->filters);
	node->filters = palloc(sizeof(CcfFilter *) * node->nfilters);
	for (int i = 0; i < node->nfilters; i++)
		node->filters[i] = ccf_filter_create(list_nth(node->spec->filters, i), state);

	/* It may run in workers, and has no shared memory of its own. */
	if (plan->scan.plan.parallel_safe && !plan->scan.plan.parallel_aware)
		query->nodes = lappend(query->nodes, node);
}

void
ccf_node_rescan(CcfNode *node)
{
	for (int i = 0; i < node->nfilters; i++)
		ccf_filter_rescan(node->filters[i], node->css.ss.ps.chgParam);
}

void
ccf_node_end(CcfNode *node)
{
	for (int i = 0; i < node->nfilters; i++)
		ccf_filter_end(node->filters[i]);
}

/*
 * Builds the sets of "from" and has "node" export those that no other does.  A
 * worker builds for itself any set that it does not get.
 */
static void
claim_keys(CcfNode *node, const CcfNode *from, const ParallelContext *context)
{
	for (int i = 0; i < from->nfilters; i++)
	{
		CcfFilter *filter = from->filters[i];
		ListCell *cell;

		/* Those parameters may not have their values yet. */
		if (filter->operands.params != NULL &&
			(from != node || node->css.ss.ps.chgParam != NULL))
			continue;

		/* Another node may belong to a part of the plan that never runs. */
		if (ccf_operands_need_trial(&filter->operands) && from != node)
			continue;
		if (filter->mode == CCF_MODE_UNSTARTED)
			ccf_filter_start(filter, from == node);
		foreach(cell, filter->keys)
		{
			CcfKeys *keys = lfirst(cell);

			if (keys->exporter != context)
				node->exports = lappend(node->exports, keys);
			keys->exporter = context;
		}
	}
}

static Size
exports_offset(const CcfNode *node)
{
	return MAXALIGN(offsetof(CcfShared, counts) +
					sizeof(node->shared->counts[0]) * node->nfilters);
}

Size
ccf_node_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	CcfNode *node = (CcfNode *) state;
	CcfQueryState *query = ccf_query_state(state->ss.ps.state);
	Size size = exports_offset(node);
	ListCell *cell;

	node->exports = NIL;
	claim_keys(node, node, context);
	foreach(cell, query->nodes)
		claim_keys(node, lfirst(cell), context);
	query->nodes = NIL;

	foreach(cell, node->exports)
		size = add_size(size, ccf_keys_export_size(lfirst(cell)));
	return size;
}

void
ccf_node_initialize_dsm(CustomScanState *state, ParallelContext *context, void *memory)
{
	CcfNode *node = (CcfNode *) state;
	CcfShared *shared = node->shared = memory;
	char *next = (char *) memory + exports_offset(node);
	ListCell *cell;

	if (state->ss.ss_currentRelation != NULL)
		shared->nblocks = RelationGetNumberOfBlocks(state->ss.ss_currentRelation);
	pg_atomic_init_u64(&shared->next_block, 0);
	pg_atomic_init_u64(&shared->pages_skipped, 0);
	for (int i = 0; i < node->nfilters; i++)
	{
		pg_atomic_init_u64(&shared->counts[i].probed, 0);
		pg_atomic_init_u64(&shared->counts[i].removed, 0);
		pg_atomic_init_u64(&shared->counts[i].switched_off, 0);
	}

	shared->early_trials = ccf_query_state(state->ss.ps.state)->early_trials;
	shared->nexported = list_length(node->exports);
	foreach(cell, node->exports)
		next = ccf_keys_export(lfirst(cell), next);
}

void
ccf_node_reinitialize_dsm(CustomScanState *state, ParallelContext *context, void *memory)
{
	CcfNode *node = (CcfNode *) state;

	node->shared = memory;
	pg_atomic_write_u64(&node->shared->next_block, 0);
}

void
ccf_node_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	CcfNode *node = (CcfNode *) state;
	CcfQueryState *query = ccf_query_state(state->ss.ps.state);
	char *next = (char *) memory + exports_offset(node);

	node->shared = memory;
	query->early_trials = node->shared->early_trials;
	for (int i = 0; i < node->shared->nexported; i++)
		next = ccf_keys_import(query, next);
}

/* A worker hands its count in, and the leader collects. */
static void
transfer_count(pg_atomic_uint64 *shared, uint64 *own)
{
	if (IsParallelWorker())
	{
		pg_atomic_fetch_add_u64(shared, (int64) *own);
		*own = 0;
	}
	else
		*own += pg_atomic_exchange_u64(shared, 0);
}

void
ccf_node_shutdown(CustomScanState *state)
{
	CcfNode *node = (CcfNode *) state;
	CcfShared *shared = node->shared;

	if (shared == NULL)
		return;
	transfer_count(&shared->pages_skipped, &node->pages_skipped);
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilterCounts *counts = &node->filters[i]->counts;

		transfer_count(&shared->counts[i].probed, &counts->probed);
		transfer_count(&shared->counts[i].removed, &counts->removed);
		transfer_count(&shared->counts[i].switched_off, &counts->switched_off);
	}
	node->shared = NULL;
}
