/*
 * operands.c
 *		Whether a filter can evaluate its operands without failing the query.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"

#include "executor/sources/call_source.h"
#include "executor/sources/key_sets.h"
#include "executor/operands.h"
#include "executor/sums.h"
#include "plan/expr.h"
#include "util/attempt.h"
#include "util/expr_safety.h"

static bool
is_awaiting(const CcfOperands *operands, Node *node)
{
	return operands->awaited != NULL &&
		   bms_overlap(operands->awaited, ccf_expr_params(node));
}

static ExprContext *
make_context(const EState *estate)
{
	ExprContext *econtext = CreateStandaloneExprContext();

	econtext->ecxt_param_list_info = estate->es_param_list_info;
	econtext->ecxt_param_exec_vals = estate->es_param_exec_vals;
	return econtext;
}

static List *
overflowing_sums(const CcfOperands *operands)
{
	ExprContext *econtext = make_context(operands->estate);
	List *overflowing = NIL;
	ListCell *cell;

	foreach(cell, operands->sums)
	{
		if (!is_awaiting(operands, lfirst(cell)) &&
			!ccf_sum_is_in_range(lfirst(cell), econtext))
			overflowing = lappend(overflowing, lfirst(cell));
	}
	FreeExprContext(econtext, true);
	return overflowing;
}

/* Compiles them afresh, since an error can leave an ExprState unfit for use. */
static void
evaluate_fallible(void *arg)
{
	CcfOperands *operands = arg;
	ExprContext *econtext = make_context(operands->estate);
	ListCell *cell;

	foreach(cell, operands->fallible)
	{
		bool isnull;

		if (!is_awaiting(operands, lfirst(cell)))
			(void) ExecEvalExpr(
				ExecInitExprWithParams(lfirst(cell), econtext->ecxt_param_list_info),
				econtext, &isnull);
	}
	if (operands->call != NULL && !is_awaiting(operands, (Node *) operands->call))
		ccf_call_check(operands->call, econtext);
	FreeExprContext(econtext, true);
}

static bool
trial_succeeds(CcfOperands *operands)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "ccf trial", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	bool succeeded = ccf_attempt(evaluate_fallible, operands) == NULL;

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return succeeded;
}

/* The executor's parameters have no values while the plan is being initialized. */
static bool
can_be_tried_early(const CcfOperands *operands)
{
	return ccf_expr_params((Node *) operands->fallible) == NULL &&
		   ccf_expr_params((Node *) operands->call) == NULL;
}

/* Parallel mode allows no trial, so the leader makes it before that mode begins. */
static void
try_before_parallel_mode(CcfOperands *operands)
{
	EState *estate = operands->estate;
	CcfQueryState *query = ccf_query_state(estate);

	if (!estate->es_plannedstmt->parallelModeNeeded ||
		!ccf_operands_need_trial(operands) || !ccf_can_attempt() ||
		!can_be_tried_early(operands) ||
		(estate->es_top_eflags & EXEC_FLAG_EXPLAIN_ONLY) != 0 ||
		query->early_trials == CCF_TRIAL_FAILED)
		return;
	query->early_trials = trial_succeeds(operands) ? CCF_TRIAL_PASSED : CCF_TRIAL_FAILED;
}

static void
add_operand(CcfOperands *operands, Node *operand)
{
	operands->params = bms_join(operands->params, ccf_expr_params(operand));
	if (ccf_expr_is_sum(operand))
		operands->sums = lappend(operands->sums, operand);
	else if (ccf_expr_may_fail(operand))
		operands->fallible = lappend(operands->fallible, operand);
}

void
ccf_operands_init(CcfOperands *operands, const CcfFilterSpec *spec, EState *estate)
{
	ListCell *cell;

	*operands = (CcfOperands){.estate = estate};
	foreach(cell, ccf_spec_comparisons(spec))
		add_operand(operands, (Node *) ((CcfClause *) lfirst(cell))->value);

	/* The planner has made sure that a key over columns cannot fail. */
	foreach(cell, spec->keys)
	{
		if (!contain_var_clause(lfirst(cell)) && ccf_expr_may_fail(lfirst(cell)))
			add_operand(operands, lfirst(cell));
	}
	operands->key_params = ccf_expr_params((Node *) spec->keys);

	if (spec->call != NULL)
	{
		operands->params =
			bms_join(operands->params, ccf_expr_params((Node *) spec->call));
		operands->call = ccf_call_may_fail(spec->call) ? spec->call : NULL;
	}
	try_before_parallel_mode(operands);
}

static bool
is_pending(const EState *estate, int param)
{
	return estate->es_param_exec_vals[param].execPlan != NULL;
}

Bitmapset *
ccf_pending_params(const EState *estate, const Bitmapset *params)
{
	Bitmapset *pending = NULL;

	for (int param = -1; (param = bms_next_member(params, param)) >= 0;)
	{
		if (is_pending(estate, param))
			pending = bms_add_member(pending, param);
	}
	return pending;
}

void
ccf_operands_check(CcfOperands *operands)
{
	EState *estate = operands->estate;

	operands->awaited = bms_join(ccf_pending_params(estate, operands->params),
								 ccf_pending_params(estate, operands->key_params));
	operands->overflowing = operands->sums != NIL ? overflowing_sums(operands) : NIL;
	if (!ccf_operands_need_trial(operands))
		operands->failed = false;
	else if (ccf_can_attempt())
		operands->failed = !trial_succeeds(operands);
	else
		operands->failed = !can_be_tried_early(operands) ||
						   ccf_query_state(estate)->early_trials != CCF_TRIAL_PASSED;
}

bool
ccf_operand_is_available(const CcfOperands *operands, Node *node)
{
	if (operands->failed &&
		(node == (Node *) operands->call || list_member_ptr(operands->fallible, node)))
		return false;
	return !list_member_ptr(operands->overflowing, node) && !is_awaiting(operands, node);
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
