/*
 * candidates.h
 *		The indexes that the advisor chooses from, made of the proposals of all statements.
 */
#ifndef CCF_ADVISOR_CANDIDATES_H
#define CCF_ADVISOR_CANDIDATES_H

#include "advisor/candidate.h"
#include "advisor/progress.h"

typedef struct CcfCandidates
{
	List *all;	   /* each at its number */
	List *offered; /* those that could be created */
	List *present; /* those that stand for an index that exists */
	List *hidden;  /* the OIDs of these, and of their partitions' */
} CcfCandidates;

/* The statements have been surveyed, and are known by their places in the list. */
extern CcfCandidates *ccf_find_candidates(List *statements, CcfProgress *progress);

/* The family's candidate with these predicate columns, made if need be. */
extern const CcfCandidate *ccf_family_member(CcfCandidates *candidates,
											 const CcfFamily *family,
											 const Bitmapset *attrs, bool under_rls);

/* Whether the one does all that the other does. */
extern bool ccf_candidate_covers(const CcfCandidate *wide, const CcfCandidate *narrow);

#endif /* CCF_ADVISOR_CANDIDATES_H */
