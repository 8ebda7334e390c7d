/*
 * portable.c
 *		Keys that another server can compute, whatever its version, platform and locale.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/expr.h"
#include "plan/key_steps.h"
#include "planner/analyze/portable.h"

#define SAFE_BITS 62

static Expr *
call(Oid function, Oid type, Expr *left, Expr *right)
{
	return (Expr *) makeFuncExpr(function, type, list_make2(left, right), InvalidOid,
								 InvalidOid, COERCE_EXPLICIT_CALL);
}

static Expr *
bigint(int64 number)
{
	return (Expr *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
							  Int64GetDatum(number), false, FLOAT8PASSBYVAL);
}

static Oid
base_type(const Expr *expr)
{
	return getBaseType(exprType((const Node *) expr));
}

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

/* postgres_fdw would hold back a column of a domain, though it sends only its name. */
static Expr *
without_domain(const Var *column)
{
	Var *copy = copyObject(unconstify(Var *, column));

	copy->vartype = getBaseTypeAndTypmod(copy->vartype, &copy->vartypmod);
	return (Expr *) copy;
}

static Expr *
widen(Expr *integer)
{
	Oid type = base_type(integer);

	return type == INT8OID ?
			   integer :
			   (Expr *) makeFuncExpr(type == INT2OID ? F_INT8_INT2 : F_INT8_INT4, INT8OID,
									 list_make1(integer), InvalidOid, InvalidOid,
									 COERCE_EXPLICIT_CAST);
}

/* Returns how far from zero the column may be, for no step to overflow. */
static double
safe_magnitude(const CcfKeySteps *steps)
{
	double factor = 1;
	double addend = 0;

	for (int i = 0; i < steps->count; i++)
	{
		double operand = fabs((double) steps->steps[i].operand);

		if (steps->steps[i].kind == CCF_STEP_ADD)
			addend += operand;
		else if (steps->steps[i].kind == CCF_STEP_MULTIPLY)
		{
			factor *= Max(operand, 1);
			addend *= Max(operand, 1);
		}
	}
	return (ldexp(1, SAFE_BITS) - addend) / factor;
}

/* In 64 bits.  A row for which the query's narrower type would overflow just fails the test. */
static CcfPortableKey
spell_steps(const CcfKeySteps *steps)
{
	static const Oid functions[] = {[CCF_STEP_ADD] = F_INT8PL,
									[CCF_STEP_MULTIPLY] = F_INT8MUL,
									[CCF_STEP_DIVIDE] = F_INT8DIV,
									[CCF_STEP_REMAINDER] = F_INT8MOD};
	Expr *column = widen(without_domain(steps->column));
	double limit = safe_magnitude(steps);
	Expr *key = column;

	if (limit < 1)
		return (CcfPortableKey){0};
	for (int i = 0; i < steps->count; i++)
	{
		const CcfKeyStep *step = &steps->steps[i];

		Assert(step->kind != CCF_STEP_DIVIDE_DOWN);
		if (step->kind != CCF_STEP_ADD || step->operand != 0)
			key = call(functions[step->kind], INT8OID, key, bigint(step->operand));
	}
	return (CcfPortableKey){
		key, make_andclause(
				 list_make2(call(F_INT8GE, BOOLOID, column, bigint(-(int64) limit)),
							call(F_INT8LE, BOOLOID, column, bigint((int64) limit))))};
}

/* A timestamp of a declared precision is rounded when it arrives, perhaps to the next day. */
static bool
is_portable_call(const FuncExpr *call)
{
	if (call->funcid == F_DATE_TIMESTAMP)
		return IsA(linitial(call->args), Var) && exprTypmod(linitial(call->args)) < 0;
	return call->funcid == F_INT8_INT2 || call->funcid == F_INT8_INT4 ||
		   call->funcid == F_INT8SHL || call->funcid == F_INT8XOR;
}

static Node *
spell_calls(Node *node, void *portable)
{
	if (node == NULL)
		return NULL;
	node = (Node *) ccf_strip_expr((Expr *) node);
	if (ccf_expr_column((Expr *) node) != InvalidAttrNumber)
		return (Node *) without_domain((Var *) node);
	*(bool *) portable &= IsA(node, Const) || IsA(node, List) ||
						  (IsA(node, FuncExpr) && is_portable_call((FuncExpr *) node));
	return expression_tree_mutator(node, spell_calls, portable);
}

CcfPortableKey
ccf_portable_key(Expr *key)
{
	bool portable = true;
	CcfKeySteps steps;

	if (ccf_read_key_steps(key, &steps) && is_integer(base_type((Expr *) steps.column)))
		return spell_steps(&steps);
	key = (Expr *) spell_calls((Node *) key, &portable);
	return (CcfPortableKey){portable && !IsA(key, Const) ? key : NULL};
}

Expr *
ccf_fold_integers(List *keys)
{
	Expr *shift =
		(Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
						   Int32GetDatum(64 / Max(list_length(keys), 1)), false, true);
	Expr *folded = NULL;
	ListCell *cell;

	foreach(cell, keys)
	{
		if (!is_integer(base_type(lfirst(cell))))
			return NULL;
		folded = folded == NULL ?
					 widen(lfirst(cell)) :
					 call(F_INT8XOR, INT8OID, call(F_INT8SHL, INT8OID, folded, shift),
						  widen(lfirst(cell)));
	}
	return folded;
}
