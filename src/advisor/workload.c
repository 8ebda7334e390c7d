/*
 * workload.c
 *		From the text of a query to its uses for an index, without running it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_collation.h"
#include "executor/executor.h"
#include "parser/analyze.h"
#include "rewrite/rewriteHandler.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "advisor/workload.h"
#include "compat.h"

/* A use that saves less of its query's cost than this is not worth an index. */
#define MIN_SHARE_OF_PLAN 0.05

static char *
replace_all(const char *string, const char *pattern, const char *replacement)
{
	return TextDatumGetCString(DirectFunctionCall4Coll(
		textregexreplace, C_COLLATION_OID, CStringGetTextDatum(string),
		CStringGetTextDatum(pattern), CStringGetTextDatum(replacement),
		CStringGetTextDatum("gi")));
}

/* pg_stat_statements writes "date $1" and "extract($1 FROM d)", which do not parse. */
static char *
mend_normalized_text(const char *query)
{
	query = replace_all(
		query,
		"\\m(date|interval|time(?:stamp)?(?:tz|\\s+with(?:out)?\\s+time\\s+zone)?)\\s+(\\$\\d+)",
		"\\2::\\1");
	return replace_all(query, "\\mextract\\s*\\(\\s*(\\$\\d+)\\s+from\\M",
					   "pg_catalog.extract(\\1,");
}

/* Appends copies of the uses worth having, made in "context", to "kept". */
static List *
examine_query(List *kept, Query *query, const char *text, MemoryContext context)
{
	List *uses = NIL;
	PlannedStmt *plan = ccf_find_uses(query, text, &uses);
	MemoryContext caller;
	ListCell *cell;

	ccf_check_plan_privileges(plan);
	caller = MemoryContextSwitchTo(context);
	foreach(cell, uses)
	{
		CcfUse *use = lfirst(cell);

		if (use->gain < MIN_SHARE_OF_PLAN * plan->planTree->total_cost)
			continue;
		use = memcpy(palloc(sizeof(CcfUse)), use, sizeof(CcfUse));
		use->keys = list_copy(use->keys);
		use->attrs = list_copy(use->attrs);
		kept = lappend(kept, use);
	}
	MemoryContextSwitchTo(caller);
	return kept;
}

static List *
examine_statements(const char *text, MemoryContext context)
{
	List *uses = NIL;
	ListCell *statement;

	foreach(statement, pg_parse_query(text))
	{
		Oid *types = NULL;
		int ntypes = 0;
		Query *query =
			parse_analyze_varparams(lfirst(statement), text, &types, &ntypes, NULL);
		ListCell *cell;

		/* CREATE TABLE AS, DECLARE and EXPLAIN hold a query. */
		if (query->commandType == CMD_UTILITY &&
			(query = UtilityContainsQuery(query->utilityStmt)) == NULL)
			continue;
		foreach(cell, QueryRewrite(query))
		{
			if (lfirst_node(Query, cell)->commandType != CMD_UTILITY)
				uses = examine_query(uses, lfirst(cell), text, context);
		}
	}
	return uses;
}

static bool
is_fault_of_query(int sqlerrcode)
{
	int category = ERRCODE_TO_CATEGORY(sqlerrcode);

	return category != ERRCODE_OPERATOR_INTERVENTION &&
		   category != ERRCODE_TRANSACTION_ROLLBACK;
}

List *
ccf_examine_text(const char *text, int number)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch =
		AllocSetContextCreate(caller, "ccf advisor", ALLOCSET_DEFAULT_SIZES);
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;
	List *volatile uses = NIL;
	ListCell *cell;

	/* Rolled back in any case, which lets go of the query's locks. */
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(scratch);
	PG_TRY();
	{
		uses = examine_statements(mend_normalized_text(text), caller);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(scratch);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;

	if (error != NULL && !is_fault_of_query(error->sqlerrcode))
		ReThrowError(error);
	if (error != NULL)
		ereport(WARNING, (errcode(error->sqlerrcode),
						  errmsg("skipping query %d: %s", number, error->message)));
	MemoryContextDelete(scratch);

	foreach(cell, uses)
		((CcfUse *) lfirst(cell))->query = number;
	return uses;
}
