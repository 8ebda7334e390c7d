/*
 * definition.c
 *		What an index reads and runs, found out without running any of it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/sysattr.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_range.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "encode/key.h"
#include "index/definition.h"
#include "util/expr_safety.h"

/* NULL if the index has none. */
static Node *
read_expressions(Relation index, AttrNumber column)
{
	bool isnull;
	Datum stored = SysCacheGetAttr(INDEXRELID, index->rd_indextuple, column, &isnull);

	return isnull ? NULL : stringToNode(TextDatumGetCString(stored));
}

static Node *
all_expressions(Relation index)
{
	List *expressions = (List *) read_expressions(index, Anum_pg_index_indexprs);
	Node *predicate = read_expressions(index, Anum_pg_index_indpred);

	return (Node *) (predicate ? lappend(expressions, predicate) : expressions);
}

bool
ccf_index_is_partial(Relation index)
{
	return !heap_attisnull(index->rd_indextuple, Anum_pg_index_indpred, NULL);
}

Bitmapset *
ccf_indexed_columns(Relation index)
{
	Bitmapset *columns = NULL;

	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		AttrNumber attnum = index->rd_index->indkey.values[i];

		if (attnum != InvalidAttrNumber)
			columns =
				bms_add_member(columns, attnum - FirstLowInvalidHeapAttributeNumber);
	}
	pull_varattnos(all_expressions(index), 1, &columns);
	return columns;
}

static bool
is_user_object(Oid oid)
{
	return oid >= FirstNormalObjectId;
}

static bool
range_has_user_code(Oid type)
{
	HeapTuple row = SearchSysCache1(RANGETYPE, ObjectIdGetDatum(type));
	Form_pg_range range;
	bool result;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for range type %u", type);
	range = (Form_pg_range) GETSTRUCT(row);
	result = is_user_object(range->rngsubopc) || is_user_object(range->rngcanonical);
	ReleaseSysCache(row);
	return result;
}

/*
 * Whether hashing or comparing the type runs user-defined code.  A user's enum,
 * row, array or domain runs none, unless it was given an operator class.
 */
static bool
type_has_user_code(Oid type)
{
	TypeCacheEntry *entry = lookup_type_cache(
		type, TYPECACHE_HASH_PROC | TYPECACHE_HASH_EXTENDED_PROC | TYPECACHE_CMP_PROC);

	/* Text search runs dictionaries, which users define and change. */
	if (type == REGCONFIGOID || type == REGDICTIONARYOID)
		return true;
	if (is_user_object(entry->hash_proc) || is_user_object(entry->hash_extended_proc) ||
		is_user_object(entry->cmp_proc))
		return true;
	if (entry->typtype == TYPTYPE_RANGE)
		return range_has_user_code(type);
	return entry->typtype == TYPTYPE_BASE && is_user_object(type) && !type_is_array(type);
}

/*
 * Whether VACUUM must not call the function.  The built-in ones listed here are
 * declared immutable, and yet read a setting.
 */
static bool
is_user_function(Oid function, void *owner)
{
	switch (function)
	{
		case F_BOX_OUT:
		case F_BYTEAOUT:
		case F_CIRCLE_OUT:
		case F_FLOAT4OUT:
		case F_FLOAT8OUT:
		case F_LINE_OUT:
		case F_LSEG_OUT:
		case F_PATH_OUT:
		case F_POINT_OUT:
		case F_POLY_OUT:
		case F_QUOTE_IDENT:
			return true;
		default:
			return is_user_object(function) || !ccf_may_execute(function, *(Oid *) owner);
	}
}

static bool
is_zoned(Oid type)
{
	return type == TIMESTAMPTZOID || type == TIMETZOID;
}

/*
 * Whether the call may be given a time zone's abbreviation, whose meaning depends
 * on timezone_abbreviations.  A full name such as Europe/Paris does not.
 */
static bool
may_take_zone_abbreviation(const FuncExpr *call)
{
	bool zoned = is_zoned(call->funcresulttype);
	Const *zone = NULL;
	char *name;
	ListCell *cell;

	foreach(cell, call->args)
	{
		zoned |= is_zoned(exprType(lfirst(cell)));
		if (exprType(lfirst(cell)) == TEXTOID)
			zone = lfirst(cell);
	}
	if (!zoned || zone == NULL)
		return false;
	if (!IsA(zone, Const) || zone->constisnull)
		return true;
	name = TextDatumGetCString(zone->constvalue);
	return strchr(name, '/') == NULL && pg_strcasecmp(name, "UTC") != 0;
}

static bool
has_user_code(Node *node, void *owner)
{
	if (node == NULL)
		return false;

	/*
	 * These can reach users' code: through a domain's checks, the functions of any
	 * type that SQL/JSON converts, or a column added to a whole row.
	 */
	if (IsA(node, CoerceToDomain) || ccf_is_json_node(node) ||
		(IsA(node, Var) && ((Var *) node)->varattno == 0))
		return true;
	if (IsA(node, FuncExpr) && may_take_zone_abbreviation((FuncExpr *) node))
		return true;
	if (check_functions_in_node(node, is_user_function, owner) ||
		(!IsA(node, List) && ccf_type_holds(exprType(node), type_has_user_code)))
		return true;
	return expression_tree_walker(node, has_user_code, owner);
}

bool
ccf_index_is_built_in(Relation index)
{
	Node *expressions = all_expressions(index);

	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		if (ccf_type_holds(TupleDescAttr(RelationGetDescr(index), i)->atttypid,
						   type_has_user_code))
			return false;
	}
	return ccf_expr_is_scalar(expressions) &&
		   !has_user_code(expressions, &index->rd_rel->relowner);
}
