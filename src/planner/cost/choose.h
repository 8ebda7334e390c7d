/*
 * choose.h
 *		Which of a target's filters pay, where, and for what uses.
 */
#ifndef CCF_PLANNER_COST_CHOOSE_H
#define CCF_PLANNER_COST_CHOOSE_H

#include "planner/uses/use.h"

typedef struct CcfChoice
{
	List *filters[CCF_NUM_PLACES]; /* in the order in which they are applied */
	CcfFlow flow;
	double scan_rows; /* the flow's rows, before those of a CCF Probe are dropped */
	double setup_time;
	double gain; /* nanoseconds, in all loops, set-up deducted */
} CcfChoice;

/* Finds the uses that it can be put to in each place.  Without any, it need not be estimated. */
extern bool ccf_filter_fits(CcfTarget *target, CcfFilter *filter, List *filters);

/* Chooses among filters that fit and have their estimates, and uses up the list. */
extern CcfChoice ccf_choose(const CcfTarget *target, List *filters);

/* What the executor is told of a use that the filter is put to. */
extern List *ccf_use_details(const CcfTarget *target, const CcfFilter *filter,
							 CcfUseKind use);

/* What a CCF Scan saves in all runs though it has no filter; 0 if that is too little. */
extern double ccf_unfiltered_gain(const CcfTarget *target, const CcfFlow *flow);

#endif /* CCF_PLANNER_COST_CHOOSE_H */
