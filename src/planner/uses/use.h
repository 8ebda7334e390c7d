/*
 * use.h
 *		What each use of keys provides to the planner.
 */
#ifndef CCF_PLANNER_USES_USE_H
#define CCF_PLANNER_USES_USE_H

#include "planner/sources/source.h"

/* What the filters chosen so far leave of a scan, as fractions. */
typedef struct CcfFlow
{
	double runs; /* of a scan that is a look-up */
	double pages;
	double rows;	   /* of those that the stock scan returns */
	double tuples;	   /* of those that pass its page quals, and are put in a slot */
	double keys;	   /* of the page map's column */
	double key_range;  /* and of the range that those lie in */
	double mapped;	   /* the pages that the page map alone leaves */
	double picked;	   /* of the rows, that other indexes leave to be read */
	double picks_time; /* and the nanoseconds that they take for that, in one run */
	Relids sources;	   /* the relations whose joins have been anticipated */
} CcfFlow;

typedef struct CcfUsePlanner
{
	/*
	 * Whether the filter can be put to this use in its "place".  Its "uses" has those
	 * of the later kinds that fit.  May set its refusal.  "filters" are all the target's.
	 */
	bool (*fits)(CcfTarget *target, CcfFilter *filter, List *filters);

	/*
	 * The nanoseconds that this saves in all loops, less what it spends, apart from the
	 * source's set-up.  Updates the flow, and the filter's probes and times.
	 */
	double (*weigh)(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow);

	/* What the executor's half is told.  May be NULL. */
	List *(*details)(const CcfTarget *target, const CcfFilter *filter);
} CcfUsePlanner;

#define CCF_DECLARE_USE_PLANNER(NAME, name) \
	extern const CcfUsePlanner ccf_##name##_use_planner;

CCF_USE_KINDS(CCF_DECLARE_USE_PLANNER)

#endif /* CCF_PLANNER_USES_USE_H */
