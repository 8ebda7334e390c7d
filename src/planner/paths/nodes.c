/*
 * nodes.c
 *		The paths that filter a local scan, and the plan nodes that they become.
 */
#include "postgres.h"

#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"

#include "planner/analyze/by_pages.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/choose.h"
#include "planner/cost/site.h"
#include "planner/paths/layout.h"
#include "planner/paths/nodes.h"
#include "planner/paths/subplans.h"

/*
 * PostgreSQL may copy just the CustomPath, so this is the one member of custom_private.
 * It is not a node: a path is never printed, or copied in depth.
 */
typedef struct NodeDetails
{
	List *filters;
	CcfNodeSpec spec;
} NodeDetails;

static CustomScan *
make_plan(PlannerInfo *root, const CustomPath *path, List *tlist)
{
	NodeDetails *details = linitial(path->custom_private);
	CustomScan *plan =
		ccf_make_node(root, path->methods->CustomName, details->filters, details->spec);

	plan->flags = path->flags;
	plan->scan.plan.targetlist = tlist;
	return plan;
}

static Plan *
plan_scan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *quals,
		  List *children)
{
	CustomScan *plan = make_plan(root, path, tlist);

	if (children != NIL)
	{
		List *index_quals = ccf_index_quals_of(linitial(path->custom_paths));
		Plan *child = linitial(children);

		/* A One-Time Filter is put above this node too. */
		while (!IsA(child, BitmapHeapScan))
			child = outerPlan(child);
		plan->custom_plans = list_make1(outerPlan(child));
		quals = list_concat(index_quals, list_difference_ptr(quals, index_quals));
	}
	plan->scan.scanrelid = rel->relid;
	plan->scan.plan.qual = extract_actual_clauses(quals, false);
	return &plan->scan.plan;
}

/* The child checks the quals. */
static Plan *
plan_above(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *quals,
		   List *children)
{
	CustomScan *plan = make_plan(root, path, tlist);
	ListCell *cell;

	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(((Plan *) linitial(children))->targetlist);

	/*
	 * An arm of UNION ALL may return a parameter.  A predicate that has it too
	 * must not be made to read it from the row, so this node computes it afresh.
	 */
	foreach(cell, plan->custom_scan_tlist)
	{
		TargetEntry *entry = lfirst(cell);
		Node *expr = (Node *) entry->expr;

		if (!contain_var_clause(expr) && ccf_expr_is_scalar(expr) &&
			!contain_volatile_functions(expr))
			entry->expr = (Expr *) makeNullConst(exprType(expr), exprTypmod(expr),
												 exprCollation(expr));
	}
	return &plan->scan.plan;
}

static const CustomPathMethods scan_methods = {.CustomName = CCF_SCAN_NAME,
											   .PlanCustomPath = plan_scan};
static const CustomPathMethods probe_methods = {.CustomName = CCF_PROBE_NAME,
												.PlanCustomPath = plan_above};
static const CustomPathMethods collect_methods = {.CustomName = CCF_COLLECT_NAME,
												  .PlanCustomPath = plan_above};

static CustomPath *
start_path(const Path *original, List *filters, const CustomPathMethods *methods)
{
	CustomPath *path = makeNode(CustomPath);
	NodeDetails *details = palloc0(sizeof(NodeDetails));

	path->path = *original;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->methods = methods;
	path->custom_private = list_make1(details);
	details->filters = filters;
	return path;
}

/*
 * A hash join that finds its table empty has asked for one outer row.  If filters dropped
 * that one, the scan would test its quals on rows that stock never comes to.
 */
static bool
must_hold_back(const CcfTarget *target, List *filters)
{
	const CcfSite *site = ccf_site_of_first_join(target->site);
	const JoinPath *join = (const JoinPath *) site->parent;
	Relids decided = NULL;
	ListCell *cell;

	if (site->joined == NULL || site->drained || !IsA(join, HashPath) ||
		ccf_hash_join_builds_first(join) || ccf_join_keeps_outer_rows(join) ||
		!ccf_quals_may_fail(target))
		return false;

	/* Keys that meet all the conditions of that table show that it is not empty. */
	foreach(cell, filters)
	{
		const CcfFilter *filter = lfirst(cell);

		if (filter->relid == filter->source->relid &&
			filter->source->methods != &ccf_tap_source_planner)
			decided = bms_add_members(decided, filter->source->decided);
	}
	return !bms_is_subset(site->joined, decided);
}

