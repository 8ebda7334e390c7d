/*
 * workload.c
 *		The statements to advise on: the caller's texts, or those of pg_stat_statements.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/syscache.h"

#include "advisor/statement.h"
#include "advisor/workload.h"
#include "compat.h"
#include "planner/cost/model.h"

/* Of those that pg_stat_statements has, so many are read: those that took longest. */
#define MAX_RECORDED 500

#define MILLISECOND_NS 1e6

/* The caller's search_path has no say in these. */
#define FIND_SCHEMA \
	"SELECT extnamespace::pg_catalog.regnamespace FROM pg_catalog.pg_extension" \
	" WHERE extname OPERATOR(pg_catalog.=) 'pg_stat_statements'"
#define FIND_STATEMENTS \
	"SELECT queryid::bigint, userid::pg_catalog.oid, query::pg_catalog.text," \
	" total_exec_time::double precision, mean_exec_time::double precision" \
	" FROM %s.pg_stat_statements WHERE dbid OPERATOR(pg_catalog.=) '%u'" \
	" ORDER BY total_exec_time DESC LIMIT %d"

enum
{
	RECORDED_ID,
	RECORDED_ROLE,
	RECORDED_TEXT,
	RECORDED_TOTAL,
	RECORDED_MEAN,
	NUM_RECORDED
};

typedef struct Mending
{
	CcfReading *reading;
	int nstatements;
} Mending;

static void
mend(void *arg)
{
	Mending *mending = arg;

	mending->reading->text = ccf_mend_text(mending->reading->text, &mending->nstatements);
}

/* Appends a statement like the given one for each in its text. */
static List *
add_statements(List *statements, CcfAdvisedStatement model)
{
	Mending mending = {&model.reading, 1};

	CHECK_FOR_INTERRUPTS();
	if (model.standing == CCF_OPEN)
		(void) ccf_try_for_statement(&model, mend, &mending);
	for (int i = 0; i < Max(mending.nstatements, 1); i++)
	{
		CcfAdvisedStatement *statement = palloc(sizeof(CcfAdvisedStatement));

		*statement = model;
		statement->reading.position = i;
		statements = lappend(statements, statement);
	}
	return statements;
}

List *
ccf_workload_of_texts(ArrayType *texts)
{
	List *statements = NIL;
	Datum *values;
	bool *nulls;
	int count;

	deconstruct_array(texts, TEXTOID, -1, false, TYPALIGN_INT, &values, &nulls, &count);
	for (int i = 0; i < count; i++)
	{
		if (!nulls[i])
			statements = add_statements(
				statements,
				(CcfAdvisedStatement){.label = i + 1,
									  .weight = 1,
									  .reading = {TextDatumGetCString(values[i])},
									  .standing = CCF_OPEN});
	}
	return statements;
}

static void
run_query(const char *query)
{
	if (SPI_execute(query, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not run \"%s\"", query);
}

static CcfAdvisedStatement *
read_recorded(HeapTuple row, TupleDesc desc)
{
	CcfAdvisedStatement *statement = palloc0(sizeof(CcfAdvisedStatement));
	Datum values[NUM_RECORDED];
	bool nulls[NUM_RECORDED];

	heap_deform_tuple(row, desc, values, nulls);
	statement->standing = CCF_HIDDEN;
	if (memchr(nulls, true, sizeof(nulls)) != NULL)
		return statement;

	statement->label = DatumGetInt64(values[RECORDED_ID]);
	statement->role = DatumGetObjectId(values[RECORDED_ROLE]);
	statement->reading.text = TextDatumGetCString(values[RECORDED_TEXT]);
	statement->weight = DatumGetFloat8(values[RECORDED_TOTAL]);
	statement->mean_time = DatumGetFloat8(values[RECORDED_MEAN]) * MILLISECOND_NS;
	if (!ccf_is_worth_planning(statement->mean_time))
		statement->standing = CCF_QUICK;
	else if (!SearchSysCacheExists1(AUTHOID, values[RECORDED_ROLE]) ||
			 !ccf_may_become(GetUserId(), statement->role))
		statement->standing = CCF_OTHER_ROLE;
	else
		statement->standing = CCF_OPEN;
	return statement;
}

List *
ccf_recorded_workload(void)
{
	MemoryContext caller = CurrentMemoryContext;
	List *recorded = NIL;
	List *statements = NIL;
	ListCell *cell;

	SPI_connect();
	run_query(FIND_SCHEMA);
	if (SPI_processed == 0)
		ereport(
			ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("extension \"pg_stat_statements\" is not installed in this database"),
			 errhint(
				 "Add it to shared_preload_libraries and create it, or pass ccf_advise an array of queries.")));
	run_query(psprintf(FIND_STATEMENTS,
					   SPI_getvalue(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1),
					   MyDatabaseId, MAX_RECORDED));
	MemoryContextSwitchTo(caller);
	for (uint64 i = 0; i < SPI_processed; i++)
		recorded = lappend(recorded,
						   read_recorded(SPI_tuptable->vals[i], SPI_tuptable->tupdesc));
	SPI_finish();

	foreach(cell, recorded)
		statements = add_statements(statements, *(CcfAdvisedStatement *) lfirst(cell));
	return statements;
}
