/*
 * filter.h
 *		One filter at run time: a scan's keys, tested against a source.
 */
#ifndef CCF_EXECUTOR_FILTER_H
#define CCF_EXECUTOR_FILTER_H

#include "executor/backoff.h"
#include "executor/statement.h"

/* A source with more sets, as one with partitions may have, is slow to test. */
#define CCF_FEW_SETS 2

typedef struct CcfFilterCounts
{
	uint64 probed;
	uint64 removed;
	uint64 switched_off; /* times */
} CcfFilterCounts;

typedef struct CcfFilterState
{
	const CcfFilterSpec *spec;
	CcfSourceState *source;
	int nkeys;
	bool constant; /* no key column depends on the row, or on the look-up */

	/* Each key column that is constant, or else NULL; then the parameters in the others. */
	CcfOperands operands;

	bool stale;		/* it must be started before it is used */
	uint64 version; /* of the source, when it was */

	/* As of that start */
	MemoryContext context;
	bool opened; /* it came to open its source */
	bool usable; /* otherwise it passes every row */
	CcfHasher *hashers;
	bool integer; /* it is probed with the keys themselves, not their hashes */

	bool silent; /* it dropped every row of its first trial, under "auto" */
	CcfBackoff backoff;
	CcfFilterCounts counts;
} CcfFilterState;

/* Call while the plan is being initialized. */
extern void ccf_filter_init(CcfFilterState *filter, const CcfFilterSpec *spec,
							CcfStatementState *statement);

static inline bool
ccf_filter_has_use(const CcfFilterState *filter, CcfUseKind use)
{
	return (filter->spec->uses & CCF_USE_BIT(use)) != 0;
}

/* Whether it has one key, which is tested before the scan and not for each row. */
static inline bool
ccf_filter_has_fixed_key(const CcfFilterState *filter)
{
	return filter->constant && !ccf_filter_has_use(filter, CCF_USE_ROWS);
}

/* Opens the source if need be, and gets ready to test keys. */
extern void ccf_filter_start(CcfFilterState *filter);

extern void ccf_filter_rescan(CcfFilterState *filter, const Bitmapset *changed_params);

/* Whether it must be started, or started again, before it tests another key. */
static inline bool
ccf_filter_needs_start(const CcfFilterState *filter)
{
	const CcfOperands *own = &filter->operands;
	const CcfOperands *shared = &filter->source->operands;

	return filter->stale || filter->version != filter->source->version ||
		   (own->awaited != NULL && ccf_operands_have_arrived(own)) ||
		   (shared->awaited != NULL && filter->opened &&
			ccf_operands_have_arrived(shared));
}

/* Whether it is known that no key passes. */
static inline bool
ccf_filter_is_empty(const CcfFilterState *filter)
{
	return filter->usable && ccf_source_is_empty(filter->source);
}

/*
 * Whether it can test a key now.  Another filter may have opened their source anew since
 * it was started: one of the same node, or one that ran while a probe waited for its row.
 */
static inline bool
ccf_filter_can_test(const CcfFilterState *filter)
{
	return filter->usable && filter->version == filter->source->version;
}

/* Whether it has keys, in sets that it can test now. */
static inline bool
ccf_filter_has_keys(const CcfFilterState *filter)
{
	return ccf_filter_can_test(filter) && filter->source->mode == CCF_KEYS_IN_SETS &&
		   filter->source->sets != NIL;
}

/* Whether it has look-ups that are worth their time.  If not, these rows bring the sets nearer. */
extern bool ccf_filter_may_look_up(CcfFilterState *filter, int count);

/* Whether the next "count" rows are to be tested. */
static inline bool
ccf_filter_is_awake(CcfFilterState *filter, int count)
{
	if (!ccf_filter_can_test(filter) || !ccf_backoff_is_awake(&filter->backoff, count))
		return false;
	return filter->source->mode == CCF_KEYS_IN_SETS ||
		   ccf_filter_may_look_up(filter, count);
}

/* Puts the key's constant columns in their places. */
extern void ccf_filter_constants(const CcfFilterState *filter, Datum *values,
								 bool *isnull);

/* What ccf_filter_test takes for a key.  Returns false if a column is NULL. */
extern bool ccf_filter_key(CcfFilterState *filter, const Datum *values,
						   const bool *isnull, uint64 *key);

/* Sets each pass[i] to 0 or 1. */
extern void ccf_filter_test(CcfFilterState *filter, const uint64 *keys, int count,
							uint8 *pass);

/* Records the outcome of a test, NULL keys included. */
extern void ccf_filter_count(CcfFilterState *filter, int probed, int removed);

/* Tests and counts one key. */
extern bool ccf_filter_test_one(CcfFilterState *filter, const Datum *values,
								const bool *isnull);

/* Which of the integer keys first + i, for the bits i of "wanted", are in the sets. */
extern uint64 ccf_filter_test_run(const CcfFilterState *filter, int64 first,
								  uint64 wanted);

#endif /* CCF_EXECUTOR_FILTER_H */
