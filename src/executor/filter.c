/*
 * filter.c
 *		One filter at run time.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/parallel.h"
#include "access/relation.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "executor/sources/call_source.h"
#include "executor/filter.h"
#include "filter/hash.h"
#include "plan/key_bounds.h"
#include "settings.h"
#include "sql/preds.h"

/* Reading one table into a set takes as long as this many page probes. */
#define PROBES_PER_TILE 16

/* Rows between verdicts on a filter, and the longest rest. */
#define TRIAL_ROWS 4096
#define MAX_REST_ROWS (16 * TRIAL_ROWS)

/* A filter must remove one row in so many to earn its probes. */
#define SETS_BREAK_EVEN 16
#define PAGES_BREAK_EVEN 2

CcfFilter *
ccf_filter_create(const CcfFilterSpec *spec, PlanState *owner)
{
	CcfFilter *filter = palloc0(sizeof(CcfFilter));
	ListCell *cell;

	filter->spec = spec;
	filter->owner = owner;
	filter->nkeys = list_length(spec->keys);
	filter->key_states = palloc0(sizeof(ExprState *) * filter->nkeys);

	foreach(cell, ccf_spec_comparisons(spec))
	{
		CcfClause *clause = lfirst(cell);

		if (!IsA(clause->value, Const))
			clause->state = ExecInitExpr(clause->value, owner);
	}
	if (spec->call != NULL)
	{
		filter->call_source = ExecInitExpr(linitial(spec->call->args), owner);
		if (list_length(spec->call->args) > 2)
			filter->call_preds = ExecInitExpr(lthird(spec->call->args), owner);
	}
	ccf_operands_init(&filter->operands, spec, owner->state);
	return filter;
}

void
ccf_filter_end(CcfFilter *filter)
{
	for (int i = 0; i < filter->nsources; i++)
		index_close(filter->sources[i].index, NoLock);
	filter->nsources = 0;
}

static void
reset_filter(CcfFilter *filter)
{
	ccf_filter_end(filter);
	MemoryContextReset(filter->context);
	filter->mode = CCF_MODE_UNSTARTED;
	filter->keys = NIL;
	filter->operands.awaited = NULL;
	filter->operands.overflowing = NIL;
}

void
ccf_filter_rescan(CcfFilter *filter, const Bitmapset *changed_params)
{
	const CcfOperands *operands = &filter->operands;
	Bitmapset *pending = ccf_pending_params(operands->estate, operands->key_params);

	/* A key is computed for each row, so it matters only if its subquery must run anew. */
	if (filter->context != NULL &&
		(bms_overlap(operands->params, changed_params) || pending != NULL))
		reset_filter(filter);
	bms_free(pending);
}

bool
ccf_filter_resume(CcfFilter *filter)
{
	if (!ccf_operands_have_arrived(&filter->operands))
		return false;
	reset_filter(filter);
	ccf_filter_start(filter, false);
	return true;
}

/* A cached plan may run in circumstances that the planner would have refused. */
static bool
may_filter(const EState *estate)
{
	/* EvalPlanQual looks at rows that are newer than the snapshot. */
	return ccf_pushdown != CCF_PUSHDOWN_OFF && !IsolationIsSerializable() &&
		   IsMVCCSnapshot(estate->es_snapshot) && estate->es_epq_active == NULL;
}

static bool
evaluate_value(const CcfClause *clause, void *arg, Datum *value, bool *isnull)
{
	const CcfFilter *filter = arg;

	if (!ccf_operand_is_available(&filter->operands, (Node *) clause->value))
		return false;
	if (clause->state != NULL)
		*value = ExecEvalExpr(clause->state, filter->owner->ps_ExprContext, isnull);
	else
	{
		*value = castNode(Const, clause->value)->constvalue;
		*isnull = castNode(Const, clause->value)->constisnull;
	}
	return true;
}

