/*
 * usage.h
 *		How full an index is.
 */
#ifndef CCF_INDEX_USAGE_H
#define CCF_INDEX_USAGE_H

#include "index/view.h"

typedef struct CcfUsage
{
	int segments; /* that have entries */
	double entries;
	double keys; /* a key counts once for each segment that has it */
	double slots;
	double false_positive_rate; /* of a probe without predicates */
} CcfUsage;

/* Reads every page of the deltas, and may refresh the view. */
extern CcfUsage ccf_measure_usage(CcfView *view);

/* How many of a key's rows every segment keeps apart; 0 if that does not apply. */
extern int ccf_rows_per_key(CcfView *view);

#endif /* CCF_INDEX_USAGE_H */
