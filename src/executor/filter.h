/*
 * filter.h
 *		One filter at run time.
 *
 * It starts with probes of the index's pages, which need no set-up, and turns
 * to key sets once enough probes have come, or are expected, to pay for them.
 */
#ifndef CCF_EXECUTOR_FILTER_H
#define CCF_EXECUTOR_FILTER_H

#include "executor/sources/key_sets.h"
#include "executor/operands.h"
#include "index/ranges.h"
#include "plan/spec.h"

typedef enum CcfFilterMode
{
	CCF_MODE_UNSTARTED,
	CCF_MODE_PAGES,
	CCF_MODE_SETS,
	CCF_MODE_OFF /* filtering would be wrong */
} CcfFilterMode;

typedef struct CcfFilterSource
{
	Relation index;
	CcfView *view;
	CcfPredicate *predicate;
	CcfProbe *probe;
} CcfFilterSource;

typedef struct CcfFilterCounts
{
	uint64 probed;
	uint64 removed;
	uint64 switched_off; /* times */
} CcfFilterCounts;

typedef struct CcfFilter
{
	const CcfFilterSpec *spec;
	PlanState *owner;
	int nkeys;
	ExprState **key_states; /* of the keys that are not read from pages */
	ExprState *call_source; /* the arguments of a call, but for the key */
	ExprState *call_preds;
	CcfOperands operands;

	/* From here on, all starts afresh when an operand changes. */
	MemoryContext context;
	CcfFilterMode mode;
	int nsources;
	CcfFilterSource *sources;
	CcfHasher *hashers;
	bool integer;		 /* it is probed with the keys themselves, not their hashes */
	CcfKeyRange range;	 /* only those within it pass */
	double pages_credit; /* probes left before the sets are built */
	List *keys;
	int nsets;
	const CcfKeySet **sets;

	/* A filter that removes too little rests, for longer each time. */
	int64 rest_left;
	int64 next_rest;
	CcfFilterCounts trial;

	CcfFilterCounts counts;
} CcfFilter;

extern CcfFilter *ccf_filter_create(const CcfFilterSpec *spec, PlanState *owner);
extern void ccf_filter_end(CcfFilter *filter);

/* Evaluates the predicates.  With "eager", builds whatever sets it will ever want. */
extern void ccf_filter_start(CcfFilter *filter, bool eager);
extern void ccf_filter_rescan(CcfFilter *filter, const Bitmapset *changed_params);

/* Starts it again if a subquery that it awaited has run.  Returns whether it did. */
extern bool ccf_filter_resume(CcfFilter *filter);

/* Whether the next "count" rows are to be tested. */
static inline bool
ccf_filter_is_active(CcfFilter *filter, int count)
{
	if (unlikely(filter->mode == CCF_MODE_UNSTARTED))
		ccf_filter_start(filter, false);
	if (filter->rest_left <= 0)
		return filter->mode != CCF_MODE_OFF;
	filter->rest_left -= count;
	return false;
}

/* Whether it is known that no key passes. */
static inline bool
ccf_filter_is_empty(const CcfFilter *filter)
{
	if (filter->mode == CCF_MODE_UNSTARTED || filter->mode == CCF_MODE_OFF)
		return false;
	return (filter->mode == CCF_MODE_SETS && filter->nsets == 0) ||
		   filter->range.min > filter->range.max;
}

/* What ccf_filter_test takes for a key.  Returns false if a column is NULL. */
extern bool ccf_filter_key(CcfFilter *filter, const Datum *values, const bool *isnull,
						   uint64 *key);

/* Notes that sets would have served for so many probes, and builds them when due. */
extern void ccf_filter_spend(CcfFilter *filter, int probes);

/* Sets each pass[i] to 0 or 1. */
extern void ccf_filter_test(CcfFilter *filter, const uint64 *keys, int count,
							uint8 *pass);

/* Records the outcome of a test, NULL keys included. */
extern void ccf_filter_count(CcfFilter *filter, int probed, int removed);

/* Evaluates the keys in the owner's expression context, tests them and counts. */
extern bool ccf_filter_test_row(CcfFilter *filter);

/* Which of the integer keys first + i, for the bits i of "wanted", may pass. */
extern uint64 ccf_filter_test_run(const CcfFilter *filter, int64 first, uint64 wanted);

#endif /* CCF_EXECUTOR_FILTER_H */
