/*
 * index_parts.h
 *		The indexes that a source draws on, and the predicate that each can decide.
 *
 * A relation with partitions or children is a source if each of them that
 * survives pruning has an index on the key.
 */
#ifndef CCF_PLANNER_SOURCES_INDEX_PARTS_H
#define CCF_PLANNER_SOURCES_INDEX_PARTS_H

#include "plan/index_spec.h"
#include "planner/sources/index_routes.h"

typedef struct CcfIndexPart
{
	IndexOptInfo *index;
	CcfClause *clause;
	List *quals;	  /* that the first of its conjuncts stand for; the rest are sieves */
	List *sieve_rels; /* the other tables whose indexes those read */
	Relids decided; /* and those of them whose every condition is among its predicates */
} CcfIndexPart;

/* A source of kind CCF_SOURCE_INDEX. */
typedef struct CcfIndexSource
{
	CcfSource source;
	RelOptInfo *rel;
	const CcfSchema *schema; /* of the first part; the others' keys are alike */
	List *parts;			 /* that run-time pruning is expected to leave ... */
	List *all_parts;		 /* ... of these */
	CcfPruning pruning;
	List *range;	   /* CcfClauses that bound a key of one integer */
	List *range_quals; /* that they stand for */
	bool range_only;
	double share;	/* of the indexes' keys that pass */
	double nvalues; /* in its operands, each member of an array counted */

	double value_bytes; /* as a value for a shard; 0 until asked for */
} CcfIndexSource;

/* The part for a table's own index, under its own conditions. */
extern CcfIndexPart *ccf_own_part(CcfLevel *level, IndexOptInfo *index,
								  const CcfSchema *schema);

/* The same without sieves, and without the conditions that change with each look-up. */
extern CcfIndexPart *ccf_look_up_part(CcfLevel *level, IndexOptInfo *index,
									  const CcfSchema *schema);

/*
 * Gives the source a part for every leaf under "rel", the route's origin or a partition of
 * it.  Returns false if that cannot be done.
 */
extern bool ccf_find_route_parts(CcfLevel *level, const CcfRoute *route, RelOptInfo *rel,
								 CcfIndexSource *source);

#endif /* CCF_PLANNER_SOURCES_INDEX_PARTS_H */
