/*
 * calls.c
 *		The correlated sublinks that a level calls, how often, and with what.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "planner/analyze/calls.h"
#include "planner/analyze/exprs.h"
#include "planner/cost/site.h"
#include "planner/paths/layout.h"

typedef struct Counter
{
	CcfLevel *level;
	double count;
} Counter;

/* The partitions of a table each have a copy of a sublink, and all call one plan. */
static void
add_call(const Counter *counter, const SubPlan *sublink)
{
	CcfLevel *outermost = counter->level;
	CcfCall *call;
	ListCell *cell;

	while (outermost->parent != NULL)
		outermost = outermost->parent;
	foreach(cell, outermost->calls)
	{
		call = lfirst(cell);
		if (call->sublink->plan_id == sublink->plan_id)
		{
			call->count += counter->count;
			return;
		}
	}
	call = palloc(sizeof(CcfCall));
	*call = (CcfCall){counter->level, sublink, counter->count};
	outermost->calls = lappend(outermost->calls, call);
}

static bool
count_calls(Node *node, void *counter)
{
	if (node == NULL)
		return false;
	if (IsA(node, RestrictInfo))
		return count_calls((Node *) ((RestrictInfo *) node)->clause, counter);
	if (IsA(node, SubPlan) && ((SubPlan *) node)->parParam != NIL)
		add_call(counter, (SubPlan *) node);
	return expression_tree_walker(node, count_calls, counter);
}

/*
 * A sublink is the dearest of a scan's quals, so the others come before it.  An expression
 * that is only handed on counts again, which at most doubles or triples the figure.
 */
void
ccf_note_calls(CcfLevel *level, const Path *path, const CcfSite *site)
{
	const Path *input = IsA(path, AggPath) || IsA(path, WindowAggPath) ?
							linitial(ccf_path_inputs(path)) :
							path;
	Counter counter = {level, ccf_site_runs(site) * input->rows};

	if (level->root->parse->hasSubLinks)
		(void) count_calls(
			(Node *) list_make3(ccf_path_quals(path), path->pathtarget->exprs,
								IsA(path, ModifyTablePath) ?
									((const ModifyTablePath *) path)->returningLists :
									NIL),
			&counter);
}

/* What the level above gives this one for a parameter, or NULL. */
static Expr *
find_argument(const CcfLevel *level, int param)
{
	ListCell *cell;

	foreach(cell, level->parent != NULL ? level->scan->parent->subplan_params : NIL)
	{
		if (lfirst_node(PlannerParamItem, cell)->paramId == param)
			return (Expr *) lfirst_node(PlannerParamItem, cell)->item;
	}
	for (int i = 0; level->call != NULL && i < list_length(level->call->args); i++)
	{
		if (list_nth_int(level->call->parParam, i) == param)
			return list_nth(level->call->args, i);
	}
	return NULL;
}

Var *
ccf_outer_column(const CcfLevel *level, Expr *expr, PlannerInfo **root)
{
	expr = ccf_strip_expr(expr);
	while (IsA(expr, Param) && ((Param *) expr)->paramkind == PARAM_EXEC)
	{
		Expr *argument = find_argument(level, ((Param *) expr)->paramid);

		if ((level = level->parent != NULL ? level->parent : level->caller) == NULL)
			return NULL;
		if (argument != NULL)
			expr = ccf_strip_expr(argument);
	}
	*root = level->root;
	if (ccf_expr_column(expr) == InvalidAttrNumber || ((Var *) expr)->varno <= 0 ||
		level->root->simple_rel_array[((Var *) expr)->varno] == NULL)
		return NULL;
	return (Var *) expr;
}

bool
ccf_awaits_second_walk(const CcfLevel *level)
{
	if (level->parent != NULL)
		return level->scan->parent->subplan_params == NIL &&
			   ccf_awaits_second_walk(level->parent);
	return level->root->parent_root != NULL && !level->vetoes_only;
}
