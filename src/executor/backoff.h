/*
 * backoff.h
 *		Resting a filter that does not pay.
 *
 * A filter is always on trial.  If a trial's tests took more time than its
 * dropped rows saved, the filter rests, for twice as long after each failure in
 * a row.  It tries again because the rows further on may be otherwise.
 */
#ifndef CCF_EXECUTOR_BACKOFF_H
#define CCF_EXECUTOR_BACKOFF_H

#include "plan/spec.h"

/* Zeroes are the initial state. */
typedef struct CcfBackoff
{
	int64 rest;	  /* rows that are yet to pass untested */
	int failures; /* in a row */

	/* The present trial */
	int probed;
	int removed;
	int look_ups;
} CcfBackoff;

/* A trial ends after so many rows, or so many of those that are dear to test. */
#define CCF_TRIAL_ROWS 4096
#define CCF_TRIAL_LOOK_UPS 256

static inline bool
ccf_backoff_is_awake(CcfBackoff *backoff, int count)
{
	if (backoff->rest <= 0)
		return true;
	backoff->rest -= count;
	return false;
}

static inline bool
ccf_backoff_trial_is_over(const CcfBackoff *backoff)
{
	return backoff->probed >= CCF_TRIAL_ROWS || backoff->look_ups >= CCF_TRIAL_LOOK_UPS;
}

/*
 * Ends the trial, and returns whether the filter has paid.  Look-ups, of so many
 * nanoseconds each, count against it only if sets cannot take their place.
 */
extern bool ccf_backoff_judge(CcfBackoff *backoff, const CcfFilterSpec *spec,
							  double look_up_time, bool sets_may_come);

#endif /* CCF_EXECUTOR_BACKOFF_H */
