/*
 * choose.c
 *		Which of a target's filters pay, where, and for what uses.
 *
 * Filters are taken from the most selective on, indexes before collected keys.  Each is
 * weighed in every place where it fits, on the rows that those before it leave, and goes
 * where it gains most.
 */
#include "postgres.h"

#include <float.h>

#include "port/pg_bitutils.h"

#include "planner/analyze/subqueries.h"
#include "planner/cost/choose.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"

/* A CCF Scan without a filter must save so much. */
#define MAX_UNFILTERED_SHARE 0.7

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

/*
 * The same for collected keys, which have no sample.  Whatever earlier filters have
 * drawn from the same relations, they are taken to have removed already.
 */
static double
pass_after_related(const CcfFilter *filter, List *earlier)
{
	double pass = filter->estimate.pass;
	ListCell *cell;

	foreach(cell, earlier)
	{
		CcfFilter *other = lfirst(cell);

		if (bms_overlap(other->relids, filter->relids))
			pass /= other->pass;
	}
	return Min(pass, 1);
}

/* Whether an earlier filter on the same key does all that this one would. */
static bool
is_redundant(const CcfFilter *filter, const CcfChoice *choice)
{
	const CcfSource *source = filter->source;

	for (int place = 0; source->collected && place < CCF_NUM_PLACES; place++)
	{
		ListCell *cell;

		foreach(cell, choice->filters[place])
		{
			CcfFilter *other = lfirst(cell);

			if (other->relid - other->source->relid == filter->relid - source->relid &&
				bms_is_subset(source->relids, other->source->decided) &&
				list_difference(filter->keys, other->keys) == NIL &&
				(filter->pick == NULL || other->pick != NULL))
				return true;
		}
	}
	return false;
}

static double
weigh_filter(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	double gain = 0;

	filter->probes = filter->row_time = filter->test_time = 0;
	filter->max_tried = 0;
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
	best.weighed = true;
	best.refusal = filter->refusal;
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

/* An index needs no scan, a tap no second one, and one column no hashing. */
static int
rank_of(const CcfFilter *filter)
{
	if (!filter->source->collected)
		return 0;
	return (filter->source->methods == &ccf_tap_source_planner ? 1 : 2) +
		   (list_length(filter->keys) > 1 ? 2 : 0);
}

/* The most selective of the lowest rank that is left; the first, among equals. */
static CcfFilter *
take_next(List **filters)
{
	CcfFilter *best = linitial(*filters);
	ListCell *cell;

	foreach(cell, *filters)
	{
		CcfFilter *filter = lfirst(cell);

		if (rank_of(filter) < rank_of(best) ||
			(rank_of(filter) == rank_of(best) &&
			 filter->estimate.pass < best->estimate.pass))
			best = filter;
	}
	*filters = list_delete_ptr(*filters, best);
	return best;
}

/* Collected keys are weighed last, but may well be the ones to test first. */
static List *
insert_filter(List *filters, CcfFilter *filter)
{
	int place = list_length(filters);

	while (place > 0 && filter->source->collected && ccf_hash_time(filter->keys) == 0 &&
		   filter->estimate.pass <
			   ((CcfFilter *) list_nth(filters, place - 1))->estimate.pass)
		place--;
	return list_insert_nth(filters, place, filter);
}

CcfChoice
ccf_choose(const CcfTarget *target, List *filters)
{
	CcfChoice choice = {.flow = {1, 1, 1, 1, 1, 1, 1, 1}, .scan_rows = 1};
	List *counted = NIL;

	while (filters != NIL)
	{
		CcfFilter *filter = take_next(&filters);
		CcfFlow flow = choice.flow;
		double gain;

		Assert(filter->estimate.pass > 0 && filter->estimate.pass <= 1);
		filter->pass = filter->source->collected ? pass_after_related(filter, counted) :
												   pass_after(filter, counted);
		filter->kept = 1;
		filter->refusal = (CcfReason){NULL};
		if (is_redundant(filter, &choice))
			continue;
		gain = place_filter(target, filter, &flow);
		if (filter->uses == 0)
			continue;
		choice.filters[filter->place] =
			insert_filter(choice.filters[filter->place], filter);
		choice.setup_time += ccf_setup_time(filter);
		if (may_come_late(target, filter))
			continue;

		/* Many filters together must not leave zero. */
		flow.rows = Max(flow.rows, DBL_EPSILON);
		filter->kept = flow.rows / choice.flow.rows;
		if (filter->place != CCF_ABOVE_SCAN)
			choice.scan_rows *= filter->kept;
		if (filter->relid != 0)
			flow.sources = bms_add_member(flow.sources, (int) filter->relid);
		choice.flow = flow;
		choice.gain += gain;
		counted = lappend(counted, filter);
	}
	return choice;
}

double
ccf_unfiltered_gain(const CcfTarget *target, const CcfFlow *flow)
{
	double before = ccf_path_time(target->path);
	double after = ccf_page_scan_time(target, flow);

	return after < before * MAX_UNFILTERED_SHARE ?
			   ccf_site_runs(target->site) * (before - after) :
			   0;
}
