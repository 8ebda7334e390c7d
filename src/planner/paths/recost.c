/*
 * recost.c
 *		The rows and costs of paths whose inputs filters have thinned.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "optimizer/optimizer.h"

#include "compat.h"
#include "planner/cost/model.h"
#include "planner/paths/layout.h"
#include "planner/paths/recost.h"

/* Sums over a path's inputs. */
typedef struct Totals
{
	double rows;
	Cost cost;
} Totals;

CcfThinning *
ccf_thinning(Relids sources, double pass)
{
	CcfThinning *thinning = palloc(sizeof(CcfThinning));

	*thinning = (CcfThinning){sources, pass};
	return thinning;
}

void
ccf_scale_scan(Path *path, double setup_time, double time_ratio, double rows_ratio)
{
	Cost run_cost = path->total_cost - path->startup_cost;

	path->startup_cost += ccf_time_cost(setup_time);
	path->total_cost = path->startup_cost + run_cost * time_ratio;
	path->rows = clamp_row_est(path->rows * rows_ratio);
}

static Totals
sum_inputs(List *inputs)
{
	Totals totals = {0};
	ListCell *cell;

	foreach(cell, inputs)
	{
		totals.rows += ((Path *) lfirst(cell))->rows;
		totals.cost += ((Path *) lfirst(cell))->total_cost;
	}
	return totals;
}

static double
ratio(double part, double whole)
{
	return whole > 0 ? part / whole : 1;
}

/*
 * The size of a join with a source already counts what its filter removes.  And if one
 * source thins both sides, it removes the same keys from each.
 */
static List *
join_thinnings(const Path *join, List *outer, List *inner)
{
	Relids joined = ccf_path_relids(join);
	List *kept = NIL;
	ListCell *cell;

	/* What is dropped from the inner side of an outer join leaves its rows as they were. */
	if (IS_OUTER_JOIN(((const JoinPath *) join)->jointype))
		return NIL;
	foreach(cell, list_concat_copy(outer, inner))
	{
		CcfThinning *thinning = lfirst(cell);
		bool counts = !bms_overlap(thinning->sources, joined);
		ListCell *other;

		foreach(other, kept)
			counts &=
				!bms_overlap(thinning->sources, ((CcfThinning *) lfirst(other))->sources);
		if (counts)
			kept = lappend(kept, thinning);
	}
	return kept;
}

static List *
parent_thinnings(const Path *stock, const CcfThinned *inputs, int count,
				 double rows_ratio)
{
	Relids sources = NULL;

	if (ccf_is_join_path(stock))
		return join_thinnings(stock, inputs[0].thinnings, inputs[1].thinnings);
	if (count == 1)
		return inputs[0].thinnings;
	for (int i = 0; i < count; i++)
	{
		ListCell *cell;

		foreach(cell, inputs[i].thinnings)
			sources = bms_add_members(sources, ((CcfThinning *) lfirst(cell))->sources);
	}
	return sources != NULL ? list_make1(ccf_thinning(sources, rows_ratio)) : NIL;
}

/* What the path itself spends, against what it did over the stock inputs. */
static double
own_cost_ratio(const Path *stock, const Path *path, double rows_ratio, Totals before)
{
	const JoinPath *old = (const JoinPath *) stock;
	const JoinPath *new = (const JoinPath *) path;

	if (!IsA(path, NestPath))
		return Min(Max(rows_ratio, ratio(path->rows, before.rows)), 1);
	return ratio(new->outerjoinpath->rows, old->outerjoinpath->rows) *
		   (IsA(new->innerjoinpath, MaterialPath) ?
				ratio(new->innerjoinpath->rows, old->innerjoinpath->rows) :
				Min(ratio(new->innerjoinpath->total_cost, old->innerjoinpath->total_cost),
					1));
}

