/*
 * candidates.h
 *		The filters that are correct for a scan, whether they pay or not.
 */
#ifndef CCF_PLANNER_CANDIDATES_H
#define CCF_PLANNER_CANDIDATES_H

#include "index/view.h"
#include "plan/spec.h"
#include "planner/analyze/join_graph.h"

/* One index that a filter draws on. */
typedef struct CcfSource
{
	CcfSourceSpec spec;
	IndexOptInfo *index;
	List *quals;	  /* those that the clause stands for */
	List *sieve_rels; /* the other tables whose indexes the clause reads */
} CcfSource;

/* What the partitions of one table have in common; zeroes at first. */
typedef struct CcfEstimateMemo
{
	bool known;
	double pass;
	double in_range;
} CcfEstimateMemo;

typedef struct CcfCandidate
{
	CcfFilterSpec spec; /* its sources are CcfSources */
	RelOptInfo *source_rel;
	List *top_keys;	   /* the keys over the table that the query names */
	List *range_quals; /* those of source_rel that spec.range stands for */
	bool partitionwise;
	CcfEstimateMemo *memo;
} CcfCandidate;

/* What is known of one level of a query. */
typedef struct CcfQueryInfo
{
	PlannerInfo *root;
	bool has_index; /* one of its tables has a ccf index */
	List *links;
	List *routes;
	int *partition_numbers; /* by relid, among its parent's */
	List *shipments;		/* the filters that foreign tables may be sent */
	Relids filtered; /* the relations that have filtered paths, and their parents */
} CcfQueryInfo;

extern CcfQueryInfo *ccf_query_info(PlannerInfo *root);

/* Its "filtered", without analysing a query that has not been. */
extern Relids ccf_filtered_rels(const PlannerInfo *root);

/* Whether an index of the relation can filter some other. */
extern bool ccf_is_source(const CcfQueryInfo *info, const RelOptInfo *rel);

/* The filters from other tables' indexes. */
extern List *ccf_join_candidates(CcfQueryInfo *info, RelOptInfo *rel);

/* A filter from the table's own index in the given role, or NULL. */
extern CcfCandidate *ccf_own_candidate(CcfQueryInfo *info, IndexOptInfo *index,
									   CcfRole role);

/* The filters for the relation's quals that call ccf_contains on a column. */
extern List *ccf_call_candidates(PlannerInfo *root, RelOptInfo *rel);

/* Whether this is a ccf index that covers the rows that the query wants. */
extern bool ccf_index_is_usable(PlannerInfo *root, const IndexOptInfo *index);

#endif /* CCF_PLANNER_CANDIDATES_H */
