/*
 * names.c
 *		The names by which "preds" knows a filter's columns.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/pg_locale.h"
#include "utils/rel.h"

#include "sql/names.h"
#include "sql/readings.h"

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
 * What a cast between base types keeps.  A constant is read as the type cast to, so
 * this must also give what the cast would: 1.0 equals 1.00, and their texts differ.
 */
static CcfKinship
cast_kinship(Oid from, Oid to, int32 typmod)
{
	if (from == to || (is_text(from) && is_text(to)) ||
		(is_integer(from) && (is_integer(to) || to == NUMERICOID)) ||
		(from == DATEOID && to == TIMESTAMPOID))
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
	if ((is_text(from) || (from == TIMESTAMPOID && to == TIMEOID)) &&
		(typmod < 0 || to == BPCHAROID || to == NUMERICOID))
		return CCF_KIN_CONVERTED;
	return CCF_KIN_UNRELATED;
}

static Node *
strip_relabeling(Node *expr)
{
	while (IsA(expr, RelabelType))
		expr = (Node *) ((RelabelType *) expr)->arg;
	return expr;
}

/* Whether it is the column after at most one built-in cast, and then one to a typmod. */
static bool
is_cast_of(Node *expr, AttrNumber attnum, int32 *typmod)
{
	expr = strip_relabeling(expr);
	if (exprIsLengthCoercion(expr, typmod) && IsA(expr, FuncExpr))
		expr = strip_relabeling(linitial(((FuncExpr *) expr)->args));

	if (IsA(expr, CoerceViaIO))
		expr = (Node *) ((CoerceViaIO *) expr)->arg;
	else if (IsA(expr, FuncExpr) && ((FuncExpr *) expr)->funcid < FirstNormalObjectId &&
			 ((FuncExpr *) expr)->funcformat == COERCE_EXPLICIT_CAST &&
			 list_length(((FuncExpr *) expr)->args) == 1)
		expr = linitial(((FuncExpr *) expr)->args);

	expr = strip_relabeling(expr);
	return IsA(expr, Var) && ((Var *) expr)->varattno == attnum;
}

static bool
sorts_by_bytes(Oid collation)
{
#if PG_VERSION_NUM >= 180000
	return pg_newlocale_from_collation(collation)->collate_is_c;
#else
	return lc_collate_is_c(collation);
#endif
}

/* What is kept when strings are put under another collation. */
static CcfKinship
collation_kinship(Oid from, Oid to)
{
	if (from == to || !OidIsValid(from))
		return CCF_KIN_SAME;
	if (ccf_collation_is_looser(from, to))
		return CCF_KIN_UNRELATED;
	return OidIsValid(to) && sorts_by_bytes(from) && sorts_by_bytes(to) ?
			   CCF_KIN_SAME :
			   CCF_KIN_CONVERTED;
}

/* Relates a column of the index to one of the table.  Without "expr", it is that one. */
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
			is_cast_of(expr, attnum, &namesake.typmod) ?
				cast_kinship(type, getBaseType(exprType(expr)), namesake.typmod) :
				CCF_KIN_UNRELATED;

		namesake.kinship = Max(namesake.kinship, kinship);
	}
	return namesake;
}

static bool
has_plain_column(Form_pg_index index, AttrNumber attnum)
{
	for (int i = 0; i < index->indnatts; i++)
	{
		if (index->indkey.values[i] == attnum)
			return true;
	}
	return false;
}

CcfNamedColumn *
ccf_view_columns(const CcfView *view)
{
	const CcfSchema *schema = view->schema;
	Form_pg_index index = view->index->rd_index;
	List *exprs = RelationGetIndexExpressions(view->index);
	CcfNamedColumn *columns = palloc0(index->indnatts * sizeof(CcfNamedColumn));
	int nexprs = 0;

	Assert(index->indnatts == schema->nkeys + schema->nattrs);
	for (int i = 0; i < index->indnatts; i++)
	{
		CcfNamedColumn *column = &columns[i];
		AttrNumber attnum = index->indkey.values[i];
		Node *expr = attnum > 0 ? NULL : list_nth(exprs, nexprs++);
		AttrNumber rival;
		bool taken;

		/* Renaming a table's column leaves the index's with its old name. */
		column->alias =
			pstrdup(NameStr(TupleDescAttr(RelationGetDescr(view->index), i)->attname));
		column->name =
			expr == NULL ? get_attname(index->indrelid, attnum, false) : column->alias;
		column->type = i < schema->nkeys ? schema->keys[i].type :
										   schema->attrs[i - schema->nkeys].type;
		column->namesake.typmod = -1;

		rival = get_attnum(index->indrelid, column->alias);
		taken = rival > 0 && !has_plain_column(index, rival);
		column->alias_taken = taken && expr == NULL;
		if (expr == NULL && i >= schema->nkeys &&
			OidIsValid(view->index->rd_indcollation[i]))
			column->namesake = describe_namesake(view->index, i, NULL, attnum);
		else if (expr != NULL && i < schema->nkeys && rival > 0 && !taken)
			column->namesake.kinship = CCF_KIN_UNRELATED; /* see is_repeated_key */
		else if (expr != NULL && i >= schema->nkeys && taken)
			column->namesake = describe_namesake(view->index, i, expr, rival);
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
 * An alias that is the name with a number is as good as a name.  Any other is what
 * the column was called once, and gives way to a column that is called so now.
 */
static bool
answers_to(const CcfNamedColumn *column, const char *name)
{
	size_t length = strlen(column->name);

	return strcmp(name, column->name) == 0 ||
		   (strcmp(name, column->alias) == 0 &&
			strncmp(name, column->name, length) == 0 &&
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