/* Returns false if the index cannot be relied on. */
static bool
open_source(CcfFilter *filter, Oid index, const CcfClause *clause, Jsonb *preds)
{
	CcfFilterSource *source = &filter->sources[filter->nsources];
	PlanState *owner = filter->owner;

	/* A cursor's own session may have dropped the index. */
	*source = (CcfFilterSource){.index = try_relation_open(index, AccessShareLock)};
	if (source->index == NULL)
		return false;
	filter->nsources++;
	source->view = ccf_view_open(source->index, owner->state->es_snapshot);
	if (source->view->blind || source->view->schema->nkeys != filter->nkeys)
		return false;
	if (!IsParallelWorker())
		pgstat_count_index_scan(source->index);

	/* No key passes an empty index, whatever the predicates. */
	if (source->view->nsegments == 0 && preds == NULL)
		return true;
	source->predicate = preds ? ccf_view_preds(source->view, preds) :
								ccf_clause_bind(clause, evaluate_value, filter);
	source->probe = ccf_probe_create(source->view, source->predicate);
	return true;
}

/* The sources' key columns are alike, so one hash serves them all. */
static bool
prepare_hashers(CcfFilter *filter)
{
	filter->hashers = palloc(sizeof(CcfHasher) * filter->nkeys);
	for (int i = 0; i < filter->nkeys; i++)
	{
		const CcfHasher *column = &filter->sources[0].view->schema->keys[i];
		Node *key = list_nth(filter->spec->keys, i);

		/* ccf_contains passes such a key.  For a join, the planner has checked. */
		if (filter->spec->call != NULL &&
			ccf_collation_is_looser(exprCollation(key), column->collation))
			return false;
		if (!ccf_hasher_init(&filter->hashers[i], column->type, column->collation,
							 exprType(key)))
			return false;
	}
	return true;
}

/* Like its predicates, the range is evaluated only if a source has rows. */
static CcfKeyRange
evaluate_range(CcfFilter *filter)
{
	for (int i = 0; i < filter->nsources; i++)
	{
		if (filter->sources[i].probe != NULL)
			return ccf_bind_bounds(filter->spec->range, evaluate_value, filter);
	}
	return CCF_FULL_RANGE;
}

static CcfFilterMode
open_value(CcfFilter *filter, const CcfCall *call)
{
	int nsets;

	filter->hashers = palloc(sizeof(CcfHasher));
	nsets = ccf_call_make_sets(call, linitial(filter->spec->keys), filter->hashers,
							   &filter->sets);
	filter->nsets = Max(nsets, 0);
	return nsets >= 0 ? CCF_MODE_SETS : CCF_MODE_OFF;
}

static CcfFilterMode
open_sources(CcfFilter *filter)
{
	const CcfFilterSpec *spec = filter->spec;
	CcfCall call = {0};
	ListCell *cell;

	ccf_operands_check(&filter->operands);
	foreach(cell, spec->keys)
	{
		if (!ccf_operand_is_available(&filter->operands, lfirst(cell)))
			return CCF_MODE_OFF;
	}
	if (spec->call != NULL &&
		!(ccf_operand_is_available(&filter->operands, (Node *) spec->call) &&
		  ccf_call_evaluate(spec->call, filter->call_source, filter->call_preds,
							filter->owner->ps_ExprContext, &call)))
		return CCF_MODE_OFF;
	if (call.value != NULL)
		return open_value(filter, &call);

	filter->sources = palloc(sizeof(CcfFilterSource) *
							 (list_length(spec->sources) + list_length(call.indexes)));
	foreach(cell, spec->sources)
	{
		CcfSourceSpec *source = lfirst(cell);

		if (!open_source(filter, source->index, source->clause, NULL))
			return CCF_MODE_OFF;
	}
	foreach(cell, call.indexes)
	{
		if (!open_source(filter, lfirst_oid(cell), NULL, call.preds))
			return CCF_MODE_OFF;
	}
	return prepare_hashers(filter) ? CCF_MODE_PAGES : CCF_MODE_OFF;
}

