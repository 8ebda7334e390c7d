/*
 * choose.c
 *		Which of a target's filters pay, where, and for what uses.
 *
 * Filters are taken from the most selective on.  Each is weighed in every place
 * where it fits, on the rows that those before it leave, and goes where it gains most.
 */
#include "postgres.h"

#include <float.h>

#include "port/pg_bitutils.h"

#include "planner/analyze/subqueries.h"
#include "planner/cost/choose.h"
#include "planner/cost/model.h"
#include "settings.h"

#define USE_PLANNER(NAME, name) [CCF_USE_##NAME] = &ccf_##name##_use_planner,

static const CcfUsePlanner *const use_planners[] = {CCF_USE_KINDS(USE_PLANNER)};

static CcfUseMask
find_uses(CcfTarget *target, CcfFilter *filter, CcfPlace place, List *filters)
{
	filter->place = place;
	filter->uses = 0;
	for (int use = CCF_NUM_USE_KINDS - 1; use >= 0; use--)
	{
		if ((filter->allowed & CCF_USE_BIT(use)) != 0 &&
			use_planners[use]->fits(target, filter, filters))
			filter->uses |= CCF_USE_BIT(use);
	}
	return filter->uses;
}

bool
ccf_filter_fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	CcfUseMask any = 0;

	for (int place = 0; place < CCF_NUM_PLACES; place++)
	{
		/* Only a scan's own quals can make it better to test its rows later. */
		if (any != 0 && (target->level->always || target->rel->baserestrictinfo == NIL))
			break;
		any |= filter->fitting[place] = find_uses(target, filter, place, filters);
	}
	filter->uses = 0;
	return any != 0;
}

List *
ccf_use_details(const CcfTarget *target, const CcfFilter *filter, CcfUseKind use)
{
	Assert((filter->uses & CCF_USE_BIT(use)) != 0);
	return use_planners[use]->details ? use_planners[use]->details(target, filter) : NIL;
}

/* Of the keys that pass the earlier filters on the same key, the fraction that passes. */
static double
pass_after(const CcfFilter *filter, List *earlier)
{
	const CcfEstimate *estimate = &filter->estimate;
	int draws = 0;
	int hits = 0;

	for (int word = 0; word * 64 < estimate->nsampled; word++)
	{
		uint64 alive = PG_UINT64_MAX >> (64 - Min(estimate->nsampled - word * 64, 64));
		ListCell *cell;

		foreach(cell, earlier)
		{
			CcfFilter *other = lfirst(cell);

			if (other->estimate.nsampled == estimate->nsampled &&
				equal(other->keys, filter->keys))
				alive &= other->estimate.passed[word];
		}
		draws += pg_popcount64(alive);
		hits += pg_popcount64(alive & estimate->passed[word]);
	}

	/* A few draws say little, so the filter's own estimate counts as one more. */
	return draws == estimate->nsampled ? estimate->pass :
										 (hits + estimate->pass) / (draws + 1);
}

static double
weigh_filter(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	double gain = 0;

	filter->probes = filter->row_time = filter->test_time = 0;
	for (int use = 0; use < CCF_NUM_USE_KINDS; use++)
	{
		if ((filter->uses & CCF_USE_BIT(use)) != 0)
			gain += use_planners[use]->weigh(target, filter, flow);
	}
	return gain - ccf_setup_time(filter);
}

/* Leaves the filter in its best place, and returns the gain and the flow from there. */
static double
place_filter(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	const CcfFlow before = *flow;
	CcfFilter best = *filter;
	double best_gain = 0;

	best.uses = 0;
	for (int place = 0; place < CCF_NUM_PLACES; place++)
	{
		CcfFlow after = before;
		double gain;

		if ((filter->uses = filter->fitting[place]) == 0)
			continue;
		filter->place = place;
		gain = weigh_filter(target, filter, &after);
		if (gain > best_gain || target->level->always)
		{
			best = *filter;
			best_gain = gain;
			*flow = after;
		}
	}
	if (best.uses == 0)
		best.refusal = filter->refusal == NULL && ccf_trace_planner ?
						   psprintf("it would not pay, with %.0f%% of keys passing",
									filter->pass * 100) :
						   filter->refusal;
	*filter = best;
	return best_gain;
}

/* The plan may run its subquery after this scan, or never.  A Gather runs it before. */
static bool
may_come_late(const CcfTarget *target, const CcfFilter *filter)
{
	PlannerInfo *root = target->level->root;

	return filter->place != CCF_ON_SHARD && !target->site->in_workers &&
		   ccf_has_subqueries(root) &&
		   (ccf_uses_subquery(root, (Node *) filter->source->operands) ||
			ccf_uses_subquery(root, (Node *) filter->keys));
}

/* The most selective of those that are left; the first, among equals. */
static CcfFilter *
take_next(List **filters)
{
	CcfFilter *best = linitial(*filters);
	ListCell *cell;

	foreach(cell, *filters)
	{
		if (((CcfFilter *) lfirst(cell))->estimate.pass < best->estimate.pass)
			best = lfirst(cell);
	}
	*filters = list_delete_ptr(*filters, best);
	return best;
}

CcfChoice
ccf_choose(const CcfTarget *target, List *filters)
{
	CcfChoice choice = {.flow = {1, 1, 1, 1, 1}, .scan_rows = 1};
	List *counted = NIL;

	while (filters != NIL)
	{
		CcfFilter *filter = take_next(&filters);
		CcfFlow flow = choice.flow;
		double gain;

		Assert(filter->estimate.pass > 0 && filter->estimate.pass <= 1);
		filter->pass = pass_after(filter, counted);
		filter->kept = 1;
		filter->refusal = NULL;
		gain = place_filter(target, filter, &flow);
		if (filter->uses == 0)
			continue;
		choice.filters[filter->place] = lappend(choice.filters[filter->place], filter);
		choice.setup_time += ccf_setup_time(filter);
		if (may_come_late(target, filter))
			continue;

		/* Many filters together must not leave zero. */
		flow.rows = Max(flow.rows, DBL_EPSILON);
		filter->kept = flow.rows / choice.flow.rows;
		if (filter->place != CCF_ABOVE_SCAN)
			choice.scan_rows *= filter->kept;
		if (filter->source->relid != 0)
			flow.sources = bms_add_member(flow.sources, (int) filter->source->relid);
		choice.flow = flow;
		choice.gain += gain;
		counted = lappend(counted, filter);
	}
	return choice;
}
