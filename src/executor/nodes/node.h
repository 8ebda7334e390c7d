/*
 * node.h
 *		What ccf's plan nodes have in common: filters, and the uses that they are put to.
 */
#ifndef CCF_EXECUTOR_NODES_NODE_H
#define CCF_EXECUTOR_NODES_NODE_H

#include "nodes/extensible.h"

#include "executor/uses/use.h"

/* For EXPLAIN ANALYZE, in all loops. */
typedef struct CcfNodeCounts
{
	uint64 pages_skipped;
	uint64 runs_ruled_out;
	uint64 seeks;
	uint64 index_look_ups;
} CcfNodeCounts;

typedef struct CcfNode
{
	CustomScanState css;
	CcfNodeSpec spec;
	CcfStatementState *statement;
	int nfilters;
	CcfFilterState *filters;
	int nuses;
	CcfUseState *uses;

	bool forward_only;
	bool holding_back; /* as its spec asks, it has yet to return a row */
	bool reading;	   /* it is among its sources' readers */
	int nin_sets;	   /* the filters that had sets when the uses were last asked */
	bool ruled_out;	   /* their answer: no row is wanted */
	bool run_counted;  /* among those that were ruled out */

	CcfPicks picks;
	int64 pages_read;	/* since the scan began */
	int64 review_pages; /* a use has asked for a review after so many */
	CcfNodeCounts counts;
	struct CcfShared *shared; /* while workers run */
	List *exports;			  /* the sources whose sets go to them through this node */
	List *boards;			  /* the CcfBoards that lie in its shared memory */
} CcfNode;

extern const CustomScanMethods ccf_scan_methods;
extern const CustomScanMethods ccf_probe_methods;
extern const CustomScanMethods ccf_collect_methods;
extern const CustomScanMethods ccf_remote_methods;

extern CcfNode *ccf_node_create(Size size, const CustomExecMethods *methods);

/* Call once the node is ready to compile expressions. */
extern void ccf_node_begin(CcfNode *node);

/* For a node that returns its child's rows, and with "same_slot" in no other kind of slot. */
extern void ccf_node_begin_child(CcfNode *node, int flags, bool same_slot);
extern void ccf_node_rescan_child(CcfNode *node);

static inline PlanState *
ccf_node_child(const CcfNode *node)
{
	return linitial(node->css.custom_ps);
}

/* Starts the filters that need it, and asks the uses whether any row is wanted. */
extern void ccf_node_review(CcfNode *node);

/*
 * Call before each page or row.  A filter learns more as the scan goes: a
 * subquery's result, or its source's sets.
 */
static inline bool
ccf_node_wants_rows(CcfNode *node)
{
	bool due = !node->reading;
	int nin_sets = 0;

	for (int i = 0; i < node->nfilters; i++)
	{
		ccf_source_poll(node->filters[i].source);
		due |= ccf_filter_needs_start(&node->filters[i]);
		nin_sets += node->filters[i].source->mode == CCF_KEYS_IN_SETS;
	}
	if (unlikely(due || nin_sets != node->nin_sets))
		ccf_node_review(node);
	return !node->ruled_out;
}

/* Shows the uses the row that was returned last.  Returns whether they need the next too. */
extern bool ccf_node_after_row(CcfNode *node, HeapTupleHeader tuple);

/* The block at which a CCF Scan joins other scans of its table, or InvalidBlockNumber. */
extern BlockNumber ccf_node_find_origin(const CcfNode *node, BlockNumber nblocks);

/* Call at the end of the scan: the sources may then make room for others. */
extern void ccf_node_pause(CcfNode *node);

/* A worker hands in its counts, and the leader takes them in. */
extern void ccf_node_tally(CcfNode *node);

extern void ccf_node_rescan(CcfNode *node);
extern void ccf_node_end(CcfNode *node);

#endif /* CCF_EXECUTOR_NODES_NODE_H */
