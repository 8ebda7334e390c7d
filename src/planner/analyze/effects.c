/*
 * effects.c
 *		What reading a relation does, besides giving rows.
 */
#include "postgres.h"

#include <limits.h>

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"

#include "plan/expr.h"
#include "planner/analyze/effects.h"
#include "planner/analyze/indexes.h"

typedef bool (*LeafTest)(PlannerInfo *root, RelOptInfo *leaf, RangeTblEntry *rte);

static bool
any_leaf(PlannerInfo *root, RelOptInfo *rel, LeafTest test)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, ccf_add_leaves(NIL, root, rel, INT_MAX))
	{
		RelOptInfo *leaf = lfirst(cell);

		if (test(root, leaf, root->simple_rte_array[leaf->relid]))
			return true;
	}
	return false;
}

/* What a scan of it evaluates. */
static Node *
scan_exprs(const RelOptInfo *leaf)
{
	return (Node *) list_make3(extract_actual_clauses(leaf->baserestrictinfo, false),
							   extract_actual_clauses(leaf->baserestrictinfo, true),
							   leaf->reltarget->exprs);
}

/* The level that has the CTE that "rte" names, and its place in that level's list. */
static PlannerInfo *
find_cte(PlannerInfo *root, const RangeTblEntry *rte, int *place)
{
	ListCell *cell;

	for (Index up = 0; up < rte->ctelevelsup; up++)
		root = root->parent_root;
	foreach(cell, root->parse->cteList)
	{
		*place = foreach_current_index(cell);
		if (strcmp(lfirst_node(CommonTableExpr, cell)->ctename, rte->ctename) == 0)
			return root;
	}
	elog(ERROR, "could not find CTE \"%s\"", rte->ctename);
}

PlannerInfo *
ccf_rel_level(PlannerInfo *root, const RelOptInfo *rel)
{
	const RangeTblEntry *rte = root->simple_rte_array[rel->relid];
	int place;

	if (rte->rtekind != RTE_CTE || rte->self_reference)
		return rel->subroot;
	root = find_cte(root, rte, &place);
	return list_nth(root->glob->subroots, list_nth_int(root->cte_plan_ids, place) - 1);
}

static bool
writes_or_locks(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, writes_or_locks, context);
	return ((Query *) node)->commandType != CMD_SELECT ||
		   ((Query *) node)->rowMarks != NIL ||
		   query_tree_walker((Query *) node, writes_or_locks, context, 0);
}

bool
ccf_query_has_effects(Query *query)
{
	return writes_or_locks((Node *) query, NULL) ||
		   contain_volatile_functions((Node *) query);
}

static bool
leaf_has_effects(PlannerInfo *root, RelOptInfo *leaf, RangeTblEntry *rte)
{
	int place;

	if (contain_volatile_functions(
			(Node *) list_make3(scan_exprs(leaf), rte->functions, rte->values_lists)))
		return true;
	if (rte->rtekind == RTE_SUBQUERY)
		return ccf_query_has_effects(rte->subquery);
	if (rte->rtekind != RTE_CTE)
		return false;
	root = find_cte(root, rte, &place);
	return ccf_query_has_effects(
		(Query *) list_nth_node(CommonTableExpr, root->parse->cteList, place)->ctequery);
}

bool
ccf_rel_has_effects(PlannerInfo *root, RelOptInfo *rel)
{
	return any_leaf(root, rel, leaf_has_effects);
}

static bool
is_plain_table(const RangeTblEntry *rte)
{
	return rte->rtekind == RTE_RELATION && rte->relkind != RELKIND_FOREIGN_TABLE &&
		   rte->tablesample == NULL;
}

/* The rows of a CTE or a function are stored.  A subquery may have a LIMIT, or sum floats. */
static bool
leaf_may_differ(PlannerInfo *root, RelOptInfo *leaf, RangeTblEntry *rte)
{
	return contain_subplans((Node *) list_make2(scan_exprs(leaf), rte->values_lists)) ||
		   !(is_plain_table(rte) || rte->rtekind == RTE_VALUES ||
			 rte->rtekind == RTE_FUNCTION ||
			 (rte->rtekind == RTE_CTE && !rte->self_reference));
}

