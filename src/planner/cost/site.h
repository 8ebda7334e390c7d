/*
 * site.h
 *		How often a path is run, and what becomes of its rows.
 */
#ifndef CCF_PLANNER_COST_SITE_H
#define CCF_PLANNER_COST_SITE_H

#include "planner/target.h"

/* That of a level's top path, of which its reader takes this fraction, or number, of rows. */
extern CcfSite ccf_top_site(const PlannerInfo *root, const Path *path,
							double tuple_fraction);

/* That of an input of the path at "site".  A join's outer side returns "outer_rows". */
extern CcfSite ccf_input_site(const PlannerInfo *root, const CcfSite *site,
							  const Path *path, int input, double outer_rows);

/* The whole runs of the path that all its loops come to. */
static inline double
ccf_site_runs(const CcfSite *site)
{
	return site->loops * site->share;
}

/*
 * The time that the plan spends on a row from here until the join with "source" drops
 * it, or the last join if that is 0.  The row is known to match the "anticipated".
 */
extern double ccf_row_worth(const CcfSite *site, Index source, Relids anticipated);

/* The most that a filter could save: the path's time, and what its rows are worth. */
extern double ccf_site_stake(const Path *path, const CcfSite *site, Index source);

/* Where its rows enter their first join, unless they are drained or reach the top before. */
extern const CcfSite *ccf_site_of_first_join(const CcfSite *site);

/* Whether a path that has been asked for one row is sure to be asked for all. */
extern bool ccf_site_is_read_whole(const CcfSite *site);

/* Whether it is in a join of partitions, whose parameters PostgreSQL may yet rename. */
extern bool ccf_site_is_partitionwise(const CcfSite *site);

#endif /* CCF_PLANNER_COST_SITE_H */
