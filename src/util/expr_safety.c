/*
 * expr_safety.c
 *		What is known of a user's expression without running it.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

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

/*
 * Built-in leakproof functions raise no errors, nor do those listed.  A user's
 * LEAKPROOF function may: it promises only that errors reveal no argument.
 */
static bool
function_may_fail(Oid function, void *context)
{
	switch (function)
	{
		case F_LOWER_TEXT:
		case F_UPPER_TEXT:
		case F_BTRIM_TEXT:
		case F_LTRIM_TEXT:
		case F_RTRIM_TEXT:
		case F_TEXT_BPCHAR:
		case F_LENGTH_TEXT:
		case F_DATE_TIMESTAMP:
		case F_JSONB_OBJECT_FIELD:
		case F_JSONB_OBJECT_FIELD_TEXT:
		case F_NOW:
			return false;
		default:
			return function >= FirstNormalObjectId || !get_func_leakproof(function);
	}
}

static bool
may_fail(Node *node, void *context)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_Var:
		case T_Const:
		case T_Param:
		case T_List:
		case T_RelabelType:
		case T_CoalesceExpr:
		case T_FieldSelect:
		case T_BoolExpr:
		case T_NullTest:
			break;
		case T_SQLValueFunction:
			return ((SQLValueFunction *) node)->type == NAMEOID;
		case T_ArrayExpr:
			if (((ArrayExpr *) node)->multidims)
				return true;
			break;
		case T_FuncExpr:
		case T_OpExpr:
		case T_NullIfExpr:
			if (check_functions_in_node(node, function_may_fail, NULL))
				return true;
			break;
		default:
			return true;
	}
	return expression_tree_walker(node, may_fail, context);
}

bool
ccf_expr_may_fail(Node *node)
{
	return may_fail(node, NULL);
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
