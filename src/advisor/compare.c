/*
 * compare.c
 *		What the workload gains by going from one set of new indexes to another.
 *
 * Most designs look alike to most statements.  Each is planned only for those that look
 * new to it, and for all of them at once.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "advisor/compare.h"
#include "planner/cost/model.h"

/* Estimates are too rough to tell that a statement saves a smaller share of its time. */
#define MIN_SHARE 0.05

double
ccf_share_saved(double before, double after)
{
	return before - after >= before * MIN_SHARE && ccf_is_worth_planning(before - after) ?
			   1 - after / before :
			   0;
}

static bool
is_replaced(const CcfCandidate *present, List *design)
{
	ListCell *cell;

	foreach(cell, design)
	{
		if (ccf_candidate_covers(lfirst(cell), present))
			return true;
	}
	return false;
}

/* The indexes of a design that a statement can tell from those of another. */
static Bitmapset *
visible_indexes(const CcfWorkload *workload, int number, List *design)
{
	const CcfAdvisedStatement *statement = list_nth(workload->statements, number);
	Bitmapset *indexes = NULL;
	Bitmapset *needless = NULL;
	ListCell *cell;

	foreach(cell, list_concat_copy(design, workload->candidates->present))
	{
		const CcfCandidate *index = lfirst(cell);
		const CcfFamily *family = index->family;

		if (!list_member_oid(statement->tables, index->table) ||
			(OidIsValid(index->index) && is_replaced(index, design)))
			continue;
		if (family != NULL && bms_is_member(number, family->statements))
			needless = bms_add_member(needless, family->table_switch->number);
		else if (family != NULL)
			index = family->table_switch;
		indexes = bms_add_member(indexes, index->number);
	}
	return bms_del_members(indexes, needless);
}

static CcfTrial *
find_trial(const CcfWorkload *workload, int statement, const Bitmapset *indexes)
{
	ListCell *cell;

	foreach(cell, workload->trials[statement])
	{
		if (bms_equal(((CcfTrial *) lfirst(cell))->indexes, indexes))
			return lfirst(cell);
	}
	return NULL;
}

const CcfTrial *
ccf_known_trial(const CcfWorkload *workload, int statement, List *design)
{
	return ccf_is_weighed(list_nth(workload->statements, statement)) ?
			   find_trial(workload, statement,
						  visible_indexes(workload, statement, design)) :
			   NULL;
}

/* A statement's trial for each set of indexes, or NIL if it fails. */
static List *
make_trials(CcfWorkload *workload, int statement, List *sets)
{
	MemoryContext caller = CurrentMemoryContext;
	List *trials = NIL;
	List *fresh = NIL;
	bool planned;
	ListCell *cell;

	foreach(cell, sets)
	{
		CcfTrial *trial = find_trial(workload, statement, lfirst(cell));

		if (trial == NULL)
		{
			MemoryContextSwitchTo(workload->context);
			trial = palloc(sizeof(CcfTrial));
			*trial = (CcfTrial){bms_copy(lfirst(cell))};
			workload->trials[statement] = lappend(workload->trials[statement], trial);
			MemoryContextSwitchTo(caller);
			fresh = lappend(fresh, trial);
		}
		trials = lappend(trials, trial);
	}
	MemoryContextSwitchTo(workload->context);
	planned = fresh == NIL || ccf_run_trials(list_nth(workload->statements, statement),
											 workload->candidates, fresh);
	MemoryContextSwitchTo(caller);
	return planned ? trials : NIL;
}

/* A statement's weight stands for its time today, which its first trial has. */
static void
add_difference(CcfDifference *difference, const CcfWorkload *workload, int number,
			   const CcfTrial *before, const CcfTrial *after)
{
	const CcfAdvisedStatement *statement = list_nth(workload->statements, number);
	const CcfTrial *today = linitial(workload->trials[number]);
	double gain = ccf_share_saved(before->time, after->time);
	double loss = ccf_share_saved(after->time, before->time);
	ListCell *cell;

	if (gain > 0 || loss > 0)
		difference->saved +=
			statement->weight * (before->time - after->time) / Max(today->time, 1);
	difference->best = Max(difference->best, gain);
	difference->worst = Max(difference->worst, loss);
	foreach(cell, after->mentions)
		difference->mentioned = bms_add_member(difference->mentioned,
											   ((CcfMention *) lfirst(cell))->candidate);
}

CcfDifference *
ccf_compare_designs(CcfWorkload *workload, List *from, List *designs,
					const Bitmapset *statements)
{
	CcfDifference *differences = palloc0(sizeof(CcfDifference) * list_length(designs));
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch =
		AllocSetContextCreate(caller, "ccf designs", ALLOCSET_DEFAULT_SIZES);
	int count = list_length(workload->statements);

	for (int number = 0; number < count; number++)
	{
		List *sets;
		List *trials;
		ListCell *cell;

		if (!ccf_is_weighed(list_nth(workload->statements, number)) ||
			(statements != NULL && !bms_is_member(number, statements)))
			continue;
		ccf_report_progress(workload->progress, number, count);
		MemoryContextSwitchTo(scratch);
		sets = list_make1(visible_indexes(workload, number, from));
		foreach(cell, designs)
			sets = lappend(sets, visible_indexes(workload, number, lfirst(cell)));
		trials = make_trials(workload, number, sets);
		MemoryContextSwitchTo(caller);
		for (int i = 1; i < list_length(trials); i++)
		{
			if (list_nth(trials, i) != linitial(trials))
				add_difference(&differences[i - 1], workload, number, linitial(trials),
							   list_nth(trials, i));
		}
		MemoryContextReset(scratch);
	}
	MemoryContextDelete(scratch);
	return differences;
}

CcfWorkload *
ccf_start_comparing(List *statements, CcfCandidates *candidates, CcfProgress *progress)
{
	CcfWorkload *workload = palloc(sizeof(CcfWorkload));
	ListCell *cell;

	*workload = (CcfWorkload){statements, candidates, progress,
							  palloc0(sizeof(List *) * list_length(statements)),
							  CurrentMemoryContext};
	ccf_begin_phase(progress, "planning queries with today's indexes");
	(void) ccf_compare_designs(workload, NIL, NIL, NULL);
	foreach(cell, statements)
	{
		CcfAdvisedStatement *statement = lfirst(cell);
		const CcfTrial *today =
			ccf_known_trial(workload, foreach_current_index(cell), NIL);

		if (today == NULL)
			continue;
		workload->weight += statement->weight;
		if (ccf_share_saved(statement->stock_time, today->time) > 0)
			statement->standing = CCF_SERVED;
	}
	return workload;
}
