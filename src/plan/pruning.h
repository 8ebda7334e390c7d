/*
 * pruning.h
 *		The partitions of a source that remain once its operands are known.
 *
 * The steps are PostgreSQL's own, which an Append takes when it starts.
 */
#ifndef CCF_PLAN_PRUNING_H
#define CCF_PLAN_PRUNING_H

#include "nodes/bitmapset.h"
#include "nodes/primnodes.h"

/* Every probe asks each index, so beyond this many a filter cannot pay. */
#define CCF_MAX_AUTO_PARTS 64

typedef struct CcfPruning
{
	List *tables; /* OIDs: the partitioned tables that have steps; NIL if none has */
	List *
		steps; /* a list for each, with an Integer, a place in "operands", for each expression */
	List *operands; /* expressions */
	List *
		lineages; /* for each leaf, the OIDs of it and of the partitions that it lies in */
} CcfPruning;

/* Gives the value of an operand, or NULL if that is not known. */
typedef Const *(*CcfOperandReader)(int place, void *arg);

/* Adds a table, and takes the expressions out of a copy of its steps. */
extern void ccf_pruning_add(CcfPruning *pruning, Oid table, List *steps);

/* The places of the leaves that may have rows.  *complete tells whether all operands were known. */
extern Bitmapset *ccf_prune(const CcfPruning *pruning, CcfOperandReader read, void *arg,
							bool *complete);

#endif /* CCF_PLAN_PRUNING_H */
