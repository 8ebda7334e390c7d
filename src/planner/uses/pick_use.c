/*
 * pick_use.c
 *		Planning to ask the target's B-tree or BRIN index where the rows of a filter's keys lie.
 *
 * The executor decides, by the true number of keys.  So this is planned wherever it can be.
 */
#include "postgres.h"

#include "access/brin.h"
#include "access/genam.h"
#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "compat.h"
#include "plan/costs.h"
#include "plan/pick_spec.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/subqueries.h"
#include "planner/cost/model.h"
#include "planner/cost/sample.h"
#include "planner/cost/site.h"
#include "planner/uses/use.h"

/* A descent compares about so many keys, each in the time that hashing it takes. */
#define COMPARISONS 20

/* Whether the column's operators for such values are the usual ones, and agree with the hash. */
static bool
compares_as_hashed(const IndexOptInfo *index, int column, Oid type,
				   const CcfHasher *hasher)
{
	Oid own_type = index->opcintype[column];
	Oid family = lookup_type_cache(hasher->type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;

	for (int strategy = BTLessEqualStrategyNumber;
		 strategy <= BTGreaterEqualStrategyNumber; strategy++)
	{
		Oid opno = get_opfamily_member(index->opfamily[column], own_type, type,
									   (int16) strategy);

		if (!OidIsValid(opno) ||
			opno != get_opfamily_member(family, own_type, type, (int16) strategy) ||
			(strategy == BTEqualStrategyNumber &&
			 !ccf_equality_is_hashed(opno, index->indexcollations[column], hasher->type,
									 hasher->collation)))
			return false;
	}

	/* Bounds are found in the order of the source's collation. */
	return index->relam == BTREE_AM_OID ||
		   index->indexcollations[column] == hasher->collation;
}

static bool
has_integer_key(const CcfFilter *filter)
{
	return list_length(filter->keys) == 1 &&
		   ccf_key_is_integer(filter->source->hashers->kind);
}

static void
add_column(CcfPickSpec *spec, int place, Expr *constant, Oid type)
{
	spec->places = lappend_int(spec->places, place);
	spec->constants = lappend(spec->constants, constant);
	spec->types = lappend_oid(spec->types, type);
}

/* Integers are given in the column's own type, and other keys in their source's. */
static bool
match_key(const CcfFilter *filter, const IndexOptInfo *index, int column,
		  CcfPickSpec *spec)
{
	ListCell *cell;

	foreach(cell, index->indexkeys[column] > 0 ? filter->keys : NIL)
	{
		const CcfHasher *hasher = &filter->source->hashers[foreach_current_index(cell)];
		Oid type =
			has_integer_key(filter) ? index->opcintype[column] : hasher->input_type;

		if (ccf_expr_column(lfirst(cell)) == index->indexkeys[column] &&
			!list_member_int(spec->places, foreach_current_index(cell)) &&
			compares_as_hashed(index, column, type, hasher))
		{
			add_column(spec, foreach_current_index(cell), NULL, type);
			return true;
		}
	}
	return false;
}

/* Returns the share of the rows that has the constant, or 0 if there is none. */
static double
match_constant(PlannerInfo *root, const IndexOptInfo *index, int column,
			   CcfPickSpec *spec)
{
	ListCell *cell;

	foreach(cell, index->indexkeys[column] > 0 ? index->rel->baserestrictinfo : NIL)
	{
		OpExpr *op = (OpExpr *) lfirst_node(RestrictInfo, cell)->clause;
		Oid types[2];

		if (!IsA(op, OpExpr) || list_length(op->args) != 2 ||
			ccf_expr_column(linitial(op->args)) != index->indexkeys[column] ||
			op->inputcollid != index->indexcollations[column] ||
			get_op_opfamily_strategy(op->opno, index->opfamily[column]) !=
				BTEqualStrategyNumber ||
			!ccf_expr_is_constant(root, lsecond(op->args)) ||
			ccf_params_may_change(root, lsecond(op->args)) ||
			!restriction_is_securely_promotable(lfirst(cell), index->rel))
			continue;
		op_input_types(op->opno, &types[0], &types[1]);
		add_column(spec, -1, lsecond(op->args), types[1]);
		return Max(clause_selectivity(root, lfirst(cell), 0, JOIN_INNER, NULL),
				   CCF_MIN_PASS);
	}
	return 0;
}

static double
count_summaries(const IndexOptInfo *index)
{
	Relation rel = index_open(index->indexoid, NoLock);
	double count = (double) index->rel->pages / BrinGetPagesPerRange(rel);

	index_close(rel, NoLock);
	return count;
}

/* A BRIN index is asked about its first column alone. */
static CcfPickSpec *
match_index(PlannerInfo *root, const CcfFilter *filter, const IndexOptInfo *index)
{
	CcfPickSpec spec = {.index = index->indexoid,
						.summarizes = index->relam == BRIN_AM_OID};
	double rows = Max(index->rel->tuples, 1);
	double share = 1;
	List *keys = NIL;
	int length = 0;

	for (int column = 0; column < (spec.summarizes ? 1 : index->nkeycolumns) && share > 0;
		 column++)
	{
		if (match_key(filter, index, column, &spec))
		{
			keys = lappend(keys, ccf_index_column(index, column));
			spec.key_rows = rows *=
				share / ccf_distinct_keys(root, llast(keys), rows * share);
			spec.look_up_time += ccf_hash_time(list_make1(llast(keys))) * COMPARISONS;
			length = column + 1;
			share = 1;
		}
		else if (!spec.summarizes)
			share *= match_constant(root, index, column, &spec);
	}
	if (keys == NIL || (spec.summarizes && list_length(filter->keys) > 1))
		return NULL;
	spec.places = list_truncate(spec.places, length);
	spec.constants = list_truncate(spec.constants, length);
	spec.types = list_truncate(spec.types, length);
	spec.key_rows = Max(spec.key_rows, 1);
	spec.look_up_time +=
		CCF_NS_DESCENT +
		(spec.summarizes ? count_summaries(index) * CCF_NS_STORE_ROW : 0);
	return memcpy(palloc(sizeof(spec)), &spec, sizeof(spec));
}

static bool
is_better(const CcfPickSpec *a, const CcfPickSpec *b)
{
	return b == NULL ||
		   (a->summarizes != b->summarizes ? b->summarizes : a->key_rows < b->key_rows);
}

/* A ccf index has only the hashes of its keys, and can try integers one by one. */
static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	ListCell *cell;

	filter->pick = filter->place == CCF_IN_SCAN ? NULL : filter->pick;
	if (filter->place != CCF_IN_SCAN || (filter->uses & CCF_USE_BIT(CCF_USE_ROWS)) == 0 ||
		filter->source->relid == 0 ||
		!(filter->source->collected || has_integer_key(filter)) ||
		!ccf_bitmapscan_is_enabled(target->rel) || target->level->behind_barrier)
		return false;
	foreach(cell, target->rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);
		CcfPickSpec *spec;

		if ((index->relam == BTREE_AM_OID || index->relam == BRIN_AM_OID) &&
			!index->hypothetical && (index->indpred == NIL || index->predOK) &&
			(spec = match_index(target->level->root, filter, index)) != NULL &&
			is_better(spec, filter->pick))
			filter->pick = spec;
	}
	return filter->pick != NULL;
}

