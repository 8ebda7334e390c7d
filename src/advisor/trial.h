/*
 * trial.h
 *		What the planner would make of a statement, if it had certain indexes.
 */
#ifndef CCF_ADVISOR_TRIAL_H
#define CCF_ADVISOR_TRIAL_H

#include "advisor/candidates.h"
#include "advisor/statement.h"

typedef enum CcfService
{
	CCF_FILTERS,
	CCF_SKIPS_PAGES,
	CCF_SKIPS_LOOK_UPS,
	CCF_NUM_SERVICES
} CcfService;

/* What an index does in a plan, which EXPLAIN would show. */
typedef struct CcfMention
{
	int candidate;
	CcfService service;
	Oid target;
} CcfMention;

typedef struct CcfTrial
{
	Bitmapset *indexes; /* the numbers of the candidates that are imagined */
	double time;		/* nanoseconds */
	List *mentions;
} CcfTrial;

/*
 * Fills in trials that have only their indexes, all from one planning.  Returns false if
 * the statement can no longer be planned.
 */
extern bool ccf_run_trials(CcfAdvisedStatement *statement,
						   const CcfCandidates *candidates, List *trials);

extern bool ccf_trial_mentions(const CcfTrial *trial, int candidate);

#endif /* CCF_ADVISOR_TRIAL_H */
