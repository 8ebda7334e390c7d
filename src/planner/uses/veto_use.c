/*
 * veto_use.c
 *		Planning to skip the look-ups whose key the table's own index rules out.
 *
 * That only finds an empty result sooner, so it is correct under any join or subquery.
 */
#include "postgres.h"

#include "plan/costs.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/paths/recost.h"
#include "planner/uses/use.h"

/* Only a filter that was made for this use allows it. */
static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	return filter->place == CCF_ABOVE_SCAN &&
		   filter->allowed == CCF_USE_BIT(CCF_USE_VETO) && target->pure;
}

/* A filter from the same table may have dropped outer rows whose look-ups find nothing. */
static double
share_left(const CcfTarget *target)
{
	double share = 1;
	ListCell *cell;

	foreach(cell, target->site->outer_thinnings)
	{
		CcfThinning *thinning = lfirst(cell);

		if (bms_is_member((int) target->top->relid, thinning->sources))
			share *= thinning->pass;
	}
	return share;
}

static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	double left = share_left(target);
	double pass =
		left < 1 && target->top == target->rel ? 1 : Min(filter->pass / left, 1);

	filter->probes = target->site->loops * left * flow->runs;
	filter->row_time = ccf_path_time(target->path);
	filter->test_time = CCF_NS_VETO + ccf_key_time(target->level->root, filter->keys);
	flow->runs *= pass;

	/* Each partition's index is opened, though few look-ups may come. */
	return filter->probes * ((1 - pass) * filter->row_time - filter->test_time -
							 pass * target->path->rows * CCF_NS_OPERATOR) -
		   CCF_NS_PLAN_SCAN;
}

const CcfUsePlanner ccf_veto_use_planner = {.fits = fits, .weigh = weigh};
