/*
 * gate_use.c
 *		Planning to end a scan because no key passes, or because its one key does not.
 */
#include "postgres.h"

#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/uses/use.h"

/* Nothing tells whether a constant key is there, short of asking. */
#define CHANCE_OF_MISS 0.5

/* Such a key is tested once, before the scan. */
static bool
has_fixed_key(const CcfFilter *filter)
{
	return filter->source->relid == 0 && filter->constant;
}

/* It is rare that no key passes, so that alone is no reason for a filter. */
static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	if (filter->place == CCF_IN_SCAN)
		return target->by_pages && (filter->uses != 0 || has_fixed_key(filter));
	return filter->place == CCF_ABOVE_SCAN && target->filter_first && filter->uses != 0;
}

static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	if (!has_fixed_key(filter))
		return 0;
	filter->probes = 1;
	return CHANCE_OF_MISS * ccf_site_runs(target->site) *
		   ccf_page_scan_time(target, flow);
}

const CcfUsePlanner ccf_gate_use_planner = {.fits = fits, .weigh = weigh};
