/*
 * statement.h
 *		A statement's sources: when they open, turn to sets and close, within work_mem.
 *
 * They belong to a subplan that never runs.  PostgreSQL ends it with the statement,
 * and gives each parallel worker and each EvalPlanQual recheck one of its own.  Nodes
 * find its state in a parameter, as the readers of a CTE do.
 */
#ifndef CCF_EXECUTOR_STATEMENT_H
#define CCF_EXECUTOR_STATEMENT_H

#include "nodes/extensible.h"

#include "executor/sources/source.h"

extern const CustomScanMethods ccf_sources_methods;

extern CcfStatementState *ccf_statement_state(EState *estate, int sources_plan);

/* Call while the plan is being initialized. */
extern CcfSourceState *ccf_statement_source(CcfStatementState *statement, int number);

/* Whether a filter would be correct now.  A cached plan may have been made otherwise. */
extern bool ccf_statement_may_filter(const CcfStatementState *statement);

/* Does nothing if it is open already, and its operands have the same values. */
extern void ccf_source_open(CcfSourceState *source);

/* Its filters start again before they test another key. */
extern void ccf_source_close(CcfSourceState *source);

/* Returns what is left of work_mem, once the sources that no scan is using have made room. */
extern Size ccf_source_make_room(const CcfSourceState *newcomer);

static inline bool
ccf_source_is_collected(const CcfSourceState *source)
{
	return source->methods->look_up == NULL;
}

static inline bool
ccf_source_lacks_sets(const CcfSourceState *source)
{
	return source->mode == CCF_KEYS_AWAITED || source->mode == CCF_KEYS_BY_LOOK_UP;
}

/*
 * Turns an open source to sets if they are at hand, or are expected to pay.
 * With "eager", also if that cannot be told.
 */
extern void ccf_source_prepare(CcfSourceState *source, bool eager);

/* Notes the time that sets would have saved, and builds them when that is due. */
extern void ccf_source_spend(CcfSourceState *source, double time);

/* Notes that its keys have been collected. */
extern void ccf_source_receive(CcfSourceState *source);

/* Does the same if other processes have finished doing that. */
static inline void
ccf_source_poll(CcfSourceState *source)
{
	if (unlikely(source->mode == CCF_KEYS_AWAITED) && source->board != NULL &&
		ccf_board_is_complete(source->board))
		ccf_source_receive(source);
}

/* Notes that a filter has paid in a trial. */
extern void ccf_source_confirm(CcfSourceState *source);

/* Whether it is known that no key passes. */
static inline bool
ccf_source_is_empty(const CcfSourceState *source)
{
	return source->mode >= CCF_KEYS_BY_LOOK_UP &&
		   ((source->mode == CCF_KEYS_IN_SETS && source->sets == NIL) ||
			source->range.min > source->range.max);
}

#endif /* CCF_EXECUTOR_STATEMENT_H */
