/*
 * statement.c
 *		A statement's sources: when they open, turn to sets and close, within work_mem.
 */
#include "postgres.h"

#include <math.h>

#include "access/parallel.h"
#include "access/relation.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "executor/instrument.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "executor/statement.h"
#include "plan/costs.h"
#include "settings.h"

/*
 * Sets that were not expected to pay are built once the lack of them has cost this share
 * of their time; or this many times it, if the query may stop at any moment.
 */
#define CREDIT_SHARE 0.5
#define STOPPING_CREDIT 4.0

/* Sets that take more than this share of their scans' time are built only if selective. */
#define DEAR_SHARE 0.05

/* A scan that has outlasted its estimate is taken to go on this many times as long. */
#define OVERRUN 8

#define SOURCE_EXECUTOR(NAME, name) [CCF_SOURCE_##NAME] = &ccf_##name##_source_executor,

static const CcfSourceExecutor *const source_executors[] = {
	CCF_SOURCE_KINDS(SOURCE_EXECUTOR)};

typedef struct SourcesNode
{
	CustomScanState css;
	CcfStatementState *statement;
} SourcesNode;

/* The first to ask makes it.  An EvalPlanQual recheck finds a copy of its parent's parameter. */
static CcfStatementState *
find_state(EState *estate, const CustomScan *plan)
{
	ParamExecData *param = &estate->es_param_exec_vals[ccf_sources_param(plan)];
	CcfStatementState *statement = (CcfStatementState *) DatumGetPointer(param->value);

	Assert(plan->methods == &ccf_sources_methods);
	if (statement != NULL && statement->estate == estate)
		return statement;
	statement = palloc0(sizeof(CcfStatementState));
	statement->estate = estate;
	statement->plan = plan;
	statement->nsources = list_length(plan->custom_exprs);
	statement->sources = palloc0(sizeof(CcfSourceState *) * statement->nsources);
	param->value = PointerGetDatum(statement);
	return statement;
}

CcfStatementState *
ccf_statement_state(EState *estate, int sources_plan)
{
	return find_state(estate, list_nth_node(CustomScan, estate->es_plannedstmt->subplans,
											sources_plan - 1));
}

CcfSourceState *
ccf_statement_source(CcfStatementState *statement, int number)
{
	CcfSourceState *source;

	Assert(number >= 0 && number < statement->nsources);
	if (statement->sources[number] != NULL)
		return statement->sources[number];

	source = statement->sources[number] = palloc0(sizeof(CcfSourceState));
	source->spec = ccf_source_spec_read(statement->plan, number);
	source->methods = source_executors[source->spec.kind];
	source->statement = statement;
	source->number = number;
	source->operands = (CcfOperands){.exprs = source->spec.operands,
									 .estate = statement->estate,
									 .early = &statement->early_rehearsals,
									 .owner = source};
	source->methods->create(source);
	ccf_operands_init(&source->operands);
	statement->nclosed++;
	return source;
}

bool
ccf_statement_may_filter(const CcfStatementState *statement)
{
	const EState *estate = statement->estate;

	/* EvalPlanQual looks at rows that are newer than the snapshot. */
	return ccf_pushdown != CCF_PUSHDOWN_OFF && !IsolationIsSerializable() &&
		   IsMVCCSnapshot(estate->es_snapshot) && estate->es_epq_active == NULL;
}

static void
set_bytes(CcfSourceState *source, Size bytes)
{
	Assert(source->statement->bytes >= source->bytes);
	source->statement->bytes += bytes - source->bytes;
	source->bytes = bytes;
}

void
ccf_source_close(CcfSourceState *source)
{
	if (source == NULL || source->mode == CCF_KEYS_CLOSED)
		return;
	source->methods->close(source);
	ccf_operands_forget(&source->operands);
	set_bytes(source, 0);
	MemoryContextDelete(source->context);
	source->context = NULL;
	source->sets = NIL;
	source->mode = CCF_KEYS_CLOSED;
	source->version++;
	source->statement->nclosed++;
}

Size
ccf_source_make_room(const CcfSourceState *newcomer)
{
	CcfStatementState *statement = newcomer->statement;
	Size limit = (Size) work_mem * 1024;

	limit -= Min(statement->collected_bytes, limit);
	for (int i = 0; i < statement->nsources && statement->bytes > limit / 2; i++)
	{
		CcfSourceState *source = statement->sources[i];

		if (source != NULL && source != newcomer && source->readers == 0)
			ccf_source_close(source);
	}
	return limit - Min(statement->bytes, limit);
}

