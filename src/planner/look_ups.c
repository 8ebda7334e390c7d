/*
 * look_ups.c
 *		Replacing a nested loop's many look-ups by one filtered scan.
 *
 * PostgreSQL chose the look-ups over a stock scan, which takes ten times as long
 * as a filtered one.  If the filters remove less than we expect, more keys pass,
 * and the look-ups would have been more too.  The risk lies the other way: the
 * outer side may have few rows, and the scan be in vain.  So we trust only a
 * count of look-ups that PostgreSQL's estimate and a sample of the filters both
 * reach, and only if those filters apply every condition of the outer side.
 *
 * Or else the join is turned round: it hashes the outer side, whose keys a tap
 * collects, and the scan has the same index pick its rows if those turn out to be
 * few.  That costs more for each outer row, but no estimate need be trusted far.
 */
#include "postgres.h"

#include <float.h>

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "plan/costs.h"
#include "plan/pick_spec.h"
#include "planner/analyze/by_pages.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/look_ups.h"
#include "planner/scan.h"
#include "planner/sources/tap_source.h"

/* The look-ups must take this many times as long as the scan and its hash table. */
#define MARGIN 1.5

/*
 * Or this many, if they fetch rows and the join is turned round.  Picks then do the same
 * work at worst, and in order, while a look-up's time is that of a small index in the cache.
 */
#define TURNED_MARGIN 0.75

/* Filters may make a side so many times as quick. */
#define LIKELY_SPEED_UP 4

/* The scan that is run for each outer row, if it is by an index of one table. */
static Path *
find_look_up(const JoinPath *join)
{
	Path *inner = join->innerjoinpath;

	if (IsA(inner, MemoizePath))
		inner = ((MemoizePath *) inner)->subpath;
	if ((!IsA(inner, IndexPath) && !IsA(inner, BitmapHeapPath)) ||
		inner->param_info == NULL || inner->parent->reloptkind != RELOPT_BASEREL)
		return NULL;
	return inner;
}

/* An extension that has a say in joins, as pg_hint_plan does, has the last word too. */
static bool
may_change_join(const CcfLevel *level, const JoinPath *join, const CcfSite *site)
{
	const PlannerInfo *root = level->root;

	return ccf_hashjoin_is_enabled(join->path.parent) &&
		   ccf_seqscan_is_enabled(join->innerjoinpath->parent) &&
		   join_search_hook == NULL && set_join_pathlist_hook == NULL &&
		   root->parse->commandType == CMD_SELECT && root->rowMarks == NIL &&
		   !level->correlated && join->path.param_info == NULL &&
		   join->path.parent->reloptkind == RELOPT_JOINREL && !site->ordered &&
		   !site->may_stop_early && ccf_site_runs(site) == 1;
}

/* One that lost to another path is not made again. */
static Path *
find_whole_scan(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		if (path->param_info == NULL &&
			(path->pathtype == T_SeqScan || ccf_index_quals_of(path) != NIL))
			return path;
	}
	return NULL;
}

/*
 * The scan evaluates the table's conditions for rows that no look-up would have found.  The
 * constants of a policy fail for every row or none, and a time such as "now() - $1" only
 * at the end of the calendar.
 */
static bool
quals_may_fail(const PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
	{
		RestrictInfo *qual = lfirst(cell);
		List *constants = NIL;
		ListCell *constant;

		if (ccf_expr_may_fail_by_row((Node *) qual->clause, &constants) ||
			ccf_expr_params((Node *) qual->clause) != NULL)
			return true;
		foreach(constant,
				qual->security_level < root->qual_security_level ? NIL : constants)
		{
			if (!ccf_expr_is_sum(lfirst(constant)) ||
				exprType(lfirst(constant)) != TIMESTAMPTZOID)
				return true;
		}
	}
	return false;
}

/* An operator may claim to hash and have no way to, as that of ranges does for some. */
static bool
can_hash(const OpExpr *op)
{
	RegProcedure left;
	RegProcedure right;
	ListCell *cell;

	foreach(cell, op->args)
	{
		if (!OidIsValid(lookup_type_cache(exprType(lfirst(cell)), TYPECACHE_HASH_PROC)
							->hash_proc))
			return false;
	}
	return get_op_hash_functions(op->opno, &left, &right);
}

