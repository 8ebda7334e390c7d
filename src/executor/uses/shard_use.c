/*
 * shard_use.c
 *		Turning a filter into a value for the shards.
 *
 * Wherever filtering would be wrong or too costly, the value passes every key.
 */
#include "postgres.h"

#include "executor/nodeSubplan.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/guc.h"

#include "compat.h"
#include "executor/uses/transmission.h"
#include "executor/uses/use.h"
#include "settings.h"

/* Over all the values made */
typedef struct Totals
{
	uint64 bytes;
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

static Datum
make_value(CcfUseState *use)
{
	CcfFilterState *filter = linitial(use->filters);
	int settings = ccf_leave_transmission_modes();
	Datum value;

	start_filter(use, filter);
	value = write_value(use, filter);
	AtEOXact_GUC(true, settings);
	return value;
}

static void
explain_use(CcfUseState *use, ExplainState *es)
{
	Totals *totals = use->private;
	Instrumentation *counts = use->node->ps.instrument;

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
}

const CcfUseExecutor ccf_shard_use_executor = {
	.begin = begin_use, .make_value = make_value, .explain = explain_use};
