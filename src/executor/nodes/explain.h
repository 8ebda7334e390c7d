/*
 * explain.h
 *		How EXPLAIN shows a node's filters.
 */
#ifndef CCF_EXECUTOR_NODES_EXPLAIN_H
#define CCF_EXECUTOR_NODES_EXPLAIN_H

#include "commands/explain.h"

#include "compat.h"

extern void ccf_node_explain(CustomScanState *state, List *ancestors, ExplainState *es);

#endif /* CCF_EXECUTOR_NODES_EXPLAIN_H */
