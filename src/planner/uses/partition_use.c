/*
 * partition_use.c
 *		Planning to skip a partition whose bounds admit none of a filter's keys.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/costs.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/model.h"
#include "planner/uses/use.h"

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
static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	const CcfHasher *hasher = filter->source->hashers;

	if (filter->place != CCF_IN_SCAN || (filter->uses & CCF_USE_BIT(CCF_USE_ROWS)) == 0 ||
		target->rel == target->top || filter->column == InvalidAttrNumber ||
		filter->source->relid == 0 || target->level->advising)
		return false;
	return (ccf_key_is_integer(hasher->kind) ||
			(filter->source->collected && hasher->kind != CCF_KEY_GENERIC &&
			 hasher->kind != CCF_KEY_BPCHAR &&
			 hasher->typlen == get_typlen(exprType(linitial(filter->keys))))) &&
		   is_partitioned_by(target->level->root, target->rel, filter);
}

/* Keys often lie close together, but no statistics tell.  So no plan counts on it. */
static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	filter->max_tried =
		target->level->always ?
			MAX_TRIED :
			Min(ccf_page_reading_time(target, flow) * TRYING_SHARE / CCF_NS_SCAN_ROW,
				MAX_TRIED);
	return 0;
}

static List *
details(const CcfTarget *target, const CcfFilter *filter)
{
	return list_make1_int((int) filter->max_tried + 1);
}

const CcfUsePlanner ccf_partition_use_planner = {
	.fits = fits, .weigh = weigh, .details = details};
