/*
 * proposals.h
 *		The indexes that could do something for a scan.
 */
#ifndef CCF_ADVISOR_PROPOSALS_H
#define CCF_ADVISOR_PROPOSALS_H

#include "planner/target.h"

/* An index that a statement could use; whether it would, only a trial tells. */
typedef struct CcfProposal
{
	Oid table;
	Bitmapset *keys;  /* the numbers of the table's columns */
	Bitmapset *attrs; /* and of those that it has conditions on */
	bool guarded;	  /* the index would need filter_under_rls */
	bool indexed;	  /* the statement can use an index on these keys today */
	bool covered;	  /* and one of those has all the columns */
} CcfProposal;

/* Starts as zeroes, for one planning. */
typedef struct CcfProposer
{
	List *proposals;
	List *roots; /* whose joins have been looked at */
} CcfProposer;

extern void ccf_propose_for_scan(CcfProposer *proposer, const CcfTarget *target);

#endif /* CCF_ADVISOR_PROPOSALS_H */
