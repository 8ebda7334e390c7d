/*
 * exprs.c
 *		Questions about expressions that the planner's files share.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "planner/analyze/exprs.h"
#include "util/attempt.h"
#include "util/expr_safety.h"

Expr *
ccf_index_column(const IndexOptInfo *index, int column)
{
	return list_nth_node(TargetEntry, index->indextlist, column)->expr;
}

static bool
has_param(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, Param) || expression_tree_walker(node, has_param, context);
}

bool
ccf_expr_is_constant(PlannerInfo *root, Expr *expr)
{
	Node *node = (Node *) expr;

	if (IsA(node, Const))
		return true;
	if (!ccf_expr_is_scalar(node) || contain_var_clause(node) ||
		contain_volatile_functions(node))
		return false;

	/* In "$1 <> 0 AND a = 9 / $1" it is expected to fail, so no plan counts on it. */
	return !(root->hasPseudoConstantQuals && has_param(node, NULL) &&
			 ccf_expr_may_fail(node));
}

typedef struct Folding
{
	PlannerInfo *root;
	Node *node;
} Folding;

static void
fold_constants(void *arg)
{
	Folding *folding = arg;

	folding->node = estimate_expression_value(folding->root, folding->node);
}

Const *
ccf_estimate_constant(PlannerInfo *root, Expr *expr)
{
	Folding folding = {root, (Node *) expr};

	/* An attempt that fails leaves the expression as it is. */
	if (!ccf_expr_may_fail(folding.node))
		fold_constants(&folding);
	else if (ccf_can_attempt())
		(void) ccf_attempt(fold_constants, &folding);
	return IsA(folding.node, Const) ? (Const *) folding.node : NULL;
}

bool
ccf_expr_is_total(const RelOptInfo *rel, Expr *expr)
{
	ListCell *cell;

	if (!ccf_expr_may_fail((Node *) expr))
		return true;

	/* An index on it has evaluated it for every row. */
	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (index->indpred == NIL && !index->hypothetical &&
			list_member(index->indexprs, ccf_strip_expr(expr)))
			return true;
	}
	return false;
}

static AppendRelInfo *
link_to_parent(PlannerInfo *root, Index relid)
{
	return root->append_rel_array ? root->append_rel_array[relid] : NULL;
}

RelOptInfo *
ccf_top_rel(PlannerInfo *root, RelOptInfo *rel)
{
	AppendRelInfo *link;

	while ((link = link_to_parent(root, rel->relid)) != NULL)
		rel = root->simple_rel_array[link->parent_relid];
	return rel;
}

List *
ccf_exprs_for_rel(PlannerInfo *root, List *exprs, const RelOptInfo *rel)
{
	AppendRelInfo *link = link_to_parent(root, rel->relid);

	if (link == NULL || exprs == NIL)
		return ccf_below_outer_joins(root, exprs);
	exprs = ccf_exprs_for_rel(root, exprs, root->simple_rel_array[link->parent_relid]);

	/* Nearly every key is one column, and a table may have thousands of partitions. */
	if (list_length(exprs) == 1 && IsA(linitial(exprs), Var) &&
		OidIsValid(link->parent_reloid))
	{
		Var *column = linitial(exprs);

		if (column->varno == (int) link->parent_relid && column->varattno > 0)
			return list_make1(list_nth(link->translated_vars, column->varattno - 1));
	}
	return (List *) adjust_appendrel_attrs(root, (Node *) exprs, 1, &link);
}

bool
ccf_rel_is_guarded(PlannerInfo *root, const RelOptInfo *rel)
{
	Index relid = rel->relid;
	AppendRelInfo *link;

	while (root->simple_rte_array[relid]->securityQuals == NIL)
	{
		if ((link = link_to_parent(root, relid)) == NULL)
			return false;
		relid = link->parent_relid;
	}
	return true;
}

bool
ccf_scan_is_pure(const Path *scan)
{
	ListCell *cell;

	foreach(cell, scan->pathtarget->exprs)
	{
		if (!IsA(lfirst(cell), Var) && contain_volatile_functions(lfirst(cell)))
			return false;
	}
	return !contain_volatile_functions((Node *) scan->parent->baserestrictinfo) &&
		   !contain_volatile_functions((Node *) ccf_join_quals_of(scan));
}

/* The constants of a policy are met by the first row, however few are read. */
bool
ccf_quals_may_fail(const CcfTarget *target)
{
	ListCell *cell;

	foreach(cell, target->rel->baserestrictinfo)
	{
		RestrictInfo *qual = lfirst(cell);
		List *constants = NIL;

		if (!qual->pseudoconstant &&
			(qual->security_level < target->level->root->qual_security_level ?
				 ccf_expr_may_fail_by_row((Node *) qual->clause, &constants) :
				 ccf_expr_may_fail((Node *) qual->clause)))
			return true;
	}
	return false;
}

bool
ccf_is_looked_up_by(const Path *scan, Expr *expr)
{
	ListCell *cell;

	foreach(cell, ccf_join_quals_of(scan))
	{
		Expr *clause = lfirst_node(RestrictInfo, cell)->clause;
		ListCell *arg;

		foreach(arg, IsA(clause, OpExpr) ? ((OpExpr *) clause)->args : NIL)
		{
			if (ccf_same_expr(lfirst(arg), expr))
				return true;
		}
	}
	return false;
}

bool
ccf_table_is_heap(Oid table)
{
	Relation rel = table_open(table, NoLock);
	bool heap = rel->rd_tableam == GetHeapamTableAmRoutine();

	table_close(rel, NoLock);
	return heap;
}

bool
ccf_rel_is_readable(PlannerInfo *root, const RelOptInfo *rel)
{
	AppendRelInfo *link;

	/* The privileges that count are those on the table that the query names. */
	while ((link = link_to_parent(root, rel->relid)) != NULL &&
		   OidIsValid(link->parent_reloid))
		rel = root->simple_rel_array[link->parent_relid];
	return pg_class_aclcheck(root->simple_rte_array[rel->relid]->relid,
							 OidIsValid(rel->userid) ? rel->userid : GetUserId(),
							 ACL_SELECT) == ACLCHECK_OK;
}

const char *
ccf_rel_name(PlannerInfo *root, const RelOptInfo *rel)
{
	RangeTblEntry *rte = root->simple_rte_array[rel->relid];

	return rte->rtekind == RTE_RELATION ? get_rel_name(rte->relid) : rte->eref->aliasname;
}

Relids
ccf_shift_relids(Relids relids, int offset)
{
	Relids shifted = NULL;

	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
	{
		if (relid + offset >= 0)
			shifted = bms_add_member(shifted, relid + offset);
	}
	return shifted;
}
