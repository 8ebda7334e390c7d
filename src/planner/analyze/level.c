/*
 * level.c
 *		What all the scans of a level share, found once.
 */
#include "postgres.h"

#include "planner/analyze/indexes.h"
#include "planner/analyze/join_graph.h"
#include "planner/analyze/level.h"
#include "settings.h"

static bool
may_collect(CcfLevel *level)
{
	if (level->advising || ccf_runtime_filters == CCF_RUNTIME_OFF)
		return false;
	if (level->has_index || level->imagines || ccf_runtime_filters == CCF_RUNTIME_ALL)
		return true;
	if (level->parent == NULL)
		return ccf_statement_has_index(level->root);
	ccf_analyze_level(level->parent);
	return level->parent->collects;
}

void
ccf_analyze_level(CcfLevel *level)
{
	PlannerInfo *root = level->root;
	bool joins = bms_membership(root->all_baserels) == BMS_MULTIPLE;

	if (level->analyzed)
		return;
	level->analyzed = true;
	level->has_index = ccf_has_index(root);
	if (level->vetoes_only)
		return;

	/* A level without joins matters only to the subqueries in it. */
	level->collects = (joins || root->simple_rel_array_size > 2 ||
					   root->simple_rte_array[1]->rtekind == RTE_SUBQUERY) &&
					  may_collect(level);
	if (joins &&
		(level->has_index || level->collects || level->advising || level->imagines ||
		 (level->parent != NULL && ccf_statement_has_index(root))))
		level->links = ccf_find_links(root);
}

List *
ccf_level_links_into(CcfLevel *level, const RelOptInfo *rel)
{
	Assert(level->analyzed && rel->reloptkind == RELOPT_BASEREL);
	if (level->links == NIL)
		return NIL;
	if (level->links_into == NULL)
		level->links_into = palloc0(sizeof(List *) * level->root->simple_rel_array_size);
	if (level->links_into[rel->relid] == NIL)
		level->links_into[rel->relid] = ccf_links_into(level->links, rel->relid);
	return level->links_into[rel->relid];
}
