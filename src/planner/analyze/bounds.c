/*
 * bounds.c
 *		Whether a filter's keys can be tried against the bounds of its target, a partition.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/costs.h"
#include "planner/analyze/bounds.h"
#include "planner/analyze/exprs.h"

/* Trying the keys may take this share of the scan's time. */
#define TRYING_SHARE 0.1
#define MAX_TRIED 100000

static bool
is_partitioned_by(PlannerInfo *root, const RelOptInfo *rel, const CcfFilter *filter)
{
	AppendRelInfo *link =
		root->append_rel_array ? root->append_rel_array[rel->relid] : NULL;
	const RelOptInfo *parent =
		link != NULL ? root->simple_rel_array[link->parent_relid] : NULL;

	if (parent == NULL || parent->part_scheme == NULL)
		return false;
	return ccf_same_expr(linitial(parent->partexprs[0]),
						 linitial(ccf_exprs_for_rel(root, filter->top_keys, parent))) ||
		   is_partitioned_by(root, parent, filter);
}

/*
 * Keys that are equal must be alike in every byte, or the bounds might tell them apart.  And
 * they must be stored as the column's are, which a "name" and a text are not.
 */
bool
ccf_keys_suit_bounds(const CcfTarget *target, const CcfFilter *filter)
{
	const CcfHasher *hasher = filter->source->hashers;

	if (target->rel == target->top || filter->column == InvalidAttrNumber ||
		filter->source->relid == 0)
		return false;
	return (ccf_key_is_integer(hasher->kind) ||
			(filter->source->collected && hasher->kind != CCF_KEY_GENERIC &&
			 hasher->kind != CCF_KEY_BPCHAR &&
			 hasher->typlen == get_typlen(exprType(linitial(filter->keys))))) &&
		   is_partitioned_by(target->level->root, target->rel, filter);
}

int
ccf_max_tried(const CcfTarget *target, double scan_time)
{
	return target->level->always ?
			   MAX_TRIED :
			   (int) Min(scan_time * TRYING_SHARE / CCF_NS_SCAN_ROW + 1, MAX_TRIED);
}
