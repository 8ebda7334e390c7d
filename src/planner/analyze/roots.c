/*
 * roots.c
 *		Finding all the levels of a statement, once it has been planned.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "planner/analyze/roots.h"

List *
ccf_min_max_aggregates(const PlannerInfo *root)
{
	ListCell *rel;
	ListCell *path;

	foreach(rel, root->upper_rels[UPPERREL_GROUP_AGG])
	{
		foreach(path, lfirst_node(RelOptInfo, rel)->pathlist)
		{
			if (IsA(lfirst(path), MinMaxAggPath))
				return lfirst_node(MinMaxAggPath, path)->mmaggregates;
		}
	}
	return NIL;
}

static List *
add_roots(List *roots, PlannerInfo *root)
{
	ListCell *cell;

	check_stack_depth();
	if (root == NULL || list_member_ptr(roots, root))
		return roots;
	roots = lappend(roots, root);
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		if (root->simple_rel_array[relid] != NULL)
			roots = add_roots(roots, root->simple_rel_array[relid]->subroot);
	}
	foreach(cell, ccf_min_max_aggregates(root))
		roots = add_roots(roots, lfirst_node(MinMaxAggInfo, cell)->subroot);
	return roots;
}

List *
ccf_list_roots(PlannerInfo *top)
{
	List *roots = add_roots(NIL, top);
	ListCell *cell;

	foreach(cell, top->glob->subroots)
		roots = add_roots(roots, lfirst(cell));
	return roots;
}
