/*
 * spec.c
 *		What the planner tells the executor.
 */
#include "postgres.h"

#include <limits.h>

#include "nodes/value.h"

#include "plan/spec.h"

/* A time is kept as an integer, in tenths of a nanosecond. */
#define SCALE 10.0

/* A new source is compared with the last few: there may be one for each partition. */
#define MAX_COMPARED 32

enum
{
	SOURCES_PARAM,
	SOURCES_SLOTS,
	SOURCES_TALLY,
	SOURCES_SWITCH,
	SOURCES_FIRST
};

enum
{
	SOURCE_NUMBERS,
	SOURCE_DETAILS
};

enum
{
	SOURCE_KIND,
	SOURCE_PROBES
};

enum
{
	NODE_NUMBERS,
	NODE_FILTERS,
	NODE_KEY_NAME,
	NODE_USE_DETAILS /* by kind, up to the last that has any */
};

enum
{
	NODE_SOURCES_PLAN,
	NODE_JOINED,
	NODE_MERGED,
	NODE_IN_WORKERS,
	NODE_HOLDS_BACK,
	NODE_GUARDED,
	NODE_NINDEX_QUALS,
	NODE_DENSE,
	NODE_SLOT
};

enum
{
	FILTER_SOURCE,
	FILTER_USES,
	FILTER_ROW_TIME,
	FILTER_TEST_TIME,
	FILTER_PULLS_AFTER_ROW
};

Node *
ccf_write_amount(double amount)
{
	return (Node *) makeFloat(psprintf("%.6e", amount));
}

static int
clamp_to_int(double value)
{
	return (int) Min(value, INT_MAX);
}

void
ccf_sources_start(CustomScan *plan, int param)
{
	plan->custom_private = list_make4(makeInteger(param), makeInteger(0), NIL, NIL);
}

int
ccf_sources_param(const CustomScan *plan)
{
	return intVal(list_nth(plan->custom_private, SOURCES_PARAM));
}

int
ccf_sources_add_slots(CustomScan *plan, int count)
{
	int first = ccf_sources_slots(plan);

	intVal(list_nth(plan->custom_private, SOURCES_SLOTS)) += count;
	return first;
}

int
ccf_sources_slots(const CustomScan *plan)
{
	return intVal(list_nth(plan->custom_private, SOURCES_SLOTS));
}

/* A handle is unsigned, and so travels as an OID. */
CustomScan *
ccf_sources_with_tally(const CustomScan *plan, dsm_handle handle)
{
	CustomScan *copy = makeNode(CustomScan);

	*copy = *plan;
	copy->custom_private = list_copy(plan->custom_private);
	lfirst(list_nth_cell(copy->custom_private, SOURCES_TALLY)) = list_make1_oid(handle);
	return copy;
}

dsm_handle
ccf_sources_tally(const CustomScan *plan)
{
	List *handle = list_nth(plan->custom_private, SOURCES_TALLY);

	return handle != NIL ? linitial_oid(handle) : DSM_HANDLE_INVALID;
}

void
ccf_sources_set_switch(CustomScan *plan, Oid index)
{
	lfirst(list_nth_cell(plan->custom_private, SOURCES_SWITCH)) = list_make1_oid(index);
}

Oid
ccf_sources_switch(const CustomScan *plan)
{
	List *index = list_nth(plan->custom_private, SOURCES_SWITCH);

	return index != NIL ? linitial_oid(index) : InvalidOid;
}

static List *
source_member(const CustomScan *plan, int number, int member)
{
	return list_nth(list_nth(plan->custom_private, SOURCES_FIRST + number), member);
}

CcfSourceSpec
ccf_source_spec_read(const CustomScan *plan, int number)
{
	List *numbers = source_member(plan, number, SOURCE_NUMBERS);

	return (CcfSourceSpec){.kind = list_nth_int(numbers, SOURCE_KIND),
						   .details = source_member(plan, number, SOURCE_DETAILS),
						   .operands = list_nth(plan->custom_exprs, number),
						   .probes = list_nth_int(numbers, SOURCE_PROBES)};
}

void
ccf_source_spec_share(CustomScan *plan, int number, double probes)
{
	ListCell *total =
		list_nth_cell(source_member(plan, number, SOURCE_NUMBERS), SOURCE_PROBES);

	lfirst_int(total) = clamp_to_int(lfirst_int(total) + probes);
}

