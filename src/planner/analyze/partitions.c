/*
 * partitions.c
 *		The partitions that run-time pruning is expected to leave.
 */
#include "postgres.h"

#include <limits.h>

#include "nodes/nodeFuncs.h"
#include "nodes/plannodes.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "partitioning/partprune.h"

#include "compat.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/partitions.h"

/* A generic plan is made for so many.  The executor gives up on a source with far more. */
#define GUESSED_LEAVES 8

typedef struct Estimation
{
	PlannerInfo *root;
	List *operands;
} Estimation;

static bool
has_parameter(Node *node, void *context)
{
	return node != NULL &&
		   ((IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN) ||
			expression_tree_walker(node, has_parameter, context));
}

static void
find_steps(PlannerInfo *root, RelOptInfo *rel, List *leaves, List *quals,
		   CcfPruning *pruning)
{
	PartitionPruneInfo *info;
	List *paths = NIL;
	ListCell *cell;

	foreach(cell, leaves)
		paths = lappend(paths, linitial(((RelOptInfo *) lfirst(cell))->pathlist));
	ccf_make_prune_info(info, root, rel, paths, quals);
	foreach(cell, info != NULL ? linitial(info->prune_infos) : NIL)
	{
		PartitionedRelPruneInfo *level = lfirst(cell);

		if (level->initial_pruning_steps != NIL)
			ccf_pruning_add(pruning, root->simple_rte_array[level->rtindex]->relid,
							level->initial_pruning_steps);
	}
	foreach(cell, pruning->operands)
	{
		if (!ccf_expr_is_constant(root, lfirst(cell)))
		{
			*pruning = (CcfPruning){0};
			return;
		}
	}
}

static List *
find_lineage(PlannerInfo *root, const RelOptInfo *leaf, const RelOptInfo *top)
{
	List *lineage = NIL;

	for (Index relid = leaf->relid; relid != top->relid;
		 relid = root->append_rel_array[relid]->parent_relid)
		lineage = lappend_oid(lineage, root->simple_rte_array[relid]->relid);
	return lineage;
}

static Const *
estimate_operand(int place, void *arg)
{
	Estimation *estimation = arg;

	return ccf_estimate_constant(estimation->root, list_nth(estimation->operands, place));
}

static List *
expect_leaves(PlannerInfo *root, const CcfPruning *pruning, List *leaves, bool *complete)
{
	Estimation estimation = {root, pruning->operands};
	Bitmapset *remaining = ccf_prune(pruning, estimate_operand, &estimation, complete);
	List *expected = NIL;

	for (int i = -1; (i = bms_next_member(remaining, i)) >= 0;)
	{
		RelOptInfo *leaf = list_nth(leaves, i);

		if (*complete || (leaf->tuples > 0 && list_length(expected) < GUESSED_LEAVES))
			expected = lappend(expected, leaf);
	}
	return expected != NIL ? expected : list_make1(linitial(leaves));
}

static List *
find_late_quals(const RelOptInfo *rel)
{
	List *quals = rel->part_scheme != NULL && enable_partition_pruning ?
					  extract_actual_clauses(rel->baserestrictinfo, false) :
					  NIL;

	return has_parameter((Node *) quals, NULL) ||
				   contain_mutable_functions((Node *) quals) ?
			   quals :
			   NIL;
}

static void
plan_pruning(PlannerInfo *root, RelOptInfo *rel, CcfLeaves *leaves)
{
	List *quals = find_late_quals(rel);
	ListCell *cell;

	if (quals == NIL)
		return;
	leaves->all = leaves->expected = ccf_add_leaves(NIL, root, rel, INT_MAX);
	if (list_length(leaves->all) > 1)
		find_steps(root, rel, leaves->all, quals, &leaves->pruning);
	if (leaves->pruning.tables == NIL)
		return;
	foreach(cell, leaves->all)
		leaves->pruning.lineages =
			lappend(leaves->pruning.lineages, find_lineage(root, lfirst(cell), rel));
	leaves->expected = expect_leaves(root, &leaves->pruning, leaves->all, &leaves->known);
	foreach(cell, leaves->expected)
		leaves->relids =
			bms_add_members(leaves->relids, ((RelOptInfo *) lfirst(cell))->relids);
}

static const CcfLeaves *
find_leaves(CcfLevel *level, RelOptInfo *rel)
{
	if (level->leaves == NULL)
		level->leaves = palloc0(sizeof(CcfLeaves *) * level->root->simple_rel_array_size);
	if (level->leaves[rel->relid] == NULL)
	{
		level->leaves[rel->relid] = palloc0(sizeof(CcfLeaves));
		plan_pruning(level->root, rel, level->leaves[rel->relid]);
	}
	return level->leaves[rel->relid];
}

CcfLeaves
ccf_find_leaves(CcfLevel *level, RelOptInfo *rel, int limit)
{
	CcfLeaves leaves =
		rel->part_scheme != NULL ? *find_leaves(level, rel) : (CcfLeaves){0};

	if (leaves.all == NIL)
		leaves.all = leaves.expected = ccf_add_leaves(NIL, level->root, rel, limit);
	return leaves;
}

bool
ccf_is_likely_pruned(CcfLevel *level, RelOptInfo *top, const RelOptInfo *leaf)
{
	return top->part_scheme != NULL && find_leaves(level, top)->known &&
		   !bms_overlap(find_leaves(level, top)->relids, leaf->relids);
}
