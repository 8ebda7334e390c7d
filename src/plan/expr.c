/*
 * expr.c
 *		Looking into an expression, in the planner or in a finished plan.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/expr.h"

bool
ccf_same_expr(Expr *a, Expr *b)
{
	a = ccf_strip_expr(a);
	b = ccf_strip_expr(b);
	if (IsA(a, Var) && IsA(b, Var))
		return ((Var *) a)->varno == ((Var *) b)->varno &&
			   ((Var *) a)->varattno == ((Var *) b)->varattno;
	return equal(a, b);
}

AttrNumber
ccf_expr_column(Expr *expr)
{
	expr = ccf_strip_expr(expr);
	if (IsA(expr, Var) && ((Var *) expr)->varattno > 0)
		return ((Var *) expr)->varattno;
	return InvalidAttrNumber;
}

static bool
find_param_nodes(Node *node, void *params)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		*(List **) params = list_append_unique(*(List **) params, node);
	return expression_tree_walker(node, find_param_nodes, params);
}

List *
ccf_expr_param_nodes(List *params, Node *node)
{
	find_param_nodes(node, &params);
	return params;
}

Bitmapset *
ccf_expr_params(Node *node)
{
	Bitmapset *params = NULL;
	ListCell *cell;

	foreach(cell, ccf_expr_param_nodes(NIL, node))
		params = bms_add_member(params, lfirst_node(Param, cell)->paramid);
	return params;
}