int
ccf_source_spec_add(CustomScan *plan, const CcfSourceSpec *spec)
{
	int count = list_length(plan->custom_exprs);

	Assert(list_length(plan->custom_private) == SOURCES_FIRST + count);
	for (int number = Max(count - MAX_COMPARED, 0); number < count; number++)
	{
		CcfSourceSpec other = ccf_source_spec_read(plan, number);

		/* Two taps may look alike and yet see other rows. */
		if (other.kind == spec->kind && spec->kind != CCF_SOURCE_TAP &&
			equal(other.details, spec->details) && equal(other.operands, spec->operands))
			return number;
	}
	plan->custom_private = lappend(
		plan->custom_private, list_make2(list_make2_int(spec->kind, 0), spec->details));
	plan->custom_exprs = lappend(plan->custom_exprs, spec->operands);
	return count;
}

void
ccf_node_spec_write(CustomScan *plan, const CcfNodeSpec *spec, List *params)
{
	List *filters = NIL;
	List *details = NIL;
	ListCell *cell;

	foreach(cell, spec->filters)
	{
		CcfFilterSpec *filter = lfirst(cell);

		filters = lappend(filters, list_make5_int(filter->source, filter->uses,
												  clamp_to_int(filter->row_time * SCALE),
												  clamp_to_int(filter->test_time * SCALE),
												  filter->pulls_after_row));
		plan->custom_exprs = lappend(plan->custom_exprs, filter->keys);
	}
	plan->custom_exprs =
		list_concat(lappend(plan->custom_exprs, spec->constants), params);
	for (int use = CCF_NUM_USE_KINDS - 1; use >= 0; use--)
	{
		if (details != NIL || spec->use_details[use] != NIL)
			details = lcons(spec->use_details[use], details);
	}
	plan->custom_private = list_make4(
		list_concat(
			list_make5_int(spec->sources_plan, spec->joined, spec->merged,
						   spec->in_workers, spec->holds_back),
			list_make4_int(spec->guarded, spec->nindex_quals, spec->dense, spec->slot)),
		filters, spec->key_name ? makeString(spec->key_name) : NULL, details);
}

CcfNodeSpec
ccf_node_spec_read(const CustomScan *plan)
{
	List *numbers = list_nth(plan->custom_private, NODE_NUMBERS);
	CcfNodeSpec spec = {.sources_plan = list_nth_int(numbers, NODE_SOURCES_PLAN),
						.joined = list_nth_int(numbers, NODE_JOINED),
						.merged = list_nth_int(numbers, NODE_MERGED),
						.in_workers = list_nth_int(numbers, NODE_IN_WORKERS),
						.holds_back = list_nth_int(numbers, NODE_HOLDS_BACK),
						.guarded = list_nth_int(numbers, NODE_GUARDED),
						.nindex_quals = list_nth_int(numbers, NODE_NINDEX_QUALS),
						.dense = list_nth_int(numbers, NODE_DENSE),
						.slot = list_nth_int(numbers, NODE_SLOT)};
	ListCell *cell;

	foreach(cell, (List *) list_nth(plan->custom_private, NODE_FILTERS))
	{
		CcfFilterSpec *filter = palloc(sizeof(CcfFilterSpec));

		numbers = lfirst(cell);
		*filter = (CcfFilterSpec){
			.source = list_nth_int(numbers, FILTER_SOURCE),
			.uses = list_nth_int(numbers, FILTER_USES),
			.keys = list_nth(plan->custom_exprs, foreach_current_index(cell)),
			.row_time = list_nth_int(numbers, FILTER_ROW_TIME) / SCALE,
			.test_time = list_nth_int(numbers, FILTER_TEST_TIME) / SCALE,
			.pulls_after_row = list_nth_int(numbers, FILTER_PULLS_AFTER_ROW)};
		spec.filters = lappend(spec.filters, filter);
	}
	spec.constants = list_nth(plan->custom_exprs, list_length(spec.filters));
	if (list_nth(plan->custom_private, NODE_KEY_NAME) != NULL)
		spec.key_name = strVal(list_nth(plan->custom_private, NODE_KEY_NAME));
	foreach(cell, (List *) list_nth(plan->custom_private, NODE_USE_DETAILS))
		spec.use_details[foreach_current_index(cell)] = lfirst(cell);
	return spec;
}
