/*
 * source.c
 *		What every kind of source makes its filters with.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "plan/expr.h"
#include "planner/analyze/exprs.h"
#include "planner/sources/source.h"

#define SOURCE_PLANNER(NAME, name) [CCF_SOURCE_##NAME] = &ccf_##name##_source_planner,

static const CcfSourcePlanner *const source_planners[] = {
	CCF_SOURCE_KINDS(SOURCE_PLANNER)};

List *
ccf_find_filters(const CcfTarget *target)
{
	List *filters = NIL;

	for (int kind = 0; kind < CCF_NUM_SOURCE_KINDS; kind++)
		filters = list_concat(filters, source_planners[kind]->find_filters(target));
	return filters;
}

CcfFilter *
ccf_make_filter(CcfSource *source, List *keys, CcfUseMask allowed)
{
	CcfFilter *filter = palloc(sizeof(CcfFilter));

	*filter = (CcfFilter){.source = source,
						  .relid = source->relid,
						  .relids = source->relids,
						  .keys = keys,
						  .top_keys = keys,
						  .constant = !IsA(linitial(keys), Var) &&
									  !contain_var_clause((Node *) keys),
						  .allowed = allowed,
						  .sharers = 1};
	if (list_length(keys) == 1)
		filter->column = ccf_expr_column(linitial(keys));
	return filter;
}

CcfFilter *
ccf_make_join_filter(const CcfTarget *target, CcfSource *source, List *top_keys)
{
	CcfFilter *filter = ccf_make_filter(
		source, ccf_exprs_for_rel(target->level->root, top_keys, target->rel),
		CCF_ALL_USES);

	filter->top_keys = top_keys;
	filter->sharers = Max(target->top->rows / Max(target->rel->rows, 1), 1);
	return filter;
}

CcfEstimate
ccf_plain_estimate(double pass)
{
	return (CcfEstimate){
		.pass = Min(Max(pass, CCF_MIN_PASS), 1), .in_range = 1, .counted = 1};
}
