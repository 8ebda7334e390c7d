/*
 * site.c
 *		How often a path is run, and what becomes of its rows.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"

#include "planner/analyze/subqueries.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/paths/layout.h"

/* A fraction is only a guess that a cursor or a parameter will stop the query early. */
CcfSite
ccf_top_site(const PlannerInfo *root, const Path *path, double tuple_fraction)
{
	return (CcfSite){
		.fan_out = 1,
		.loops = 1,
		.calls = 1,
		.share = tuple_fraction >= 1 ? Min(tuple_fraction / Max(path->rows, 1), 1) : 1,
		.may_stop_early = tuple_fraction > 0,
		.ordered = path->pathkeys != NIL,
		.rescanned = root->parent_root != NULL};
}

static void
enter_join(CcfSite *site, const JoinPath *join, int input, double outer_rows)
{
	const Path *other = input == 0 ? join->innerjoinpath : join->outerjoinpath;

	site->joined = ccf_path_relids(other);
	if (IsA(join, NestPath) && input == 1)
	{
		/* What a look-up finds is the result, even if the join's own estimate is smaller. */
		site->fan_out =
			join->joinrestrictinfo == NIL ? 1 : site->fan_out / Max(other->rows, 1);
		site->loops *= site->share * outer_rows;
		site->share = 1;
		site->rescanned = true;
		site->may_stop_early |= join->jointype == JOIN_SEMI ||
								join->jointype == JOIN_ANTI || join->inner_unique;
	}
	else if (IsA(join, MergePath) && !site->drained)
	{
		const MergePath *merge = (const MergePath *) join;

		site->merged = join->jointype != JOIN_FULL;
		site->remembered =
			input == 1 && !merge->skip_mark_restore && !merge->materialize_inner;
	}
}

/* A LimitPath's rows and costs are those of the part that it takes. */
static double
limit_share(const LimitPath *limit)
{
	const Path *input = limit->subpath;
	Cost run_cost = input->total_cost - input->startup_cost;

	if (run_cost <= 0)
		return 1;
	return Min(Max((limit->path.total_cost - input->startup_cost) / run_cost,
				   limit->path.rows / Max(input->rows, 1)),
			   1);
}

/* Whether a parameter of its level may change what the path returns. */
static bool
is_correlated(const PlannerInfo *root, const Path *path)
{
	Relids relids =
		IS_UPPER_REL(path->parent) ? root->all_baserels : path->parent->relids;

	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
	{
		const RelOptInfo *rel = root->simple_rel_array[relid];

		if (rel != NULL &&
			(rel->rtekind == RTE_SUBQUERY ||
			 ccf_params_may_change(
				 root, (Node *) extract_actual_clauses(rel->baserestrictinfo, false))))
			return true;
	}
	return false;
}

static void
enter_store(const PlannerInfo *root, CcfSite *site, const Path *path, const Path *input)
{
	double loops = site->loops;

	site->kept = input->parent->relids;
	if (IsA(path, MemoizePath) && ((MemoizePath *) path)->est_entries > 0)
		site->loops = Min(loops, ((MemoizePath *) path)->est_entries);
	else if (input->param_info == NULL)
		site->loops =
			Min(loops, site->calls > 1 && is_correlated(root, input) ? site->calls : 1);

	/* A row that is stored once is returned in every loop. */
	if (site->loops > 0)
		site->fan_out *= loops / site->loops;
}

/*
 * Whether a path may rely on the order of its input.  Answers depend on this one: where it
 * says no, look_ups.c may lose that order, whatever the pathkeys above still claim.  From
 * PostgreSQL 16 on, a plain aggregate relies on it for an ORDER BY in its arguments.
 */
static bool
needs_order(const PlannerInfo *root, const CcfSite *site, const Path *path)
{
	switch (nodeTag(path))
	{
		case T_AggPath:
			return ((AggPath *) path)->aggstrategy != AGG_HASHED &&
				   root->group_pathkeys != NIL;
		case T_GatherPath:
		case T_HashPath:
		case T_SortPath:
			return false;
		case T_NestPath:
		case T_ProjectionPath:
			return site->ordered;
		default:
			return true;
	}
}

/*
 * A LIMIT counts on a row from each partition, since no estimate is smaller.  If most look-ups
 * find none, it gets to many more of the partitions.
 */
static double
share_of_partition(const PlannerInfo *root, double share, const Path *scan)
{
	const RelOptInfo *rel = scan->parent;

	if (scan->rows > 1 || scan->param_info != NULL || !IS_SIMPLE_REL(rel))
		return share;
	return share / Max(Min(rel->tuples * clauselist_selectivity(
											 unconstify(PlannerInfo *, root),
											 rel->baserestrictinfo, 0, JOIN_INNER, NULL),
						   1),
					   share);
}

