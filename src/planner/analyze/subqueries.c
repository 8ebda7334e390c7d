/*
 * subqueries.c
 *		The subqueries whose results a filter needs, and what may keep them from running.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/expr.h"
#include "planner/analyze/subqueries.h"

bool
ccf_has_subqueries(const PlannerInfo *root)
{
	return root != NULL &&
		   (root->init_plans != NIL || ccf_has_subqueries(root->parent_root));
}

bool
ccf_uses_subquery(const PlannerInfo *root, Node *node)
{
	Bitmapset *params = ccf_expr_params(node);

	for (; root != NULL && params != NULL; root = root->parent_root)
	{
		ListCell *cell;

		foreach(cell, root->init_plans)
		{
			if (bms_overlap_list(params, lfirst_node(SubPlan, cell)->setParam))
				return true;
		}
	}
	return false;
}

bool
ccf_params_may_change(const PlannerInfo *root, Node *node)
{
	Bitmapset *params = ccf_expr_params(node);

	for (; root != NULL && params != NULL; root = root->parent_root)
	{
		ListCell *cell;

		foreach(cell, root->init_plans)
		{
			SubPlan *plan = lfirst(cell);
			ListCell *param;

			foreach(param, plan->parParam == NIL ? plan->setParam : NIL)
				params = bms_del_member(params, lfirst_int(param));
		}
	}
	return !bms_is_empty(params);
}

/* Any node is taken for a guard, as CASE is, unless it always evaluates its arguments. */
static bool
guards_param(Node *node, void *context)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_ArrayExpr:
		case T_CoerceViaIO:
		case T_FuncExpr:
		case T_List:
		case T_OpExpr:
		case T_Param:
		case T_RelabelType:
			return expression_tree_walker(node, guards_param, context);
		case T_CoalesceExpr:
		{
			List *args = ((CoalesceExpr *) node)->args;

			return guards_param(linitial(args), context) ||
				   ccf_expr_params((Node *) list_copy_tail(args, 1)) != NULL;
		}
		default:
			return ccf_expr_params(node) != NULL;
	}
}

static bool
has_guarded_param(Node *value, bool guarded)
{
	return guarded ? ccf_expr_params(value) != NULL : guards_param(value, NULL);
}

static bool
clauses_have_guarded_params(List *clauses, bool guarded)
{
	ListCell *cell;

	foreach(cell, clauses)
	{
		CcfClause *clause = lfirst(cell);

		if (has_guarded_param((Node *) clause->value, guarded) ||
			clauses_have_guarded_params(clause->args,
										guarded || clause->kind == CCF_PRED_OR))
			return true;
	}
	return false;
}

bool
ccf_clauses_guard_params(const PlannerInfo *root, List *clauses)
{
	return clauses_have_guarded_params(clauses, root->hasPseudoConstantQuals);
}

bool
ccf_exprs_guard_params(const PlannerInfo *root, List *exprs)
{
	return has_guarded_param((Node *) exprs, root->hasPseudoConstantQuals);
}
