/*
 * model.c
 *		How long paths, rows and filters take, from the constants of plan/costs.h.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "encode/key.h"
#include "plan/costs.h"
#include "plan/key_steps.h"
#include "plan/page_quals.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/model.h"
#include "planner/cost/sample.h"
#include "planner/paths/layout.h"

/* Looking for filters may take this share of the time that they could save. */
#define PLANNING_SHARE 0.05

/* A bitmap that has this share of the pages is not worth making. */
#define DENSE_SHARE 0.9

bool
ccf_is_worth_planning(double time)
{
	return time * PLANNING_SHARE >= CCF_NS_PLAN_SCAN;
}

double
ccf_cost_time(Cost cost)
{
	return cost /
		   (cpu_operator_cost > 0 ? cpu_operator_cost : DEFAULT_CPU_OPERATOR_COST) *
		   CCF_NS_OPERATOR;
}

Cost
ccf_time_cost(double time)
{
	return time / CCF_NS_OPERATOR * cpu_operator_cost;
}

/* How many processes share the rows of a scan. */
static double
count_processes(const Path *path)
{
	if (path->parallel_workers == 0 || path->param_info != NULL)
		return 1;
	return Min(Max(path->parent->rows / Max(path->rows, 1), 1),
			   path->parallel_workers + 1);
}

static double
table_row_time(const RelOptInfo *rel)
{
	return CCF_NS_SCAN_ROW + ccf_cost_time(rel->baserestrictcost.per_tuple);
}

/* "scattered" is the fraction of the rows that lie on another page than the one before. */
static double
index_scan_time(const Path *path, double scattered, double *fetched)
{
	const RelOptInfo *rel = path->parent;
	Cost unused;

	if (IsA(path, BitmapHeapPath))
		cost_bitmap_tree_node(((BitmapHeapPath *) path)->bitmapqual, &unused, fetched);
	else
		*fetched = castNode(IndexPath, (Path *) path)->indexselectivity;
	if (path->pathtype == T_IndexOnlyScan)
		scattered *= 1 - rel->allvisfrac;
	return CCF_NS_DESCENT + *fetched * rel->tuples *
								(table_row_time(rel) + scattered * CCF_NS_FETCH_ROW) /
								count_processes(path);
}

double
ccf_look_up_time(PlannerInfo *root, const Path *scan, double *fetched)
{
	Path *by_index =
		IsA(scan, BitmapHeapPath) ? ((BitmapHeapPath *) scan)->bitmapqual : (Path *) scan;
	double correlation =
		IsA(by_index, IndexPath) ?
			ccf_correlation(root,
							ccf_index_column(((IndexPath *) by_index)->indexinfo, 0)) :
			0;

	return index_scan_time(scan, 1 - correlation * correlation, fetched);
}

static double
count_bitmap_rows(const Path *path)
{
	Cost unused;
	Selectivity fetched;

	cost_bitmap_tree_node(((const BitmapHeapPath *) path)->bitmapqual, &unused, &fetched);
	return fetched * path->parent->tuples;
}

/* One process makes the bitmap, while the others wait. */
static double
bitmap_scan_time(const Path *path)
{
	const RelOptInfo *rel = path->parent;
	double rows = count_bitmap_rows(path);

	return CCF_NS_DESCENT + rows * CCF_NS_BITMAP_ROW +
		   (ccf_pages_of_rows(rows, rel->pages) * CCF_NS_PAGE +
			rows * table_row_time(rel)) /
			   count_processes(path);
}

static double
scan_time(const Path *path)
{
	const RelOptInfo *rel = path->parent;
	double fetched;

	if (IsA(path, BitmapHeapPath) && path->param_info == NULL)
		return bitmap_scan_time(path);
	if (IsA(path, IndexPath) || IsA(path, BitmapHeapPath))
		return index_scan_time(path, 1, &fetched);
	if (path->pathtype == T_SeqScan)
		return (rel->pages * CCF_NS_PAGE + rel->tuples * table_row_time(rel)) /
			   count_processes(path);
	if (IsA(path, ForeignPath))
		return path->rows * CCF_NS_REMOTE_ROW +
			   (path->param_info == NULL ? rel->tuples * table_row_time(rel) : 0);
	return path->rows * table_row_time(rel);
}

/* What a nested loop's inner side takes each time after the first. */
static double
rescan_time(const Path *inner)
{
	if (IsA(inner, MemoizePath))
		return CCF_NS_STORE_ROW + inner->rows * CCF_NS_JOIN_ROW;
	return (IsA(inner, MaterialPath) ? 0 : ccf_path_time(inner)) +
		   inner->rows * CCF_NS_JOIN_ROW;
}

double
ccf_input_row_time(const Path *path, int input)
{
	if (IsA(path, NestPath) && input == 0)
		return CCF_NS_JOIN_ROW + rescan_time(((JoinPath *) path)->innerjoinpath);

	/* With more than one batch, most rows of the outer side are written out too. */
	if (ccf_path_keeps(path, input) || IsA(path, GatherPath) ||
		IsA(path, GatherMergePath) ||
		(IsA(path, HashPath) && ((HashPath *) path)->num_batches > 1))
		return CCF_NS_STORE_ROW;
	return IsA(path, AppendPath) || IsA(path, ProjectionPath) ? 0 : CCF_NS_JOIN_ROW;
}

