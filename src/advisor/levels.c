/*
 * levels.c
 *		Walking every level of a statement that has been planned without filters.
 *
 * PostgreSQL's choice of a plan does not depend on ccf's indexes.  So one planning serves
 * for any number of walks, each with other indexes, and no path of theirs becomes a plan.
 */
#include "postgres.h"

#include "catalog/catalog.h"
#include "catalog/pg_class.h"

#include "advisor/levels.h"
#include "planner/analyze/calls.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/roots.h"
#include "planner/analyze/subqueries.h"
#include "planner/cost/site.h"
#include "planner/hooks.h"

typedef struct Tour
{
	const CcfLevel *model;
	CcfVisitor visit;
	void *arg;
	CcfTimer *timer;
	CcfCall *calls; /* by plan_id, once a level that makes them has been walked */
} Tour;

/* A pointer that a walk may change, and what it was. */
typedef struct Saved
{
	void **place;
	void *value;
} Saved;

static List *
save(List *saved, void *place)
{
	Saved *entry = palloc(sizeof(Saved));

	*entry = (Saved){place, *(void **) place};
	return lappend(saved, entry);
}

/* A walk copies all else. */
static List *
save_state(PlannerInfo *top)
{
	List *saved = NIL;
	ListCell *cell;
	ListCell *aggregate;

	foreach(cell, ccf_list_roots(top))
	{
		PlannerInfo *root = lfirst(cell);

		for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		{
			RelOptInfo *rel = root->simple_rel_array[relid];

			if (rel != NULL && rel->fdwroutine != NULL)
				saved = save(saved, &rel->fdwroutine);
		}
		foreach(aggregate, ccf_min_max_aggregates(root))
			saved = save(saved, &lfirst_node(MinMaxAggInfo, aggregate)->path);
	}
	return saved;
}

/* An InitPlan runs again for each call of its level, if it uses a parameter of that. */
static void
note_calls(Tour *tour, CcfLevel *level, double runs)
{
	List *roots = level->root->glob->subroots;
	ListCell *cell;

	foreach(cell, level->calls)
	{
		CcfCall *call = lfirst(cell);
		CcfCall *known = &tour->calls[call->sublink->plan_id];

		*known = (CcfCall){call->caller, call->sublink, known->count + call->count};
	}
	foreach(cell, level->correlated ? level->root->init_plans : NIL)
	{
		SubPlan *plan = lfirst(cell);
		PlannerInfo *root = list_nth(roots, plan->plan_id - 1);

		if (ccf_params_may_change(root, (Node *) root->parse->jointree))
			tour->calls[plan->plan_id] = (CcfCall){level, plan, runs};
	}
}

/* As hooks.c does, and then sublinks.c if the level is called. */
static double
walk_level(Tour *tour, PlannerInfo *root, const CcfCall *call)
{
	List *rels = root->upper_rels[UPPERREL_FINAL];
	CcfLevel *level = palloc(sizeof(CcfLevel));
	double fraction;
	CcfSite site;
	Path *path;

	/* That of a min() or max() is part of its parent's path. */
	if (rels == NIL || linitial_node(RelOptInfo, rels)->pathlist == NIL)
		return 0;
	path = ccf_chosen_path(root, linitial(rels), &fraction);
	site = ccf_top_site(root, path, fraction);
	*level = *tour->model;
	level->root = root;
	level->correlated = call != NULL;
	level->may_run_in_workers = root->parent_root != NULL && path->parallel_safe;
	path = ccf_walk(level, path, &site, tour->visit, tour->arg).path;
	if (call != NULL)
	{
		*level = (CcfLevel){.root = root,
							.may_run_in_workers = path->parallel_safe,
							.correlated = true,
							.caller = call->caller,
							.call = call->sublink,
							.vetoes_only = true};
		site.loops = site.calls = call->count;
		path = ccf_walk(level, path, &site, tour->visit, tour->arg).path;
	}
	note_calls(tour, level, site.loops);
	return ccf_take_time(tour->timer, root, path, &site);
}

CcfLevelTimes *
ccf_walk_levels(PlannerInfo *top, const CcfLevel *model, CcfVisitor visit, void *arg,
				CcfTimer *timer)
{
	int nplans = list_length(top->glob->subroots);
	Tour tour = {model, visit, arg, timer, palloc0(sizeof(CcfCall) * (nplans + 1))};
	CcfLevelTimes *result = palloc(CCF_LEVEL_TIMES_SIZE(nplans + 1));
	double *times = result->times;
	List *saved = save_state(top);
	ListCell *cell;

	/* A subplan is numbered before the level that calls it. */
	times[0] = walk_level(&tour, top, NULL);
	for (int id = nplans; id > 0; id--)
		times[id] = walk_level(&tour, list_nth(top->glob->subroots, id - 1),
							   tour.calls[id].sublink != NULL ? &tour.calls[id] : NULL);
	foreach(cell, saved)
		*((Saved *) lfirst(cell))->place = ((Saved *) lfirst(cell))->value;
	result->count = nplans + 1;
	return result;
}

/* Of two alternatives, one is dropped.  Those that are made after the walk come last. */
double
ccf_sum_levels(const PlannedStmt *plan, const CcfLevelTimes *times)
{
	double sum = times->times[0];

	for (int id = 1; id < times->count; id++)
	{
		if (list_nth(plan->subplans, id - 1) != NULL)
			sum += times->times[id];
	}
	return sum;
}

Oid
ccf_indexed_table(PlannerInfo *root, const RelOptInfo *rel)
{
	RangeTblEntry *rte = root->simple_rte_array[rel->relid];
	AppendRelInfo *link;

	if (rte->rtekind != RTE_RELATION || IsCatalogRelationOid(rte->relid) ||
		(rte->relkind != RELKIND_PARTITIONED_TABLE &&
		 (rte->inh || !ccf_table_is_heap(rte->relid))))
		return InvalidOid;
	for (Index relid = rel->relid;
		 root->append_rel_array != NULL &&
		 (link = root->append_rel_array[relid]) != NULL &&
		 root->simple_rte_array[link->parent_relid]->relkind == RELKIND_PARTITIONED_TABLE;
		 relid = link->parent_relid)
		rte = root->simple_rte_array[link->parent_relid];
	return rte->relid;
}
