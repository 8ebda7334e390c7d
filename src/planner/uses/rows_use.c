/*
 * rows_use.c
 *		Planning to drop rows: on the heap page, or as they leave the scan.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "plan/costs.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/uses/use.h"

static bool
is_in_output(const CcfTarget *target, Expr *key)
{
	List *output = target->path->pathtarget->exprs;
	ListCell *cell;

	if (!contain_var_clause((Node *) key))
		return false;
	if (list_member(output, ccf_strip_expr(key)))
		return true;
	if (!ccf_expr_is_scalar((Node *) key))
		return false;
	foreach(cell, pull_var_clause((Node *) key, PVC_INCLUDE_PLACEHOLDERS))
	{
		if (!list_member(output, lfirst(cell)))
			return false;
	}
	return ccf_expr_is_total(target->rel, key);
}

/* A child's column may be any expression, if it comes from UNION ALL. */
static bool
can_read_key(const CcfTarget *target, Expr *key, CcfPlace place)
{
	if (!IsA(key, Var) && ccf_expr_is_constant(target->level->root, key))
		return true;
	return place == CCF_IN_SCAN ? ccf_expr_column(key) != InvalidAttrNumber :
								  is_in_output(target, key);
}

static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	ListCell *cell;

	/* A filter that only anticipates one of the scan's quals is no use after them. */
	if (filter->place == CCF_ON_SHARD || target->rel->fdwroutine != NULL ||
		(filter->place == CCF_IN_SCAN ? !target->by_pages : filter->source->relid == 0))
		return false;
	foreach(cell, filter->keys)
	{
		if (!can_read_key(target, lfirst(cell), filter->place))
		{
			if (filter->place == CCF_ABOVE_SCAN)
				filter->refusal = "computing the key could fail";
			return false;
		}
	}
	return true;
}

/* Returns the rows that reach the filter in one run, and sets its two times. */
static double
time_tests(const CcfTarget *target, CcfFilter *filter, const CcfFlow *flow)
{
	const CcfSource *source = filter->source;
	double hash_time = ccf_hash_time(filter->keys);
	double bounded = Max(target->tuples * target->bounds_pass, 1);
	QualCost key_cost;

	/* The join would have hashed or compared the key too. */
	double worth =
		source->relid != 0 ?
			hash_time + ccf_row_worth(target->site, source->relid, flow->sources) :
			0;

	if (filter->place == CCF_ABOVE_SCAN)
	{
		cost_qual_eval(&key_cost, filter->keys, target->level->root);
		filter->test_time = CCF_NS_ROW_TEST + (source->nparts - 1) * CCF_NS_PAGE_TEST +
							hash_time + ccf_cost_time(key_cost.per_tuple);
		filter->row_time = worth;
		return target->path->rows * flow->rows;
	}
	filter->test_time = source->nparts * CCF_NS_PAGE_TEST + hash_time;
	filter->row_time =
		CCF_NS_SCAN_ROW + target->qual_time +
		(source->relid != 0 ? Min(target->path->rows / bounded, 1) * worth :
							  hash_time + source->look_up_time);
	return bounded * flow->tuples;
}

static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	double rows = ccf_site_runs(target->site) * time_tests(target, filter, flow);

	/* A look-up that is made by the key finds only rows whose key the outer side has. */
	double pass = ccf_is_looked_up_by(target->path, linitial(filter->keys)) ?
					  1 :
					  Min(filter->pass / filter->estimate.counted, 1);
	double gain = rows * ((1 - pass) * filter->row_time - filter->test_time);

	/* A merge join cannot go back in a CCF Probe, so the rows that pass are stored. */
	if (filter->place == CCF_ABOVE_SCAN && target->site->remembered)
		gain -= rows * pass * CCF_NS_JOIN_ROW;

	filter->probes =
		Max(filter->probes, rows * target->processes * filter->estimate.in_range);
	if (filter->place == CCF_IN_SCAN)
		flow->tuples *= pass;
	if (filter->source->relid != 0)
		flow->rows *= pass;
	return gain;
}

const CcfUsePlanner ccf_rows_use_planner = {.fits = fits, .weigh = weigh};
