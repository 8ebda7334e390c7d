/*
 * conditions.c
 *		For ccf.trace_planner: the conditions on a table that its index leaves undecided.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/analyze/exprs.h"
#include "planner/trace/conditions.h"

static char *
name_columns(PlannerInfo *root, Node *node)
{
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	foreach(cell,
			list_concat_unique(NIL, pull_var_clause(node, PVC_RECURSE_PLACEHOLDERS)))
	{
		const Var *column = lfirst(cell);

		appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
						 quote_identifier(get_rte_attribute_name(
							 root->simple_rte_array[column->varno], column->varattno)));
	}
	return names.data;
}

char *
ccf_describe_operand(PlannerInfo *root, Node *operand)
{
	char *names = name_columns(root, operand);

	return IsA(ccf_strip_expr((Expr *) operand), Var) ?
			   names :
			   psprintf("an expression on %s", names);
}

/* PostgreSQL knows =, <> and the four orderings, of any type, by their estimators. */
static bool
is_comparison(Oid opno)
{
	RegProcedure estimator = get_oprrest(opno);

	return estimator == F_EQSEL || estimator == F_NEQSEL || estimator == F_SCALARLTSEL ||
		   estimator == F_SCALARLESEL || estimator == F_SCALARGTSEL ||
		   estimator == F_SCALARGESEL;
}

static bool
add_compared(Oid opno, List *args, List **operands)
{
	bool left = contain_var_clause(linitial(args));

	if (list_length(args) != 2 || !is_comparison(opno) ||
		left == contain_var_clause(lsecond(args)))
		return false;
	*operands = lappend(*operands, left ? linitial(args) : lsecond(args));
	return true;
}

/* Whether an index could decide the condition if it had these among its columns. */
static bool
add_operands(Node *qual, List **operands)
{
	ListCell *cell;

	check_stack_depth();
	switch (nodeTag(qual))
	{
		case T_BoolExpr:
			foreach(cell, ((BoolExpr *) qual)->args)
			{
				if (!add_operands(lfirst(cell), operands))
					return false;
			}
			return true;
		case T_BooleanTest:
			return add_operands((Node *) ((BooleanTest *) qual)->arg, operands);
		case T_DistinctExpr:
		case T_OpExpr:
			return add_compared(((OpExpr *) qual)->opno, ((OpExpr *) qual)->args,
								operands);
		case T_NullTest:
			*operands = lappend(*operands, ((NullTest *) qual)->arg);
			return true;
		case T_ScalarArrayOpExpr:
			return !contain_var_clause(lsecond(((ScalarArrayOpExpr *) qual)->args)) &&
				   add_compared(((ScalarArrayOpExpr *) qual)->opno,
								((ScalarArrayOpExpr *) qual)->args, operands);
		case T_Var:
			*operands = lappend(*operands, qual);
			return true;
		default:
			return false;
	}
}

static bool
has_column(const IndexOptInfo *index, Expr *operand)
{
	for (int column = 0; column < index->ncolumns; column++)
	{
		if (ccf_same_expr(operand, ccf_index_column(index, column)))
			return true;
	}
	return false;
}

/* What the condition tests that the index could have, and has not. */
static List *
missing_operands(const IndexOptInfo *index, Node *qual)
{
	List *operands = NIL;
	List *missing = NIL;
	ListCell *cell;

	if (!ccf_expr_is_scalar(qual) || !add_operands(qual, &operands))
		return NIL;
	foreach(cell, operands)
	{
		if (!contain_mutable_functions(lfirst(cell)) && !has_column(index, lfirst(cell)))
			missing = lappend(missing, lfirst(cell));
	}
	return missing;
}

/* Those that the key's range or its constant columns stand for are not among the part's quals. */
static bool
is_on_decided_key(const CcfIndexSource *source, const IndexOptInfo *index, Node *qual)
{
	List *operands = NIL;

	if ((source->range == NIL && source->schema->nkeys == 1) || !IsA(qual, OpExpr) ||
		!add_operands(qual, &operands))
		return false;
	for (int column = 0; column < source->schema->nkeys; column++)
	{
		if (ccf_same_expr(linitial(operands), ccf_index_column(index, column)))
			return true;
	}
	return false;
}

static CcfReason
describe_missing(PlannerInfo *root, List *missing)
{
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	foreach(cell, missing)
		appendStringInfo(&names, "%s%s", names.len > 0 ? " and " : "",
						 ccf_describe_operand(root, lfirst(cell)));
	return (CcfReason){psprintf("%s %s not in the index", names.data,
								list_length(missing) > 1 ? "are" : "is"),
					   psprintf("Create the index again, with %s among its columns.",
								list_length(missing) > 1 ? "those" : "that")};
}

CcfReason
ccf_why_undecided(const CcfIndexSource *source)
{
	PlannerInfo *root = source->source.root;
	const CcfIndexPart *part = linitial(source->parts);
	List *undecided = NIL;
	List *missing = NIL;
	ListCell *cell;

	foreach(cell, list_difference_ptr(part->index->indrestrictinfo, part->quals))
	{
		Node *qual = (Node *) lfirst_node(RestrictInfo, cell)->clause;

		if (!contain_var_clause(qual) || is_on_decided_key(source, part->index, qual))
			continue;
		undecided = lappend(undecided, qual);
		missing = list_concat_unique(missing, missing_operands(part->index, qual));
	}
	if (missing != NIL)
		return describe_missing(root, missing);
	if (undecided == NIL)
		return (CcfReason){NULL};
	return (CcfReason){
		psprintf("the index cannot decide the condition on %s",
				 name_columns(root, (Node *) undecided)),
		"It decides comparisons of its other columns with values, IN lists and IS NULL."};
}
