/*
 * sums.c
 *		Whether a sum or a difference is in range, known without running it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/int.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "executor/sums.h"
#include "util/expr_safety.h"

/*
 * Time begins some 6,700 years before the epoch.  So a moment this near the epoch
 * can take an interval whose three parts are each this long.
 */
#define MODEST_YEARS 1500
#define MODEST_DAYS ((int64) MODEST_YEARS * 365)

static bool
is_within(int64 value, int64 limit)
{
	return value >= -limit && value <= limit;
}

static bool
is_modest(Datum value, Oid type)
{
	const Interval *interval;

	if (type == DATEOID)
		return is_within(DatumGetDateADT(value), MODEST_DAYS);
	if (type != INTERVALOID)
		return is_within(DatumGetTimestamp(value), MODEST_DAYS * USECS_PER_DAY);
	interval = DatumGetIntervalP(value);
	return is_within(interval->month, (int64) MODEST_YEARS * MONTHS_PER_YEAR) &&
		   is_within(interval->day, MODEST_DAYS) &&
		   is_within(interval->time, MODEST_DAYS * USECS_PER_DAY);
}

/* A date is its number of days. */
static int64
whole_number(Datum value, Oid type)
{
	if (type == INT8OID)
		return DatumGetInt64(value);
	return type == INT2OID ? DatumGetInt16(value) : DatumGetInt32(value);
}

static bool
fits_type(int64 value, Oid type)
{
	if (type == DATEOID)
		return IS_VALID_DATE(value);
	return type == INT8OID ||
		   is_within(value, type == INT2OID ? PG_INT16_MAX : PG_INT32_MAX);
}

bool
ccf_sum_is_in_range(Node *sum, ExprContext *econtext)
{
	OpExpr *op = castNode(OpExpr, sum);
	Datum values[2];
	bool nulls[2];
	Oid types[2];
	int64 result;

	check_stack_depth();
	for (int i = 0; i < 2; i++)
	{
		Node *term = list_nth(op->args, i);

		if (ccf_expr_may_fail(term) && !ccf_sum_is_in_range(term, econtext))
			return false;
		types[i] = exprType(term);
		values[i] = ExecEvalExpr(
			ExecInitExprWithParams((Expr *) term, econtext->ecxt_param_list_info),
			econtext, &nulls[i]);
	}
	if (nulls[0] || nulls[1])
		return true;
	if (types[1] == INTERVALOID)
		return is_modest(values[0], types[0]) && is_modest(values[1], types[1]);

	return !(ccf_sum_sign(op) > 0 ? pg_add_s64_overflow : pg_sub_s64_overflow)(
			   whole_number(values[0], types[0]), whole_number(values[1], types[1]),
			   &result) &&
		   fits_type(result, op->opresulttype);
}
