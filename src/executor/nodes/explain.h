/*
 * explain.h
 *		How EXPLAIN shows a filter.
 */
#ifndef CCF_EXECUTOR_NODES_EXPLAIN_H
#define CCF_EXECUTOR_NODES_EXPLAIN_H

#include "commands/explain.h"

#include "executor/filter.h"

/* One line, or one object.  "counts" may be NULL. */
extern void ccf_explain_filter(const char *label, const CcfFilterSpec *spec,
							   const CcfFilterCounts *counts, List *deparse_context,
							   ExplainState *es);

#endif /* CCF_EXECUTOR_NODES_EXPLAIN_H */
