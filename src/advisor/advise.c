/*
 * advise.c
 *		ccf_advise: the indexes that a workload would use.
 *
 * Benefits of the same table and key are merged into one index, with all their
 * predicate columns.  It is advised if, at the size that it would have, some of
 * them still pay.  Queries that are then left without any index share a few small
 * ones, if their scans would gain even with no filter.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "advisor/workload.h"
#include "compat.h"
#include "plan/costs.h"
#include "planner/cost/model.h"
#include "sql/estimate_size.h"

/* Each column widens every entry, and makes more of a key's rows distinct. */
#define MAX_ADVISED_ATTRS 12

typedef struct Advice
{
	Oid table;
	List *keys;
	List *benefits; /* the greatest gain first */
	List *columns;	/* String nodes */
	double bytes;
	double gain;
} Advice;

static int
compare_benefits(const ListCell *a, const ListCell *b)
{
	const CcfBenefit *left = lfirst(a);
	const CcfBenefit *right = lfirst(b);

	if (left->gain != right->gain)
		return left->gain > right->gain ? -1 : 1;
	return left->query - right->query;
}

static int
compare_advice(const ListCell *a, const ListCell *b)
{
	const Advice *left = lfirst(a);
	const Advice *right = lfirst(b);

	return (left->gain < right->gain) - (left->gain > right->gain);
}

static List *
merge_benefit(List *advice, CcfBenefit *benefit)
{
	Advice *index = NULL;
	ListCell *cell;

	foreach(cell, advice)
	{
		Advice *other = lfirst(cell);

		if (other->table == benefit->table && equal(other->keys, benefit->keys))
			index = other;
	}
	if (index == NULL)
	{
		index = palloc(sizeof(Advice));
		*index = (Advice){benefit->table, benefit->keys};
		advice = lappend(advice, index);
	}
	index->benefits = lappend(index->benefits, benefit);
	index->gain += benefit->gain;
	return advice;
}

/* Takes the columns of the best benefits.  Returns false if DDL has removed one. */
static bool
choose_columns(Advice *index)
{
	int most = Min(MAX_ADVISED_ATTRS, INDEX_MAX_KEYS - list_length(index->keys));
	List *attrs = NIL;
	ListCell *cell;

	foreach(cell, index->benefits)
		attrs = list_concat_unique_int(attrs, ((CcfBenefit *) lfirst(cell))->attrs);
	attrs = list_truncate(attrs, most);
	list_sort(attrs, list_int_cmp);

	LockRelationOid(index->table, AccessShareLock);
	index->columns = NIL;
	foreach(cell, list_concat_copy(index->keys, attrs))
	{
		char *name = get_attname(index->table, lfirst_int(cell), true);

		if (name == NULL || get_attnum(index->table, name) == InvalidAttrNumber)
			return false;
		index->columns = lappend(index->columns, makeString(name));
	}
	return most >= 0;
}

static double
sized_gain(const CcfBenefit *benefit, const CcfIndexSize *size)
{
	double pass;

	if (benefit->selectivity == 0)
		return benefit->gain;
	pass = 1 - pow(1 - benefit->selectivity, size->entries / Max(size->keys, 1));
	return pass < CCF_MAX_ADVISED_PASS ? (1 - pass) * benefit->gain : 0;
}

/* Sizes the index, and drops the benefits that would not repay reading it. */
static void
weigh(Advice *index)
{
	CcfOptions options = ccf_resolve_options(NULL, list_length(index->columns));
	CcfIndexSize size;
	ListCell *cell;

	options.nkeys = list_length(index->keys);
	size = ccf_estimate_index(index->table, index->columns, &options);
	index->bytes = size.bytes;
	index->gain = 0;
	foreach(cell, index->benefits)
	{
		CcfBenefit *benefit = lfirst(cell);
		double gain = sized_gain(benefit, &size);
		CcfSource source = {.look_up_time = CCF_NS_INDEX_PROBE};
		CcfFilter filter = {.source = &source, .sharers = 1, .probes = benefit->probes};
		double setup;

		/* The ranges of pages are read apart from the filter. */
		if (benefit->kind == CCF_FILTERS || benefit->attrs != NIL)
			source.sets_time = index->bytes / BLCKSZ * CCF_NS_INDEX_PAGE;
		setup = ccf_setup_time(&filter);
		if (gain > setup)
			index->gain += gain - setup;
		else
			index->benefits = foreach_delete_current(index->benefits, cell);
	}
}

/* Returns whether the index is worth having, with the columns that it is left with. */
static bool
settle(Advice *index)
{
	List *weighed = NIL;

	while (index->benefits != NIL && choose_columns(index))
	{
		if (equal(index->columns, weighed))
			return true;
		weighed = index->columns;
		weigh(index);
	}
	return false;
}

static bool
has_advice(List *advice, Oid table)
{
	ListCell *cell;

	foreach(cell, advice)
	{
		if (((Advice *) lfirst(cell))->table == table)
			return true;
	}
	return false;
}

static double
table_rows(const Advice *index)
{
	return ((CcfBenefit *) linitial(index->benefits))->rows;
}

