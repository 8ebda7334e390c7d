/*
 * tap_source.h
 *		Filters from the keys of one side of a join, for the scans in its other side.
 */
#ifndef CCF_PLANNER_SOURCES_TAP_SOURCE_H
#define CCF_PLANNER_SOURCES_TAP_SOURCE_H

#include "plan/collect_spec.h"
#include "planner/paths/recost.h"
#include "planner/target.h"

/* One input of a hash or merge join, while the other is being walked. */
typedef struct CcfSide
{
	/* Set by the walk, and the rest zeroed */
	CcfLevel *level;
	const JoinPath *join;
	const CcfSite *site; /* of the join */
	int input;
	CcfThinned thinned; /* stock's path, until it has been walked itself */

	List *taps; /* those that filters have been chosen of */

	/* Found when a scan first asks */
	bool examined;
	bool usable;
	bool repeatable;
	bool infallible;
	List *constants; /* on which that depends */
	List *candidates;
} CcfSide;

/* Its path, with its taps on top. */
extern CcfThinned ccf_tap_side(const CcfSide *side);

#endif /* CCF_PLANNER_SOURCES_TAP_SOURCE_H */
