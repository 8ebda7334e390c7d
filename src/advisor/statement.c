/*
 * statement.c
 *		One statement of the workload, and planning it as its role would.
 *
 * Planning calls the functions in a text.  So another role's text is planned with that
 * role's rights and never the caller's, as ANALYZE does with an index's expressions.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_db_role_setting.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "rewrite/rewriteHandler.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "advisor/statement.h"
#include "compat.h"

#define PATH_SETTING "search_path="

typedef struct Errand
{
	Oid role;
	CcfTask task;
	void *arg;
} Errand;

static void
set_for_errand(const char *name, const char *value)
{
	(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
							 true, 0, false);
}

static char *
find_search_path(ArrayType *settings)
{
	ArrayIterator iterator = array_create_iterator(settings, 0, NULL);
	Datum value;
	bool isnull;

	while (array_iterate(iterator, &value, &isnull))
	{
		char *setting = isnull ? "" : TextDatumGetCString(value);

		if (pg_strncasecmp(setting, PATH_SETTING, strlen(PATH_SETTING)) == 0)
			return setting + strlen(PATH_SETTING);
	}
	return NULL;
}

/* What ALTER ROLE has set for this database, or for all if that is InvalidOid; or NULL. */
static char *
stored_search_path(Oid role, Oid database)
{
	Relation catalog = table_open(DbRoleSettingRelationId, AccessShareLock);
	char *path = NULL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_db_role_setting_setdatabase, BTEqualStrategyNumber,
				F_OIDEQ, ObjectIdGetDatum(database));
	ScanKeyInit(&keys[1], Anum_pg_db_role_setting_setrole, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(role));
	scan = systable_beginscan(catalog, DbRoleSettingDatidRolidIndexId, true, NULL,
							  lengthof(keys), keys);
	if (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		bool isnull;
		Datum settings = heap_getattr(tuple, Anum_pg_db_role_setting_setconfig,
									  RelationGetDescr(catalog), &isnull);

		if (!isnull)
			path = find_search_path(DatumGetArrayTypeP(settings));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return path;
}

static void
become(Oid role)
{
	char *path = NULL;
	Oid caller;
	int context;

	GetUserIdAndSecContext(&caller, &context);
	if (role != caller && (path = stored_search_path(role, MyDatabaseId)) == NULL)
		path = stored_search_path(role, InvalidOid);
	SetUserIdAndSecContext(role, context | SECURITY_LOCAL_USERID_CHANGE |
									 SECURITY_RESTRICTED_OPERATION);
	if (path != NULL)
		set_for_errand("search_path", path);
}

/* The subtransaction's rollback restores the role and the settings. */
static void
run_errand(void *arg)
{
	Errand *errand = arg;

	(void) NewGUCNestLevel();
	set_for_errand("ccf.trace_planner", "off");
	if (OidIsValid(errand->role))
		become(errand->role);
	errand->task(errand->arg);
}

static int
give_hint(const CcfAdvisedStatement *statement, const ErrorData *error)
{
	int code = error->sqlerrcode;

	/* A setting that has been reset is an empty string, which no cast accepts. */
	if (error->cursorpos == 0 &&
		(code == ERRCODE_UNDEFINED_OBJECT || code == ERRCODE_INVALID_TEXT_REPRESENTATION))
		return errhint(
			"If a policy or the query reads a setting, set it as the application does.");
	if (code == ERRCODE_UNDEFINED_TABLE && statement->mean_time > 0)
		return errhint("Set search_path as the application does.");
	if (statement->reading.nparams > 0 &&
		(code == ERRCODE_UNDEFINED_FUNCTION || code == ERRCODE_AMBIGUOUS_FUNCTION ||
		 code == ERRCODE_DATATYPE_MISMATCH || code == ERRCODE_GROUPING_ERROR))
		return errhint("Pass the query to ccf_advise with constants for its parameters.");
	return 0;
}

bool
ccf_try_for_statement(CcfAdvisedStatement *statement, CcfTask task, void *arg)
{
	Errand errand = {statement->role, task, arg};
	ErrorData *error = ccf_attempt(run_errand, &errand);

	if (error == NULL)
		return true;
	statement->standing = CCF_FAILED;
	ereport(WARNING, (errcode(error->sqlerrcode),
					  errmsg("skipping query %lld: %s", (long long) statement->label,
							 error->message),
					  give_hint(statement, error)));
	return false;
}

List *
ccf_statement_queries(const CcfAdvisedStatement *statement)
{
	List *queries = QueryRewrite(ccf_read_query(&statement->reading));
	ListCell *cell;

	foreach(cell, queries)
	{
		if (lfirst_node(Query, cell)->commandType == CMD_UTILITY)
			queries = foreach_delete_current(queries, cell);
	}
	return queries;
}

PlannedStmt *
ccf_plan_statement(const CcfAdvisedStatement *statement, Query *query,
				   CcfInspector inspect, void *arg)
{
	PlannedStmt *plan = ccf_inspect_query(query, statement->reading.text, inspect, arg);

	ccf_check_plan_privileges(plan);
	return plan;
}
