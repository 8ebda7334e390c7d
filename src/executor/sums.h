/*
 * sums.h
 *		Whether a sum or a difference is in range, known without running it.
 *
 * "The last day less 30" is the commonest operand that can fail, and overflow is
 * the only way in which it can.  A look at its terms is cheaper than a
 * subtransaction, and is allowed in parallel mode.
 */
#ifndef CCF_EXECUTOR_SUMS_H
#define CCF_EXECUTOR_SUMS_H

#include "nodes/execnodes.h"

/* Takes what ccf_expr_is_sum accepts, without columns.  May err towards false. */
extern bool ccf_sum_is_in_range(Node *sum, ExprContext *econtext);

#endif /* CCF_EXECUTOR_SUMS_H */
