/*
 * shard_use.c
 *		Turning a filter into a value for the shards.
 *
 * Wherever filtering would be wrong or too costly, the value passes every key.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_type.h"
#include "executor/nodeSubplan.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/guc.h"

#include "compat.h"
#include "executor/uses/partition_bounds.h"
#include "executor/uses/transmission.h"
#include "executor/uses/use.h"
#include "settings.h"

/* Over all the values made */
typedef struct Totals
{
	uint64 bytes;
	uint64 skipped; /* partitions */
	bool switched_off;
} Totals;

static void
begin_use(CcfUseState *use)
{
	Assert(list_length(use->filters) == 1);
	use->private = palloc0(sizeof(Totals));
}

/* Statistics can be stale, and a generic plan cannot know its parameters. */
static Size
size_limit(const CcfUseState *use)
{
	if (ccf_pushdown == CCF_PUSHDOWN_ALWAYS)
		return CCF_MAX_VALUE_SIZE;
	return Min((Size) list_nth_int(use->details, CCF_SHARD_MAX_BYTES),
			   (Size) work_mem * 1024);
}

/*
 * The shards are asked before the source's table is read, so this filter cannot wait
 * for the subqueries in its predicates.  The planner lets through none that is guarded.
 */
static void
start_filter(CcfUseState *use, CcfFilterState *filter)
{
	ccf_filter_start(filter);
	if (filter->usable && filter->source->operands.awaited != NULL)
	{
		/* A subquery's own filters could close the source, and free its awaited. */
		ExecSetParamPlanMulti(bms_copy(filter->source->operands.awaited),
							  use->node->ps.ps_ExprContext);
		ccf_filter_start(filter);
	}
}

static Datum
write_value(CcfUseState *use, CcfFilterState *filter)
{
	Totals *totals = use->private;
	CcfSourceState *source = filter->source;
	Node *key = linitial(filter->spec->keys);
	CcfHasher hasher;
	CcfWriter writer;
	Datum value;

	if (!ccf_hasher_init(&hasher, exprType(key), exprCollation(key), exprType(key)))
		elog(ERROR, "type %u cannot be hashed", exprType(key));
	ccf_writer_begin(&writer,
					 CCF_VALUE_LENIENT | (filter->usable ? 0 : CCF_VALUE_PASSES_ALL),
					 CCF_CHAINED, 1, 0);
	ccf_writer_column(&writer, "key", &hasher);
	ccf_writer_terms(&writer, exprTypmod(key), size_limit(use));
	if (filter->usable)
		source->methods->write_value(source, &writer);
	value = ccf_writer_finish(&writer);

	totals->bytes += VARSIZE(DatumGetPointer(value)) - VARHDRSZ;
	totals->switched_off |= (writer.flags & CCF_VALUE_PASSES_ALL) != 0;
	return value;
}

static int
count_partitions(const CcfUseState *use)
{
	return (list_length(use->details) - CCF_SHARD_PARTITIONS) / CCF_NUM_PARTITION_DETAILS;
}

static bool
reaches_partition(const CcfUseState *use, const CcfFilterState *filter, int number)
{
	int first = CCF_SHARD_PARTITIONS + number * CCF_NUM_PARTITION_DETAILS;
	Relation table;
	bool admitted;

	if (!ccf_filter_has_keys(filter))
		return !ccf_filter_is_empty(filter);
	table = table_open((Oid) list_nth_int(use->details, first + CCF_PARTITION_OID),
					   AccessShareLock);
	admitted = ccf_partition_admits(
		table, (AttrNumber) list_nth_int(use->details, first + CCF_PARTITION_COLUMN),
		filter, list_nth_int(use->details, first + CCF_PARTITION_MAX_TRIED));
	table_close(table, NoLock);
	return admitted;
}

/* An array of the numbers of the partitions that no key can reach. */
static Datum
list_skipped(CcfUseState *use, CcfFilterState *filter)
{
	Totals *totals = use->private;
	ArrayBuildState *skipped = initArrayResult(INT4OID, CurrentMemoryContext, false);

	if (ccf_filter_can_test(filter))
		ccf_source_prepare(filter->source, true);
	for (int i = 0; i < count_partitions(use); i++)
	{
		if (!reaches_partition(use, filter, i))
			accumArrayResult(skipped, Int32GetDatum(i), false, INT4OID,
							 CurrentMemoryContext);
	}
	totals->skipped += skipped->nelems;
	return makeArrayResult(skipped, CurrentMemoryContext);
}

static void
make_row(CcfUseState *use, Datum *values)
{
	CcfFilterState *filter = linitial(use->filters);
	int settings = ccf_leave_transmission_modes();

	start_filter(use, filter);
	values[0] = write_value(use, filter);
	if (count_partitions(use) > 0)
		values[1] = list_skipped(use, filter);
	AtEOXact_GUC(true, settings);
}

static void
explain_use(CcfUseState *use, ExplainState *es)
{
	Totals *totals = use->private;
	CcfInstrumentation *counts = use->node->ps.instrument;

	if (!es->analyze || counts == NULL || counts->nloops == 0)
	{
		ExplainPropertyInteger("Estimated Filter Size", "bytes",
							   list_nth_int(use->details, CCF_SHARD_ESTIMATED_BYTES), es);
		return;
	}
	ExplainPropertyFloat("Filter Size", "bytes", (double) totals->bytes / counts->nloops,
						 0, es);
	if (totals->switched_off || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyBool("Switched Off", totals->switched_off, es);
	if (count_partitions(use) > 0)
		ExplainPropertyFloat("Shards Skipped", NULL,
							 (double) totals->skipped / counts->nloops, 0, es);
}

const CcfUseExecutor ccf_shard_use_executor = {
	.begin = begin_use, .make_row = make_row, .explain = explain_use};