static bool
is_hash_clause(const RestrictInfo *qual, Relids outer, Relids inner)
{
	const OpExpr *op = (const OpExpr *) qual->clause;

	if (!qual->can_join || !OidIsValid(qual->hashjoinoperator) || !can_hash(op) ||
		(OidIsValid(op->inputcollid) && !get_collation_isdeterministic(op->inputcollid)))
		return false;
	if (bms_is_subset(qual->left_relids, outer) &&
		bms_is_subset(qual->right_relids, inner))
		return true;
	return bms_is_subset(qual->left_relids, inner) &&
		   bms_is_subset(qual->right_relids, outer) &&
		   OidIsValid(get_commutator(op->opno));
}

/*
 * Whether the two inputs return every column just as the expressions name it.  From
 * PostgreSQL 16 on, a look-up may name one as it is below an outer join that nulls it.
 */
static bool
are_returned(List *exprs, const Path *outer, const Path *inner)
{
	return list_difference(pull_var_clause((Node *) exprs, PVC_INCLUDE_PLACEHOLDERS),
						   list_concat_copy(outer->pathtarget->exprs,
											inner->pathtarget->exprs)) == NIL;
}

/*
 * The same join by hashing, or NULL.  It evaluates the table's keys and output for
 * rows that no look-up would have found, so they must be unable to fail.
 */
static HashPath *
make_hash_join(const JoinPath *loop, const Path *look_up, Path *scan)
{
	Path *outer = loop->outerjoinpath;
	HashPath *hash = makeNode(HashPath);
	JoinPath *join = &hash->jpath;
	List *exprs = list_copy(scan->pathtarget->exprs);
	ListCell *cell;

	*join = *loop;
	join->path.type = T_HashPath;
	join->path.pathtype = T_HashJoin;
	join->path.pathkeys = NIL;
	join->path.parallel_safe &= scan->parallel_safe;
	join->innerjoinpath = scan;
	foreach(cell, look_up->param_info->ppi_clauses)
	{
		RestrictInfo *qual = lfirst(cell);

		if (qual->pseudoconstant ||
			(IS_OUTER_JOIN(join->jointype) &&
			 RINFO_IS_PUSHED_DOWN(qual, join->path.parent->relids)))
			return NULL;
		if (!is_hash_clause(qual, outer->parent->relids, scan->parent->relids) ||
			!are_returned(((OpExpr *) qual->clause)->args, outer, scan))
			return NULL;
		hash->path_hashclauses = lappend(hash->path_hashclauses, qual);
		exprs = list_concat(exprs, ((OpExpr *) qual->clause)->args);
	}
	if (hash->path_hashclauses == NIL || ccf_expr_may_fail((Node *) exprs) ||
		ccf_expr_params((Node *) exprs) != NULL)
		return NULL;

	join->joinrestrictinfo =
		list_concat_copy(hash->path_hashclauses, loop->joinrestrictinfo);
	hash->num_batches = 1;
	hash->inner_rows_total = scan->rows;
	join->path.startup_cost = outer->startup_cost + scan->total_cost;
	join->path.total_cost = outer->total_cost + scan->total_cost +
							(outer->rows + scan->rows) * cpu_operator_cost +
							join->path.rows * cpu_tuple_cost;
	return hash;
}

/* Whether nothing but equalities and the "decided" conditions can reduce these relations. */
static bool
is_accounted_for(const PlannerInfo *root, Relids relids, Relids decided)
{
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		SpecialJoinInfo *join = lfirst(cell);

		if (join->jointype == JOIN_ANTI && bms_is_subset(join->min_righthand, relids))
			return false;
	}
	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
	{
		const RelOptInfo *rel = root->simple_rel_array[relid];

		/* From PostgreSQL 16 on, an outer join has a number but no relation. */
		if (rel == NULL)
			continue;
		if (rel->rtekind != RTE_RELATION ||
			(rel->baserestrictinfo != NIL && !bms_is_member(relid, decided)))
			return false;
		foreach(cell, rel->joininfo)
		{
			RestrictInfo *qual = lfirst(cell);

			if (bms_is_subset(qual->required_relids, relids) &&
				(!OidIsValid(qual->hashjoinoperator) || !qual->can_join))
				return false;
		}
	}
	return true;
}

