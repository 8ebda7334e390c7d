/*
 * partition_bounds.c
 *		Whether a partition's bounds admit any of a filter's keys.
 *
 * The keys are tried against the partition's constraint, so every kind of partitioning is
 * alike here.  An Append cannot do this: its own pruning takes no list that comes at run time.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "port/pg_bitutils.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/partcache.h"

#include "executor/uses/key_spans.h"
#include "executor/uses/partition_bounds.h"
#include "plan/expr.h"
#include "plan/page_quals.h"

#define WORD_KEYS 64

/* What the partition's constraint says of one column, and the trying of keys against it. */
typedef struct Bounds
{
	const CcfFilterState *filter;
	AttrNumber attnum;
	CcfKeyRange range; /* for an integer or a date */
	ExprState *check;
	ExprContext *econtext;
	double tries_left;
} Bounds;

static bool
is_about(Node *qual, AttrNumber attnum)
{
	ListCell *cell;

	foreach(cell, pull_var_clause(qual, 0))
	{
		if (lfirst_node(Var, cell)->varattno != attnum)
			return false;
	}
	return !ccf_expr_may_fail(qual) ||
		   (IsA(qual, FuncExpr) &&
			((FuncExpr *) qual)->funcid == F_SATISFIES_HASH_PARTITION &&
			ccf_expr_column(llast(((FuncExpr *) qual)->args)) == attnum &&
			list_length(((FuncExpr *) qual)->args) == 4);
}

static void
read_bounds(Bounds *bounds, Relation table)
{
	List *quals = NIL;
	ListCell *cell;

	foreach(cell, RelationGetPartitionQual(table))
	{
		Expr *qual = expression_planner(lfirst(cell));

		if (!is_about((Node *) qual, bounds->attnum))
			continue;
		quals = lappend(quals, qual);
		if (bounds->filter->integer)
			bounds->range =
				ccf_range_intersect(bounds->range, ccf_qual_range(qual, bounds->attnum));
	}
	bounds->check = ExecInitCheck(quals, NULL);
	bounds->econtext = CreateStandaloneExprContext();
	bounds->econtext->ecxt_scantuple = ExecStoreAllNullTuple(MakeSingleTupleTableSlot(
		CreateTupleDescCopy(RelationGetDescr(table)), &TTSOpsVirtual));
	bounds->econtext->ecxt_scantuple->tts_isnull[bounds->attnum - 1] = false;
}

/* This and those below say yes once they have run out of tries. */
static bool
admits_key(Bounds *bounds, Datum key)
{
	CHECK_FOR_INTERRUPTS();
	ResetExprContext(bounds->econtext);
	bounds->econtext->ecxt_scantuple->tts_values[bounds->attnum - 1] = key;
	return --bounds->tries_left < 0 || ExecCheck(bounds->check, bounds->econtext);
}

static bool
admits_range(Bounds *bounds, CcfKeyRange range)
{
	range = ccf_range_intersect(range, bounds->range);
	for (uint64 done = 0;
		 range.min <= range.max && done <= (uint64) range.max - (uint64) range.min;
		 done += WORD_KEYS)
	{
		int64 first = (int64) ((uint64) range.min + done);
		uint64 passed = ccf_filter_test_run(
			bounds->filter, first,
			PG_UINT64_MAX >> (WORD_KEYS - 1 -
							  Min((uint64) range.max - (uint64) first, WORD_KEYS - 1)));

		if (--bounds->tries_left < 0)
			return true;
		for (; passed != 0; passed &= passed - 1)
		{
			if (admits_key(bounds,
						   ccf_integer_datum(first + pg_rightmost_one_pos64(passed),
											 bounds->filter->hashers->typlen)))
				return true;
		}
	}
	return false;
}

static bool
admits_any(Bounds *bounds)
{
	const CcfFilterState *filter = bounds->filter;
	CcfKeySpans spans;

	if (filter->integer)
	{
		int64 max = PG_INT64_MAX >> (64 - filter->hashers->typlen * BITS_PER_BYTE);

		bounds->range =
			ccf_range_intersect(ccf_range_intersect(bounds->range, filter->source->range),
								(CcfKeyRange){-max - 1, max});
		if ((double) bounds->range.max - (double) bounds->range.min < bounds->tries_left)
			return admits_range(bounds, bounds->range);
	}
	if (!ccf_find_key_spans(filter, (int) bounds->tries_left, filter->integer, &spans))
		return true;
	for (int i = 0; i < spans.count; i++)
	{
		if (filter->integer ? admits_range(bounds, spans.ranges[i]) :
							  admits_key(bounds, spans.values[i]))
			return true;
	}
	return false;
}

bool
ccf_partition_admits(Relation table, AttrNumber attnum, const CcfFilterState *filter,
					 int max_tried)
{
	Bounds bounds = {
		filter, attnum, CCF_FULL_RANGE,
		.tries_left = Min(max_tried, (double) work_mem * 1024 / sizeof(CcfKeyRange) / 4)};
	MemoryContext caller;
	bool admitted;

	Assert(ccf_filter_has_keys(filter));
	caller = MemoryContextSwitchTo(AllocSetContextCreate(
		CurrentMemoryContext, "ccf partition bounds", ALLOCSET_DEFAULT_SIZES));
	read_bounds(&bounds, table);
	admitted = admits_any(&bounds);
	MemoryContextDelete(MemoryContextSwitchTo(caller));
	return admitted;
}
