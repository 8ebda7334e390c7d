/*
 * backoff.c
 *		Resting a filter that does not pay.
 */
#include "postgres.h"

#include <math.h>

#include "executor/backoff.h"
#include "plan/costs.h"

/*
 * The rows of a rest take this many times as long as the trial did, and up to 16
 * times more.  So a filter that removes nothing costs 6% at first, and then 0.4%.  A row
 * that was expected to take longer than one look-up may well take no more.
 */
#define FIRST_REST 16
#define MAX_DOUBLINGS 4

bool
ccf_backoff_judge(CcfBackoff *backoff, const CcfFilterSpec *spec, double look_up_time,
				  bool sets_may_come)
{
	double tests = backoff->probed * spec->test_time;
	double look_ups = backoff->look_ups * look_up_time;
	bool paid =
		backoff->removed * spec->row_time >= tests + (sets_may_come ? 0 : look_ups);
	int doublings = Min(backoff->failures, MAX_DOUBLINGS);

	Assert(backoff->removed <= backoff->probed);
	*backoff = (CcfBackoff){0};
	if (!paid)
	{
		backoff->failures = doublings + 1;
		backoff->rest = (int64) ldexp(FIRST_REST * (tests + look_ups) /
										  Max(Min(spec->row_time, CCF_NS_DESCENT), 1),
									  doublings);
	}
	return paid;
}
