/*
 * fallible.c
 *		Whether an expression can raise an error.
 *
 * Built-in leakproof functions raise none, nor do those listed here.  A user's LEAKPROOF
 * function may: it promises only that errors reveal no argument.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "nodes/nodeFuncs.h"
#include "regex/regex.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "util/fallible.h"

/* Whatever its arguments are. */
static bool
always_succeeds(Oid function)
{
	switch (function)
	{
		case F_LOWER_TEXT:
		case F_UPPER_TEXT:
		case F_BTRIM_TEXT:
		case F_LTRIM_TEXT:
		case F_RTRIM_TEXT:
		case F_TEXT_BPCHAR:
		case F_LENGTH_TEXT:
		case F_CHAR_LENGTH_TEXT:
		case F_LEFT:
		case F_RIGHT:
		case F_TEXTCAT:

		case F_NUMERIC_EQ:
		case F_NUMERIC_NE:
		case F_NUMERIC_LT:
		case F_NUMERIC_LE:
		case F_NUMERIC_GT:
		case F_NUMERIC_GE:
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_INT4AND:
		case F_INT8AND:
		case F_INT8SHL:
		case F_INT8XOR:
		case F_ENUM_EQ:
		case F_ENUM_NE:

		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
		case F_DATE_EQ_TIMESTAMP:
		case F_DATE_LT_TIMESTAMP:
		case F_DATE_LE_TIMESTAMP:
		case F_DATE_GT_TIMESTAMP:
		case F_DATE_GE_TIMESTAMP:
		case F_TIMESTAMP_EQ_DATE:
		case F_TIMESTAMP_LT_DATE:
		case F_TIMESTAMP_LE_DATE:
		case F_TIMESTAMP_GT_DATE:
		case F_TIMESTAMP_GE_DATE:
		case F_NOW:

		case F_JSONB_OBJECT_FIELD:
		case F_JSONB_OBJECT_FIELD_TEXT:
		case F_JSONB_CONTAINS:
		case F_JSONB_EXISTS:
		case F_JSONB_EQ:
			return true;
		default:
			return function < FirstNormalObjectId && get_func_leakproof(function);
	}
}

static const Const *
last_constant(List *args)
{
	const Const *last = args != NIL ? llast(args) : NULL;

	return last != NULL && IsA(last, Const) && !last->constisnull ? last : NULL;
}

static int64
integer_of(const Const *number)
{
	return number->consttype == INT8OID ? DatumGetInt64(number->constvalue) :
		   number->consttype == INT4OID ? DatumGetInt32(number->constvalue) :
										  DatumGetInt16(number->constvalue);
}

static bool
is_valid_like_pattern(const Const *pattern)
{
	for (const char *next = TextDatumGetCString(pattern->constvalue); *next != '\0';
		 next++)
	{
		if (*next == '\\' && *++next == '\0')
			return false;
	}
	return true;
}

static bool
is_valid_regex(const Const *pattern, Oid collation)
{
	char *chars = TextDatumGetCString(pattern->constvalue);
	pg_wchar *wide = palloc(sizeof(pg_wchar) * (strlen(chars) + 1));
	regex_t regex;

	if (pg_regcomp(&regex, wide, pg_mb2wchar(chars, wide), REG_ADVANCED, collation) !=
		REG_OKAY)
		return false;
	pg_regfree(&regex);
	return true;
}

/* Some fail only for certain values of their last argument, or under some collations. */
static bool
succeeds_with(Oid function, const Const *last, Oid collation)
{
	bool matches_bytes =
		OidIsValid(collation) && get_collation_isdeterministic(collation);

	switch (function)
	{
		case F_TEXTLIKE:
		case F_TEXTNLIKE:
		case F_TEXTICLIKE:
		case F_TEXTICNLIKE:
		case F_BPCHARLIKE:
		case F_BPCHARNLIKE:
		case F_BPCHARICLIKE:
		case F_BPCHARICNLIKE:
			return matches_bytes && is_valid_like_pattern(last);
		case F_TEXTREGEXEQ:
		case F_TEXTREGEXNE:
		case F_TEXTICREGEXEQ:
		case F_TEXTICREGEXNE:
		case F_BPCHARREGEXEQ:
		case F_BPCHARREGEXNE:
			return matches_bytes && is_valid_regex(last, collation);

		case F_INT2DIV:
		case F_INT24DIV:
		case F_INT4DIV:
		case F_INT48DIV:
		case F_INT8DIV:
		case F_INT84DIV:
		case F_INT2MOD:
		case F_INT4MOD:
		case F_INT8MOD:
		case F_MOD_INT4_INT4:
		case F_MOD_INT8_INT8:
		case F_SUBSTR_TEXT_INT4:
		case F_SUBSTR_TEXT_INT4_INT4:
		case F_SUBSTRING_TEXT_INT4:
		case F_SUBSTRING_TEXT_INT4_INT4:
			return integer_of(last) > 0;
		default:
			return false;
	}
}

