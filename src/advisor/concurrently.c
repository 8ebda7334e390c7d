/*
 * concurrently.c
 *		ccf_concurrently: the statements that build an index without blocking writes.
 *
 * PostgreSQL cannot do that for a partitioned table.  So the index is created on that table
 * alone, and each partition's is built concurrently and attached.  If such a script was broken
 * off, the next has only the steps that are left.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "common/keywords.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "parser/parser.h"
#include "parser/scanner.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/tuplestore.h"

#include "advisor/report.h"
#include "filter/hash.h"

typedef struct Script
{
	ReturnSetInfo *result;
	const char *definition; /* from USING on */
	List *names;			/* String nodes: those of the indexes so far */
} Script;

static void
add_statement(Script *script, const char *statement)
{
	Datum value = CStringGetTextDatum(statement);
	bool isnull = false;

	tuplestore_putvalues(script->result->setResult, script->result->setDesc, &value,
						 &isnull);
}

static char *
find_definition(const char *ddl, const RawStmt *raw)
{
	int using = ScanKeywordTokens[ScanKeywordLookup("using", &ScanKeywords)];
	int end = raw->stmt_len > 0 ? raw->stmt_location + raw->stmt_len : (int) strlen(ddl);
	core_yy_extra_type extra;
	core_yyscan_t scanner = scanner_init(ddl, &extra, &ScanKeywords, ScanKeywordTokens);
	core_YYSTYPE value;
	YYLTYPE location = 0;
	int previous = 0;
	int token;

	/* After a dot, it is the name of a table. */
	while ((token = core_yylex(&value, &location, scanner)) != 0 &&
		   (token != using || previous == '.'))
		previous = token;
	scanner_finish(scanner);
	Assert(token == using && location < end);
	return pnstrdup(ddl + location, end - location);
}

/* The table's index of this name, if an unfinished script may have left it. */
static Oid
find_leftover(Oid table, const char *name, bool is_top)
{
	Oid index = get_relname_relid(name, get_rel_namespace(table));

	if (!OidIsValid(index) || IndexGetRelation(index, true) != table ||
		get_rel_relispartition(index) || (is_top && get_index_isvalid(index)))
		return InvalidOid;
	return index;
}

/*
 * An index that is to be attached needs a name.  A hash of its definition keeps it from
 * those of other scripts that have yet to be run.
 */
static char *
choose_name(Script *script, Oid table, const char *table_name, bool is_top)
{
	char *whole = psprintf("%s %s", table_name, script->definition);

	for (uint32 hash = (uint32) ccf_hash_bytes(whole, strlen(whole));; hash++)
	{
		char *name =
			makeObjectName(table_name, NULL, psprintf("ccf_%06x", hash & 0xFFFFFF));

		CHECK_FOR_INTERRUPTS();
		if ((!OidIsValid(get_relname_relid(name, get_rel_namespace(table))) ||
			 OidIsValid(find_leftover(table, name, is_top))) &&
			!list_member(script->names, makeString(name)))
			return name;
	}
}

/* The index of a partition that is attached to the parent's, which may not exist yet. */
static Oid
find_attached(Oid table, Oid parent_index)
{
	ListCell *cell;

	foreach(cell, OidIsValid(parent_index) ?
					  find_inheritance_children(parent_index, NoLock) :
					  NIL)
	{
		if (IndexGetRelation(lfirst_oid(cell), true) == table)
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

/* Returns the qualified name of the table's index, or NULL if it has none to attach. */
static char *
add_table(Script *script, Oid table, char *name, Oid parent_index)
{
	char *table_name = get_rel_name(table);
	char *qualified = ccf_qualified_name(table);
	char *schema = get_namespace_name_or_temp(get_rel_namespace(table));
	bool partitioned = get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE;
	bool is_top = script->names == NIL;
	Oid attached = find_attached(table, parent_index);
	Oid present = attached;
	char *index;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (table_name == NULL || qualified == NULL || schema == NULL ||
		get_rel_relkind(table) == RELKIND_FOREIGN_TABLE)
		return NULL;
	if (OidIsValid(attached))
		name = get_rel_name(attached);
	if (name == NULL)
		name = choose_name(script, table, table_name, is_top);
	script->names = lappend(script->names, makeString(name));
	index = quote_qualified_identifier(schema, name);

	/* Only the script for a partitioned table has several steps. */
	if (!OidIsValid(present) && (partitioned || !is_top))
		present = find_leftover(table, name, is_top);
	if (!OidIsValid(present))
		add_statement(script,
					  psprintf(partitioned ? "CREATE INDEX %s ON ONLY %s %s;" :
											 "CREATE INDEX CONCURRENTLY %s ON %s %s;",
							   quote_identifier(name), qualified, script->definition));
	else if (!partitioned && !get_index_isvalid(present))
		add_statement(script, psprintf("REINDEX INDEX CONCURRENTLY %s;", index));
	foreach(cell, partitioned ? find_inheritance_children(table, NoLock) : NIL)
	{
		char *child = add_table(script, lfirst_oid(cell), NULL, present);

		if (child != NULL)
			add_statement(script,
						  psprintf("ALTER INDEX %s ATTACH PARTITION %s;", index, child));
	}
	return OidIsValid(attached) ? NULL : index;
}

static void
add_index(Script *script, const IndexStmt *statement)
{
	Oid table = RangeVarGetRelid(statement->relation, NoLock, false);
	char relkind = get_rel_relkind(table);

	if (relkind != RELKIND_RELATION && relkind != RELKIND_MATVIEW &&
		relkind != RELKIND_PARTITIONED_TABLE)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("relation \"%s\" cannot have a ccf index",
							   statement->relation->relname)));
	if (statement->if_not_exists &&
		OidIsValid(get_relname_relid(statement->idxname, get_rel_namespace(table))) &&
		(relkind != RELKIND_PARTITIONED_TABLE ||
		 !OidIsValid(find_leftover(table, statement->idxname, true))))
		return;

	if (relkind != RELKIND_PARTITIONED_TABLE && statement->idxname == NULL &&
		ccf_qualified_name(table) != NULL)
		add_statement(script, psprintf("CREATE INDEX CONCURRENTLY ON %s %s;",
									   ccf_qualified_name(table), script->definition));
	else
		(void) add_table(script, table, statement->idxname, InvalidOid);
}

PG_FUNCTION_INFO_V1(ccf_concurrently);

Datum
ccf_concurrently(PG_FUNCTION_ARGS)
{
	char *ddl = text_to_cstring(PG_GETARG_TEXT_PP(0));
	List *statements = raw_parser(ddl, RAW_PARSE_DEFAULT);
	RawStmt *raw = list_length(statements) == 1 ? linitial(statements) : NULL;
	IndexStmt *index =
		raw != NULL && IsA(raw->stmt, IndexStmt) ? (IndexStmt *) raw->stmt : NULL;
	Script script = {(ReturnSetInfo *) fcinfo->resultinfo};

	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);

	/* The advisor's other statement builds nothing. */
	if (raw != NULL && IsA(raw->stmt, AlterTableStmt) &&
		((AlterTableStmt *) raw->stmt)->objtype == OBJECT_INDEX)
		add_statement(&script, ddl);
	else if (index == NULL || strcmp(index->accessMethod, "ccf") != 0 || index->unique ||
			 !index->relation->inh)
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("ddl must be one statement that creates a ccf index"),
			 errhint(
				 "Write CREATE INDEX ON ... USING ccf (...), without UNIQUE or ONLY.")));
	else
	{
		script.definition = find_definition(ddl, raw);
		add_index(&script, index);
	}
	return (Datum) 0;
}
