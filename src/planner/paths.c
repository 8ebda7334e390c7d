/*
 * paths.c
 *		Filtered paths, and the plan nodes that they become.
 *
 * A path has fewer rows than its relation, so that joins are costed for their
 * thinned inputs.  The relation keeps its size: the sizes of joins follow from
 * it, and they already count what the filters remove.
 */
#include "postgres.h"

#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/spccache.h"

#include "planner/analyze/exprs.h"
#include "planner/paths.h"

#define SKIP_PAGE_COST (4 * cpu_operator_cost)

/*
 * The planner charges a hash join little for a match, which misses the
 * processor's cache, and an index-only look-up much for pages that are in memory.
 * Where the two compete, the rows that a filter keeps make up the difference.
 */
#define MATCH_COST (5 * cpu_tuple_cost)

/* Most rows never reach a call of ccf_contains. */
#define CALL_SAVING 0.5

static CustomScan *
make_plan(const CustomPath *path, List *tlist)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->methods = GetCustomScanMethods(path->methods->CustomName, false);
	plan->flags = path->flags;
	plan->scan.plan.targetlist = tlist;
	plan->custom_private = linitial(path->custom_private);
	plan->custom_exprs = copyObject(lsecond(path->custom_private));
	return plan;
}

static Plan *
plan_scan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *quals,
		  List *children)
{
	CustomScan *plan = make_plan(path, tlist);

	plan->scan.scanrelid = rel->relid;
	plan->scan.plan.qual = extract_actual_clauses(quals, false);
	return &plan->scan.plan;
}

/* The child checks the quals. */
static Plan *
plan_probe(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *quals,
		   List *children)
{
	CustomScan *plan = make_plan(path, tlist);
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

		if (ccf_expr_is_constant(root, entry->expr))
			entry->expr = (Expr *) makeNullConst(exprType(expr), exprTypmod(expr),
												 exprCollation(expr));
	}
	return &plan->scan.plan;
}

static const CustomPathMethods scan_methods = {.CustomName = CCF_SCAN_NAME,
											   .PlanCustomPath = plan_scan};
static const CustomPathMethods probe_methods = {.CustomName = CCF_PROBE_NAME,
												.PlanCustomPath = plan_probe};

/* Starts from the unfiltered path, whose order, parameters and penalties carry over. */
static CustomPath *
make_path(const Path *original, const CcfChoice *choice, const CustomPathMethods *methods)
{
	CustomPath *path = makeNode(CustomPath);
	double share =
		original->param_info ? 1 : original->rows / Max(original->parent->rows, 1);
	List *custom_private;
	List *exprs;

	path->path = *original;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.parallel_safe &= choice->parallel_safe;
	path->path.rows = clamp_row_est(
		Max(original->rows * choice->pass, Min(original->rows, CCF_MIN_ROWS * share)));
	path->path.startup_cost += choice->startup;
	path->path.total_cost += choice->startup + original->rows * choice->per_row;
	path->methods = methods;

	ccf_spec_write(&choice->spec, &custom_private, &exprs);
	path->custom_private = list_make2(custom_private, exprs);
	return path;
}

Path *
ccf_scan_path(const Path *seqscan, const CcfChoice *choice)
{
	CustomPath *path = make_path(seqscan, choice, &scan_methods);
	RelOptInfo *rel = seqscan->parent;
	Cost run_cost = seqscan->total_cost - seqscan->startup_cost;
	double read = choice->pages_read;
	double kept = Min(choice->pass, read);
	double page_cost;
	Cost disk;
	Cost cpu;

	get_tablespace_page_costs(rel->reltablespace, NULL, &page_cost);
	disk = Min(page_cost * rel->pages, run_cost);
	cpu = run_cost - disk;

	/* Only the rows that pass cost what they do in a sequential scan. */
	cpu *= kept + (read - kept) * CCF_HEAP_ROW_COST / Max(cpu_tuple_cost, 1e-9);
	if (choice->has_call)
		cpu *= CALL_SAVING;
	path->path.total_cost +=
		disk * read + cpu + rel->pages * (1 - read) * SKIP_PAGE_COST - run_cost;
	if (choice->has_look_ups)
		path->path.total_cost += Min(path->path.rows * MATCH_COST,
									 Max(seqscan->total_cost - path->path.total_cost, 0));
	path->flags = CUSTOMPATH_SUPPORT_BACKWARD_SCAN | CUSTOMPATH_SUPPORT_PROJECTION;
	return &path->path;
}

/*
 * It offers no mark and restore, so a merge join materializes the rows that pass.
 * Going back in the scan below would read the removed rows again each time.
 */
Path *
ccf_probe_path(Path *scan, const CcfChoice *choice)
{
	CustomPath *path = make_path(scan, choice, &probe_methods);

	path->custom_paths = list_make1(scan);
	return &path->path;
}
