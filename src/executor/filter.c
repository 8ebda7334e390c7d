/*
 * filter.c
 *		One filter at run time: a scan's keys, tested against a source.
 */
#include "postgres.h"

#include <math.h>

#include "optimizer/optimizer.h"
#include "utils/memutils.h"

#include "executor/filter.h"
#include "filter/hash.h"
#include "plan/expr.h"
#include "settings.h"

void
ccf_filter_init(CcfFilterState *filter, const CcfFilterSpec *spec,
				CcfStatementState *statement)
{
	List *constants = NIL;
	List *params = NIL;
	ListCell *cell;

	*filter = (CcfFilterState){.spec = spec,
							   .source = ccf_statement_source(statement, spec->source),
							   .nkeys = list_length(spec->keys),
							   .constant = true,
							   .stale = true};

	/* The planner has made sure that a key that varies cannot fail. */
	foreach(cell, spec->keys)
	{
		bool varies = ccf_filter_has_use(filter, CCF_USE_VETO) ?
						  ccf_expr_params(lfirst(cell)) != NULL :
						  contain_var_clause(lfirst(cell));

		constants = lappend(constants, varies ? NULL : lfirst(cell));
		if (varies && !ccf_filter_has_use(filter, CCF_USE_VETO))
			params = ccf_expr_param_nodes(params, lfirst(cell));
		filter->constant &= !varies;
	}
	filter->operands = (CcfOperands){.exprs = list_concat(constants, params),
									 .estate = statement->estate,
									 .early = &statement->early_rehearsals};
	ccf_operands_init(&filter->operands);
}

static bool
make_hashers(CcfFilterState *filter)
{
	CcfSourceState *source = filter->source;

	filter->hashers = palloc(sizeof(CcfHasher) * filter->nkeys);
	for (int i = 0; i < filter->nkeys; i++)
	{
		if (!source->methods->make_hasher(source, i, list_nth(filter->spec->keys, i),
										  &filter->hashers[i]))
			return false;
	}
	filter->integer = filter->nkeys == 1 && ccf_key_is_integer(filter->hashers[0].kind);
	return true;
}

void
ccf_filter_start(CcfFilterState *filter)
{
	CcfSourceState *source = filter->source;
	MemoryContext caller;

	if (filter->context == NULL)
		filter->context = AllocSetContextCreate(filter->operands.estate->es_query_cxt,
												"ccf filter", ALLOCSET_SMALL_SIZES);
	ccf_operands_forget(&filter->operands);
	MemoryContextReset(filter->context);
	caller = MemoryContextSwitchTo(filter->context);

	filter->opened = ccf_statement_may_filter(source->statement) &&
					 ccf_operands_evaluate(&filter->operands);
	if (filter->opened)
		ccf_source_open(source);
	filter->usable =
		filter->opened && source->mode != CCF_KEYS_UNKNOWN && make_hashers(filter);
	MemoryContextSwitchTo(caller);

	/* Other keys deserve a new trial. */
	if (filter->version != source->version)
		filter->backoff = (CcfBackoff){0};
	filter->version = source->version;
	filter->stale = false;
}

void
ccf_filter_rescan(CcfFilterState *filter, const Bitmapset *changed_params)
{
	filter->stale |= bms_overlap(filter->operands.params, changed_params) ||
					 bms_overlap(filter->source->operands.params, changed_params);
}

bool
ccf_filter_may_look_up(CcfFilterState *filter, int count)
{
	CcfSourceState *source = filter->source;

	/* Where sets are in doubt or cannot be had, a trial decides. */
	if (source->mode == CCF_KEYS_BY_LOOK_UP &&
		(ccf_pushdown != CCF_PUSHDOWN_AUTO ||
		 filter->spec->row_time >= source->look_up_time || source->doubtful ||
		 isinf(source->sets_time)))
		return true;
	ccf_source_spend(source, count * filter->spec->row_time);
	return source->mode == CCF_KEYS_IN_SETS;
}

void
ccf_filter_constants(const CcfFilterState *filter, Datum *values, bool *isnull)
{
	Assert(filter->usable);
	for (int i = 0; i < filter->nkeys; i++)
	{
		values[i] = filter->operands.values[i].datum;
		isnull[i] = filter->operands.values[i].isnull;
	}
}

