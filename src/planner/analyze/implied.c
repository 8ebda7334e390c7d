/*
 * implied.c
 *		The conditions of a source that its target's rows are likely to meet anyway.
 */
#include "postgres.h"

#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/expr.h"
#include "planner/analyze/implied.h"

/* "column op operand", or "column op ANY (operand)". */
typedef struct Comparison
{
	Var *column;
	Oid opno;
	Node *operand;
	bool is_equality;
} Comparison;

static bool
read_comparison(Node *qual, Comparison *comparison)
{
	RestrictInfo *info = IsA(qual, RestrictInfo) ? (RestrictInfo *) qual : NULL;
	Node *clause = info != NULL ? (Node *) info->clause : qual;
	List *args;
	int side;

	if (IsA(clause, OpExpr))
	{
		args = ((OpExpr *) clause)->args;
		comparison->opno = ((OpExpr *) clause)->opno;
	}
	else if (IsA(clause, ScalarArrayOpExpr))
	{
		args = ((ScalarArrayOpExpr *) clause)->args;
		comparison->opno = ((ScalarArrayOpExpr *) clause)->opno;
	}
	else
		return false;
	if (list_length(args) != 2)
		return false;

	side = ccf_expr_column(linitial(args)) == InvalidAttrNumber;
	comparison->column = (Var *) ccf_strip_expr(list_nth(args, side));
	comparison->operand = list_nth(args, !side);
	comparison->is_equality = get_oprrest(comparison->opno) == F_EQSEL;
	return ccf_expr_column((Expr *) comparison->column) != InvalidAttrNumber;
}

static const char *
column_name(PlannerInfo *root, const Var *column)
{
	RangeTblEntry *rte = root->simple_rte_array[column->varno];

	return rte->rtekind == RTE_RELATION ?
			   get_attname(rte->relid, column->varattno, false) :
			   "";
}

static bool
has_member(const EquivalenceClass *class, Var *column)
{
	ListCell *cell;

	foreach(cell, class->ec_members)
	{
		if (ccf_same_expr(((EquivalenceMember *) lfirst(cell))->em_expr, (Expr *) column))
			return true;
	}
	return false;
}

/* Columns that merely equal the same constant share a class too, so there a clause must say it. */
static bool
class_joins(const EquivalenceClass *class, Var *a, Var *b)
{
	ListCell *cell;

	if (!has_member(class, a) || !has_member(class, b))
		return false;
	foreach(cell, class->ec_sources)
	{
		RestrictInfo *source = lfirst(cell);

		if (bms_is_member(a->varno, source->clause_relids) &&
			bms_is_member(b->varno, source->clause_relids))
			return true;
	}
	return !class->ec_has_const;
}

static bool
are_joined(PlannerInfo *root, Var *a, Var *b)
{
	ListCell *cell;

	foreach(cell, root->eq_classes)
	{
		if (class_joins(lfirst(cell), a, b))
			return true;
	}
	return false;
}

/* Each copy of a policy such as "tenant = (SELECT ...)" has a parameter of its own. */
static bool
look_alike(Node *a, Node *b)
{
	return equal(a, b) || (ccf_expr_params(a) != NULL && ccf_expr_params(b) != NULL);
}

bool
ccf_target_implies(PlannerInfo *root, const RelOptInfo *target, PlannerInfo *qual_root,
				   Node *qual)
{
	Comparison theirs;
	ListCell *cell;

	if (target->baserestrictinfo == NIL || !read_comparison(qual, &theirs))
		return false;
	foreach(cell, target->baserestrictinfo)
	{
		Comparison ours;

		if (read_comparison(lfirst(cell), &ours) && ours.opno == theirs.opno &&
			look_alike(ours.operand, theirs.operand) &&
			((ours.is_equality && strcmp(column_name(root, ours.column),
										 column_name(qual_root, theirs.column)) == 0) ||
			 (root == qual_root && are_joined(root, ours.column, theirs.column))))
			return true;
	}
	return false;
}
