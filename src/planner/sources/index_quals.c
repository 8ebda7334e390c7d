/*
 * index_quals.c
 *		The part of a table's restrictions that its ccf index can decide.
 *
 * Whatever is not understood counts as true, which is written as NULL.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/key_bounds.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/subqueries.h"
#include "planner/sources/index_quals.h"

typedef struct Matcher
{
	PlannerInfo *root;
	const IndexOptInfo *index;
	const CcfSchema *schema;
} Matcher;

static CcfClause *match_expr(const Matcher *matcher, Expr *expr);

/* The predicate column that an expression is, or -1. */
static int
find_attr(const Matcher *matcher, Expr *expr)
{
	for (int attr = 0; attr < matcher->schema->nattrs; attr++)
	{
		if (ccf_same_expr(
				expr, ccf_index_column(matcher->index, matcher->schema->nkeys + attr)))
			return attr;
	}
	return -1;
}

static CcfClause *
make_clause(CcfPredicateKind kind, int attr)
{
	CcfClause *clause = palloc0(sizeof(CcfClause));

	clause->kind = kind;
	clause->attr = attr;
	return clause;
}

static CcfClause *
combine(CcfPredicateKind kind, List *args)
{
	CcfClause *clause;

	if (list_length(args) < 2)
		return args ? linitial(args) : NULL;
	clause = make_clause(kind, 0);
	clause->args = args;
	return clause;
}

static CcfClause *
or_null(CcfClause *clause)
{
	if (clause == NULL)
		return NULL;
	return combine(CCF_PRED_OR,
				   list_make2(clause, make_clause(CCF_PRED_IS_NULL, clause->attr)));
}

static CcfClause *
match_comparison(const Matcher *matcher, Oid opno, Oid collation, Expr *column,
				 Expr *value)
{
	int attr = find_attr(matcher, column);
	CcfPredicateKind kind;
	Oid value_type;
	CcfClause *clause;

	if (attr < 0 || !OidIsValid(opno) || !ccf_expr_is_constant(matcher->root, value) ||
		!ccf_classify_operator(&matcher->schema->attrs[attr], opno, collation, &kind,
							   &value_type))
		return NULL;
	clause = make_clause(kind, attr);
	clause->value_type = value_type;
	clause->value = value;
	return clause;
}

static CcfClause *
match_operator(const Matcher *matcher, const OpExpr *op)
{
	if (list_length(op->args) != 2)
		return NULL;
	if (find_attr(matcher, lsecond(op->args)) >= 0)
		return match_comparison(matcher, get_commutator(op->opno), op->inputcollid,
								lsecond(op->args), linitial(op->args));
	return match_comparison(matcher, op->opno, op->inputcollid, linitial(op->args),
							lsecond(op->args));
}

static CcfClause *
match_array(const Matcher *matcher, const ScalarArrayOpExpr *op)
{
	CcfClause *clause = match_comparison(matcher, op->opno, op->inputcollid,
										 linitial(op->args), lsecond(op->args));

	if (clause != NULL)
		clause->quantifier = op->useOr ? CCF_ANY : CCF_ALL;
	return clause;
}

/* The equality in IS [NOT] DISTINCT FROM, if its value is known not to be NULL. */
static CcfClause *
match_distinct(const Matcher *matcher, const DistinctExpr *op)
{
	CcfClause *clause = match_operator(matcher, op);

	if (clause == NULL || clause->kind != CCF_PRED_EQ || !IsA(clause->value, Const) ||
		((Const *) clause->value)->constisnull)
		return NULL;
	return clause;
}

static CcfClause *
match_boolean(const Matcher *matcher, Expr *column, bool value)
{
	int attr = find_attr(matcher, column);
	CcfClause *clause;

	if (attr < 0 || matcher->schema->attrs[attr].type != BOOLOID)
		return NULL;
	clause = make_clause(CCF_PRED_EQ, attr);
	clause->value_type = BOOLOID;
	clause->value = (Expr *) makeBoolConst(value, false);
	return clause;
}