/* The look-ups that the loop would make, once filters have thinned its outer side. */
static double
count_look_ups(const CcfTarget *target, const JoinPath *loop, const Path *look_up,
			   List *filters, double fetched)
{
	const Path *outer = loop->outerjoinpath;
	double by_plan = outer->rows;
	double by_sample = 1 / Max(fetched, DBL_EPSILON);
	Relids decided = NULL;
	ListCell *cell;

	/* The inner table's own index can drop the outer rows that find nothing. */
	if (bms_is_member((int) target->rel->relid, target->level->source_rels))
		by_plan = Min(by_plan, loop->path.rows);
	foreach(cell, filters)
	{
		CcfFilter *filter = lfirst(cell);

		if (filter->estimate.nsampled > 0 && filter->relid == filter->source->relid)
			decided = bms_add_members(decided, filter->source->decided);
		if (filter->uses == 0 || !ccf_is_looked_up_by(look_up, linitial(filter->keys)))
			continue;
		by_sample *= filter->kept;
		if (!bms_is_member((int) filter->relid, outer->parent->relids))
			by_plan *= filter->kept;
	}
	if (!is_accounted_for(target->level->root, outer->parent->relids, decided))
		return 0;
	if (IsA(loop->innerjoinpath, MemoizePath) &&
		((MemoizePath *) loop->innerjoinpath)->est_entries > 0)
		by_plan = Min(by_plan, ((MemoizePath *) loop->innerjoinpath)->est_entries);
	return Min(by_plan, by_sample / (outer->parallel_workers + 1));
}

static bool
scan_is_quicker(CcfLevel *level, const JoinPath *loop, const Path *look_up,
				const HashPath *hash, const CcfSite *site)
{
	CcfSite inner = ccf_input_site(level->root, site, &hash->jpath.path, 1, 0);
	double fetched;
	double look_up_time = ccf_look_up_time(level->root, look_up, &fetched);
	CcfTarget target;
	CcfChoice choice;
	List *filters;
	double scan_time;

	if (!ccf_make_target(&target, level, hash->jpath.innerjoinpath, &inner) ||
		!target.by_pages || !level->has_index)
		return false;

	/* These stop at the first row that they find. */
	if (loop->jointype == JOIN_SEMI || loop->jointype == JOIN_ANTI || loop->inner_unique)
		look_up_time =
			CCF_NS_DESCENT + (look_up_time - CCF_NS_DESCENT) / Max(look_up->rows, 1);
	choice = ccf_weigh_scan(&target, &filters);
	if (choice.filters[CCF_IN_SCAN] == NIL)
		return false;
	scan_time =
		choice.setup_time + ccf_page_scan_time(&target, &choice.flow) +
		choice.flow.pages * target.tuples * target.page_quals_pass * CCF_NS_PAGE_TEST +
		target.path->rows * choice.flow.rows * CCF_NS_STORE_ROW;
	return count_look_ups(&target, loop, look_up, filters, fetched) * look_up_time >
		   MARGIN * scan_time;
}

/* The same join with its sides changed, which hashes the loop's outer side before all else. */
static HashPath *
turn_round(const HashPath *hash)
{
	HashPath *turned = makeNode(HashPath);
	JoinPath *join = &turned->jpath;
	Path *outer = hash->jpath.outerjoinpath;
	Size size = IsA(hash->jpath.innerjoinpath, BitmapHeapPath) ? sizeof(BitmapHeapPath) :
																 sizeof(Path);
	Path *scan = memcpy(palloc(size), hash->jpath.innerjoinpath, size);

	scan->startup_cost += outer->total_cost;
	scan->total_cost += outer->total_cost;
	*turned = *hash;
	join->jointype = join->jointype == JOIN_LEFT ? JOIN_RIGHT : JOIN_INNER;
	join->inner_unique = false;
	join->outerjoinpath = scan;
	join->innerjoinpath = outer;
	join->path.startup_cost = scan->startup_cost;
	turned->inner_rows_total = outer->rows;
	return turned;
}

