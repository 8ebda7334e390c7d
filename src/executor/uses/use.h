/*
 * use.h
 *		What each use of keys must provide at run time.
 *
 * A plan node has a CcfUseState for each use that one of its filters is put to,
 * and asks them in the order of plan/kinds.h.  It has started the filters before
 * it calls any method but "begin" and "end".  Any method may be NULL.
 */
#ifndef CCF_EXECUTOR_USES_USE_H
#define CCF_EXECUTOR_USES_USE_H

#include "commands/explain.h"

#include "compat.h"
#include "executor/filter.h"
#include "executor/heap/page_batch.h"

typedef struct CcfUseState CcfUseState;

typedef struct CcfUseExecutor
{
	/* Sets "private".  Reads no data. */
	void (*begin)(CcfUseState *use);

	/*
	 * Whether any row may be wanted.  Called before the scan, and again whenever a
	 * filter has been started anew or its source has turned to sets.
	 */
	bool (*admits_scan)(CcfUseState *use);

	/* A CCF Scan asks this before it reads a block, and then has the rows thinned. */
	bool (*admits_block)(CcfUseState *use, BlockNumber block);
	void (*thin_batch)(CcfUseState *use, CcfBatch *batch);

	/* A CCF Probe asks this of the scan tuple in its expression context. */
	bool (*admits_row)(CcfUseState *use);

	/*
	 * Shown the rows that the node has returned, from the first on, for as long as it
	 * asks for more.  Without a tuple, the row is the one in the expression context.
	 */
	bool (*after_row)(CcfUseState *use, HeapTupleHeader tuple);

	/* Fills the row of a CCF Remote Filter, which leaves the starting of the filters to it. */
	void (*make_row)(CcfUseState *use, Datum *values);

	/* Called before any child of the node is rescanned. */
	void (*rescan)(CcfUseState *use);

	/* Must not touch the sources, which may be gone. */
	void (*end)(CcfUseState *use);

	/* Adds properties after the lines of the filters. */
	void (*explain)(CcfUseState *use, ExplainState *es);
} CcfUseExecutor;

struct CcfUseState
{
	const CcfUseExecutor *methods;
	ScanState *node;
	List *filters; /* the CcfFilterStates that are put to this use */
	List *details; /* from the planner */
	void *private;
};

/* For "explain": a property that lists the indexes with these OIDs. */
extern void ccf_explain_indexes(const char *label, List *indexes, ExplainState *es);

#define CCF_DECLARE_USE_EXECUTOR(NAME, name) \
	extern const CcfUseExecutor ccf_##name##_use_executor;

CCF_USE_KINDS(CCF_DECLARE_USE_EXECUTOR)

#endif /* CCF_EXECUTOR_USES_USE_H */
