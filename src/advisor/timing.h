/*
 * timing.h
 *		How long a whole path would take, with the filters that a walk has given it.
 *
 * The planner needs only each filter's gain.  The advisor needs the share of a statement's
 * time that they save together, and gains do not add up to that.
 */
#ifndef CCF_ADVISOR_TIMING_H
#define CCF_ADVISOR_TIMING_H

#include "planner/cost/choose.h"
#include "planner/paths/recost.h"

/* Starts as zeroes. */
typedef struct CcfTimer
{
	List *scans;	   /* the times of those that have been replaced */
	double setup_time; /* of their sources */
} CcfTimer;

/* Does as ccf_adopt_choice, and notes the time of the new path. */
extern CcfThinned ccf_adopt_and_time(CcfTimer *timer, const CcfTarget *target,
									 CcfChoice choice, List *filters);

/* The nanoseconds of all runs of a level's path.  Clears the timer for the next level. */
extern double ccf_take_time(CcfTimer *timer, PlannerInfo *root, Path *path,
							const CcfSite *site);

#endif /* CCF_ADVISOR_TIMING_H */