bool
ccf_rel_is_repeatable(PlannerInfo *root, RelOptInfo *rel)
{
	return !any_leaf(root, rel, leaf_may_differ);
}

/* A parameter of the executor's may be the result of a subquery that fails. */
static bool
exprs_may_fail(Node *exprs, List **constants)
{
	return ccf_expr_may_fail_by_row(exprs, constants) || ccf_expr_params(exprs) != NULL;
}

static bool
functions_may_fail(List *functions, List **constants)
{
	FuncExpr *call = (FuncExpr *) linitial_node(RangeTblFunction, functions)->funcexpr;

	if (list_length(functions) > 1 || !IsA(call, FuncExpr))
		return true;
	if (call->funcid == F_GENERATE_SERIES_INT4_INT4)
		return !IsA(linitial(call->args), Const) || !IsA(lsecond(call->args), Const);
	return call->funcid != F_UNNEST_ANYARRAY ||
		   exprs_may_fail((Node *) call->args, constants);
}

static bool
count_may_fail(const Const *count)
{
	return count != NULL &&
		   (!IsA(count, Const) ||
			(!count->constisnull && DatumGetInt64(count->constvalue) < 0));
}

static bool
level_may_fail(PlannerInfo *root, List **constants)
{
	const Query *query = root->parse;
	ListCell *cell;

	if (query->commandType != CMD_SELECT || query->rowMarks != NIL ||
		root->hasRecursion || count_may_fail((Const *) query->limitCount) ||
		count_may_fail((Const *) query->limitOffset) ||
		exprs_may_fail(
			(Node *) list_make3(query->targetList, query->jointree, query->havingQual),
			constants))
		return true;
	foreach(cell, query->windowClause)
	{
		WindowClause *window = lfirst(cell);

		if (window->startOffset != NULL || window->endOffset != NULL)
			return true;
	}
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];

		if (rel != NULL && rel->reloptkind == RELOPT_BASEREL &&
			ccf_rel_may_fail(root, rel, constants))
			return true;
	}
	return false;
}

static bool
leaf_may_fail(PlannerInfo *root, RelOptInfo *leaf, List **constants)
{
	RangeTblEntry *rte = root->simple_rte_array[leaf->relid];

	if (exprs_may_fail(scan_exprs(leaf), constants))
		return true;
	switch (rte->rtekind)
	{
		case RTE_FUNCTION:
			return functions_may_fail(rte->functions, constants);
		case RTE_RESULT:
			return false;
		case RTE_CTE:
		case RTE_SUBQUERY:
			return ccf_rel_level(root, leaf) == NULL ||
				   level_may_fail(ccf_rel_level(root, leaf), constants);
		case RTE_VALUES:
			return exprs_may_fail((Node *) rte->values_lists, constants);
		default:
			return !is_plain_table(rte);
	}
}

bool
ccf_rel_may_fail(PlannerInfo *root, RelOptInfo *rel, List **constants)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, ccf_add_leaves(NIL, root, rel, INT_MAX))
	{
		if (leaf_may_fail(root, lfirst(cell), constants))
			return true;
	}
	return !bms_is_empty(rel->lateral_relids);
}

static bool
level_is_restricted(PlannerInfo *root)
{
	if (root->parse->havingQual != NULL || root->parse->limitCount != NULL ||
		root->hasRecursion)
		return true;
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];

		if (rel != NULL && rel->reloptkind == RELOPT_BASEREL &&
			(rel->joininfo != NIL || ccf_rel_is_restricted(root, rel)))
			return true;
	}
	return false;
}

static bool
leaf_is_restricted(PlannerInfo *root, RelOptInfo *leaf, RangeTblEntry *rte)
{
	PlannerInfo *subroot = ccf_rel_level(root, leaf);

	return leaf->baserestrictinfo != NIL ||
		   (subroot != NULL ? level_is_restricted(subroot) :
							  rte->rtekind != RTE_RELATION);
}

bool
ccf_rel_is_restricted(PlannerInfo *root, RelOptInfo *rel)
{
	return rel->baserestrictinfo != NIL ||
		   (rel->rtekind != RTE_RELATION && any_leaf(root, rel, leaf_is_restricted));
}
