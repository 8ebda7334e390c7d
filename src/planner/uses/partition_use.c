/*
 * partition_use.c
 *		Planning to skip a partition whose bounds admit none of a filter's keys.
 */
#include "postgres.h"

#include "planner/analyze/bounds.h"
#include "planner/cost/model.h"
#include "planner/uses/use.h"

static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	return filter->place == CCF_IN_SCAN &&
		   (filter->uses & CCF_USE_BIT(CCF_USE_ROWS)) != 0 &&
		   ccf_keys_suit_bounds(target, filter);
}

/* Keys often lie close together, but no statistics tell.  So no plan counts on it. */
static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	filter->max_tried = ccf_max_tried(target, ccf_page_reading_time(target, flow));
	return 0;
}

static List *
details(const CcfTarget *target, const CcfFilter *filter)
{
	return list_make1_int(filter->max_tried);
}

const CcfUsePlanner ccf_partition_use_planner = {
	.fits = fits, .weigh = weigh, .details = details};
