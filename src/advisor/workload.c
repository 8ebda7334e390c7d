/*
 * workload.c
 *		From the text of a query to what indexes would gain it, without running it.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "executor/executor.h"
#include "parser/analyze.h"
#include "rewrite/rewriteHandler.h"
#include "tcop/tcopprot.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "advisor/workload.h"
#include "compat.h"
#include "util/attempt.h"

/* A benefit that saves less of its query's time than this is not worth an index. */
#define MIN_SHARE_OF_PLAN 0.05

/* The same, if the index will show in no plan. */
#define MIN_SHARE_TO_ENABLE 0.3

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

/* Appends copies of the benefits worth having, made in "context", to "kept". */
static List *
examine_query(List *kept, Query *query, const char *text, MemoryContext context)
{
	List *benefits = NIL;
	double time;
	PlannedStmt *plan = ccf_find_benefits(query, text, &benefits, &time);
	MemoryContext caller;
	ListCell *cell;

	ccf_check_plan_privileges(plan);
	caller = MemoryContextSwitchTo(context);
	foreach(cell, benefits)
	{
		CcfBenefit *benefit = lfirst(cell);

		if (benefit->gain < time * (benefit->kind == CCF_ENABLES ? MIN_SHARE_TO_ENABLE :
																   MIN_SHARE_OF_PLAN))
			continue;
		benefit = memcpy(palloc(sizeof(CcfBenefit)), benefit, sizeof(CcfBenefit));
		benefit->keys = list_copy(benefit->keys);
		benefit->attrs = list_copy(benefit->attrs);
		kept = lappend(kept, benefit);
	}
	MemoryContextSwitchTo(caller);
	return kept;
}

typedef struct Examination
{
	const char *text;
	MemoryContext context; /* of the benefits */
	List *benefits;
} Examination;

static void
examine_statements(void *arg)
{
	Examination *examination = arg;
	const char *text = mend_normalized_text(examination->text);
	List *benefits = NIL;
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
				benefits =
					examine_query(benefits, lfirst(cell), text, examination->context);
		}
	}
	examination->benefits = benefits;
}

List *
ccf_examine_text(const char *text, int number)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch =
		AllocSetContextCreate(caller, "ccf advisor", ALLOCSET_DEFAULT_SIZES);
	Examination examination = {text, caller};
	ErrorData *error;
	ListCell *cell;

	/* The attempt also lets go of the query's locks. */
	MemoryContextSwitchTo(scratch);
	error = ccf_attempt(examine_statements, &examination);
	MemoryContextSwitchTo(caller);
	if (error != NULL)
		ereport(WARNING, (errcode(error->sqlerrcode),
						  errmsg("skipping query %d: %s", number, error->message)));
	MemoryContextDelete(scratch);

	foreach(cell, examination.benefits)
		((CcfBenefit *) lfirst(cell))->query = number;
	return examination.benefits;
}
