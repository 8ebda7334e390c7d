/*
 * kinds.h
 *		The one table of where keys come from, and of what they are used for.
 *
 * A line here declares a value of the enum, and methods for the planner and for
 * the executor: the source "index" has ccf_index_source_planner and
 * ccf_index_source_executor, and the use "gate" ccf_gate_use_planner and
 * ccf_gate_use_executor.
 */
#ifndef CCF_PLAN_KINDS_H
#define CCF_PLAN_KINDS_H

#define CCF_SOURCE_KINDS(KIND) \
	KIND(INDEX, index)	   /* ccf indexes, under their table's conditions */ \
	KIND(CALL, call)	   /* the arguments of ccf_contains in a WHERE clause */ \
	KIND(TAP, tap)		   /* the rows that a join hashes or sorts, as they go by */ \
	KIND(PRESCAN, prescan) /* a relation that is read ahead of its turn, for its keys */

/* In the order in which they take effect. */
#define CCF_USE_KINDS(KIND) \
	KIND(GATE, gate)		   /* end a scan before it starts */ \
	KIND(PARTITION, partition) /* the same for a partition that cannot hold any key */ \
	KIND(VETO, veto)		   /* skip a look-up by key that would find nothing */ \
	KIND(PAGES, pages)		   /* skip heap pages */ \
	KIND(PICK, pick)   /* have the table's B-trees or BRIN indexes pick its rows */ \
	KIND(SEEK, seek)   /* skip ahead in a B-tree */ \
	KIND(ROWS, rows)   /* drop rows */ \
	KIND(SHARD, shard) /* drop rows on a foreign server */

#define CCF_SOURCE_VALUE(NAME, name) CCF_SOURCE_##NAME,
#define CCF_USE_VALUE(NAME, name) CCF_USE_##NAME,

typedef enum CcfSourceKind
{
	CCF_SOURCE_KINDS(CCF_SOURCE_VALUE) CCF_NUM_SOURCE_KINDS
} CcfSourceKind;

typedef enum CcfUseKind
{
	CCF_USE_KINDS(CCF_USE_VALUE) CCF_NUM_USE_KINDS
} CcfUseKind;

/* A bit for each CcfUseKind. */
typedef int CcfUseMask;

#define CCF_USE_BIT(kind) (1 << (kind))
#define CCF_ALL_USES (CCF_USE_BIT(CCF_NUM_USE_KINDS) - 1)

#endif /* CCF_PLAN_KINDS_H */
