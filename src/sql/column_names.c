/*
 * column_names.c
 *		The names by which "preds" knows a filter's columns.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/partition.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_database.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "sql/column_names.h"
#include "sql/literal_readings.h"
#include "util/expr_safety.h"

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

static bool
is_float(Oid type)
{
	return type == FLOAT4OID || type == FLOAT8OID;
}

static bool
is_text(Oid type)
{
	return type == TEXTOID || type == VARCHAROID;
}

static bool
is_timestamp(Oid type)
{
	return type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

/*
 * What a cast between base types preserves.  A constant in "preds" is read as the
 * target type, so that too must give what the cast would.  From numeric to text it
 * does not: 1.0 equals 1.00, but their texts differ.
 */
static CcfKinship
cast_kinship(Oid from, Oid to, int32 typmod)
{
	if (from == to || (is_text(from) && is_text(to)) ||
		(is_integer(from) && (is_integer(to) || to == NUMERICOID)))
	{
		if (typmod < 0)
			return CCF_KIN_SAME;
		if (to == NUMERICOID || is_timestamp(to))
			return CCF_KIN_ROUNDED;
		return is_text(to) || to == BPCHAROID ? CCF_KIN_CONVERTED : CCF_KIN_UNRELATED;
	}

	if (is_integer(from) || from == NUMERICOID || is_float(from))
	{
		if (is_integer(to) || (is_float(to) && from != FLOAT4OID))
			return CCF_KIN_ROUNDED;
		return is_integer(from) && is_text(to) ? CCF_KIN_CONVERTED : CCF_KIN_UNRELATED;
	}
	if (from == TIMESTAMPOID && to == DATEOID)
		return CCF_KIN_ROUNDED;
	if (is_text(from) && (typmod < 0 || to == BPCHAROID || to == NUMERICOID))
		return CCF_KIN_CONVERTED;
	return CCF_KIN_UNRELATED;
}

/* Whether it is the column after at most one built-in cast, and then one to a typmod. */
static bool
is_cast_of(Expr *expr, AttrNumber attnum, int32 *typmod)
{
	expr = ccf_strip_expr(expr);
	if (exprIsLengthCoercion((Node *) expr, typmod) && IsA(expr, FuncExpr))
		expr = ccf_strip_expr(linitial(((FuncExpr *) expr)->args));

	if (IsA(expr, CoerceViaIO))
		expr = ((CoerceViaIO *) expr)->arg;
	else if (IsA(expr, FuncExpr) && ((FuncExpr *) expr)->funcid < FirstNormalObjectId &&
			 ((FuncExpr *) expr)->funcformat == COERCE_EXPLICIT_CAST &&
			 list_length(((FuncExpr *) expr)->args) == 1)
		expr = linitial(((FuncExpr *) expr)->args);

	expr = ccf_strip_expr(expr);
	return IsA(expr, Var) && ((Var *) expr)->varattno == attnum;
}

/*
 * Whether it is the "C" collation.  Reads the catalog, because pg_locale.h would
 * need ICU's headers.
 */
static bool
sorts_by_bytes(Oid collation)
{
	HeapTuple row;
	bool isnull;
	bool is_c;

	if (collation != DEFAULT_COLLATION_OID)
		return collation == C_COLLATION_OID;
	row = SearchSysCache1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId));
	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for database %u", MyDatabaseId);
	is_c = ((Form_pg_database) GETSTRUCT(row))->datlocprovider == COLLPROVIDER_LIBC &&
		   strcmp(TextDatumGetCString(SysCacheGetAttr(
					  DATABASEOID, row, Anum_pg_database_datcollate, &isnull)),
				  "C") == 0;
	ReleaseSysCache(row);
	return is_c;
}

/* What is kept when strings are put under another collation. */
static CcfKinship
collation_kinship(Oid from, Oid to)
{
	if (from == to || !OidIsValid(from))
		return CCF_KIN_SAME;
	if (ccf_collation_is_looser(from, to))
		return CCF_KIN_UNRELATED;
	return sorts_by_bytes(from) && sorts_by_bytes(to) ? CCF_KIN_SAME : CCF_KIN_CONVERTED;
}

/*
 * Relates a column of the index to the table's column "attnum".  "expr" is NULL if
 * it is that very column.
 */
static CcfNamesake
describe_namesake(Relation index, int position, Node *expr, AttrNumber attnum)
{
	CcfNamesake namesake = {.typmod = -1};
	Oid type;
	int32 typmod;
	Oid collation;

	get_atttypetypmodcoll(index->rd_index->indrelid, attnum, &type, &typmod, &collation);
	type = getBaseType(type);
	namesake.spelling = expr != NULL ? ccf_type_spelling(type) : CCF_SPELT_ANYHOW;
	namesake.kinship = collation_kinship(collation, index->rd_indcollation[position]);
	if (expr != NULL)
	{
		CcfKinship kinship =
			is_cast_of((Expr *) expr, attnum, &namesake.typmod) ?
				cast_kinship(type, getBaseType(exprType(expr)), namesake.typmod) :
				CCF_KIN_UNRELATED;

		namesake.kinship = Max(namesake.kinship, kinship);
	}
	return namesake;
}

/* The table's column of this name, unless the index has it as it is. */
static AttrNumber
unindexed_column(Form_pg_index index, const char *name)
{
	AttrNumber attnum = get_attnum(index->indrelid, name);

	for (int i = 0; i < index->indnatts; i++)
	{
		if (index->indkey.values[i] == attnum)
			return InvalidAttrNumber;
	}
	return Max(attnum, InvalidAttrNumber);
}