/* What a BRIN index saves is left to chance, as it costs next to nothing. */
static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	CcfPickSpec *spec = filter->pick;
	const RelOptInfo *rel = target->rel;
	double rows = Max(rel->tuples, 1) * filter->estimate.pass;
	double keys = filter->source->collected ? Min(filter->source->keys, rows) :
											  rows / spec->key_rows;
	double time = ccf_pick_time(spec, keys, keys);
	double before = ccf_page_reading_time(target, flow);
	CcfFlow after = *flow;

	spec->scan_time =
		ccf_page_reading_time(target, &(CcfFlow){.pages = flow->mapped, .picked = 1});
	if (spec->summarizes || time > before * CCF_PICKING_SHARE)
		return 0;
	after.picked *= Min(keys * spec->key_rows / Max(rel->tuples, 1), 1);
	after.pages =
		Min(flow->pages, ccf_pages_of_rows(rel->tuples * after.picked, rel->pages) /
							 Max(target->pages * target->processes, 1));
	after.picks_time += time;
	*flow = after;
	return ccf_site_runs(target->site) *
		   Max(before - ccf_page_reading_time(target, flow) - time, 0);
}

static List *
details(const CcfTarget *target, const CcfFilter *filter)
{
	return list_make1(ccf_pick_spec_write(filter->pick));
}

const CcfUsePlanner ccf_pick_use_planner = {
	.fits = fits, .weigh = weigh, .details = details};
