/*
 * report.c
 *		Putting the advice into words, or why there is none.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_class.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "advisor/report.h"

/* The first are those that took longest, if that is known. */
#define MAX_NAMED_QUERIES 5

static const char *const service_names[CCF_NUM_SERVICES] = {
	[CCF_FILTERS] = "filters",
	[CCF_SKIPS_PAGES] = "skips pages of",
	[CCF_SKIPS_LOOK_UPS] = "skips look-ups of"};

static const char *const standing_names[CCF_NUM_STANDINGS] = {
	[CCF_HIDDEN] = "Hidden by pg_stat_statements",
	[CCF_OTHER_ROLE] = "Run by a role that the caller may not become",
	[CCF_FAILED] = "Could not be planned",
	[CCF_NO_QUERY] = "Not a query",
	[CCF_QUICK] = "Too quick to gain",
	[CCF_NO_TABLE] = "On no table that could have an index",
	[CCF_SERVED] = "Served by the indexes that exist",
	[CCF_OPEN] = "Would save too little, as most rows that are read are needed"};

char *
ccf_qualified_name(Oid relid)
{
	char *name = get_rel_name(relid);
	char *schema = get_namespace_name_or_temp(get_rel_namespace(relid));

	return name != NULL && schema != NULL ? quote_qualified_identifier(schema, name) :
											NULL;
}

static char *
write_creation(const CcfCandidate *index)
{
	char *table = ccf_qualified_name(index->table);
	StringInfoData ddl;
	ListCell *cell;

	if (table == NULL)
		return NULL;
	initStringInfo(&ddl);
	appendStringInfo(&ddl, "CREATE INDEX ON %s USING ccf (", table);
	foreach(cell, index->columns)
		appendStringInfo(&ddl, "%s%s", foreach_current_index(cell) > 0 ? ", " : "",
						 quote_identifier(strVal(lfirst(cell))));
	appendStringInfoChar(&ddl, ')');
	if (index->nkeys > 1)
		appendStringInfo(&ddl, " WITH (key_columns = %d%s)", index->nkeys,
						 index->under_rls ? ", filter_under_rls = on" : "");
	else if (index->under_rls)
		appendStringInfoString(&ddl, " WITH (filter_under_rls = on)");
	appendStringInfoString(&ddl, index->family == NULL ? " WHERE false;" : ";");
	return ddl.data;
}

/* An index that lacks only filter_under_rls needs no rebuild, unless it is partitioned. */
static void
write_ddl(CcfAdvice *advice, const CcfWorkload *workload, const CcfCandidate *index)
{
	Oid altered = InvalidOid;
	ListCell *cell;

	foreach(cell, workload->candidates->present)
	{
		const CcfCandidate *present = lfirst(cell);

		if (!ccf_candidate_covers(index, present))
			continue;
		if (!OidIsValid(altered) && bms_equal(index->attrs, present->attrs) &&
			get_rel_relkind(present->index) == RELKIND_INDEX)
			altered = present->index;
		else
			advice->replaced = lappend_oid(advice->replaced, present->index);
	}
	advice->ddl = OidIsValid(altered) && ccf_qualified_name(altered) != NULL ?
					  psprintf("ALTER INDEX %s SET (filter_under_rls = on);",
							   ccf_qualified_name(altered)) :
					  write_creation(index);
}

/* Appends "query 4" or "3 queries (2, 4, 5)".  The statements of one text are neighbours. */
static void
append_queries(StringInfo text, List *statements, const Bitmapset *numbers)
{
	StringInfoData labels;
	int64 label = 0;
	int count = 0;

	initStringInfo(&labels);
	for (int number = -1; (number = bms_next_member(numbers, number)) >= 0;)
	{
		const CcfAdvisedStatement *statement = list_nth(statements, number);

		if (count > 0 && statement->label == label && statement->standing != CCF_HIDDEN)
			continue;
		label = statement->label;
		if (++count <= MAX_NAMED_QUERIES)
			appendStringInfo(&labels, "%s%lld", count > 1 ? ", " : "", (long long) label);
	}
	if (label == 0)
		appendStringInfo(text, count == 1 ? "%d query" : "%d queries", count);
	else if (count == 1)
		appendStringInfo(text, "query %s", labels.data);
	else
		appendStringInfo(text, "%d queries (%s%s)", count, labels.data,
						 count > MAX_NAMED_QUERIES ? ", ..." : "");
}

