/*
 * call_source.c
 *		Filters from the target's own quals that call ccf_contains on a column.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "plan/costs.h"
#include "planner/analyze/exprs.h"
#include "planner/sources/source.h"
#include "sql/contains.h"

typedef struct CallSource
{
	CcfSource source;
	RestrictInfo *qual;
} CallSource;

/* The arguments other than the key, or NIL unless it is such a call with constant ones. */
static List *
call_operands(PlannerInfo *root, FuncExpr *call)
{
	List *operands;
	ListCell *cell;

	if (!IsA(call, FuncExpr) || ccf_contains_kind(call->funcid) == CCF_CONTAINS_NONE ||
		ccf_expr_column(lsecond(call->args)) == InvalidAttrNumber)
		return NIL;
	operands = list_delete_nth_cell(list_copy(call->args), 1);
	foreach(cell, operands)
	{
		if (!ccf_expr_is_constant(root, lfirst(cell)))
			return NIL;
	}
	return operands;
}

/* The call would open the same index, and its look-ups would soon cost more than sets. */
static CcfFilter *
make_filter(RestrictInfo *qual, List *operands)
{
	Expr *key = lsecond(((FuncExpr *) qual->clause)->args);
	CallSource *call = palloc(sizeof(CallSource));

	*call = (CallSource){{.methods = &ccf_call_source_planner,
						  .operands = operands,
						  .parallel_safe = true,
						  .nparts = 1,
						  .look_up_time = CCF_NS_INDEX_PROBE},
						 qual};
	return ccf_make_filter(&call->source, list_make1(key), CCF_ALL_USES);
}

static List *
find_filters(const CcfTarget *target)
{
	List *filters = NIL;
	ListCell *cell;

	foreach(cell, target->by_pages && !target->level->vetoes_only ?
					  target->rel->baserestrictinfo :
					  NIL)
	{
		RestrictInfo *qual = lfirst(cell);
		List *operands = call_operands(target->level->root, (FuncExpr *) qual->clause);

		if (operands != NIL)
			filters = lappend(filters, make_filter(qual, operands));
	}
	return filters;
}

static void
estimate(const CcfTarget *target, CcfFilter *filter)
{
	double pass = clause_selectivity(target->level->root,
									 (Node *) ((CallSource *) filter->source)->qual, 0,
									 JOIN_INNER, NULL);

	filter->estimate = ccf_plain_estimate(pass);
}

static void
write_spec(const CcfSource *source, CcfSourceSpec *spec)
{
	FuncExpr *call = (FuncExpr *) ((const CallSource *) source)->qual->clause;

	spec->kind = CCF_SOURCE_CALL;
	spec->details = list_make1_oid(call->funcid);
	spec->operands = source->operands;
}

static char *
name_source(const CcfSource *source)
{
	return "a call of ccf_contains";
}

const CcfSourcePlanner ccf_call_source_planner = {.find_filters = find_filters,
												  .estimate = estimate,
												  .write_spec = write_spec,
												  .name = name_source};
