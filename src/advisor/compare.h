/*
 * compare.h
 *		What the workload gains by going from one set of new indexes to another.
 *
 * A DESIGN is a list of CcfCandidates, to be had beside the present indexes that none of
 * them replaces.
 */
#ifndef CCF_ADVISOR_COMPARE_H
#define CCF_ADVISOR_COMPARE_H

#include "advisor/trial.h"

typedef struct CcfWorkload
{
	List *statements;
	CcfCandidates *candidates;
	CcfProgress *progress;
	List **trials;		   /* of each statement, so far */
	MemoryContext context; /* of those */
	double weight;		   /* of the statements that are weighed */
} CcfWorkload;

typedef struct CcfDifference
{
	double saved; /* in the unit of the statements' weights; less than 0 for a loss */
	double best;  /* the greatest share of its time that one statement saves */
	double worst; /* and of its new time, that one loses */
	Bitmapset *mentioned; /* the candidates in the plans that differ */
} CcfDifference;

/* Tries the surveyed statements as they are today. */
extern CcfWorkload *ccf_start_comparing(List *statements, CcfCandidates *candidates,
										CcfProgress *progress);

/*
 * An array with the difference from one design to each of a list of others, over the given
 * statements or, if that is NULL, all.
 */
extern CcfDifference *ccf_compare_designs(CcfWorkload *workload, List *from,
										  List *designs, const Bitmapset *statements);

/* The trial of a design that has been compared, or NULL if the statement is not weighed. */
extern const CcfTrial *ccf_known_trial(const CcfWorkload *workload, int statement,
									   List *design);

/* The share of its time that a statement saves; 0 if that is too little to be believed. */
extern double ccf_share_saved(double before, double after);

#endif /* CCF_ADVISOR_COMPARE_H */