CcfSite
ccf_input_site(const PlannerInfo *root, const CcfSite *site, const Path *path, int input,
			   double outer_rows)
{
	const Path *below = list_nth(ccf_path_inputs(path), input);
	bool appends = IsA(path, AppendPath) || IsA(path, MergeAppendPath);
	CcfSite result = *site;

	result.parent = path;
	result.input = input;
	result.above = site;
	result.nrels = 0;
	result.side = NULL;
	result.row_time = ccf_input_row_time(path, input);
	result.fan_out = appends ? 1 : path->rows / Max(below->rows, 1);
	result.joined = NULL;
	result.drained = ccf_path_drains(path, input);
	result.merged = result.remembered = false;
	result.ordered = below->pathkeys != NIL && needs_order(root, site, path);

	if (ccf_is_join_path(path))
		enter_join(&result, (const JoinPath *) path, input, outer_rows);
	else if (IsA(path, GatherPath) || IsA(path, GatherMergePath))
	{
		result.in_workers = true;
		result.fan_out = 1;
	}
	else if (IsA(path, LimitPath))
	{
		result.share *= limit_share((const LimitPath *) path);
		result.may_stop_early |= ((const LimitPath *) path)->limitCount != NULL;
	}
	else if (appends && site->share > 0 && site->share < 1 && site->loops > 1)
		result.share = share_of_partition(root, site->share, below);
	else if (IsA(path, SubqueryScanPath))
	{
		result.kept = NULL; /* a source within a subquery is kept with its targets */
		if (path->parent->subplan_params != NIL)
			result.calls = site->loops;
		result.nrels = path->parent->subroot->simple_rel_array_size;
	}

	if (ccf_path_keeps(path, input))
		enter_store(root, &result, path, below);
	if (result.drained)
	{
		result.share = 1;
		result.may_stop_early = false;
	}
	return result;
}

double
ccf_row_worth(const CcfSite *site, Index source, Relids anticipated)
{
	bool streaming = true;
	bool joined = false;
	double rows = 1;
	double time = 0;
	double until_join = 0;

	for (; site != NULL; site = site->above)
	{
		/*
		 * The rows that we drop are the ones that would tell this merge join to stop,
		 * and one that a CCF Probe lets through for that would be lost in the join below.
		 */
		if (site->merged && streaming && joined && source != 0)
			return 0;

		time += rows * site->row_time;
		if (site->joined != NULL)
			until_join = time;
		if (bms_is_member((int) source, site->joined))
			break;
		rows *= bms_overlap(site->joined, anticipated) ? Max(site->fan_out, 1) :
														 site->fan_out;
		streaming &= !site->drained;
		joined |= site->joined != NULL;
		if (site->nrels > 0 && source != 0)
		{
			if (source < (Index) site->nrels)
				break;
			source -= site->nrels;
			anticipated = NULL;
		}
	}
	return until_join;
}

double
ccf_site_stake(const Path *path, const CcfSite *site, Index source)
{
	return ccf_site_runs(site) *
		   (ccf_path_time(path) + path->rows * ccf_row_worth(site, source, NULL));
}

const CcfSite *
ccf_site_of_first_join(const CcfSite *site)
{
	while (site->above != NULL && site->joined == NULL && !site->drained)
		site = site->above;
	return site;
}

/* Whether a path that is asked for all of its rows asks for all of this input's. */
static bool
reads_whole_input(const Path *path, int input)
{
	const JoinPath *join = (const JoinPath *) path;

	/* A hash join that finds its table empty stops, unless it has not begun. */
	if (IsA(path, HashPath))
		return ccf_join_keeps_outer_rows(join) || ccf_hash_join_builds_first(join);
	if (IsA(path, NestPath))
		return input == 0;
	return ccf_path_yields_rows(path) || IsA(path, AggPath) || IsA(path, GroupPath) ||
		   IsA(path, SubqueryScanPath);
}

/* A client may stop fetching at any row, so only a node that drains its input is sure. */
bool
ccf_site_is_read_whole(const CcfSite *site)
{
	while (!site->drained && site->parent != NULL &&
		   reads_whole_input(site->parent, site->input))
		site = site->above;
	return site->drained;
}

bool
ccf_site_is_partitionwise(const CcfSite *site)
{
	for (; site->parent != NULL; site = site->above)
	{
		if (site->parent->parent->reloptkind == RELOPT_OTHER_JOINREL)
			return true;
	}
	return false;
}
