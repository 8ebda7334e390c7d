/*
 * notes.h
 *		What ccf.trace_planner has to say, kept until the walk is over.
 *
 * Nothing in this directory runs unless that setting is on, and nothing changes a plan.
 */
#ifndef CCF_PLANNER_TRACE_NOTES_H
#define CCF_PLANNER_TRACE_NOTES_H

#include "planner/target.h"
#include "settings.h"

static inline bool
ccf_is_tracing(const CcfLevel *level)
{
	return unlikely(ccf_trace_planner) && !level->advising && !level->vetoes_only;
}

/* What kept a kind of source from listing a filter between two relations of a level. */
typedef struct CcfHindrance
{
	Index target;
	Index source;
	Oid index;	   /* InvalidOid for collected keys */
	bool decisive; /* whatever else is in the way matters less */
	CcfReason reason;
} CcfHindrance;

extern void ccf_note_hindrance(CcfLevel *level, CcfHindrance hindrance);

/* The latest among those that matter most; or NULL. */
extern const CcfReason *ccf_find_hindrance(const CcfLevel *level, Index target,
										   Index source, Oid index);

/* In quotes, and with its alias if the level names its table twice. */
extern char *ccf_traced_name(PlannerInfo *root, RelOptInfo *rel);

/* That "subject" does not filter the scan of "rel"; or, if it is NULL, that nothing does. */
extern void ccf_add_note(CcfLevel *level, RelOptInfo *rel, const char *subject,
						 CcfReason reason);

/* A relation that a target is joined to, in its own level or in one around it. */
typedef struct CcfJoinedPair
{
	const CcfTarget *target;
	CcfLevel *level;
	RelOptInfo *joined; /* the target's top, or the subquery that it is in */
	RelOptInfo *source;
} CcfJoinedPair;

/* The same for one join.  It goes unsaid if that join's larger side is filtered. */
extern void ccf_add_pair_note(const CcfJoinedPair *pair, const char *subject,
							  CcfReason reason);
extern void ccf_note_filtered(const CcfJoinedPair *pair);

/* Raises a notice for each note of a level and of the subqueries in its FROM. */
extern void ccf_report_notes(const CcfLevel *level);

#endif /* CCF_PLANNER_TRACE_NOTES_H */
