/*
 * recost.h
 *		The rows and costs of paths whose inputs filters have thinned.
 *
 * The plan is chosen by then.  These size hash tables, decide on JIT, and show in EXPLAIN.
 * They also tell a hash join which side to start with, and that must stay as it was.
 */
#ifndef CCF_PLANNER_PATHS_RECOST_H
#define CCF_PLANNER_PATHS_RECOST_H

#include "nodes/pathnodes.h"

/* The effect of filters on a path's rows, until it is joined to one of their sources. */
typedef struct CcfThinning
{
	Relids sources;
	double pass;
} CcfThinning;

typedef struct CcfThinned
{
	Path *path;
	List *thinnings; /* that its rows allow for, and stock's did not */
} CcfThinned;

extern CcfThinning *ccf_thinning(Relids sources, double pass);

/* Scales what a scan's path costs after it has started, and its rows. */
extern void ccf_scale_scan(Path *path, double setup_time, double time_ratio,
						   double rows_ratio);

/* A copy of "stock" over an array of other inputs, one for each of its own. */
extern CcfThinned ccf_thinned_parent(const Path *stock, const CcfThinned *inputs);

#endif /* CCF_PLANNER_PATHS_RECOST_H */
