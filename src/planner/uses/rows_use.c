/*
 * rows_use.c
 *		Planning to drop rows: on the heap page, or as they leave the scan.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "plan/costs.h"
#include "plan/key_steps.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/uses/use.h"

/* Whether the key can be had for any row of the table, without an error. */
static bool
is_computable(const CcfTarget *target, Expr *key)
{
	CcfKeySteps unused;

	return ccf_expr_is_scalar((Node *) key) &&
		   (ccf_expr_is_total(target->rel, key) || ccf_read_key_steps(key, &unused));
}

static bool
is_on_page(const CcfTarget *target, Expr *key)
{
	ListCell *cell;

	if (ccf_expr_column(key) != InvalidAttrNumber)
		return true;
	if (!is_computable(target, key) || ccf_expr_params((Node *) key) != NULL)
		return false;
	foreach(cell, pull_var_clause((Node *) key, 0))
	{
		if (lfirst_node(Var, cell)->varattno <= 0)
			return false;
	}
	return true;
}

static bool
is_in_output(const CcfTarget *target, Expr *key)
{
	List *output = target->path->pathtarget->exprs;

	return list_member(output, ccf_strip_expr(key)) ||
		   (is_computable(target, key) &&
			list_difference(pull_var_clause((Node *) key, 0), output) == NIL);
}

/* A child's column may be any expression, if it comes from UNION ALL. */
static bool
can_read_key(const CcfTarget *target, Expr *key, CcfPlace place)
{
	if (!IsA(key, Var) && ccf_expr_is_constant(target->level->root, key))
		return true;
	return contain_var_clause((Node *) key) &&
		   (place == CCF_IN_SCAN ? is_on_page(target, key) : is_in_output(target, key));
}

static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	ListCell *cell;

	/* A filter that only anticipates one of the scan's quals is no use after them. */
	if (filter->place == CCF_ON_SHARD || target->rel->fdwroutine != NULL ||
		(filter->place == CCF_IN_SCAN ? !target->by_pages : filter->source->relid == 0))
		return false;

	/* A dropped row may be the one at which the merge join would have stopped. */
	if (ccf_site_of_first_join(target->site)->merged && ccf_quals_may_fail(target))
	{
		filter->refusal = (CcfReason){
			"the merge join would read further, and its conditions could fail",
			"Write them without casts, arithmetic or functions that can raise an error."};
		return false;
	}
	foreach(cell, filter->keys)
	{
		if (!can_read_key(target, lfirst(cell), filter->place))
		{
			if (filter->place == CCF_ABOVE_SCAN)
				filter->refusal =
					(CcfReason){"computing the key could fail",
								"Join on a plain column of the table to be filtered."};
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
	double hash_time = ccf_key_time(target->level->root, filter->keys);
	double bounded = Max(target->tuples * target->page_quals_pass, 1);

	/* The join would have hashed or compared the key too. */
	double worth =
		source->relid != 0 ?
			hash_time + ccf_row_worth(target->site, filter->relid, flow->sources) :
			0;

	if (filter->place == CCF_ABOVE_SCAN)
	{
		filter->test_time =
			CCF_NS_ROW_TEST + (source->nparts - 1) * CCF_NS_PAGE_TEST + hash_time;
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
