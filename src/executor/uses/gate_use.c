/*
 * gate_use.c
 *		Ending a scan because no key passes, or because its one key does not.
 */
#include "postgres.h"

#include "executor/uses/use.h"

static bool
constant_key_passes(CcfUseState *use, CcfFilterState *filter)
{
	MemoryContext caller =
		MemoryContextSwitchTo(use->node->ps.ps_ExprContext->ecxt_per_tuple_memory);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	bool passes;

	ccf_filter_constants(filter, values, isnull);
	passes = ccf_filter_test_one(filter, values, isnull);
	MemoryContextSwitchTo(caller);
	return passes;
}

static bool
admits_scan(CcfUseState *use)
{
	ListCell *cell;

	foreach(cell, use->filters)
	{
		CcfFilterState *filter = lfirst(cell);

		if (ccf_filter_is_empty(filter))
			return false;
		if (ccf_filter_can_test(filter) && ccf_filter_has_fixed_key(filter) &&
			!constant_key_passes(use, filter))
			return false;
	}
	return true;
}

const CcfUseExecutor ccf_gate_use_executor = {.admits_scan = admits_scan};
