/*
 * false_rows.c
 *		Whether a filter could make the plan fail on a row that stock never has.
 *
 * A filter may drop only some rows of a key, so an aggregate or a window above it can give
 * a false result for that key.  And an outer join finds no partner among dropped rows, and
 * returns NULLs.  The joins with the filter's sources discard such rows, so no answer
 * changes.  But until then, a division must not meet their zeroes.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/numeric.h"

#include "compat.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/false_rows.h"
#include "planner/paths/layout.h"

/* The way from a filter up to some path. */
typedef struct Way
{
	bool falsified; /* some rows may have false values */
	bool added;		/* and some may be there only because of that */
	List *known;	/* expressions that a path below has evaluated already */
} Way;

static bool
is_zero(const Node *node)
{
	const Const *number = (const Const *) node;

	if (!IsA(node, Const) || number->constisnull)
		return false;
	switch (number->consttype)
	{
		case NUMERICOID:
			return DatumGetBool(DirectFunctionCall2(
				numeric_eq, number->constvalue, NumericGetDatum(int64_to_numeric(0))));
		case FLOAT8OID:
			return DatumGetFloat8(number->constvalue) == 0;
		default:
			return number->constvalue == 0;
	}
}

static bool
is_never_zero(const Node *node)
{
	if (IsA(node, FuncExpr) && (((const FuncExpr *) node)->funcid == F_NUMERIC_INT8 ||
								((const FuncExpr *) node)->funcid == F_FLOAT8_INT8))
		return is_never_zero(linitial(((const FuncExpr *) node)->args));
	if (IsA(node, Aggref))
		return ((const Aggref *) node)->aggstar &&
			   ((const Aggref *) node)->aggfilter == NULL;
	if (IsA(node, NullIfExpr))
		return is_zero(lsecond(((const NullIfExpr *) node)->args));
	return IsA(node, Const) && !is_zero(node);
}

/* These can only overflow, in types so wide that a part of a group does so with the whole. */
static bool
is_wide_arithmetic(Oid function, List *args)
{
	switch (function)
	{
		case F_NUMERIC_ADD:
		case F_NUMERIC_SUB:
		case F_NUMERIC_MUL:
		case F_NUMERIC_UMINUS:
		case F_ABS_NUMERIC:
		case F_ROUND_NUMERIC:
		case F_ROUND_NUMERIC_INT4:
		case F_FLOAT8PL:
		case F_FLOAT8MI:
		case F_FLOAT8MUL:
		case F_FLOAT8_INT8:
		case F_INT8PL:
		case F_INT8MI:
		case F_INT84PL:
		case F_INT84MI:
			return true;
		case F_NUMERIC_DIV:
		case F_FLOAT8DIV:
		case F_INT8DIV:
			return is_never_zero(lsecond(args));
		default:
			return false;
	}
}

static bool
may_fail(Node *node, void *known)
{
	bool safe;

	if (node == NULL || (!IsA(node, List) && list_member(known, node)))
		return false;
	if (IsA(node, RestrictInfo))
		return may_fail((Node *) ((RestrictInfo *) node)->clause, known);

	if (IsA(node, Aggref))
		safe = ((Aggref *) node)->aggfnoid < FirstNormalObjectId;
	else if (IsA(node, WindowFunc))
		safe = ((WindowFunc *) node)->winfnoid < FirstNormalObjectId;
	else
		safe = !ccf_node_may_fail(node) ||
			   (IsA(node, FuncExpr) && is_wide_arithmetic(((FuncExpr *) node)->funcid,
														  ((FuncExpr *) node)->args)) ||
			   (IsA(node, OpExpr) &&
				is_wide_arithmetic(((OpExpr *) node)->opfuncid, ((OpExpr *) node)->args));
	return !safe || expression_tree_walker(node, may_fail, known);
}

