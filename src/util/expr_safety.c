/*
 * expr_safety.c
 *		What is known of a user's expression without running it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"

#include "compat.h"
#include "util/expr_safety.h"

Expr *
ccf_strip_expr(Expr *expr)
{
	while (IsA(expr, RelabelType))
		expr = ((RelabelType *) expr)->arg;
	return expr;
}

static bool
has_other_node(Node *node, void *context)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_ArrayCoerceExpr:
		case T_ArrayExpr:
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_CoerceToDomain:
		case T_CoerceViaIO:
		case T_CollateExpr:
		case T_Const:
		case T_ConvertRowtypeExpr:
		case T_DistinctExpr:
		case T_FieldSelect:
		case T_FuncExpr:
		case T_List:
		case T_MinMaxExpr:
		case T_NamedArgExpr:
		case T_NullIfExpr:
		case T_NullTest:
		case T_OpExpr:
		case T_Param:
		case T_RelabelType:
		case T_RowCompareExpr:
		case T_RowExpr:
		case T_SQLValueFunction:
		case T_ScalarArrayOpExpr:
		case T_SubscriptingRef:
		case T_Var:
			return expression_tree_walker(node, has_other_node, context);
		default:
			return !ccf_is_json_node(node) ||
				   expression_tree_walker(node, has_other_node, context);
	}
}

bool
ccf_expr_is_scalar(Node *node)
{
	return !has_other_node(node, NULL) && !expression_returns_set(node);
}

static bool
needs_context(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, Var) || IsA(node, CaseTestExpr) ||
		   (IsA(node, Param) && ((Param *) node)->paramkind != PARAM_EXTERN) ||
		   expression_tree_walker(node, needs_context, context);
}

/* Some nodes are only parts of others. */
static bool
can_stand_alone(const Node *node)
{
	return IsA(node, FuncExpr) || IsA(node, OpExpr) || IsA(node, CoerceViaIO) ||
		   IsA(node, CoerceToDomain) || IsA(node, SQLValueFunction) ||
		   IsA(node, CaseExpr) || IsA(node, CoalesceExpr) || IsA(node, MinMaxExpr);
}

/* A parameter takes the place of each, as a value that is not known. */
static Node *
take_constants(Node *node, void *constants)
{
	Param *param;

	if (node == NULL)
		return NULL;
	if (!can_stand_alone(node) || needs_context(node, NULL) ||
		!ccf_expr_is_scalar(node) || contain_volatile_functions(node))
		return expression_tree_mutator(node, take_constants, constants);
	if (!ccf_expr_may_fail(node))
		return node;
	*(List **) constants = list_append_unique(*(List **) constants, node);
	param = makeNode(Param);
	param->paramtype = exprType(node);
	param->paramcollid = exprCollation(node);
	return (Node *) param;
}

bool
ccf_expr_may_fail_by_row(Node *node, List **constants)
{
	return ccf_expr_may_fail(node) && ccf_expr_may_fail(take_constants(node, constants));
}

int
ccf_sum_sign(OpExpr *op)
{
	set_opfuncid(op);
	switch (op->opfuncid)
	{
		case F_INT2PL:
		case F_INT24PL:
		case F_INT4PL:
		case F_INT48PL:
		case F_INT8PL:
		case F_INT84PL:
		case F_DATE_PLI:
		case F_DATE_PL_INTERVAL:
		case F_TIMESTAMP_PL_INTERVAL:
		case F_TIMESTAMPTZ_PL_INTERVAL:
			return 1;
		case F_INT2MI:
		case F_INT24MI:
		case F_INT4MI:
		case F_INT48MI:
		case F_INT8MI:
		case F_INT84MI:
		case F_DATE_MII:
		case F_DATE_MI_INTERVAL:
		case F_TIMESTAMP_MI_INTERVAL:
		case F_TIMESTAMPTZ_MI_INTERVAL:
			return -1;
		default:
			return 0;
	}
}

bool
ccf_expr_is_sum(Node *node)
{
	ListCell *cell;

	check_stack_depth();
	if (node == NULL || !IsA(node, OpExpr) || ccf_sum_sign((OpExpr *) node) == 0)
		return false;
	foreach(cell, ((OpExpr *) node)->args)
	{
		if (!ccf_expr_is_sum(lfirst(cell)) && ccf_expr_may_fail(lfirst(cell)))
			return false;
	}
	return true;
}