static void
name_plain_column(CcfNamedColumn *column, Relation index, int position, bool is_key)
{
	AttrNumber attnum = index->rd_index->indkey.values[position];

	/* Renaming a table's column leaves the index's with its old name. */
	column->name = get_attname(index->rd_index->indrelid, attnum, false);
	if (!is_key && OidIsValid(index->rd_indcollation[position]))
		column->namesake = describe_namesake(index, position, NULL, attnum);
}

static void
name_expression(CcfNamedColumn *column, Relation index, int position, bool is_key,
				Node *expr, Oid named_index)
{
	AttrNumber rival;

	column->name = get_attname(named_index, position + 1, false);
	column->is_expression = true;
	rival = unindexed_column(index->rd_index, column->name);
	if (!is_key && rival != InvalidAttrNumber)
		column->namesake = describe_namesake(index, position, expr, rival);
	else if (is_key && rival == InvalidAttrNumber &&
			 get_attnum(index->rd_index->indrelid, column->name) > 0)
		column->namesake.kinship = CCF_KIN_UNRELATED; /* see is_repeated_key */
}

static Oid
topmost_index(Relation index)
{
	List *ancestors = index->rd_rel->relispartition ?
						  get_partition_ancestors(RelationGetRelid(index)) :
						  NIL;

	return ancestors != NIL ? llast_oid(ancestors) : RelationGetRelid(index);
}

CcfNamedColumn *
ccf_view_columns(const CcfView *view, Oid named_index)
{
	const CcfSchema *schema = view->schema;
	Relation index = view->index;
	int ncolumns = schema->nkeys + schema->nattrs;
	List *exprs = RelationGetIndexExpressions(index);
	CcfNamedColumn *columns = palloc0(ncolumns * sizeof(CcfNamedColumn));
	int nexprs = 0;

	Assert(ncolumns == index->rd_index->indnatts);
	if (exprs != NIL && !OidIsValid(named_index))
		named_index = topmost_index(index);
	for (int i = 0; i < ncolumns; i++)
	{
		CcfNamedColumn *column = &columns[i];
		bool is_key = i < schema->nkeys;

		column->type =
			is_key ? schema->keys[i].type : schema->attrs[i - schema->nkeys].type;
		column->namesake.typmod = -1;
		column->alias =
			pstrdup(NameStr(TupleDescAttr(RelationGetDescr(index), i)->attname));
		if (index->rd_index->indkey.values[i] > 0)
			name_plain_column(column, index, i, is_key);
		else
			name_expression(column, index, i, is_key, list_nth(exprs, nexprs++),
							named_index);
		column->alias_taken =
			strcmp(column->alias, column->name) != 0 &&
			unindexed_column(index->rd_index, column->alias) != InvalidAttrNumber;
	}
	return columns;
}

static bool
has_alias(const CcfNamedColumn *columns, int ncolumns, const char *alias)
{
	for (int i = 0; i < ncolumns; i++)
	{
		if (strcmp(columns[i].alias, alias) == 0)
			return true;
	}
	return false;
}

/* As ChooseIndexColumnNames does. */
void
ccf_number_repeated_names(CcfNamedColumn *columns, int ncolumns)
{
	for (int i = 0; i < ncolumns; i++)
	{
		const char *name = columns[i].name;

		columns[i].alias = name;
		for (int number = 1; has_alias(columns, i, columns[i].alias); number++)
		{
			char *suffix = psprintf("%d", number);
			int length = pg_mbcliplen(name, (int) strlen(name),
									  NAMEDATALEN - 1 - (int) strlen(suffix));

			columns[i].alias = psprintf("%.*s%s", length, name, suffix);
		}
	}
}

/*
 * Whether the name is a current one of the column: its own, an expression's alias,
 * or its own with a number, such as x1.  Any other alias is the name from before a
 * rename, which ccf_find_columns tries only if no column answers.
 */
static bool
answers_to(const CcfNamedColumn *column, const char *name)
{
	size_t length = strlen(column->name);

	if (strcmp(name, column->alias) != 0)
		return strcmp(name, column->name) == 0;
	return column->is_expression ||
		   (strncmp(name, column->name, length) == 0 &&
			name[length + strspn(name + length, "0123456789")] == '\0');
}

/*
 * A column may be both key and predicate column, and is then meant as the latter.
 * A key that only shares the latter's name is marked as having a namesake.
 */
static bool
is_repeated_key(const CcfNamedColumn *key, const CcfNamedColumn *later)
{
	return key->namesake.kinship == CCF_KIN_SAME && strcmp(key->name, later->name) == 0;
}

static void
report_unknown_column(const char *name, const CcfNamedColumn *columns, int ncolumns)
{
	StringInfoData names;

	initStringInfo(&names);
	for (int i = 0; i < ncolumns; i++)
	{
		bool repeated = false;

		for (int j = 0; j < i; j++)
			repeated |= strcmp(columns[i].name, columns[j].name) == 0;
		appendStringInfo(&names, "%s\"%s\"", i > 0 ? ", " : "",
						 repeated ? columns[i].alias : columns[i].name);
	}
	ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
					errmsg("filter has no column \"%s\"", name),
					errhint("Its columns are %s.", names.data)));
}

List *
ccf_find_columns(const char *name, const CcfNamedColumn *columns, int ncolumns, int nkeys)
{
	List *found = NIL;

	for (int i = ncolumns - 1; i >= 0; i--)
	{
		if (answers_to(&columns[i], name) &&
			!(i < nkeys && found != NIL &&
			  is_repeated_key(&columns[i], &columns[linitial_int(found)])))
			found = lcons_int(i, found);
	}
	for (int i = ncolumns - 1; i >= 0 && found == NIL; i--)
	{
		if (strcmp(name, columns[i].alias) == 0)
			found = list_make1_int(i);
	}
	if (found == NIL)
		report_unknown_column(name, columns, ncolumns);
	return found;
}
