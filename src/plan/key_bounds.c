/*
 * key_bounds.c
 *		Comparisons that confine an integer or a date to a range.
 */
#include "postgres.h"

#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "common/int.h"
#include "utils/date.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "plan/key_bounds.h"

static bool
is_integer_type(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

bool
ccf_classify_bound(Oid opno, CcfPredicateKind *kind, Oid *value_type)
{
	Oid type;
	int strategy = 0;

	if (!OidIsValid(opno))
		return false;

	/* An extension may add types to either family, and order their bits as it likes. */
	op_input_types(opno, &type, value_type);
	if (is_integer_type(type) && is_integer_type(*value_type))
		strategy = get_op_opfamily_strategy(opno, INTEGER_BTREE_FAM_OID);
	else if (type == DATEOID && (*value_type == DATEOID || *value_type == TIMESTAMPOID))
		strategy = get_op_opfamily_strategy(
			opno, lookup_type_cache(DATEOID, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	if (strategy != 0)
		*kind = ccf_strategy_kind(strategy);
	return strategy != 0;
}

/* The integers or dates that equal the value: one, or an empty range between two. */
static CcfKeyRange
equal_range(Oid type, Datum value)
{
	int64 number = ccf_datum_integer(value, get_typlen(type));

	if (type != TIMESTAMPOID)
		return (CcfKeyRange){number, number};
	if (TIMESTAMP_IS_NOBEGIN(number))
		return (CcfKeyRange){DATEVAL_NOBEGIN, DATEVAL_NOBEGIN};
	if (TIMESTAMP_IS_NOEND(number))
		return (CcfKeyRange){DATEVAL_NOEND, DATEVAL_NOEND};
	return (CcfKeyRange){number / USECS_PER_DAY + (number % USECS_PER_DAY > 0),
						 number / USECS_PER_DAY - (number % USECS_PER_DAY < 0)};
}

CcfKeyRange
ccf_bound_range(CcfPredicateKind kind, Oid value_type, Datum value)
{
	CcfKeyRange equal = equal_range(value_type, value);
	CcfKeyRange range = CCF_FULL_RANGE;

	switch (kind)
	{
		case CCF_PRED_LT:
			return pg_sub_s64_overflow(equal.min, 1, &range.max) ? CCF_EMPTY_RANGE :
																   range;
		case CCF_PRED_LE:
			return (CcfKeyRange){PG_INT64_MIN, equal.max};
		case CCF_PRED_GE:
			return (CcfKeyRange){equal.min, PG_INT64_MAX};
		case CCF_PRED_GT:
			return pg_add_s64_overflow(equal.max, 1, &range.min) ? CCF_EMPTY_RANGE :
																   range;
		default:
			Assert(kind == CCF_PRED_EQ);
			return equal;
	}
}

CcfKeyRange
ccf_bind_bounds(List *bounds, CcfEvaluator evaluate, void *arg)
{
	CcfKeyRange range = CCF_FULL_RANGE;
	ListCell *cell;

	foreach(cell, bounds)
	{
		CcfClause *bound = lfirst(cell);
		Datum value;
		bool isnull;

		if (!evaluate(bound, arg, &value, &isnull))
			continue;
		if (isnull)
			return CCF_EMPTY_RANGE;
		range = ccf_range_intersect(
			range, ccf_bound_range(bound->kind, bound->value_type, value));
	}
	return range;
}
