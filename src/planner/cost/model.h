/*
 * model.h
 *		How long paths, rows and filters take, from the constants of plan/costs.h.
 *
 * All times are in nanoseconds.  PostgreSQL's own costs would not do: they are
 * mostly the price of reading pages from a disk, which a filter seldom changes.
 */
#ifndef CCF_PLANNER_COST_MODEL_H
#define CCF_PLANNER_COST_MODEL_H

#include "planner/uses/use.h"

/* The nanoseconds until parallel workers are running, which no filter shortens. */
#define CCF_WORKERS_START 5e6

/* Whether it pays to look for filters that could save at most this much. */
extern bool ccf_is_worth_planning(double time);

/* One whole run of a path, in one process. */
extern double ccf_path_time(const Path *path);

/*
 * One run of an IndexPath or a BitmapHeapPath, more exactly: a table in the index's order
 * is quicker to fetch from.  Tells the fraction of the table's rows that it fetches.
 */
extern double ccf_look_up_time(PlannerInfo *root, const Path *scan, double *fetched);

/* What a path that has inputs spends on each row of one of them. */
extern double ccf_input_row_time(const Path *path, int input);

/* What evaluating expressions of this cost takes. */
extern double ccf_cost_time(Cost cost);

/* The reverse, for the costs that a plan shows. */
extern Cost ccf_time_cost(double time);

/* Hashing a key with these columns; 0 for one integer. */
extern double ccf_hash_time(List *keys);

/* The same, with the computing of those that are expressions. */
extern double ccf_key_time(PlannerInfo *root, List *keys);

/* Fills in the part of a target that describes its sequential scan. */
extern void ccf_measure_target(CcfTarget *target);

/* One run of the CCF Scan that leaves this flow, until it has tested its quals on the page. */
extern double ccf_page_reading_time(const CcfTarget *target, const CcfFlow *flow);

/* All of that run, apart from its filters. */
extern double ccf_page_scan_time(const CcfTarget *target, const CcfFlow *flow);

/* What a filter's share of its source's set-up comes to, for its probes. */
extern double ccf_setup_time(const CcfFilter *filter);

#endif /* CCF_PLANNER_COST_MODEL_H */