static CustomPath *
make_path(const CcfTarget *target, const Path *original, List *filters,
		  const CustomPathMethods *methods)
{
	CustomPath *path = start_path(original, filters, methods);
	NodeDetails *details = linitial(path->custom_private);
	ListCell *cell;

	details->spec = (CcfNodeSpec){
		.joined = bms_membership(target->level->root->all_baserels) == BMS_MULTIPLE,
		.merged = ccf_site_of_first_join(target->site)->merged,
		.in_workers = target->site->in_workers,
		.guarded = target->guarded,
		.holds_back = must_hold_back(target, filters)};
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);

		path->path.parallel_safe &= filter->parallel_safe;
		details->spec.joined |= filter->relid != 0;
		for (int use = 0; use < CCF_NUM_USE_KINDS; use++)
		{
			if ((filter->uses & CCF_USE_BIT(use)) != 0)
				details->spec.use_details[use] = list_concat(
					details->spec.use_details[use], ccf_use_details(target, filter, use));
		}
	}
	Assert(path->path.parallel_safe || !target->site->in_workers);
	return path;
}

Path *
ccf_scan_path(const CcfTarget *target, List *filters)
{
	CustomPath *path = make_path(target, target->path, filters, &scan_methods);
	NodeDetails *details = linitial(path->custom_private);
	BitmapHeapPath *bitmap;

	Assert(target->by_pages);
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	if (!IsA(target->path, BitmapHeapPath))
	{
		path->flags |= CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
		return &path->path;
	}

	/* Each process makes the bitmap for itself, if it needs it. */
	bitmap = makeNode(BitmapHeapPath);
	*bitmap = *(BitmapHeapPath *) target->path;
	bitmap->path.parallel_aware = false;
	path->custom_paths = list_make1(bitmap);
	details->spec.nindex_quals = list_length(ccf_index_quals_of(target->path));
	details->spec.dense = target->dense;
	return &path->path;
}

/*
 * It offers no mark and restore, so a merge join materializes the rows that pass.
 * Going back in the scan below would read the removed rows again each time.
 */
Path *
ccf_probe_path(const CcfTarget *target, Path *scan, List *filters)
{
	CustomPath *path = make_path(target, scan, filters, &probe_methods);

	path->custom_paths = list_make1(scan);
	return &path->path;
}

Path *
ccf_tap_path(Path *input, CcfSource *source, List *keys, List *constants, bool shared)
{
	CustomPath *path =
		start_path(input, list_make1(ccf_make_filter(source, keys, 0)), &collect_methods);

	((NodeDetails *) linitial(path->custom_private))->spec.constants = constants;
	path->path.parallel_aware = shared;
	path->custom_paths = list_make1(input);
	return &path->path;
}

static bool
is_filtered_scan(const Path *path)
{
	const CustomPathMethods *methods =
		IsA(path, CustomPath) ? ((const CustomPath *) path)->methods : NULL;

	return methods == &scan_methods || methods == &probe_methods;
}

/* Some leave marks in their level, or add InitPlans.  Another extension's might. */
bool
ccf_path_plans_once(const Path *path)
{
	if (is_filtered_scan(path))
		return ((const CustomPath *) path)->custom_paths != NIL &&
			   ccf_path_plans_once(linitial(((const CustomPath *) path)->custom_paths));
	return IsA(path, CustomPath) || IsA(path, ForeignPath) ||
		   IsA(path, GroupingSetsPath) || IsA(path, MinMaxAggPath);
}

bool
ccf_path_asks_own_index(const Path *path)
{
	const CustomPath *ours = (const CustomPath *) path;
	ListCell *cell;

	if (!is_filtered_scan(path))
		return false;
	foreach(cell, ((NodeDetails *) linitial(ours->custom_private))->filters)
	{
		const CcfFilter *filter = lfirst(cell);

		if (filter->constant && filter->source->relid == 0)
			return true;
	}
	return ours->custom_paths != NIL &&
		   ccf_path_asks_own_index(linitial(ours->custom_paths));
}