bool
ccf_filter_key(CcfFilterState *filter, const Datum *values, const bool *isnull,
			   uint64 *key)
{
	if (!filter->integer)
		return ccf_hash_key(filter->hashers, filter->nkeys, values, isnull, key);
	*key =
		isnull[0] ? 0 : (uint64) ccf_datum_integer(values[0], filter->hashers[0].typlen);
	return !isnull[0];
}

static void
look_up_keys(CcfFilterState *filter, const uint64 *keys, int count, uint8 *pass)
{
	CcfSourceState *source = filter->source;
	MemoryContext caller = MemoryContextSwitchTo(source->context);
	int look_ups = 0;

	for (int i = 0; i < count; i++)
	{
		if (i > 0 && keys[i] == keys[i - 1])
			pass[i] = pass[i - 1];
		else if (ccf_range_holds(source->range, (int64) keys[i]))
		{
			pass[i] = source->methods->look_up(source, keys[i], filter->integer);
			look_ups++;
		}
	}
	MemoryContextSwitchTo(caller);
	filter->backoff.look_ups += look_ups;
	ccf_source_spend(source, look_ups * source->look_up_time);
}

void
ccf_filter_test(CcfFilterState *filter, const uint64 *keys, int count, uint8 *pass)
{
	CcfSourceState *source = filter->source;
	CcfKeyRange range = source->range;
	ListCell *cell;

	Assert(ccf_filter_can_test(filter) && source->mode != CCF_KEYS_AWAITED);
	memset(pass, 0, count);
	if (source->mode == CCF_KEYS_BY_LOOK_UP)
	{
		look_up_keys(filter, keys, count, pass);
		return;
	}

	foreach(cell, source->sets)
	{
		CcfKeyBatch batch = {keys, count, filter->integer};

		if (filter->integer && list_length(source->sets) > CCF_FEW_SETS)
			ccf_keyset_probe_within(lfirst(cell), batch, pass);
		else
			ccf_keyset_probe(lfirst(cell), batch, pass);
	}
	if (range.min == PG_INT64_MIN && range.max == PG_INT64_MAX)
		return;
	Assert(filter->integer);
	for (int i = 0; i < count; i++)
		pass[i] &= ccf_range_holds(range, (int64) keys[i]);
}

void
ccf_filter_count(CcfFilterState *filter, int probed, int removed)
{
	CcfSourceState *source = filter->source;
	CcfBackoff *backoff = &filter->backoff;
	CcfFilterSpec spec;

	filter->counts.probed += probed;
	filter->counts.removed += removed;
	backoff->probed += probed;
	backoff->removed += removed;
	if (!ccf_backoff_trial_is_over(backoff))
		return;

	if (ccf_pushdown != CCF_PUSHDOWN_AUTO)
	{
		*backoff = (CcfBackoff){0};
		return;
	}
	filter->silent |= filter->counts.removed == filter->counts.probed;
	spec = *filter->spec;
	spec.test_time += source->extra_test_time;
	if (ccf_backoff_judge(backoff, &spec, source->look_up_time,
						  !isinf(source->sets_time)))
		ccf_source_confirm(source);
	else
		filter->counts.switched_off++;
}

bool
ccf_filter_test_one(CcfFilterState *filter, const Datum *values, const bool *isnull)
{
	uint64 key;
	uint8 pass = 0;

	if (ccf_filter_key(filter, values, isnull, &key))
		ccf_filter_test(filter, &key, 1, &pass);
	ccf_filter_count(filter, 1, !pass);
	return pass;
}

uint64
ccf_filter_test_run(const CcfFilterState *filter, int64 first, uint64 wanted)
{
	List *sets = filter->source->sets;
	uint64 passed = 0;

	Assert(filter->source->mode == CCF_KEYS_IN_SETS && filter->integer);
	for (int i = 0; i < list_length(sets) && passed != wanted; i++)
		passed |= ccf_keyset_probe_run(list_nth(sets, i), first, wanted & ~passed);
	return passed;
}
