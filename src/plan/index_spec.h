/*
 * index_spec.h
 *		The details of a source of kind CCF_SOURCE_INDEX.
 */
#ifndef CCF_PLAN_INDEX_SPEC_H
#define CCF_PLAN_INDEX_SPEC_H

#include "plan/clause.h"
#include "plan/pruning.h"
#include "plan/spec.h"

/* A key passes if it is within the range, and one of the indexes lets it. */
typedef struct CcfIndexSpec
{
	int nkeys;
	List *indexes; /* OIDs: one for each partition of the source's table */
	List *clauses; /* one for each index; neighbours that are alike are the same object */
	List *range;   /* comparisons with a key of one integer */
	CcfPruning
		pruning; /* with a leaf for each index; its operands come first in the source's */
	int nexpected;	 /* the indexes that it was expected to leave */
	double share;	 /* of their keys that are expected to pass */
	bool range_only; /* the indexes are known to have every key that will be asked for */
} CcfIndexSpec;

/* Fills in the details and the operands. */
extern void ccf_index_spec_write(const CcfIndexSpec *index, CcfSourceSpec *source);
extern CcfIndexSpec ccf_index_spec_read(const CcfSourceSpec *source);

#endif /* CCF_PLAN_INDEX_SPEC_H */
