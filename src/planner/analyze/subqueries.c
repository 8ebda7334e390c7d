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

static bool
expr_uses_subquery(const PlannerInfo *root, Node *node)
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
ccf_uses_subquery(const PlannerInfo *root, const CcfFilterSpec *spec)
{
	ListCell *cell;

	foreach(cell, ccf_spec_comparisons(spec))
	{
		if (expr_uses_subquery(root, (Node *) ((CcfClause *) lfirst(cell))->value))
			return true;
	}
	return expr_uses_subquery(root, (Node *) spec->keys);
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
ccf_has_guarded_params(PlannerInfo *root, const CcfFilterSpec *spec)
{
	bool guarded = root->hasPseudoConstantQuals;
	List *clauses = list_copy(spec->range);
	ListCell *cell;

	foreach(cell, spec->sources)
		clauses = list_concat(
			clauses, ccf_clause_conjuncts(((CcfSourceSpec *) lfirst(cell))->clause));
	return clauses_have_guarded_params(clauses, guarded) ||
		   has_guarded_param((Node *) spec->keys, guarded);
}
