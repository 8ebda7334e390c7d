/*
 * seek_use.c
 *		Planning to skip ahead in a B-tree whose first column is the key.
 */
#include "postgres.h"

#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "utils/typcache.h"

#include "plan/costs.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/model.h"
#include "planner/cost/sample.h"
#include "planner/cost/site.h"
#include "planner/uses/use.h"

/* Whether the scan returns an integer column's values in rising order, all by itself. */
static bool
rises_by(const IndexPath *scan, AttrNumber column)
{
	const IndexOptInfo *index = scan->indexinfo;
	Oid type = index->opcintype[0];

	return index->relam == BTREE_AM_OID && index->indexkeys[0] == column &&
		   (type == INT2OID || type == INT4OID || type == INT8OID || type == DATEOID) &&
		   index->opfamily[0] ==
			   lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf &&
		   !index->reverse_sort[0] && !ScanDirectionIsBackward(scan->indexscandir) &&
		   !scan->path.parallel_aware && scan->path.param_info == NULL;
}

/* Each seek would sort a list again, or go back to where a row comparison starts. */
static bool
has_list_or_row(const IndexPath *scan)
{
	ListCell *cell;

	foreach(cell, scan->indexclauses)
	{
		const Expr *clause = lfirst_node(IndexClause, cell)->rinfo->clause;

		if (IsA(clause, ScalarArrayOpExpr) || IsA(clause, RowCompareExpr))
			return true;
	}
	return false;
}

static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	const IndexPath *scan = (const IndexPath *) target->path;

	return filter->place == CCF_ABOVE_SCAN && IsA(scan, IndexPath) &&
		   target->filter_first && (filter->uses & CCF_USE_BIT(CCF_USE_ROWS)) != 0 &&
		   filter->column != InvalidAttrNumber && rises_by(scan, filter->column) &&
		   !has_list_or_row(scan);
}

static double
row_time(const CcfTarget *target)
{
	double fetched;

	return ccf_look_up_time(target->level->root, target->path, &fetched) /
			   Max(fetched * target->rel->tuples, 1) +
		   CCF_NS_ROW_TEST;
}

/* Between two keys that pass lies a gap of rows, which is skipped if it is wide enough. */
static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	double tuples = Max(target->rel->tuples, 1);
	double keys = ccf_distinct_keys(target->level->root, linitial(filter->keys), tuples);
	double gap_time = tuples / Max(keys, 1) / filter->pass * row_time(target);
	double skipped =
		(1 - filter->pass) * Max(1 - CCF_NS_SEEK / gap_time, 0) * flow->pages;

	flow->pages -= skipped;
	return ccf_site_runs(target->site) * skipped * target->path->rows * row_time(target);
}

static List *
details(const CcfTarget *target, const CcfFilter *filter)
{
	return list_make1_int((int) Max(CCF_NS_SEEK / row_time(target), 1));
}

const CcfUsePlanner ccf_seek_use_planner = {
	.fits = fits, .weigh = weigh, .details = details};