/* Adds a set for each segment of a source.  Unless "build", all must be at hand. */
static CcfKeysResult
add_source_keys(CcfFilter *filter, CcfFilterSource *source, bool build, Size *budget,
				List **keys)
{
	CcfKeysRequest request = {.shared = ccf_query_state(filter->owner->state),
							  .view = source->view,
							  .probes =
								  Max(filter->spec->expected, filter->counts.probed * 8),
							  .short_lived = filter->operands.params != NULL,
							  .exhaustive = filter->spec->role == CCF_ROLE_CALL};

	for (int i = 0; source->probe != NULL && i < source->view->nsegments; i++)
	{
		const CcfSegment *segment = source->view->segments[i];
		CcfKeysResult result = CCF_KEYS_TOO_BIG;
		CcfKeys *found;

		request.segment = segment;
		request.query =
			ccf_compile_query(source->predicate, segment->codecs, &segment->layout);

		/* The base is the largest, but must leave room for the deltas. */
		request.max_bytes = i + 1 < source->view->nsegments ? *budget / 4 * 3 : *budget;
		found = ccf_keys_find(&request);
		if (found == NULL && build)
			result = ccf_keys_build(&request, &found);
		if (found == NULL)
			return result;
		*budget -= Min(*budget, found->size);
		*keys = lappend(*keys, found);
	}
	return CCF_KEYS_BUILT;
}

static void
switch_to_sets(CcfFilter *filter, bool build)
{
	MemoryContext outer = MemoryContextSwitchTo(filter->context);
	CcfKeysResult result;
	List *keys;
	ListCell *cell;

	do
	{
		Size budget = (Size) work_mem * 1024;

		keys = NIL;
		result = CCF_KEYS_BUILT;
		for (int i = 0; i < filter->nsources && result == CCF_KEYS_BUILT; i++)
		{
			if (filter->sources[i].view->blind)
				result = CCF_KEYS_TOO_BIG;
			else
				result =
					add_source_keys(filter, &filter->sources[i], build, &budget, &keys);
		}
	} while (result == CCF_KEYS_STALE);

	if (result == CCF_KEYS_BUILT)
	{
		filter->mode = CCF_MODE_SETS;
		filter->keys = keys;
		filter->sets = palloc(sizeof(CcfKeySet *) * list_length(keys));
		filter->nsets = 0;
		foreach(cell, keys)
		{
			if (((CcfKeys *) lfirst(cell))->set != NULL)
				filter->sets[filter->nsets++] = ((CcfKeys *) lfirst(cell))->set;
		}
	}
	else if (build)
		filter->pages_credit = INFINITY;
	MemoryContextSwitchTo(outer);
}

/* What building the sets costs, in probes of every segment's pages. */
static double
build_cost(const CcfFilter *filter)
{
	double tables = 0;
	double segments = 0;

	for (int i = 0; i < filter->nsources; i++)
	{
		const CcfView *view = filter->sources[i].view;

		segments += view->nsegments;
		for (int j = 0; j < view->nsegments; j++)
			tables += view->segments[j]->ntiles;
	}
	return tables * PROBES_PER_TILE / Max(segments, 1);
}

void
ccf_filter_start(CcfFilter *filter, bool eager)
{
	EState *estate = filter->owner->state;
	MemoryContext outer;
	double cost;

	filter->mode = CCF_MODE_OFF;
	filter->range = CCF_FULL_RANGE;
	if (!may_filter(estate))
		return;

	if (filter->context == NULL)
		filter->context = AllocSetContextCreate(estate->es_query_cxt, "ccf filter",
												ALLOCSET_DEFAULT_SIZES);
	outer = MemoryContextSwitchTo(filter->context);
	filter->mode = open_sources(filter);
	if (filter->mode != CCF_MODE_OFF)
		filter->range = evaluate_range(filter);
	MemoryContextSwitchTo(outer);
	if (filter->mode == CCF_MODE_OFF)
		return;

	filter->integer = filter->nkeys == 1 && ccf_key_is_integer(filter->hashers[0].kind);
	filter->rest_left = 0;
	filter->next_rest = TRIAL_ROWS;
	filter->trial = (CcfFilterCounts){0};
	filter->pages_credit = INFINITY;
	if (filter->mode == CCF_MODE_SETS || filter->spec->role == CCF_ROLE_GATE ||
		ccf_spec_is_range_only(filter->spec))
		return;

	/* Whether the guess is right or wrong, at most a few times the least is spent. */
	cost = build_cost(filter);
	filter->pages_credit = cost / 2;

	/* Sets for part of the predicates would be thrown away once the rest is known. */
	if (filter->operands.awaited != NULL)
		return;
	switch_to_sets(filter, filter->spec->expected >= cost ||
							   (eager && filter->spec->expected == 0) ||
							   (filter->spec->role == CCF_ROLE_PAGES &&
								ccf_pushdown == CCF_PUSHDOWN_ALWAYS));
}

