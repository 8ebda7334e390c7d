/*
 * collect_spec.h
 *		What the planner tells the executor of a source whose keys are collected.
 */
#ifndef CCF_PLAN_COLLECT_SPEC_H
#define CCF_PLAN_COLLECT_SPEC_H

#include "plan/spec.h"

/* When a filter may have a tap read its rows ahead of the join, and keep them for that. */
typedef enum CcfPull
{
	CCF_PULL_NEVER,
	CCF_PULL_AFTER_ROW, /* once the target has returned a row */
	CCF_PULL_AT_ONCE
} CcfPull;

/* A prescan has one operand too: the Param that its InitPlan returns the keys in. */
typedef struct CcfCollectSpec
{
	List *types; /* OIDs; both sides hash a key as they would in such columns */
	List *collations;
	double rows; /* expected, in one process */
	CcfPull pull;
	double max_pulled; /* more rows than this are not worth keeping */
	double time;	   /* that a prescan takes */
	bool listed;	   /* a shard is sent its keys */
	double max_values; /* so many keys are kept as they are, for a B-tree to look up */
	bool bounded;	   /* and the least and the greatest, for a BRIN index */
	bool repeatable;   /* a second run would give the same keys */
	bool in_workers;   /* it is collected under a Gather */

	/* For EXPLAIN */
	char *name;
	char *quoted_name;
	char *key_names;
} CcfCollectSpec;

extern List *ccf_collect_spec_write(const CcfCollectSpec *details);
extern CcfCollectSpec ccf_collect_spec_read(const CcfSourceSpec *spec);

#endif /* CCF_PLAN_COLLECT_SPEC_H */