static CcfClause *
match_null(const Matcher *matcher, Expr *column, bool isnull)
{
	int attr = find_attr(matcher, column);

	if (attr < 0)
		return NULL;
	return make_clause(isnull ? CCF_PRED_IS_NULL : CCF_PRED_NOT_NULL, attr);
}

static CcfClause *
match_boolean_test(const Matcher *matcher, const BooleanTest *test)
{
	switch (test->booltesttype)
	{
		case IS_TRUE:
		case IS_FALSE:
			return match_boolean(matcher, test->arg, test->booltesttype == IS_TRUE);
		case IS_NOT_TRUE:
		case IS_NOT_FALSE:
			return or_null(
				match_boolean(matcher, test->arg, test->booltesttype == IS_NOT_FALSE));
		default:
			return match_null(matcher, test->arg, test->booltesttype == IS_UNKNOWN);
	}
}

static CcfClause *
match_connective(const Matcher *matcher, const BoolExpr *expr)
{
	List *args = NIL;
	ListCell *cell;

	if (expr->boolop == NOT_EXPR)
	{
		Expr *arg = linitial(expr->args);

		return IsA(arg, DistinctExpr) ? match_distinct(matcher, (DistinctExpr *) arg) :
										match_boolean(matcher, arg, false);
	}

	foreach(cell, expr->args)
	{
		CcfClause *arg = match_expr(matcher, lfirst(cell));

		if (arg != NULL)
			args = lappend(args, arg);
		else if (expr->boolop == OR_EXPR)
			return NULL;
	}
	return combine(expr->boolop == OR_EXPR ? CCF_PRED_OR : CCF_PRED_AND, args);
}

static CcfClause *
match_expr(const Matcher *matcher, Expr *expr)
{
	CcfClause *clause;

	check_stack_depth();
	if (IsA(expr, RestrictInfo))
		expr = ((RestrictInfo *) expr)->clause;
	if ((clause = match_boolean(matcher, expr, true)) != NULL)
		return clause;

	switch (nodeTag(expr))
	{
		case T_OpExpr:
			return match_operator(matcher, (OpExpr *) expr);
		case T_ScalarArrayOpExpr:
			return match_array(matcher, (ScalarArrayOpExpr *) expr);
		case T_DistinctExpr:
			if ((clause = match_distinct(matcher, (DistinctExpr *) expr)) != NULL)
				clause->kind = CCF_PRED_NE;
			return or_null(clause);
		case T_NullTest:
			/* A row is NULL if its fields are, which its code does not tell. */
			if (((NullTest *) expr)->argisrow)
				return NULL;
			return match_null(matcher, ((NullTest *) expr)->arg,
							  ((NullTest *) expr)->nulltesttype == IS_NULL);
		case T_BooleanTest:
			return match_boolean_test(matcher, (BooleanTest *) expr);
		case T_BoolExpr:
			return match_connective(matcher, (BoolExpr *) expr);
		default:
			return NULL;
	}
}

CcfClause *
ccf_match_quals(PlannerInfo *root, const IndexOptInfo *index, const CcfSchema *schema,
				List *quals, List **used)
{
	Matcher matcher = {root, index, schema};
	List *args = NIL;
	ListCell *cell;

	foreach(cell, quals)
	{
		CcfClause *arg = match_expr(&matcher, lfirst(cell));

		if (arg != NULL)
		{
			args = lappend(args, arg);
			*used = lappend(*used, lfirst(cell));
		}
	}
	return combine(CCF_PRED_AND, args);
}

CcfClause *
ccf_add_sieve(CcfClause *clause, int attr, Oid key_type, Oid index, CcfClause *other)
{
	CcfClause *sieve = make_clause(CCF_PRED_SIEVE, attr);

	sieve->value_type = key_type;
	sieve->index = index;
	sieve->args = list_make1(other);
	return combine(CCF_PRED_AND, lappend(list_copy(ccf_clause_conjuncts(clause)), sieve));
}

