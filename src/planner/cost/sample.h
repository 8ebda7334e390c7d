/*
 * sample.h
 *		What a column's statistics tell of its keys.
 */
#ifndef CCF_PLANNER_COST_SAMPLE_H
#define CCF_PLANNER_COST_SAMPLE_H

#include "encode/key.h"
#include "planner/sources/source.h"

/* Keys in proportion to their rows.  Equal ones are neighbours. */
typedef struct CcfKeySample
{
	int count; /* 0 if the statistics give none */
	bool isnull[CCF_MAX_SAMPLE];
	uint64 hashes[CCF_MAX_SAMPLE];
	int64 integers[CCF_MAX_SAMPLE]; /* the keys, if that is what they are */
} CcfKeySample;

/* Draws "count" keys, hashed as "column" does. */
extern void ccf_sample_keys(PlannerInfo *root, Expr *key, const CcfHasher *column,
							int count, CcfKeySample *sample);

/* The fraction that passes, given so many hits in a sample and what was expected. */
extern double ccf_blend(int hits, int draws, double expected);

/* The rows of a relation, partitions and all, before its conditions. */
extern double ccf_count_rows(PlannerInfo *root, const RelOptInfo *rel);

/* The distinct keys of the whole table, or "fallback" if no statistics tell. */
extern double ccf_distinct_keys(PlannerInfo *root, Expr *key, double fallback);

/* From 0 to 1, as the table is in no order or in that of the key, up or down. */
extern double ccf_correlation(PlannerInfo *root, Expr *key);

#endif /* CCF_PLANNER_COST_SAMPLE_H */
