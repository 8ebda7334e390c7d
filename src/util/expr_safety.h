/*
 * expr_safety.h
 *		What is known of a user's expression without running it.
 *
 * Each answer comes from a list of the nodes that we know.  Any other node gets
 * the answer that makes the caller leave the expression alone.
 */
#ifndef CCF_UTIL_EXPR_SAFETY_H
#define CCF_UTIL_EXPR_SAFETY_H

#include "nodes/primnodes.h"

#include "util/fallible.h"

/* Removes binary-compatible casts from the top of an expression. */
extern Expr *ccf_strip_expr(Expr *expr);

/*
 * Whether it computes one value from columns, constants and parameters, anywhere
 * in a plan.  Aggregates, window functions, subqueries and sets do not.
 */
extern bool ccf_expr_is_scalar(Node *node);

/*
 * Whether it can fail even if its parts that are constant in a statement do not, such as
 * "now() - $1".  Those of them that can fail are added to *constants.
 */
extern bool ccf_expr_may_fail_by_row(Node *node, List **constants);

/* 1 if it adds to an integer, a date or a timestamp, -1 if it subtracts; else 0. */
extern int ccf_sum_sign(OpExpr *op);

/* Whether it only adds and subtracts (see ccf_sum_sign) terms that cannot fail. */
extern bool ccf_expr_is_sum(Node *node);

#endif /* CCF_UTIL_EXPR_SAFETY_H */
