/*
 * parallel.h
 *		A parallel-aware node's shared memory: blocks, boards and key sets.
 *
 * The leader builds the sets once and copies them here.  A worker builds for
 * itself any that it does not get.
 */
#ifndef CCF_EXECUTOR_NODES_PARALLEL_H
#define CCF_EXECUTOR_NODES_PARALLEL_H

#include "port/atomics.h"

#include "executor/nodes/node.h"

/* The exported sources follow the boards. */
typedef struct CcfShared
{
	BlockNumber nblocks;
	BlockNumber origin;
	pg_atomic_uint64 next_block;
	CcfEarlyRehearsals early_rehearsals;
	int nexported;
	bool rescanned; /* so sets that depend on a parameter are out of date */
	CcfSharedBoard boards[FLEXIBLE_ARRAY_MEMBER]; /* one for each filter */
} CcfShared;

extern Size ccf_node_estimate_dsm(CustomScanState *state, ParallelContext *context);
extern void ccf_node_initialize_dsm(CustomScanState *state, ParallelContext *context,
									void *memory);
extern void ccf_node_reinitialize_dsm(CustomScanState *state, ParallelContext *context,
									  void *memory);
extern void ccf_node_initialize_worker(CustomScanState *state, shm_toc *toc,
									   void *memory);
extern void ccf_node_shutdown(CustomScanState *state);

#define CCF_PARALLEL_CALLBACKS \
	.EstimateDSMCustomScan = ccf_node_estimate_dsm, \
	.InitializeDSMCustomScan = ccf_node_initialize_dsm, \
	.ReInitializeDSMCustomScan = ccf_node_reinitialize_dsm, \
	.InitializeWorkerCustomScan = ccf_node_initialize_worker, \
	.ShutdownCustomScan = ccf_node_shutdown

#endif /* CCF_EXECUTOR_NODES_PARALLEL_H */
