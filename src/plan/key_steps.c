/*
 * key_steps.c
 *		A key that is arithmetic on one integer, date or timestamp column.
 */
#include "postgres.h"

#include "access/transam.h"
#include "datatype/timestamp.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "encode/key.h"
#include "plan/expr.h"
#include "plan/key_steps.h"

/* Infinite dates and timestamps lie outside these, and obey no arithmetic. */
#define FINITE_DATES \
	((CcfKeyRange){DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE, \
				   DATE_END_JULIAN - POSTGRES_EPOCH_JDATE - 1})
#define FINITE_TIMESTAMP_DATES \
	((CcfKeyRange){DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE, \
				   TIMESTAMP_END_JULIAN - POSTGRES_EPOCH_JDATE - 1})

static bool read_steps(Expr *expr, CcfKeySteps *steps);

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

static CcfKeyRange
values_of(Oid type)
{
	if (type == DATEOID)
		return FINITE_DATES;
	return type == INT2OID ? (CcfKeyRange){PG_INT16_MIN, PG_INT16_MAX} :
		   type == INT4OID ? (CcfKeyRange){PG_INT32_MIN, PG_INT32_MAX} :
							 CCF_FULL_RANGE;
}

static bool
add_step(CcfKeySteps *steps, CcfStepKind kind, int64 operand, CcfKeyRange valid)
{
	if (steps->count == CCF_MAX_KEY_STEPS)
		return false;
	steps->steps[steps->count++] = (CcfKeyStep){kind, operand, valid};
	return true;
}

static bool
read_cast(const FuncExpr *cast, CcfKeySteps *steps)
{
	switch (cast->funcid)
	{
		case F_INT2_INT4:
		case F_INT2_INT8:
		case F_INT4_INT2:
		case F_INT4_INT8:
		case F_INT8_INT2:
		case F_INT8_INT4:
			return read_steps(linitial(cast->args), steps) &&
				   add_step(steps, CCF_STEP_ADD, 0, values_of(cast->funcresulttype));
		case F_DATE_TIMESTAMP:
			return read_steps(linitial(cast->args), steps) &&
				   add_step(steps, CCF_STEP_DIVIDE_DOWN, USECS_PER_DAY,
							FINITE_TIMESTAMP_DATES);
		default:
			return false;
	}
}

static bool
add_operation(CcfKeySteps *steps, char symbol, bool number_first, int64 number,
			  CcfKeyRange valid)
{
	switch (symbol)
	{
		case '+':
			return add_step(steps, CCF_STEP_ADD, number, valid);
		case '-':
			if (number_first)
				return add_step(steps, CCF_STEP_MULTIPLY, -1, CCF_FULL_RANGE) &&
					   add_step(steps, CCF_STEP_ADD, number, valid);
			return number != PG_INT64_MIN &&
				   add_step(steps, CCF_STEP_ADD, -number, valid);
		case '*':
			return add_step(steps, CCF_STEP_MULTIPLY, number, valid);
		case '/':
		case '%':
			return !number_first && number > 0 &&
				   add_step(steps, symbol == '/' ? CCF_STEP_DIVIDE : CCF_STEP_REMAINDER,
							number, valid);
		default:
			return false;
	}
}

/* A built-in operator between an integer or a date, and an integer constant. */
static bool
read_operation(const OpExpr *op, CcfKeySteps *steps)
{
	bool number_first = IsA(linitial(op->args), Const);
	Const *number = number_first ? linitial(op->args) : llast(op->args);
	Expr *other = number_first ? llast(op->args) : linitial(op->args);
	Oid type = exprType((Node *) other);
	char *name;

	if (list_length(op->args) != 2 || op->opno >= FirstGenbkiObjectId ||
		!IsA(number, Const) || number->constisnull || !is_integer(number->consttype) ||
		!(is_integer(type) || type == DATEOID) || !read_steps(other, steps) ||
		(type == DATEOID && !add_step(steps, CCF_STEP_ADD, 0, FINITE_DATES)))
		return false;
	name = get_opname(op->opno);
	return name != NULL && name[1] == '\0' &&
		   add_operation(steps, name[0], number_first,
						 ccf_datum_integer(number->constvalue, number->constlen),
						 values_of(op->opresulttype));
}

static bool
read_steps(Expr *expr, CcfKeySteps *steps)
{
	check_stack_depth();
	expr = ccf_strip_expr(expr);
	if (IsA(expr, FuncExpr))
		return read_cast((FuncExpr *) expr, steps);
	if (IsA(expr, OpExpr))
		return read_operation((OpExpr *) expr, steps);
	if (ccf_expr_column(expr) == InvalidAttrNumber)
		return false;
	steps->column = (Var *) expr;
	steps->typlen = get_typlen(steps->column->vartype);
	return true;
}

bool
ccf_read_key_steps(Expr *key, CcfKeySteps *steps)
{
	Oid type = exprType((Node *) key);

	steps->count = 0;
	return (is_integer(type) || type == DATEOID) && read_steps(key, steps) &&
		   steps->count > 0;
}