/* What the qual equates a key column to, in a way that the index's hash agrees with. */
static Expr *
equated_value(const IndexOptInfo *index, int column, const RestrictInfo *qual)
{
	Expr *key = ccf_index_column(index, column);
	Oid collation = index->indexcollations[column];
	OpExpr *op = (OpExpr *) qual->clause;

	for (int side = 0; IsA(op, OpExpr) && list_length(op->args) == 2 && side < 2; side++)
	{
		Expr *value = list_nth(op->args, 1 - side);
		CcfHasher hasher;

		if (ccf_same_expr(list_nth(op->args, side), key) &&
			ccf_equality_is_hashed(op->opno, op->inputcollid, exprType((Node *) key),
								   collation) &&
			ccf_hasher_init(&hasher, exprType((Node *) key), collation,
							exprType((Node *) value)))
			return value;
	}
	return NULL;
}

Expr *
ccf_match_constant_key(PlannerInfo *root, const IndexOptInfo *index, int column)
{
	ListCell *cell;

	foreach(cell, index->rel->baserestrictinfo)
	{
		Expr *value = equated_value(index, column, lfirst(cell));

		if (value != NULL && ccf_expr_is_constant(root, value))
			return value;
	}
	return NULL;
}

/* An index scan evaluates what it compares with before it reads anything. */
static bool
is_index_condition(const Path *scan, const RestrictInfo *qual, const Node *value)
{
	ListCell *cell;

	if (IsA(scan, BitmapHeapPath))
		scan = ((const BitmapHeapPath *) scan)->bitmapqual;
	foreach(cell, IsA(scan, IndexPath) ? ((const IndexPath *) scan)->indexclauses : NIL)
	{
		const RestrictInfo *own = lfirst_node(IndexClause, cell)->rinfo;

		/* An equivalence class may have made the same clause twice, either way round. */
		if (own == qual || (IsA(own->clause, OpExpr) &&
							list_member(((OpExpr *) own->clause)->args, value)))
			return true;
	}
	return false;
}

/* One with columns or parameters is evaluated for each look-up, without a rehearsal. */
static bool
is_look_up_value(PlannerInfo *root, const Path *scan, const RestrictInfo *qual,
				 Node *value)
{
	if (!contain_var_clause(value) && ccf_expr_params(value) == NULL)
		return ccf_expr_is_constant(root, (Expr *) value);
	return ccf_expr_is_scalar(value) &&
		   !bms_overlap(pull_varnos(root, value), scan->parent->relids) &&
		   (is_index_condition(scan, qual, value) ||
			(!ccf_expr_may_fail(value) && !ccf_uses_subquery(root, value)));
}

Expr *
ccf_match_look_up_key(PlannerInfo *root, const IndexOptInfo *index, int column,
					  const Path *scan)
{
	ListCell *cell;

	foreach(cell, list_concat_copy(ccf_join_quals_of(scan), index->rel->baserestrictinfo))
	{
		Expr *value = equated_value(index, column, lfirst(cell));

		if (value != NULL && is_look_up_value(root, scan, lfirst(cell), (Node *) value))
			return value;
	}
	return NULL;
}

static CcfClause *
match_bound(PlannerInfo *root, Expr *key, Expr *qual)
{
	OpExpr *op =
		(OpExpr *) (IsA(qual, RestrictInfo) ? ((RestrictInfo *) qual)->clause : qual);
	CcfClause bound = {.attr = CCF_KEY_ATTR};
	bool commuted;

	if (!IsA(op, OpExpr) || list_length(op->args) != 2)
		return NULL;
	commuted = ccf_same_expr(lsecond(op->args), key);
	bound.value = list_nth(op->args, !commuted);
	if (!ccf_same_expr(list_nth(op->args, commuted), key) ||
		!ccf_expr_is_constant(root, bound.value) ||
		!ccf_classify_bound(commuted ? get_commutator(op->opno) : op->opno, &bound.kind,
							&bound.value_type))
		return NULL;
	return memcpy(palloc(sizeof(bound)), &bound, sizeof(bound));
}

List *
ccf_match_bounds(PlannerInfo *root, Expr *key, List *quals, List **used)
{
	List *bounds = NIL;
	ListCell *cell;

	foreach(cell, quals)
	{
		CcfClause *bound = match_bound(root, key, lfirst(cell));

		if (bound != NULL)
		{
			bounds = lappend(bounds, bound);
			*used = lappend(*used, lfirst(cell));
		}
	}
	return bounds;
}