static instr_time
start_clock(const CcfSourceState *source)
{
	instr_time start;

	INSTR_TIME_SET_ZERO(start);
	if (unlikely(source->statement->estate->es_instrument & INSTRUMENT_TIMER))
		INSTR_TIME_SET_CURRENT(start);
	return start;
}

/* "without_sets" is its form if it is sure to have none. */
static void
note_profile(CcfSourceState *source, instr_time start, CcfForm without_sets)
{
	CcfSourceProfile *profile = &source->profile;
	instr_time time;

	if (likely(source->statement->estate->es_instrument == 0))
		return;
	time = start_clock(source);
	INSTR_TIME_SUBTRACT(time, start);
	profile->milliseconds += INSTR_TIME_GET_MILLISEC(time);
	if (source->mode == CCF_KEYS_UNKNOWN)
		ccf_profile_note_form(profile, CCF_FORM_UNUSABLE, 0);
	else if (ccf_source_is_empty(source))
		ccf_profile_note_form(profile, CCF_FORM_EMPTY, 0);
	else if (source->mode == CCF_KEYS_IN_SETS)
		ccf_profile_note_sets(profile, source->sets);
	else if (isinf(source->sets_time))
		ccf_profile_note_form(profile, without_sets, source->bytes);
	else
		ccf_profile_note_form(profile,
							  ccf_source_is_collected(source) ? CCF_FORM_AWAITED :
																CCF_FORM_LOOK_UPS,
							  source->bytes);
}

void
ccf_source_open(CcfSourceState *source)
{
	CcfStatementState *statement = source->statement;
	MemoryContext caller;
	instr_time start;

	Assert(ccf_statement_may_filter(statement));
	if (source->mode != CCF_KEYS_CLOSED && !ccf_operands_have_changed(&source->operands))
		return;
	start = start_clock(source);
	ccf_source_close(source);
	(void) ccf_source_make_room(source);

	source->context = AllocSetContextCreate(statement->estate->es_query_cxt, "ccf source",
											ALLOCSET_START_SMALL_SIZES);
	source->mode = CCF_KEYS_UNKNOWN;
	source->version++;
	source->range = CCF_FULL_RANGE;
	source->prepared = source->doubtful = false;
	source->probes = source->spec.probes;
	source->exporter = NULL;
	statement->nclosed--;

	caller = MemoryContextSwitchTo(source->context);
	if (source->methods->open(source))
		source->mode =
			ccf_source_is_collected(source) ? CCF_KEYS_AWAITED : CCF_KEYS_BY_LOOK_UP;
	MemoryContextSwitchTo(caller);
	source->credit =
		source->sets_time * (source->probes == 0 && ccf_pushdown == CCF_PUSHDOWN_AUTO ?
								 STOPPING_CREDIT :
								 CREDIT_SHARE);
	set_bytes(source, MemoryContextMemAllocated(source->context, true));
	note_profile(source, start, CCF_FORM_RANGE);
}

static void
turn_to_sets(CcfSourceState *source, CcfEffort effort)
{
	instr_time start = start_clock(source);
	Size budget = ccf_source_make_room(source);
	MemoryContext caller = MemoryContextSwitchTo(source->context);
	List *sets = NIL;
	CcfSetsResult result;
	Size bytes = 0;
	ListCell *cell;

	Assert(ccf_source_lacks_sets(source));

	/* Those that have yet to open get the other half. */
	if (source->statement->nclosed > 0)
		budget /= 2;

	/* A prescan's own filters must not close this source to make room. */
	source->readers++;
	result = source->methods->make_sets(source, effort, budget, &sets);
	source->readers--;
	MemoryContextSwitchTo(caller);

	source->doubtful = result == CCF_SETS_DOUBTFUL;
	if (result == CCF_SETS_ABSENT &&
		(effort != CCF_IF_CACHED || ccf_source_is_collected(source)))
		source->sets_time = source->credit = INFINITY;
	if (result == CCF_SETS_PENDING && effort != CCF_IF_CACHED)
		source->credit = INFINITY;
	if (result == CCF_SETS_MADE)
	{
		source->mode = CCF_KEYS_IN_SETS;
		source->sets = sets;
	}

	/* A set may live in the connection's cache, and so is counted by its size. */
	foreach(cell, ccf_source_is_collected(source) ? NIL : source->sets)
	{
		const CcfKeySet *set = lfirst(cell);

		bytes += ccf_keyset_size(set->nblocks, set->dense_count);
	}
	set_bytes(source, Max(bytes + MemoryContextMemAllocated(source->context, false),
						  MemoryContextMemAllocated(source->context, true)));
	note_profile(source, start,
				 ccf_source_is_collected(source) ? CCF_FORM_ABANDONED :
												   CCF_FORM_LOOK_UPS);
}