/* For the other side of a join, which a false row may cause to be read. */
static bool
path_may_fail(const Path *path)
{
	List *inputs = ccf_path_inputs(path);
	ListCell *cell;

	check_stack_depth();
	foreach(cell, inputs)
	{
		if (path_may_fail(lfirst(cell)))
			return true;
	}
	return (inputs == NIL && path->parent->rtekind != RTE_RELATION) ||
		   may_fail((Node *) list_make2(ccf_path_quals(path), path->pathtarget->exprs),
					NIL);
}

static bool
add_arguments(Node *node, void *known)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Aggref))
		return expression_tree_walker(node, add_arguments, known);
	*(List **) known = lappend(list_concat(*(List **) known, ((Aggref *) node)->args),
							   ((Aggref *) node)->aggfilter);
	return false;
}

/* Whether a row of this path may have been made of too few rows of its input. */
static bool
falsifies(const Path *path, const Path *input)
{
	switch (nodeTag(path))
	{
		case T_AggPath:
			return ((const AggPath *) path)->qual != NIL ||
				   contain_agg_clause((Node *) path->pathtarget->exprs);
		case T_UpperUniquePath:
			return ((const UpperUniquePath *) path)->numkeys <
				   list_length(input->pathtarget->exprs);
		case T_SetOpPath:
		case T_WindowAggPath:
			return true;
		default:
			return false;
	}
}

/* Whether the join returns a row for want of one from this input. */
static bool
misses_rows(const JoinPath *join, int input)
{
	return IS_OUTER_JOIN(join->jointype) &&
		   (join->jointype == JOIN_FULL ||
			ccf_join_keeps_outer_rows(join) == (input == 1));
}

/* The last join evaluates its keys for a false row, and a nested loop all of its quals. */
static bool
join_may_fail(const JoinPath *join, int input, const Way *way, bool last)
{
	List *quals = join->joinrestrictinfo;

	if (last && IsA(join, HashPath))
		quals = ((const HashPath *) join)->path_hashclauses;
	else if (last && IsA(join, MergePath))
		quals = ((const MergePath *) join)->path_mergeclauses;
	if (may_fail((Node *) quals, way->known))
		return true;
	if (input == 0 && IsA(join, NestPath) && !last)
		return path_may_fail(join->innerjoinpath);
	return way->added &&
		   path_may_fail(input == 0 ? join->innerjoinpath : join->outerjoinpath);
}

/* Takes the way through the parent of "site", and returns whether that may fail. */
static bool
step_may_fail(const CcfSite *site, Way *way, bool last)
{
	const Path *path = site->parent;
	const Path *input = list_nth(ccf_path_inputs(path), site->input);
	List *quals = ccf_path_quals(path);

	way->known = input->pathtarget->exprs;
	if (ccf_is_join_path(path))
	{
		if (way->falsified &&
			join_may_fail((const JoinPath *) path, site->input, way, last))
			return true;
		if (last)
			return false;
		if (!misses_rows((const JoinPath *) path, site->input))
			quals = NIL;
		else
			way->falsified = way->added = true;
	}
	else if (IsA(path, AggPath) &&
			 (!way->falsified || DO_AGGSPLIT_COMBINE(((const AggPath *) path)->aggsplit)))
	{
		/* The arguments of its aggregates are evaluated for true rows. */
		way->known = list_copy(way->known);
		(void) add_arguments((Node *) list_make2(path->pathtarget->exprs, quals),
							 &way->known);
	}
	way->falsified |= falsifies(path, input);
	way->added |= way->falsified && (quals != NIL || IsA(path, SetOpPath));
	return way->falsified &&
		   may_fail((Node *) list_make3(quals, path->pathtarget->exprs,
										ccf_semijoin_unique_exprs(path)),
					way->known);
}

bool
ccf_false_rows_may_fail(const CcfSite *site, Relids sources)
{
	Way way = {0};

	for (; site->parent != NULL && !bms_is_empty(sources); site = site->above)
	{
		sources = bms_difference(sources, site->joined);
		if (site->nrels > 0)
			sources = ccf_shift_relids(sources, -site->nrels);
		if (bms_is_empty(sources) && site->joined == NULL)
			break;
		if (step_may_fail(site, &way, bms_is_empty(sources)))
			return true;
	}
	return false;
}
