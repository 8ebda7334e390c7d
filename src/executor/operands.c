/*
 * operands.c
 *		Evaluating a filter's operands without failing the query.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "encode/key.h"
#include "executor/operands.h"
#include "executor/sums.h"
#include "plan/expr.h"
#include "util/attempt.h"
#include "util/expr_safety.h"

static ExprContext *
make_context(const EState *estate)
{
	ExprContext *econtext = CreateStandaloneExprContext();

	econtext->ecxt_param_list_info = estate->es_param_list_info;
	econtext->ecxt_param_exec_vals = estate->es_param_exec_vals;
	return econtext;
}

/* Compiles it afresh each time, since an error can leave an ExprState unfit for use. */
static CcfOperandValue
compute(Expr *expr, ExprContext *econtext)
{
	CcfOperandValue value = {.known = true, .isnull = true};
	MemoryContext caller;
	int16 typlen;
	bool typbyval;

	if (expr == NULL)
		return value;
	if (IsA(expr, Const))
	{
		Const *constant = (Const *) expr;

		value.isnull = constant->constisnull;
		value.datum = value.isnull || constant->constlen != -1 ?
						  constant->constvalue :
						  PointerGetDatum(PG_DETOAST_DATUM(constant->constvalue));
		return value;
	}

	caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	value.datum =
		ExecEvalExpr(ExecInitExprWithParams(expr, econtext->ecxt_param_list_info),
					 econtext, &value.isnull);
	MemoryContextSwitchTo(caller);

	/* A parameter's value may be freed before we are done with it. */
	get_typlenbyval(exprType((Node *) expr), &typlen, &typbyval);
	if (!value.isnull)
		value.datum = ccf_copy_datum(value.datum, typbyval, typlen);
	return value;
}

/* Leaves unknown what is awaited or may overflow, and the fallible unless told. */
static CcfOperandValue *
compute_all(const CcfOperands *operands, bool with_fallible)
{
	CcfOperandValue *values = palloc0(sizeof(*values) * list_length(operands->exprs));
	ExprContext *econtext = make_context(operands->estate);
	ListCell *cell;

	foreach(cell, operands->exprs)
	{
		int place = foreach_current_index(cell);
		Node *expr = lfirst(cell);

		if ((!with_fallible && bms_is_member(place, operands->fallible)) ||
			(operands->awaited != NULL &&
			 bms_overlap(operands->awaited, ccf_expr_params(expr))) ||
			(bms_is_member(place, operands->sums) &&
			 !ccf_sum_is_in_range(expr, econtext)))
			continue;
		values[place] = compute((Expr *) expr, econtext);
	}
	FreeExprContext(econtext, true);
	return values;
}

static bool
all_known(const CcfOperands *operands, const CcfOperandValue *values)
{
	for (int i = 0; i < list_length(operands->exprs); i++)
	{
		if (!values[i].known)
			return false;
	}
	return true;
}

static void
rehearse(void *arg)
{
	const CcfOperands *operands = arg;
	CcfOperandValue *values = compute_all(operands, true);

	if (operands->rehearse != NULL && all_known(operands, values))
		operands->rehearse(operands, values);
}

static MemoryContext
make_scratch(void)
{
	return AllocSetContextCreate(CurrentMemoryContext, "ccf operands",
								 ALLOCSET_DEFAULT_SIZES);
}

static bool
rehearsal_succeeds(CcfOperands *operands)
{
	MemoryContext scratch = make_scratch();
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	bool succeeded = ccf_attempt(rehearse, operands) == NULL;

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return succeeded;
}

/* The executor's parameters have no values while the plan is being initialized. */
static bool
can_rehearse_early(const CcfOperands *operands)
{
	for (int place = -1; (place = bms_next_member(operands->fallible, place)) >= 0;)
	{
		if (ccf_expr_params(list_nth(operands->exprs, place)) != NULL)
			return false;
	}
	return true;
}

static void
rehearse_early(CcfOperands *operands)
{
	EState *estate = operands->estate;

	if (!estate->es_plannedstmt->parallelModeNeeded || operands->fallible == NULL ||
		!ccf_can_attempt() || !can_rehearse_early(operands) ||
		(estate->es_top_eflags & EXEC_FLAG_EXPLAIN_ONLY) != 0 ||
		*operands->early == CCF_ONE_FAILED)
		return;
	operands->awaited = operands->params;
	*operands->early = rehearsal_succeeds(operands) ? CCF_ALL_SUCCEEDED : CCF_ONE_FAILED;
	operands->awaited = NULL;
}

void
ccf_operands_init(CcfOperands *operands)
{
	ListCell *cell;

	operands->params = ccf_expr_params((Node *) operands->exprs);
	foreach(cell, operands->exprs)
	{
		int place = foreach_current_index(cell);

		if (operands->rehearse == NULL && ccf_expr_is_sum(lfirst(cell)))
			operands->sums = bms_add_member(operands->sums, place);
		else if (operands->rehearse != NULL || ccf_expr_may_fail(lfirst(cell)))
			operands->fallible = bms_add_member(operands->fallible, place);
	}
	rehearse_early(operands);
}

static bool
is_pending(const EState *estate, int param)
{
	return estate->es_param_exec_vals[param].execPlan != NULL;
}

static bool
fallible_are_safe(CcfOperands *operands)
{
	if (operands->fallible == NULL)
		return true;
	if (ccf_can_attempt())
		return rehearsal_succeeds(operands);
	return can_rehearse_early(operands) && *operands->early == CCF_ALL_SUCCEEDED;
}

bool
ccf_operands_evaluate(CcfOperands *operands)
{
	ccf_operands_forget(operands);
	if (operands->exprs == NIL)
		return true;
	for (int param = -1; (param = bms_next_member(operands->params, param)) >= 0;)
	{
		if (is_pending(operands->estate, param))
			operands->awaited = bms_add_member(operands->awaited, param);
	}
	operands->values = compute_all(operands, fallible_are_safe(operands));
	return all_known(operands, operands->values);
}

static bool
values_are_equal(Node *expr, CcfOperandValue a, CcfOperandValue b)
{
	int16 typlen;
	bool typbyval;

	if (!a.known || !b.known || a.isnull || b.isnull)
		return a.known == b.known && a.isnull == b.isnull;
	get_typlenbyval(exprType(expr), &typlen, &typbyval);
	return a.datum == b.datum || datumIsEqual(a.datum, b.datum, typbyval, typlen);
}

bool
ccf_operands_have_changed(const CcfOperands *operands)
{
	CcfOperands now = *operands;
	MemoryContext scratch;
	MemoryContext caller;
	bool changed;

	if (operands->params == NULL || operands->values == NULL)
		return false;
	scratch = make_scratch();
	caller = MemoryContextSwitchTo(scratch);
	(void) ccf_operands_evaluate(&now);
	changed = !bms_equal(now.awaited, operands->awaited);
	for (int i = 0; i < list_length(now.exprs) && !changed; i++)
		changed =
			!values_are_equal(list_nth(now.exprs, i), now.values[i], operands->values[i]);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return changed;
}

bool
ccf_operands_have_arrived(const CcfOperands *operands)
{
	for (int param = -1; (param = bms_next_member(operands->awaited, param)) >= 0;)
	{
		if (!is_pending(operands->estate, param))
			return true;
	}
	return false;
}