/* A Memoize spares the loop most of its look-ups. */
static bool
may_turn_round(const JoinPath *loop)
{
	return (loop->jointype == JOIN_INNER || loop->jointype == JOIN_LEFT) &&
		   !IsA(loop->innerjoinpath, MemoizePath);
}

/* An index that decides all of the outer side serves as well as a tap on it. */
static bool
picks_by_outer_keys(List *filters, Relids outer)
{
	ListCell *cell;

	foreach(cell, filters)
	{
		const CcfFilter *filter = lfirst(cell);

		if ((filter->uses & CCF_USE_BIT(CCF_USE_PICK)) != 0 &&
			!filter->pick->summarizes && bms_is_member((int) filter->relid, outer) &&
			bms_is_subset(outer, filter->source->decided))
			return true;
	}
	return false;
}

/*
 * Processes share a loop's outer rows as they get through them.  But a leader that only hashes
 * them may have all before a worker starts, and is then left with the work of so many.
 */
static double
count_leader_shares(const Path *outer)
{
	return outer->parallel_workers > 0 &&
				   ccf_path_time(outer) < LIKELY_SPEED_UP * CCF_WORKERS_START ?
			   outer->parallel_workers + 1 :
			   1;
}

static bool
turned_is_quicker(CcfLevel *level, const JoinPath *loop, const Path *look_up,
				  const HashPath *turned, const CcfSite *site)
{
	const Path *outer = loop->outerjoinpath;
	CcfSide side = {level, &turned->jpath, site, 1, {loop->outerjoinpath}};
	CcfSite below = ccf_input_site(level->root, site, &turned->jpath.path, 0, 0);
	double shares = count_leader_shares(outer);
	double look_ups = outer->rows;
	double fetched;
	CcfTarget target;
	CcfChoice choice;
	List *filters;

	below.side = &side;
	if (!ccf_make_target(&target, level, turned->jpath.outerjoinpath, &below) ||
		!target.by_pages)
		return false;
	choice = ccf_weigh_scan(&target, &filters);

	/* The loop might have been stopped before its outer side failed. */
	if (!picks_by_outer_keys(filters, outer->parent->relids) ||
		!(side.infallible || ccf_site_is_read_whole(site)))
		return false;

	/* The inner table's own index can drop the outer rows that find nothing. */
	if (bms_is_member((int) target.rel->relid, level->source_rels))
		look_ups = Min(look_ups, loop->path.rows);
	return look_ups * ccf_look_up_time(level->root, look_up, &fetched) -
			   (shares - 1) * loop->path.rows * ccf_row_worth(site, 0, NULL) >
		   shares * (look_up->pathtype == T_IndexOnlyScan ? MARGIN : TURNED_MARGIN) *
			   (look_ups * CCF_NS_STORE_ROW + choice.setup_time + choice.flow.picks_time +
				ccf_page_scan_time(&target, &choice.flow) +
				Min(target.path->rows * choice.flow.rows, loop->path.rows) *
					CCF_NS_JOIN_ROW);
}

Path *
ccf_replace_look_ups(CcfLevel *level, NestPath *loop, const CcfSite *site)
{
	JoinPath *join = &loop->jpath;
	Path *look_up = find_look_up(join);
	Path *scan;
	HashPath *hash;

	if (look_up == NULL || !may_change_join(level, join, site) ||
		!ccf_is_worth_planning(join->outerjoinpath->rows * ccf_path_time(look_up) /
							   MARGIN) ||
		(scan = find_whole_scan(look_up->parent)) == NULL ||
		(site->in_workers && !scan->parallel_safe) ||
		quals_may_fail(level->root, scan->parent) ||
		(hash = make_hash_join(join, look_up, scan)) == NULL)
		return &join->path;
	if (scan_is_quicker(level, join, look_up, hash, site))
		return &hash->jpath.path;
	if (!may_turn_round(join))
		return &join->path;
	hash = turn_round(hash);
	return turned_is_quicker(level, join, look_up, hash, site) ? &hash->jpath.path :
																 &join->path;
}