/* The index that does most for the queries that the advice leaves out; of equals, the smaller. */
static Advice *
best_enabler(List *advice, List *benefits)
{
	Bitmapset *served = NULL;
	List *candidates = NIL;
	Advice *best = NULL;
	ListCell *cell;

	foreach(cell, benefits)
	{
		if (has_advice(advice, ((CcfBenefit *) lfirst(cell))->table))
			served = bms_add_member(served, ((CcfBenefit *) lfirst(cell))->query);
	}
	foreach(cell, benefits)
	{
		if (!bms_is_member(((CcfBenefit *) lfirst(cell))->query, served))
			candidates = merge_benefit(candidates, lfirst(cell));
	}
	foreach(cell, candidates)
	{
		Advice *index = lfirst(cell);

		if (best == NULL || index->gain > best->gain ||
			(index->gain == best->gain && table_rows(index) < table_rows(best)))
			best = index;
	}
	return best;
}

static List *
add_enablers(List *advice, List *benefits)
{
	Advice *index;

	while ((index = best_enabler(advice, benefits)) != NULL)
	{
		List *considered = list_copy(index->benefits);

		CHECK_FOR_INTERRUPTS();
		if (settle(index))
			advice = lappend(advice, index);
		else
			benefits = list_difference_ptr(benefits, considered);
	}
	return advice;
}

static char *
write_ddl(const Advice *index)
{
	StringInfoData ddl;
	ListCell *cell;

	initStringInfo(&ddl);
	appendStringInfo(&ddl, "CREATE INDEX ON %s USING ccf (",
					 quote_qualified_identifier(
						 get_namespace_name_or_temp(get_rel_namespace(index->table)),
						 get_rel_name(index->table)));
	foreach(cell, index->columns)
		appendStringInfo(&ddl, "%s%s", foreach_current_index(cell) > 0 ? ", " : "",
						 quote_identifier(strVal(lfirst(cell))));
	appendStringInfoChar(&ddl, ')');
	if (list_length(index->keys) > 1)
		appendStringInfo(&ddl, " WITH (key_columns = %d)", list_length(index->keys));
	appendStringInfoChar(&ddl, ';');
	return ddl.data;
}

/* Appends, say, "filters play, starter in 3 queries", if there are such benefits. */
static void
describe_benefits(StringInfo reason, const Advice *index, CcfBenefitKind kind,
				  const char *verb)
{
	Bitmapset *queries = NULL;
	List *targets = NIL;
	ListCell *cell;

	foreach(cell, index->benefits)
	{
		CcfBenefit *benefit = lfirst(cell);

		if (benefit->kind == kind)
		{
			queries = bms_add_member(queries, benefit->query);
			targets = list_append_unique_oid(targets, benefit->target);
		}
	}
	if (targets == NIL)
		return;

	appendStringInfo(reason, "%s%s", reason->len > 0 ? "; " : "", verb);
	foreach(cell, targets)
		appendStringInfo(reason, "%s %s", foreach_current_index(cell) > 0 ? "," : "",
						 DatumGetCString(DirectFunctionCall1(
							 regclassout, ObjectIdGetDatum(lfirst_oid(cell)))));
	if (bms_num_members(queries) == 1)
		appendStringInfo(reason, " in query %d", bms_singleton_member(queries));
	else
		appendStringInfo(reason, " in %d queries", bms_num_members(queries));
}

static void
return_advice(ReturnSetInfo *result, const Advice *index)
{
	StringInfoData reason;
	Datum values[3];
	bool nulls[lengthof(values)] = {0};

	if (result->setDesc->natts != lengthof(values))
		elog(ERROR, "ccf_advise is declared with the wrong result type");
	initStringInfo(&reason);
	describe_benefits(&reason, index, CCF_FILTERS, "filters");
	describe_benefits(&reason, index, CCF_SKIPS, "skips pages of");
	describe_benefits(&reason, index, CCF_ENABLES, "turns on faster scans of");
	values[0] = CStringGetTextDatum(write_ddl(index));
	values[1] = Int64GetDatum((int64) index->bytes);
	values[2] = CStringGetTextDatum(reason.data);
	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

static List *
examine_workload(ArrayType *queries)
{
	List *benefits = NIL;
	Datum *texts;
	bool *nulls;
	int count;

	deconstruct_array(queries, TEXTOID, -1, false, TYPALIGN_INT, &texts, &nulls, &count);
	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!nulls[i])
			benefits = list_concat(
				benefits, ccf_examine_text(TextDatumGetCString(texts[i]), i + 1));
	}
	list_sort(benefits, compare_benefits);
	return benefits;
}

PG_FUNCTION_INFO_V1(ccf_advise);

Datum
ccf_advise(PG_FUNCTION_ARGS)
{
	List *advice = NIL;
	List *enabling = NIL;
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	foreach(cell, examine_workload(PG_GETARG_ARRAYTYPE_P(0)))
	{
		if (((CcfBenefit *) lfirst(cell))->kind == CCF_ENABLES)
			enabling = lappend(enabling, lfirst(cell));
		else
			advice = merge_benefit(advice, lfirst(cell));
	}
	foreach(cell, advice)
	{
		if (!settle(lfirst(cell)))
			advice = foreach_delete_current(advice, cell);
	}
	advice = add_enablers(advice, enabling);
	list_sort(advice, compare_advice);
	foreach(cell, advice)
		return_advice((ReturnSetInfo *) fcinfo->resultinfo, lfirst(cell));
	return (Datum) 0;
}
