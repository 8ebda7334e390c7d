/*
 * operand.c
 *		The constants of a comparison.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "encode/operand.h"

void
ccf_operand_init(CcfOperand *operand, CcfColumn *column, Oid type)
{
	bool ordered = OidIsValid(column->btree_family);
	Oid proc = InvalidOid;

	operand->column = column;
	operand->type = type;
	operand->native = type == column->type || type == column->hasher.input_type ||
					  type == column->btree_type;
	operand->word_length = 0;
	operand->hasher = NULL;
	operand->compare = NULL;
	if (operand->native)
	{
		operand->word_length =
			ccf_key_is_linear(column->hasher.kind) ? column->typlen : 0;
		operand->hasher = &column->hasher;
		operand->compare = ordered ? &column->compare : NULL;
		return;
	}

	if (ccf_hasher_init(&operand->other_hasher, column->type, column->collation, type))
		operand->hasher = &operand->other_hasher;
	if (operand->hasher != NULL && ccf_key_is_linear(operand->hasher->kind))
		operand->word_length = operand->hasher->typlen;
	else if (ordered)
		proc = get_opfamily_proc(column->btree_family, column->btree_type, type,
								 BTORDER_PROC);
	if (OidIsValid(proc))
	{
		fmgr_info(proc, &operand->other_compare);
		operand->compare = &operand->other_compare;
	}
}

/*
 * Around a change of the clocks, the two types do not sort alike, so allow for
 * every UTC offset that is in force within two days.
 */
CcfSpan
ccf_instant_span(TimestampTz instant)
{
	CcfSpan span = {PG_INT64_MAX, PG_INT64_MIN};

	if (TIMESTAMP_NOT_FINITE(instant))
		return (CcfSpan){instant, instant};
	for (int days = -2; days <= 2; days++)
	{
		struct pg_tm tm;
		fsec_t fraction;
		int seconds_west;

		if (timestamp2tm(instant + days * USECS_PER_DAY, &seconds_west, &tm, &fraction,
						 NULL, NULL) != 0)
			return (CcfSpan){PG_INT64_MIN, PG_INT64_MAX};
		span.low = Min(span.low, instant - seconds_west * USECS_PER_SEC);
		span.high = Max(span.high, instant - seconds_west * USECS_PER_SEC);
	}
	return span;
}
