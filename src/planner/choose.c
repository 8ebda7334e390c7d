/*
 * choose.c
 *		Which of a scan's candidates pay, and what the scan then costs.
 *
 * Costs are in the planner's units, scaled from timings in which an operator
 * takes about 5 ns.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "planner/choose.h"
#include "planner/sources/index_quals.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/subqueries.h"
#include "settings.h"
#include "util/expr_safety.h"

#define BATCH_PROBE_COST (0.4 * cpu_operator_cost)
#define SINGLE_PROBE_COST (3 * cpu_operator_cost)
#define HASH_COST (3 * cpu_operator_cost) /* of a key that is not an integer */

#define SELECTIVE 0.5

static const char *
index_name(const CcfCandidate *candidate)
{
	return get_rel_name(((CcfSourceSpec *) linitial(candidate->spec.sources))->index);
}

/* These cost next to nothing, and the relation's size already allows for them. */
static bool
is_unconditional(const CcfCandidate *candidate)
{
	return candidate->spec.role == CCF_ROLE_GATE || candidate->spec.role == CCF_ROLE_CALL;
}

static bool
is_parallel_safe_filter(PlannerInfo *root, const CcfCandidate *candidate)
{
	ListCell *cell;

	/* Not so for a temporary table, or for one with a restricted condition. */
	foreach(cell, candidate->spec.sources)
	{
		if (!((CcfSource *) lfirst(cell))->index->rel->consider_parallel)
			return false;
	}
	foreach(cell, ccf_spec_comparisons(&candidate->spec))
	{
		Node *value = (Node *) ((CcfClause *) lfirst(cell))->value;

		if (!is_parallel_safe(root, value))
			return false;

		/* It can be tried neither before parallel mode begins nor in it. */
		if (ccf_expr_may_fail(value) && !ccf_expr_is_sum(value) &&
			ccf_expr_params(value) != NULL)
			return false;
	}

	/* Gather runs the subqueries that its workers need before it starts them. */
	if (ccf_has_guarded_params(root, &candidate->spec))
		return false;
	return is_parallel_safe(root, (Node *) candidate->spec.keys);
}

static bool
is_in_output(const RelOptInfo *rel, Expr *key)
{
	List *output = rel->reltarget->exprs;
	ListCell *cell;

	if (list_member(output, ccf_strip_expr(key)))
		return true;
	if (!ccf_expr_is_scalar((Node *) key))
		return false;
	foreach(cell, pull_var_clause((Node *) key, PVC_INCLUDE_PLACEHOLDERS))
	{
		if (!list_member(output, lfirst(cell)))
			return false;
	}
	return !contain_var_clause((Node *) key) || ccf_expr_is_total(rel, key);
}

static void
add_prospect(CcfProspects *prospects, CcfCandidate *candidate)
{
	PlannerInfo *root = prospects->root;
	CcfProspect *prospect;
	ListCell *cell;

	if (candidate == NULL)
		return;
	prospect = palloc0(sizeof(CcfProspect));
	prospect->candidate = candidate;
	prospect->number = list_length(prospects->prospects);
	prospect->on_columns = true;
	prospect->on_output = candidate->spec.role == CCF_ROLE_JOIN;
	foreach(cell, candidate->spec.keys)
	{
		Expr *key = lfirst(cell);

		/* A child's column may be any expression, if it comes from UNION ALL. */
		if (ccf_expr_is_constant(root, key))
			continue;
		prospect->on_columns &= ccf_expr_column(key) != InvalidAttrNumber;
		prospect->on_output &=
			contain_var_clause((Node *) key) && is_in_output(prospects->rel, key);
	}
	if (!prospect->on_columns && !prospect->on_output)
	{
		ccf_trace("ccf index \"%s\" does not filter \"%s\": computing the key could fail",
				  index_name(candidate), ccf_rel_name(root, prospects->rel));
		return;
	}

	prospect->integer = list_length(candidate->spec.keys) == 1 &&
						get_typbyval(exprType(linitial(candidate->spec.keys)));
	prospect->parallel_safe =
		prospects->rel->consider_parallel && is_parallel_safe_filter(root, candidate);
	prospect->may_be_late = ccf_uses_subquery(root, &candidate->spec);
	if (is_unconditional(candidate))
		prospect->estimate.pass = prospect->estimate.in_range = 1;
	else
		ccf_estimate_filter(root, prospects->rel, candidate, &prospect->estimate);
	prospects->prospects = lappend(prospects->prospects, prospect);
}

/* The column that is a prospect's whole key, or InvalidAttrNumber. */
static AttrNumber
key_column(const CcfProspect *prospect)
{
	List *keys = prospect->candidate->spec.keys;

	if (prospect->candidate->spec.role == CCF_ROLE_GATE)
		return (AttrNumber) ((CcfSource *) linitial(prospect->candidate->spec.sources))
			->index->indexkeys[0];
	return list_length(keys) == 1 ? ccf_expr_column(linitial(keys)) : InvalidAttrNumber;
}