/* The input that takes the path's place in the plan, if it has nothing to do; or NULL. */
static Path *
stand_in(const Path *path)
{
	List *inputs = ccf_path_inputs(path);

	if (IsA(path, SubqueryScanPath) ||
		((IsA(path, AppendPath) || IsA(path, MergeAppendPath)) &&
		 list_length(inputs) == 1) ||
		ccf_is_idle_unique(path))
		return linitial(inputs);
	return NULL;
}

/* Gives its costs to those that may stand in for one of our copies, which are copies too. */
static void
pass_costs_down(Path *path)
{
	for (Path *input = stand_in(path); input != NULL; input = stand_in(input))
	{
		input->startup_cost = path->startup_cost;
		input->total_cost = path->total_cost;
	}
}

/*
 * A hash join asks for an outer row before it builds its table if the outer side starts
 * at less than the table costs, and stops if either is empty.  That order must stay
 * stock's, or a side that stock never runs could take time, or raise an error.
 */
static void
adjust_hash_join(const HashPath *stock, HashPath *join)
{
	const Path *stock_outer = stock->jpath.outerjoinpath;
	const Path *stock_inner = stock->jpath.innerjoinpath;
	Path *outer = join->jpath.outerjoinpath;
	Path *inner = join->jpath.innerjoinpath;
	bool builds_first = stock_outer->startup_cost >= stock_inner->total_cost;
	bool reversed = builds_first != (outer->startup_cost >= inner->total_cost);

	join->inner_rows_total *= ratio(inner->rows, stock_inner->rows);

	/* Only our own copies may be changed. */
	if (reversed && outer != stock_outer)
	{
		outer->startup_cost = builds_first ? inner->total_cost : 0;
		outer->total_cost = Max(outer->total_cost, outer->startup_cost);
	}
	else if (reversed)
	{
		inner->total_cost = stock_inner->total_cost;
		inner->startup_cost = Min(inner->startup_cost, inner->total_cost);
	}
	if (outer != stock_outer)
		pass_costs_down(outer);
	if (inner != stock_inner)
		pass_costs_down(inner);
}

/* It could go back in the stock scan, but cannot in a CCF Probe. */
static void
adjust_merge_join(MergePath *join)
{
	if (!join->skip_mark_restore && join->innersortkeys == NIL &&
		!ExecSupportsMarkRestore(join->jpath.innerjoinpath))
		join->materialize_inner = true;
}

CcfThinned
ccf_thinned_parent(const Path *stock, const CcfThinned *inputs)
{
	List *stock_inputs = ccf_path_inputs(stock);
	Totals before = sum_inputs(stock_inputs);
	List *paths = NIL;
	CcfThinned result;
	Totals after;
	Cost inherited;
	Path *path;
	ListCell *cell;

	for (int i = 0; i < list_length(stock_inputs); i++)
		paths = lappend(paths, inputs[i].path);
	path = result.path = ccf_path_with_inputs(stock, paths);
	foreach(cell, paths)
		path->parallel_safe &= ((Path *) lfirst(cell))->parallel_safe;
	if (IsA(path, HashPath))
		adjust_hash_join((const HashPath *) stock, (HashPath *) path);
	else if (IsA(path, MergePath))
		adjust_merge_join((MergePath *) path);

	after = sum_inputs(paths);
	result.thinnings = parent_thinnings(stock, inputs, list_length(paths),
										ratio(after.rows, before.rows));
	foreach(cell, result.thinnings)
		path->rows = clamp_row_est(path->rows * ((CcfThinning *) lfirst(cell))->pass);

	/* A path that reads only part of its inputs costs less than they do. */
	inherited = Min(stock->total_cost, before.cost);
	path->total_cost =
		inherited * ratio(after.cost, before.cost) +
		(stock->total_cost - inherited) *
			own_cost_ratio(stock, path, ratio(after.rows, before.rows), before);
	path->startup_cost = stock->startup_cost * ratio(path->total_cost, stock->total_cost);
	return result;
}