static bool
is_dear(const CcfSourceState *source)
{
	return ccf_pushdown == CCF_PUSHDOWN_AUTO &&
		   source->sets_time >
			   DEAR_SHARE * source->probes * (CCF_NS_SCAN_ROW + CCF_NS_JOIN_ROW);
}

void
ccf_source_prepare(CcfSourceState *source, bool eager)
{
	List **imports = source->statement->imports;
	bool due = ccf_look_ups_time(source->probes, source->look_up_time,
								 source->sets_time) >= source->sets_time ||
			   (eager && source->probes == 0);

	Assert(source->mode != CCF_KEYS_CLOSED);
	if (!ccf_source_lacks_sets(source) || source->prepared || isinf(source->sets_time))
		return;
	source->prepared = true;

	if (ccf_source_is_collected(source))
		turn_to_sets(source,
					 eager || source->probes > 0 ? CCF_IF_POSSIBLE : CCF_IF_CACHED);
	else if (imports != NULL && imports[source->number] != NIL)
	{
		source->sets = linitial(imports[source->number]);
		source->mode = CCF_KEYS_IN_SETS;
	}
	else if (source->operands.awaited != NULL)
		return; /* sets for part of the predicates would soon be thrown away */
	else if (!due)
		turn_to_sets(source, CCF_IF_CACHED);
	else
		turn_to_sets(source, is_dear(source) ? CCF_IF_SELECTIVE : CCF_IF_POSSIBLE);
}

void
ccf_source_spend(CcfSourceState *source, double time)
{
	if (!ccf_source_lacks_sets(source) || source->doubtful || isinf(source->sets_time) ||
		(source->credit -= time) >= 0)
		return;
	if (source->look_up_time > 0)
		source->probes = Max(source->probes, OVERRUN * CREDIT_SHARE * source->sets_time /
												 source->look_up_time);
	turn_to_sets(source, CCF_IF_POSSIBLE);
}

void
ccf_source_receive(CcfSourceState *source)
{
	if (source->mode == CCF_KEYS_AWAITED && !isinf(source->sets_time))
		turn_to_sets(source, CCF_IF_CACHED);
}

void
ccf_source_confirm(CcfSourceState *source)
{
	if (source->doubtful)
		turn_to_sets(source, CCF_IF_POSSIBLE);
}

/* No statement should wait for a lock only to be counted. */
static void
count_scan(Oid index)
{
	Relation rel;

	if (!OidIsValid(index) || !ConditionalLockRelationOid(index, AccessShareLock))
		return;
	if ((rel = try_relation_open(index, NoLock)) != NULL)
	{
		pgstat_count_index_scan(rel);
		relation_close(rel, NoLock);
	}
	UnlockRelationOid(index, AccessShareLock);
}

static void
begin_sources(CustomScanState *state, EState *estate, int flags)
{
	CcfStatementState *statement = find_state(estate, (CustomScan *) state->ss.ps.plan);

	((SourcesNode *) state)->statement = statement;
	statement->tally = ccf_tally_begin(estate, statement->plan, flags);
	if ((flags & EXEC_FLAG_EXPLAIN_ONLY) == 0 && !IsParallelWorker() &&
		ccf_statement_may_filter(statement))
		count_scan(ccf_sources_switch(statement->plan));
}

static TupleTableSlot *
run_sources(CustomScanState *state)
{
	elog(ERROR, "the subplan of ccf's sources cannot be run");
}

/* Subplans that come after this one end after it, and must not touch a source then. */
static void
end_sources(CustomScanState *state)
{
	CcfStatementState *statement = ((SourcesNode *) state)->statement;

	for (int i = 0; i < statement->nsources; i++)
		ccf_source_close(statement->sources[i]);
	Assert(statement->bytes == 0);
	if (statement->tally != NULL)
		ccf_tally_end(statement->tally);
}

static const CustomExecMethods exec_methods = {.CustomName = CCF_SOURCES_NAME,
											   .BeginCustomScan = begin_sources,
											   .ExecCustomScan = run_sources,
											   .EndCustomScan = end_sources};

static Node *
create_state(CustomScan *plan)
{
	SourcesNode *node = palloc0(sizeof(SourcesNode));

	NodeSetTag(node, T_CustomScanState);
	node->css.methods = &exec_methods;
	return (Node *) node;
}

const CustomScanMethods ccf_sources_methods = {CCF_SOURCES_NAME, create_state};
