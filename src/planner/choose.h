/*
 * choose.h
 *		Which of a scan's candidates pay, and what the scan then costs.
 */
#ifndef CCF_PLANNER_CHOOSE_H
#define CCF_PLANNER_CHOOSE_H

#include "planner/estimate.h"

typedef struct CcfProspect
{
	CcfCandidate *candidate;
	int number; /* breaks ties */
	CcfEstimate estimate;
	bool parallel_safe;
	bool may_be_late; /* it waits for a subquery, unless a Gather has run that */
	bool integer;	  /* its key needs no hashing to speak of */
	bool on_columns;  /* its keys can be read from a heap page */
	bool on_output;	  /* its keys can be computed from the scan's output */
} CcfProspect;

/* All that could be done for one relation, the most selective filter first. */
typedef struct CcfProspects
{
	PlannerInfo *root;
	RelOptInfo *rel;
	List *prospects;
	IndexOptInfo *ranges; /* an index that knows the keys on each page, or NULL */
	CcfPageMap page_map;
	bool has_look_ups;
	bool selective_source; /* its quals thin other tables, and are quicker by the page */
} CcfProspects;

typedef struct CcfChoice
{
	CcfScanSpec spec;
	bool parallel_safe;
	bool has_call;
	bool has_look_ups; /* a nested loop could get its rows from an index alone */
	double pass;	   /* the fraction of rows kept */
	double pages_read; /* and of pages */
	Cost startup;
	Cost per_row; /* for each row that reaches the first filter */
} CcfChoice;

/* "own_scan" says whether the heap may be read by the filtering scan. */
extern CcfProspects *ccf_list_prospects(CcfQueryInfo *info, RelOptInfo *rel,
										bool own_scan);

/* Chooses for a path that the filtering scan replaces, or else that is wrapped. */
extern CcfChoice ccf_choose(const CcfProspects *prospects, const Path *path,
							bool own_scan);

/* Opening an index; and reading one of its pages into a key set, which scans may share. */
#define CCF_OPEN_COST (1000 * cpu_operator_cost)
#define CCF_BUILD_PAGE_COST (500 * cpu_operator_cost)

/* Looking one key up in an index's pages. */
#define CCF_PAGE_PROBE_COST (40 * cpu_operator_cost)

/* What a row costs once it has left the scan: a slot, and a join's look-up. */
#define CCF_DOWNSTREAM_COST (3 * cpu_tuple_cost)

/* What the filtering scan spends on a row that it drops, filters apart. */
#define CCF_HEAP_ROW_COST (0.3 * cpu_tuple_cost)

#endif /* CCF_PLANNER_CHOOSE_H */
