/*
 * source.c
 *		What every kind of source, and the advisor, make their filters with.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "plan/expr.h"
#include "planner/sources/source.h"

CcfFilter *
ccf_make_filter(CcfSource *source, List *keys, CcfUseMask allowed)
{
	CcfFilter *filter = palloc(sizeof(CcfFilter));

	*filter = (CcfFilter){.source = source,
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

CcfEstimate
ccf_plain_estimate(double pass)
{
	return (CcfEstimate){
		.pass = Min(Max(pass, CCF_MIN_PASS), 1), .in_range = 1, .counted = 1};
}
