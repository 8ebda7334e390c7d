/*
 * index_routes.h
 *		Which relations of a query the keys of each ccf index can reach.
 *
 * Routes are found once for a level, between the relations that it names.
 */
#ifndef CCF_PLANNER_SOURCES_INDEX_ROUTES_H
#define CCF_PLANNER_SOURCES_INDEX_ROUTES_H

#include "index/schema.h"
#include "planner/analyze/join_graph.h"
#include "planner/sources/source.h"

/* An index, and the key by which its table is joined. */
typedef struct CcfOrigin
{
	RelOptInfo *rel;
	List *keys;
	IndexOptInfo *model; /* the index of the relation, or of its first partition */
	const CcfSchema *schema;
	Relids reached;
} CcfOrigin;

/* The way from an origin to one relation. */
typedef struct CcfRoute
{
	CcfOrigin *origin;
	CcfReach *reach;
	bool partitionwise; /* both are partitioned alike, on the key */

	/* What the partitions of that relation have in common, once it is known */
	bool resolved;
	CcfSource *source; /* NULL if there is none */
	CcfSource
		*unranged; /* the same without its range, for the partitions that are foreign */
	bool estimated;
	CcfEstimate estimate;
} CcfRoute;

typedef struct CcfRoutes
{
	List **to;				/* by the relid that they reach */
	int *partition_numbers; /* by relid, among its parent's */
} CcfRoutes;

/* Finds them on the first call. */
extern const CcfRoutes *ccf_level_routes(CcfLevel *level);

/* For a partitionwise route, the origin's partition that holds the keys of "rel". */
extern RelOptInfo *ccf_matching_partition(CcfLevel *level, const CcfRoute *route,
										  const RelOptInfo *rel);

#endif /* CCF_PLANNER_SOURCES_INDEX_ROUTES_H */