double
ccf_path_time(const Path *path)
{
	List *inputs = ccf_path_inputs(path);
	double time = 0;
	ListCell *cell;

	if (inputs == NIL)
		return scan_time(path);
	check_stack_depth();
	foreach(cell, inputs)
	{
		Path *input = lfirst(cell);

		/* The inner side's time is in that of each outer row. */
		if (IsA(path, NestPath) && input != linitial(inputs) && !IsA(input, MaterialPath))
			break;
		time += ccf_path_time(input) +
				input->rows * ccf_input_row_time(path, foreach_current_index(cell));
	}
	return time;
}

double
ccf_hash_time(List *keys)
{
	double time = 0;
	ListCell *cell;

	foreach(cell, keys)
	{
		Oid type = exprType(lfirst(cell));
		CcfHasher hasher;

		if (list_length(keys) == 1 && (type == INT4OID || type == INT8OID))
			break;
		if (!ccf_hasher_init(&hasher, type, exprCollation(lfirst(cell)), type) ||
			(hasher.kind == CCF_KEY_GENERIC && hasher.typlen < 0 &&
			 hasher.type != NUMERICOID))
			time += CCF_NS_HASH_CALL;
		else if (list_length(keys) > 1 || !ccf_key_is_integer(hasher.kind))
			time += CCF_NS_HASH_KEY;
	}
	return time;
}

double
ccf_key_time(PlannerInfo *root, List *keys)
{
	double time = ccf_hash_time(keys);
	ListCell *cell;

	foreach(cell, keys)
	{
		CcfKeySteps steps;
		QualCost cost;

		if (ccf_expr_column(lfirst(cell)) != InvalidAttrNumber ||
			!contain_var_clause(lfirst(cell)))
			continue;
		cost_qual_eval_node(&cost, lfirst(cell), root);
		time += ccf_cost_time(cost.per_tuple) +
				(ccf_read_key_steps(lfirst(cell), &steps) ? 0 : CCF_NS_HASH_KEY);
	}
	return time;
}

/* Reading a page's other rows takes less than an index does to leave them out. */
static void
measure_bitmap(CcfTarget *target)
{
	const RelOptInfo *rel = target->rel;
	double rows = Max(count_bitmap_rows(target->path), 1);

	target->dense =
		rows * CCF_NS_BITMAP_ROW * target->processes > rel->tuples * CCF_NS_PAGE_TEST &&
		compute_bitmap_pages(target->level->root, target->rel,
							 ((BitmapHeapPath *) target->path)->bitmapqual, 1, NULL,
							 NULL) >= rel->pages * DENSE_SHARE;
	if (target->dense)
		return;
	target->bitmap_time = CCF_NS_DESCENT + rows * CCF_NS_BITMAP_ROW;
	target->pages = ccf_pages_of_rows(rows, rel->pages) / target->processes;
	target->tuples = rows / target->processes;
	target->page_quals_pass = Min(target->page_quals_pass * rel->tuples / rows, 1);
}

void
ccf_measure_target(CcfTarget *target)
{
	RelOptInfo *rel = target->rel;
	List *page_quals = NIL;
	QualCost cost;
	ListCell *cell;

	target->processes = count_processes(target->path);
	target->pages = rel->pages / target->processes;
	target->tuples = rel->tuples / target->processes;
	foreach(cell, target->by_pages ? rel->baserestrictinfo : NIL)
	{
		CcfPageQual unused;

		if (ccf_read_page_qual(lfirst_node(RestrictInfo, cell)->clause, &unused))
			page_quals = lappend(page_quals, lfirst(cell));
	}
	target->npage_quals = list_length(page_quals);
	cost_qual_eval(&cost, page_quals, target->level->root);
	target->qual_time =
		Max(ccf_cost_time(rel->baserestrictcost.per_tuple - cost.per_tuple), 0);
	if (page_quals == NIL)
		target->page_quals_pass = 1;
	else if (target->npage_quals == list_length(rel->baserestrictinfo))
		target->page_quals_pass = Min(rel->rows / Max(rel->tuples, 1), 1);
	else
		target->page_quals_pass =
			clauselist_selectivity(target->level->root, page_quals, 0, JOIN_INNER, NULL);
	if (target->by_pages && IsA(target->path, BitmapHeapPath))
		measure_bitmap(target);
}

double
ccf_page_reading_time(const CcfTarget *target, const CcfFlow *flow)
{
	Assert(target->by_pages);
	return (flow->picked < 1 ? 0 : target->bitmap_time) +
		   flow->pages * target->pages * CCF_NS_PAGE +
		   Min(flow->pages, flow->picked) * target->tuples * Max(target->npage_quals, 1) *
			   CCF_NS_PAGE_TEST;
}

double
ccf_page_scan_time(const CcfTarget *target, const CcfFlow *flow)
{
	return ccf_page_reading_time(target, flow) +
		   Min(flow->tuples, flow->pages) * target->tuples * target->page_quals_pass *
			   (CCF_NS_SCAN_ROW + target->qual_time);
}

/* The executor builds sets only if they take less time than the look-ups would. */
double
ccf_setup_time(const CcfFilter *filter)
{
	const CcfSource *source = filter->source;
	double sets_time = source->sets_time / filter->sharers;

	Assert(filter->sharers >= 1);
	if (source->collected)
		return source->chosen ? 0 : source->open_time / filter->sharers;
	return source->open_time / filter->sharers +
		   Min(sets_time,
			   ccf_look_ups_time(filter->probes, source->look_up_time, sets_time));
}