bool
ccf_filter_key(CcfFilter *filter, const Datum *values, const bool *isnull, uint64 *key)
{
	if (!filter->integer)
		return ccf_hash_key(filter->hashers, filter->nkeys, values, isnull, key);
	*key =
		isnull[0] ? 0 : (uint64) ccf_datum_integer(values[0], filter->hashers[0].typlen);
	return !isnull[0];
}

static void
probe_pages(CcfFilter *filter, const uint64 *keys, int count, uint8 *pass)
{
	for (int i = 0; i < count; i++)
	{
		uint64 hash = filter->integer ? ccf_hash_int((int64) keys[i]) : keys[i];

		if (i > 0 && keys[i] == keys[i - 1])
			pass[i] = pass[i - 1];
		else if (ccf_range_holds(filter->range, (int64) keys[i]))
		{
			for (int j = 0; j < filter->nsources && !pass[i]; j++)
				pass[i] = filter->sources[j].probe != NULL &&
						  ccf_probe_lookup(filter->sources[j].probe, hash);
		}
	}
}

void
ccf_filter_spend(CcfFilter *filter, int probes)
{
	if (filter->mode == CCF_MODE_PAGES && (filter->pages_credit -= probes) < 0)
		switch_to_sets(filter, true);
}

void
ccf_filter_test(CcfFilter *filter, const uint64 *keys, int count, uint8 *pass)
{
	bool ranged = filter->spec->range != NIL;
	int probes = count;

	for (int i = 0; ranged && filter->mode == CCF_MODE_PAGES && i < count; i++)
		probes -= !ccf_range_holds(filter->range, (int64) keys[i]);
	ccf_filter_spend(filter, probes);

	memset(pass, 0, count);
	if (filter->mode == CCF_MODE_PAGES)
		probe_pages(filter, keys, count, pass);
	else
	{
		for (int i = 0; i < filter->nsets; i++)
			ccf_keyset_probe(filter->sets[i], (CcfKeyBatch){keys, count, filter->integer},
							 pass);
		for (int i = 0; ranged && i < count; i++)
			pass[i] &= ccf_range_holds(filter->range, (int64) keys[i]);
	}
}

void
ccf_filter_count(CcfFilter *filter, int probed, int removed)
{
	CcfFilterCounts *trial = &filter->trial;
	bool costly = filter->mode == CCF_MODE_PAGES && isinf(filter->pages_credit);

	filter->counts.probed += probed;
	filter->counts.removed += removed;
	trial->probed += probed;
	trial->removed += removed;
	if (trial->probed < TRIAL_ROWS)
		return;

	if (ccf_pushdown == CCF_PUSHDOWN_AUTO &&
		trial->removed * (costly ? PAGES_BREAK_EVEN : SETS_BREAK_EVEN) < trial->probed)
	{
		filter->counts.switched_off++;
		filter->rest_left = filter->next_rest * (costly ? SETS_BREAK_EVEN : 1);
		filter->next_rest = Min(filter->next_rest * 2, MAX_REST_ROWS);
	}
	else
		filter->next_rest = TRIAL_ROWS;
	*trial = (CcfFilterCounts){0};
}

bool
ccf_filter_test_row(CcfFilter *filter)
{
	ExprContext *econtext = filter->owner->ps_ExprContext;
	MemoryContext outer = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	uint64 key;
	uint8 pass = 0;

	for (int i = 0; i < filter->nkeys; i++)
		values[i] = ExecEvalExpr(filter->key_states[i], econtext, &isnull[i]);
	if (ccf_filter_key(filter, values, isnull, &key))
		ccf_filter_test(filter, &key, 1, &pass);
	MemoryContextSwitchTo(outer);
	ccf_filter_count(filter, 1, !pass);
	return pass;
}

uint64
ccf_filter_test_run(const CcfFilter *filter, int64 first, uint64 wanted)
{
	uint64 passed = 0;

	Assert(filter->mode == CCF_MODE_SETS && filter->integer);
	for (int i = 0; i < filter->nsets && passed != wanted; i++)
		passed |= ccf_keyset_probe_run(filter->sets[i], first, wanted & ~passed);
	return passed;
}