static bool
has_prospect_on(const CcfProspects *prospects, int column)
{
	ListCell *cell;

	foreach(cell, prospects->prospects)
	{
		if (key_column(lfirst(cell)) == column)
			return true;
	}
	return false;
}

/* Adds what the table's own indexes can do: answer a look-up, and skip pages. */
static void
add_own_prospects(CcfProspects *prospects, CcfQueryInfo *info)
{
	ListCell *cell;

	foreach(cell, prospects->rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		CcfCandidate *gate;
		CcfPageMap map;

		if (!ccf_index_is_usable(info->root, index))
			continue;
		add_prospect(prospects, gate = ccf_own_candidate(info, index, CCF_ROLE_GATE));

		if (index->indexkeys[0] <= 0 || (map = ccf_estimate_page_map(index)).covered == 0)
			continue;
		if (prospects->ranges != NULL &&
			prospects->ranges->indexkeys[0] != index->indexkeys[0])
			continue;
		if (gate == NULL)
			add_prospect(prospects, ccf_own_candidate(info, index, CCF_ROLE_PAGES));
		if (has_prospect_on(prospects, index->indexkeys[0]))
		{
			prospects->ranges = index;
			prospects->page_map = map;
		}
	}
}

static int
compare_prospects(const ListCell *a, const ListCell *b)
{
	const CcfProspect *left = lfirst(a);
	const CcfProspect *right = lfirst(b);

	if (left->estimate.pass != right->estimate.pass)
		return left->estimate.pass < right->estimate.pass ? -1 : 1;
	return left->number - right->number;
}

CcfProspects *
ccf_list_prospects(CcfQueryInfo *info, RelOptInfo *rel, bool own_scan)
{
	CcfProspects *prospects = palloc0(sizeof(CcfProspects));
	ListCell *cell;

	prospects->root = info->root;
	prospects->rel = rel;
	foreach(cell, ccf_join_candidates(info, rel))
		add_prospect(prospects, lfirst(cell));
	foreach(cell, own_scan ? ccf_call_candidates(info->root, rel) : NIL)
		add_prospect(prospects, lfirst(cell));
	if (own_scan && (prospects->prospects != NIL || rel->baserestrictinfo != NIL))
		add_own_prospects(prospects, info);
	prospects->selective_source = own_scan && ccf_pushdown == CCF_PUSHDOWN_AUTO &&
								  rel->rows < rel->tuples * SELECTIVE &&
								  ccf_is_source(info, rel);
	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		prospects->has_look_ups |=
			path->pathtype == T_IndexOnlyScan && path->param_info != NULL;
	}
	list_sort(prospects->prospects, compare_prospects);
	return prospects;
}

/* How many of the table's partitions are likely to share the filter. */
static double
count_sharers(const CcfProspects *prospects, const CcfCandidate *candidate)
{
	if (candidate->spec.role != CCF_ROLE_JOIN || candidate->partitionwise)
		return 1;
	return Max(ccf_top_rel(prospects->root, prospects->rel)->rows /
				   Max(prospects->rel->rows, 1),
			   1);
}

static Cost
setup_cost(const CcfCandidate *candidate, double probes, double sharers)
{
	Cost cost = 0;
	ListCell *cell;

	if (ccf_spec_is_range_only(&candidate->spec))
		return CCF_OPEN_COST;
	foreach(cell, candidate->spec.sources)
	{
		double pages = ((CcfSource *) lfirst(cell))->index->pages;

		cost += CCF_OPEN_COST +
				Min(pages * CCF_BUILD_PAGE_COST / sharers, probes * CCF_PAGE_PROBE_COST);
	}
	return cost;
}

static Cost
probe_cost(const CcfProspect *prospect, bool own_scan)
{
	const CcfFilterSpec *spec = &prospect->candidate->spec;

	if (spec->role != CCF_ROLE_JOIN)
		return 0;
	return (own_scan ? BATCH_PROBE_COST : SINGLE_PROBE_COST) *
			   list_length(spec->sources) +
		   (prospect->integer ? 0 : HASH_COST * list_length(spec->keys));
}

/* The estimates of the prospects in "chosen" that have the same key. */
static List *
estimates_on_key(List *chosen, const CcfProspect *prospect)
{
	List *estimates = NIL;
	ListCell *cell;

	foreach(cell, chosen)
	{
		CcfProspect *other = lfirst(cell);

		if (equal(other->candidate->spec.keys, prospect->candidate->spec.keys))
			estimates = lappend(estimates, &other->estimate);
	}
	return estimates;
}

/*
 * The pages that may hold one of the given fraction of the keys, which are
 * scattered over a range.  A page that the map does not cover is always read.
 */
