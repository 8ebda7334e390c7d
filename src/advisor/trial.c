/*
 * trial.c
 *		What the planner would make of a statement, if it had certain indexes.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "advisor/imagine.h"
#include "advisor/levels.h"
#include "advisor/trial.h"
#include "planner/analyze/roots.h"
#include "planner/scan.h"
#include "planner/sources/index_parts.h"

/* The planner uses a page map wherever it can.  That counts if it leaves no more than this. */
#define MAX_MAPPED_PAGES 0.9

typedef struct Trials
{
	CcfAdvisedStatement *statement;
	const CcfCandidates *candidates;
	List *trials;
	MemoryContext context; /* of those */
	List *times;		   /* their CcfLevelTimes, for the query that is being planned */

	/* During a walk */
	CcfTrial *trial;
	CcfTimer timer;
} Trials;

bool
ccf_trial_mentions(const CcfTrial *trial, int candidate)
{
	ListCell *cell;

	foreach(cell, trial->mentions)
	{
		if (((CcfMention *) lfirst(cell))->candidate == candidate)
			return true;
	}
	return false;
}

static void
mention(Trials *trials, const IndexOptInfo *index, CcfService service,
		const CcfTarget *target)
{
	PlannerInfo *root = target->level->root;
	const RangeTblEntry *top = root->simple_rte_array[target->top->relid];
	CcfTrial *trial = trials->trial;
	MemoryContext caller;
	CcfMention wanted;
	ListCell *cell;

	if (ccf_as_imagined(index) == NULL)
		return;
	wanted = (CcfMention){ccf_as_imagined(index)->candidate->number, service,
						  top->rtekind == RTE_RELATION ?
							  top->relid :
							  root->simple_rte_array[target->rel->relid]->relid};
	foreach(cell, trial->mentions)
	{
		const CcfMention *other = lfirst(cell);

		if (other->candidate == wanted.candidate && other->service == service &&
			other->target == wanted.target)
			return;
	}
	caller = MemoryContextSwitchTo(trials->context);
	trial->mentions =
		lappend(trial->mentions, memcpy(palloc(sizeof(wanted)), &wanted, sizeof(wanted)));
	MemoryContextSwitchTo(caller);
}

static void
mention_filter(Trials *trials, const CcfTarget *target, const CcfFilter *filter,
			   bool skips)
{
	const CcfIndexSource *source = (const CcfIndexSource *) filter->source;
	CcfService service = filter->source->relid != 0				   ? CCF_FILTERS :
						 filter->uses == CCF_USE_BIT(CCF_USE_VETO) ? CCF_SKIPS_LOOK_UPS :
																	 CCF_SKIPS_PAGES;

	if (filter->uses != 0 && filter->source->methods == &ccf_index_source_planner &&
		source->parts != NIL && (skips || service != CCF_SKIPS_PAGES))
		mention(trials, ((CcfIndexPart *) linitial(source->parts))->index, service,
				target);
}

static CcfThinned
try_scan(CcfTarget *target, void *arg)
{
	Trials *trials = arg;
	List *filters;
	CcfChoice choice = ccf_weigh_scan(target, &filters);
	bool skips = choice.flow.mapped <= MAX_MAPPED_PAGES;
	ListCell *cell;

	foreach(cell, filters)
		mention_filter(trials, target, lfirst(cell), skips);
	foreach(cell, skips && !OidIsValid(target->map.index) ? target->rel->indexlist : NIL)
	{
		const CcfImagined *index = ccf_as_imagined(lfirst(cell));

		if (index != NULL && index->map.column == target->map.column)
		{
			mention(trials, &index->info, CCF_SKIPS_PAGES, target);
			break;
		}
	}
	return ccf_adopt_and_time(&trials->timer, target, choice, filters);
}

static CcfLevelTimes *
walk_with_indexes(Trials *trials, PlannerInfo *top, List *roots)
{
	List *indexes = NIL;
	CcfLevelTimes *times;
	List *changes;

	for (int number = -1;
		 (number = bms_next_member(trials->trial->indexes, number)) >= 0;)
		indexes = lappend(indexes, list_nth(trials->candidates->all, number));
	changes = ccf_imagine(roots, indexes, trials->candidates->hidden);
	times = ccf_walk_levels(top, &(CcfLevel){.imagines = indexes != NIL}, try_scan,
							trials, &trials->timer);
	ccf_stop_imagining(changes);
	return times;
}

static void
try_query(PlannerInfo *top, void *arg)
{
	Trials *trials = arg;
	List *roots = ccf_list_roots(top);
	MemoryContext planner = CurrentMemoryContext;
	MemoryContext scratch =
		AllocSetContextCreate(planner, "ccf trial", ALLOCSET_DEFAULT_SIZES);
	ListCell *cell;

	trials->times = NIL;
	foreach(cell, trials->trials)
	{
		CcfLevelTimes *times;
		Size size;

		CHECK_FOR_INTERRUPTS();
		trials->trial = lfirst(cell);
		MemoryContextSwitchTo(scratch);
		times = walk_with_indexes(trials, top, roots);
		size = CCF_LEVEL_TIMES_SIZE(times->count);
		MemoryContextSwitchTo(planner);
		trials->times = lappend(trials->times, memcpy(palloc(size), times, size));
		MemoryContextReset(scratch);
	}
}

static void
try_statement(void *arg)
{
	Trials *trials = arg;
	ListCell *query;

	MemoryContextSwitchTo(CurTransactionContext);
	foreach(query, ccf_statement_queries(trials->statement))
	{
		PlannedStmt *plan;
		ListCell *trial;
		ListCell *times;

		trials->times = NIL;
		plan = ccf_plan_statement(trials->statement, lfirst(query), try_query, trials);
		forboth(trial, trials->trials, times, trials->times)
			((CcfTrial *) lfirst(trial))->time += ccf_sum_levels(plan, lfirst(times));
	}
}

static char *
name_indexes(const CcfCandidates *candidates, const Bitmapset *indexes)
{
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	for (int number = -1; (number = bms_next_member(indexes, number)) >= 0;)
	{
		const CcfCandidate *index = list_nth(candidates->all, number);

		appendStringInfo(&names, " %s(", get_rel_name(index->table));
		foreach(cell, index->family != NULL ? index->columns : NIL)
			appendStringInfo(&names, "%s%s",
							 foreach_current_index(cell) == 0			 ? "" :
							 foreach_current_index(cell) == index->nkeys ? "; " :
																		   ", ",
							 strVal(lfirst(cell)));
		appendStringInfoChar(&names, ')');
	}
	return names.data;
}

bool
ccf_run_trials(CcfAdvisedStatement *statement, const CcfCandidates *candidates,
			   List *trials)
{
	ListCell *cell;

	if (!ccf_try_for_statement(
			statement, try_statement,
			&(Trials){statement, candidates, trials, CurrentMemoryContext}))
		return false;
	foreach(cell, trials)
	{
		const CcfTrial *trial = lfirst(cell);

		ereport(DEBUG2, (errmsg_internal("query %lld would take %.2f ms with:%s",
										 (long long) statement->label, trial->time / 1e6,
										 name_indexes(candidates, trial->indexes))));
	}
	return true;
}
