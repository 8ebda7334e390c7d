/*
 * veto_use.c
 *		Skipping a look-up whose key the table's own index rules out.
 *
 * The source stays open from one look-up to the next.  Only the key columns that have
 * parameters are evaluated anew.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/uses/use.h"

typedef struct Vetoer
{
	bool asked;									/* since the last rescan */
	bool vetoed;								/* the answer */
	ExprState **columns[FLEXIBLE_ARRAY_MEMBER]; /* of each filter; NULL for a constant */
} Vetoer;

static void
begin_use(CcfUseState *use)
{
	Vetoer *vetoer = use->private = palloc0(
		offsetof(Vetoer, columns) + sizeof(ExprState **) * list_length(use->filters));
	ListCell *cell;

	foreach(cell, use->filters)
	{
		const CcfFilterState *filter = lfirst(cell);
		ExprState **columns = palloc0(sizeof(ExprState *) * filter->nkeys);

		for (int i = 0; i < filter->nkeys; i++)
		{
			if (list_nth(filter->operands.exprs, i) == NULL)
				columns[i] =
					ExecInitExprWithParams(list_nth(filter->spec->keys, i),
										   use->node->ps.state->es_param_list_info);
		}
		vetoer->columns[foreach_current_index(cell)] = columns;
	}
}

static bool
key_passes(CcfFilterState *filter, ExprState *const *columns, ExprContext *econtext)
{
	MemoryContext caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	bool passes;

	ccf_filter_constants(filter, values, isnull);
	for (int i = 0; i < filter->nkeys; i++)
	{
		if (columns[i] != NULL)
			values[i] = ExecEvalExpr(columns[i], econtext, &isnull[i]);
	}
	passes = ccf_filter_test_one(filter, values, isnull);
	MemoryContextSwitchTo(caller);
	return passes;
}

static bool
admits_scan(CcfUseState *use)
{
	Vetoer *vetoer = use->private;

	for (int i = 0; i < list_length(use->filters) && !vetoer->asked; i++)
	{
		CcfFilterState *filter = list_nth(use->filters, i);

		if (ccf_filter_is_awake(filter, 1) &&
			!key_passes(filter, vetoer->columns[i], use->node->ps.ps_ExprContext))
		{
			/* The node has no quals to count, and PostgreSQL adds this up over workers. */
			InstrCountFiltered1(use->node, 1);
			vetoer->vetoed = true;
			break;
		}
	}
	vetoer->asked = true;
	return !vetoer->vetoed;
}

static void
rescan_use(CcfUseState *use)
{
	Vetoer *vetoer = use->private;

	vetoer->asked = vetoer->vetoed = false;
}

static void
explain_use(CcfUseState *use, ExplainState *es)
{
	const CcfInstrumentation *counts = use->node->ps.instrument;

	if (es->analyze && counts != NULL)
		ExplainPropertyFloat("Look-ups Skipped by CCF", NULL, counts->nfiltered1, 0, es);
}

const CcfUseExecutor ccf_veto_use_executor = {.begin = begin_use,
											  .admits_scan = admits_scan,
											  .rescan = rescan_use,
											  .explain = explain_use};
