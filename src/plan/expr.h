/*
 * expr.h
 *		Looking into an expression, in the planner or in a finished plan.
 */
#ifndef CCF_PLAN_EXPR_H
#define CCF_PLAN_EXPR_H

#include "nodes/primnodes.h"

#include "util/expr_safety.h"

/* Equality, apart from binary-compatible casts and the outer joins that null a column. */
extern bool ccf_same_expr(Expr *a, Expr *b);

/* The number of the user column that the expression is, or InvalidAttrNumber. */
extern AttrNumber ccf_expr_column(Expr *expr);

/* The numbers of the executor's parameters that it uses. */
extern Bitmapset *ccf_expr_params(Node *node);

/* Appends to "params" those Param nodes of the executor's that it lacks. */
extern List *ccf_expr_param_nodes(List *params, Node *node);

#endif /* CCF_PLAN_EXPR_H */