/* Every date and timestamp has a year and a month, infinite ones as NULL or infinity. */
static bool
extracts_known_field(Oid function, List *args)
{
	const Const *field = args != NIL ? linitial(args) : NULL;
	const char *name;

	if ((function != F_EXTRACT_TEXT_DATE && function != F_EXTRACT_TEXT_TIMESTAMP &&
		 function != F_DATE_PART_TEXT_TIMESTAMP) ||
		!IsA(field, Const) || field->constisnull)
		return false;
	name = TextDatumGetCString(field->constvalue);
	return strcmp(name, "year") == 0 || strcmp(name, "quarter") == 0 ||
		   strcmp(name, "month") == 0 || strcmp(name, "day") == 0 ||
		   strcmp(name, "dow") == 0;
}

/* Text from two columns of different collations has none, and cannot be compared. */
static bool
lacks_collation(List *args, Oid collation)
{
	ListCell *cell;

	foreach(cell, OidIsValid(collation) ? NIL : args)
	{
		if (exprType(lfirst(cell)) == TEXTOID || exprType(lfirst(cell)) == BPCHAROID)
			return true;
	}
	return false;
}

static bool
call_may_fail(Oid function, List *args, Oid collation)
{
	const Const *last = last_constant(args);

	if (function == F_STARTS_WITH)
		return !OidIsValid(collation) || !get_collation_isdeterministic(collation);
	if ((function == F_LOWER_TEXT || function == F_UPPER_TEXT) && !OidIsValid(collation))
		return true;
	return !always_succeeds(function) && !extracts_known_field(function, args) &&
		   !(last != NULL && succeeds_with(function, last, collation));
}

static bool
operator_may_fail(OpExpr *op)
{
	set_opfuncid(op);
	return call_may_fail(op->opfuncid, op->args, op->inputcollid) ||
		   lacks_collation(op->args, op->inputcollid);
}

/* A count or a sum of small integers would need 2^32 rows and more to overflow. */
static bool
aggregate_may_fail(Oid function, Oid type)
{
	const char *name = function < FirstGenbkiObjectId ? get_func_name(function) : "";

	if (function == F_SUM_INT2 || function == F_SUM_INT4 || function == F_SUM_INT8 ||
		function == F_ROW_NUMBER || function == F_RANK_ || function == F_DENSE_RANK_)
		return false;
	return strcmp(name, "count") != 0 &&
		   ((strcmp(name, "min") != 0 && strcmp(name, "max") != 0) ||
			type_is_array(type) || type_is_rowtype(type));
}

bool
ccf_node_may_fail(Node *node)
{
	switch (nodeTag(node))
	{
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_Const:
		case T_FieldSelect:
		case T_FromExpr:
		case T_JoinExpr:
		case T_List:
		case T_NullTest:
		case T_Param:
		case T_RangeTblRef:
		case T_RelabelType:
		case T_SortGroupClause:
		case T_TargetEntry:
		case T_Var:
			return false;
		case T_SQLValueFunction:
			return ((SQLValueFunction *) node)->type == NAMEOID;
		case T_ArrayExpr:
			return ((ArrayExpr *) node)->multidims;
		case T_CoerceViaIO:
			return ((CoerceViaIO *) node)->resulttype != TEXTOID ||
				   (exprType((Node *) ((CoerceViaIO *) node)->arg) != INT4OID &&
					exprType((Node *) ((CoerceViaIO *) node)->arg) != INT8OID);
		case T_FuncExpr:
			return call_may_fail(((FuncExpr *) node)->funcid, ((FuncExpr *) node)->args,
								 ((FuncExpr *) node)->inputcollid);
		case T_DistinctExpr:
		case T_NullIfExpr:
		case T_OpExpr:
			return operator_may_fail((OpExpr *) node);
		case T_ScalarArrayOpExpr:
			return !always_succeeds(get_opcode(((ScalarArrayOpExpr *) node)->opno)) ||
				   lacks_collation(((ScalarArrayOpExpr *) node)->args,
								   ((ScalarArrayOpExpr *) node)->inputcollid);
		case T_Aggref:
			return aggregate_may_fail(((Aggref *) node)->aggfnoid, exprType(node));
		case T_WindowFunc:
			return aggregate_may_fail(((WindowFunc *) node)->winfnoid, exprType(node));
		default:
			return true;
	}
}

static bool
may_fail(Node *node, void *context)
{
	return node != NULL &&
		   (ccf_node_may_fail(node) || expression_tree_walker(node, may_fail, context));
}

bool
ccf_expr_may_fail(Node *node)
{
	return may_fail(node, NULL);
}
