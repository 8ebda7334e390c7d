/*
 * partitions.h
 *		The partitions that run-time pruning is expected to leave.
 */
#ifndef CCF_PLANNER_ANALYZE_PARTITIONS_H
#define CCF_PLANNER_ANALYZE_PARTITIONS_H

#include "plan/pruning.h"
#include "planner/target.h"

typedef struct CcfLeaves
{
	List *all;
	CcfPruning pruning;
	List *expected; /* to remain; never none of them */
	Relids relids;	/* of those */
	bool known;		/* they are what it would leave at this time, and no mere guess */
} CcfLeaves;

/* Those of a table or a partition.  If it cannot be pruned, it may stop after "limit" and one. */
extern CcfLeaves ccf_find_leaves(CcfLevel *level, RelOptInfo *rel, int limit);

extern bool ccf_is_likely_pruned(CcfLevel *level, RelOptInfo *top,
								 const RelOptInfo *leaf);

#endif /* CCF_PLANNER_ANALYZE_PARTITIONS_H */
