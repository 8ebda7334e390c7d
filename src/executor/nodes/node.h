/*
 * node.h
 *		What the two plan nodes have in common: filters, parallel workers, EXPLAIN.
 */
#ifndef CCF_EXECUTOR_NODES_NODE_H
#define CCF_EXECUTOR_NODES_NODE_H

#include "nodes/extensible.h"
#include "port/atomics.h"

#include "executor/filter.h"

/* A parallel-aware node's shared memory.  Key sets follow the counts. */
typedef struct CcfShared
{
	BlockNumber nblocks;
	pg_atomic_uint64 next_block;
	int nexported;
	CcfTrialOutcome early_trials;
	pg_atomic_uint64 pages_skipped;
	struct
	{
		pg_atomic_uint64 probed;
		pg_atomic_uint64 removed;
		pg_atomic_uint64 switched_off;
	} counts[FLEXIBLE_ARRAY_MEMBER];
} CcfShared;

typedef struct CcfNode
{
	CustomScanState css;
	CcfScanSpec *spec;
	int nfilters;
	CcfFilter **filters;
	uint64 pages_skipped;
	CcfShared *shared; /* while workers run */
	List *exports;	   /* the CcfKeys that go to them through this node */
} CcfNode;

extern const CustomScanMethods ccf_scan_methods;
extern const CustomScanMethods ccf_probe_methods;

extern CcfNode *ccf_node_create(Size size, const CustomExecMethods *methods);
extern void ccf_node_begin(CcfNode *node);
extern void ccf_node_rescan(CcfNode *node);
extern void ccf_node_end(CcfNode *node);

/* Callbacks of CustomExecMethods */
extern Size ccf_node_estimate_dsm(CustomScanState *state, ParallelContext *context);
extern void ccf_node_initialize_dsm(CustomScanState *state, ParallelContext *context,
									void *memory);
extern void ccf_node_reinitialize_dsm(CustomScanState *state, ParallelContext *context,
									  void *memory);
extern void ccf_node_initialize_worker(CustomScanState *state, shm_toc *toc,
									   void *memory);
extern void ccf_node_shutdown(CustomScanState *state);
extern void ccf_node_explain(CustomScanState *state, List *ancestors, ExplainState *es);

#define CCF_NODE_CALLBACKS \
	.EstimateDSMCustomScan = ccf_node_estimate_dsm, \
	.InitializeDSMCustomScan = ccf_node_initialize_dsm, \
	.ReInitializeDSMCustomScan = ccf_node_reinitialize_dsm, \
	.InitializeWorkerCustomScan = ccf_node_initialize_worker, \
	.ShutdownCustomScan = ccf_node_shutdown, .ExplainCustomScan = ccf_node_explain

#endif /* CCF_EXECUTOR_NODES_NODE_H */