/* Appends, say, "filters play, starter in 3 queries", if the index does so. */
static void
describe_service(StringInfo reason, const CcfWorkload *workload, List *design,
				 const CcfCandidate *index, CcfService service)
{
	Bitmapset *numbers = NULL;
	List *targets = NIL;
	ListCell *cell;

	for (int number = 0; number < list_length(workload->statements); number++)
	{
		const CcfTrial *trial = ccf_known_trial(workload, number, design);

		foreach(cell, trial != NULL ? trial->mentions : NIL)
		{
			const CcfMention *mention = lfirst(cell);

			if (mention->candidate != index->number || mention->service != service)
				continue;
			numbers = bms_add_member(numbers, number);
			targets = list_append_unique_oid(targets, mention->target);
		}
	}
	if (targets == NIL)
		return;

	appendStringInfo(reason, "%s%s", reason->len > 0 ? "; " : "", service_names[service]);
	foreach(cell, targets)
		appendStringInfo(reason, "%s %s", foreach_current_index(cell) > 0 ? "," : "",
						 DatumGetCString(DirectFunctionCall1(
							 regclassout, ObjectIdGetDatum(lfirst_oid(cell)))));
	appendStringInfoString(reason, " in ");
	append_queries(reason, workload->statements, numbers);
}

/* The same for the statements that gain by the index, though their plans will not show it. */
static void
describe_switching(StringInfo reason, const CcfWorkload *workload, List *design,
				   int position)
{
	const CcfCandidate *index = list_nth(design, position);
	List *before = list_truncate(list_copy(design), position);
	List *after = list_truncate(list_copy(design), position + 1);
	Bitmapset *numbers = NULL;

	for (int number = 0; number < list_length(workload->statements); number++)
	{
		const CcfTrial *old = ccf_known_trial(workload, number, before);
		const CcfTrial *new = ccf_known_trial(workload, number, after);

		if (old != NULL && new != NULL && ccf_share_saved(old->time, new->time) > 0 &&
			!ccf_trial_mentions(new, index->number))
			numbers = bms_add_member(numbers, number);
	}
	if (numbers == NULL && reason->len > 0)
		return;
	appendStringInfo(reason, "%sturns ccf on", reason->len > 0 ? "; " : "");
	if (numbers == NULL)
		return;
	appendStringInfoString(reason, " for ");
	append_queries(reason, workload->statements, numbers);
}

CcfAdvice
ccf_write_advice(const CcfWorkload *workload, List *design, int position)
{
	const CcfCandidate *index = list_nth(design, position);
	CcfAdvice advice = {0};
	StringInfoData reason;

	initStringInfo(&reason);
	for (int service = 0; service < CCF_NUM_SERVICES; service++)
		describe_service(&reason, workload, design, index, service);
	describe_switching(&reason, workload, design, position);
	advice.reason = reason.data;
	write_ddl(&advice, workload, index);
	return advice;
}

/* A line for each standing up to the given one, with its statements. */
static char *
list_standings(List *statements, CcfStanding last)
{
	StringInfoData lines;

	initStringInfo(&lines);
	for (int standing = (int) last; standing >= 0; standing--)
	{
		Bitmapset *numbers = NULL;
		ListCell *cell;

		foreach(cell, statements)
		{
			if (((CcfAdvisedStatement *) lfirst(cell))->standing == standing)
				numbers = bms_add_member(numbers, foreach_current_index(cell));
		}
		if (numbers == NULL)
			continue;
		appendStringInfo(&lines, "%s%s: ", lines.len > 0 ? "\n" : "",
						 standing_names[standing]);
		append_queries(&lines, statements, numbers);
		appendStringInfoChar(&lines, '.');
	}
	return lines.data;
}

void
ccf_report_no_advice(List *statements)
{
	ereport(
		NOTICE,
		(errmsg("no index is advised"),
		 statements == NIL ?
			 errdetail("There are no queries.") :
			 errdetail_internal("%s", list_standings(statements, CCF_OPEN)),
		 IsolationIsSerializable() ?
			 errhint(
				 "No scan is filtered in a serializable transaction, as this one is.") :
			 0));
}

void
ccf_report_unread(List *statements)
{
	char *lines = list_standings(statements, CCF_OTHER_ROLE);

	if (*lines != '\0')
		ereport(
			WARNING,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("skipping the queries of other roles"),
			 errdetail_internal("%s", lines),
			 errhint(
				 "Call ccf_advise as a superuser, or as a member of those roles and of pg_read_all_stats.")));
}