static double
pages_with_keys(const CcfPageMap *map, double keys, double in_range)
{
	double mapped = in_range * (1 - pow(1 - Min(keys / in_range, 1), map->span));

	return 1 - map->covered * (1 - mapped);
}

/*
 * A query may repeat the source's range for the target, whose rows then allow
 * for it already.  If in doubt, the range is taken to remove none of them.
 */
static double
range_counted(const CcfProspects *prospects, const CcfProspect *prospect)
{
	const CcfFilterSpec *spec = &prospect->candidate->spec;
	List *used = NIL;

	if (spec->range == NIL ||
		ccf_match_bounds(prospects->root, linitial(spec->keys),
						 prospects->rel->baserestrictinfo, &used) == NIL)
		return 1;
	return prospect->estimate.in_range;
}

static bool
prospect_fits(const CcfProspect *prospect, const Path *path, bool own_scan)
{
	if (path->parallel_workers > 0 && !prospect->parallel_safe)
		return false;
	return own_scan ? prospect->on_columns : prospect->on_output;
}

CcfChoice
ccf_choose(const CcfProspects *prospects, const Path *path, bool own_scan)
{
	RelOptInfo *rel = prospects->rel;
	CcfChoice choice = {.parallel_safe = true, .pass = 1, .pages_read = 1};
	AttrNumber ranges_column =
		own_scan && prospects->ranges ? (AttrNumber) prospects->ranges->indexkeys[0] : 0;
	Cost scan_cost = rel->pages * seq_page_cost + rel->tuples * CCF_HEAP_ROW_COST;
	bool may_stop_early = prospects->root->limit_tuples > 0;
	double keys_kept = 1;
	double keys_in_range = 1;
	List *chosen = NIL;
	ListCell *cell;

	foreach(cell, prospects->prospects)
	{
		CcfProspect *prospect = lfirst(cell);
		CcfCandidate *candidate = prospect->candidate;
		CcfRole role = candidate->spec.role;
		bool skips = ranges_column != 0 && key_column(prospect) == ranges_column;
		double rows = (path->param_info ? path->rows : rel->rows) * choice.pass;
		double sharers = count_sharers(prospects, candidate);
		double in_range = Min(prospect->estimate.in_range, keys_in_range);
		double probes =
			role == CCF_ROLE_GATE ? 1 : (skips ? rel->tuples : rows) * in_range;
		double pass;
		double rows_pass;
		double pages_read;
		Cost setup;
		Cost gain;

		if (!prospect_fits(prospect, path, own_scan))
			continue;
		pass =
			ccf_estimate_after(&prospect->estimate, estimates_on_key(chosen, prospect));
		rows_pass = Min(pass / range_counted(prospects, prospect), 1);
		pages_read =
			skips ? pages_with_keys(&prospects->page_map, keys_kept * pass, in_range) :
					choice.pages_read;
		setup = setup_cost(candidate, probes, sharers);
		gain = (choice.pages_read - pages_read) * scan_cost - setup;
		if (role == CCF_ROLE_JOIN)
			gain += rows * ((1 - rows_pass) * CCF_DOWNSTREAM_COST -
							probe_cost(prospect, own_scan));

		if (gain <= 0 && !is_unconditional(candidate) &&
			ccf_pushdown == CCF_PUSHDOWN_AUTO)
		{
			if (path->parallel_workers == 0 && role == CCF_ROLE_JOIN)
				ccf_trace("ccf index \"%s\" does not filter \"%s\": it would not pay, "
						  "with %.0f%% of keys passing",
						  index_name(candidate), ccf_rel_name(prospects->root, rel),
						  pass * 100);
			continue;
		}

		choice.startup += setup;
		choice.per_row += choice.pass * probe_cost(prospect, own_scan);
		choice.parallel_safe &= prospect->parallel_safe;
		choice.has_call |= role == CCF_ROLE_CALL;
		if (skips)
		{
			choice.spec.ranges_index = prospects->ranges->indexoid;
			choice.spec.ranges_column = ranges_column;
		}
		candidate->spec.expected =
			may_stop_early ? 0 : (int) Min(probes * sharers, INT_MAX);
		choice.spec.filters = lappend(choice.spec.filters, &candidate->spec);

		/* The plan may read this table before it runs the subquery, or never run it. */
		if (prospect->may_be_late && path->parallel_workers == 0)
			continue;
		choice.pages_read = pages_read;
		if (role == CCF_ROLE_JOIN)
			choice.pass *= rows_pass;
		if (skips)
		{
			keys_kept *= pass;
			keys_in_range = in_range;
		}
		chosen = lappend(chosen, prospect);
	}
	choice.has_look_ups = prospects->has_look_ups && choice.pass < 1;
	choice.spec.joined = bms_membership(prospects->root->all_baserels) == BMS_MULTIPLE;
	return choice;
}
