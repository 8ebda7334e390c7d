/*
 * advise.c
 *		ccf_advise: the indexes that a workload would use.
 *
 * See README for the way from texts to advice.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "advisor/report.h"
#include "advisor/search.h"
#include "advisor/survey.h"
#include "advisor/workload.h"
#include "compat.h"

/* The form that takes texts returns the first three. */
enum
{
	ADVICE_DDL,
	ADVICE_BYTES,
	ADVICE_REASON,
	ADVICE_GAIN,
	ADVICE_REPLACES,
	NUM_ADVICE_COLUMNS
};

static Datum
make_index_array(List *indexes)
{
	Datum *values = palloc(sizeof(Datum) * list_length(indexes));

	for (int i = 0; i < list_length(indexes); i++)
		values[i] = ObjectIdGetDatum(list_nth_oid(indexes, i));
	return PointerGetDatum(construct_array(values, list_length(indexes), REGCLASSOID,
										   sizeof(Oid), true, TYPALIGN_INT));
}

static char *
add_replaced(char *reason, List *indexes)
{
	ListCell *cell;

	foreach(cell, indexes)
		reason = psprintf("%s%s %s", reason,
						  foreach_current_index(cell) > 0 ? "," : "; replaces",
						  DatumGetCString(DirectFunctionCall1(
							  regclassout, ObjectIdGetDatum(lfirst_oid(cell)))));
	return reason;
}

static void
return_advice(ReturnSetInfo *result, CcfAdvice advice, double bytes, double gain)
{
	Datum values[NUM_ADVICE_COLUMNS];
	bool nulls[NUM_ADVICE_COLUMNS] = {[ADVICE_REPLACES] = advice.replaced == NIL};

	if (advice.ddl == NULL)
		return;
	if (result->setDesc->natts <= ADVICE_REPLACES)
		advice.reason = add_replaced(advice.reason, advice.replaced);
	values[ADVICE_DDL] = CStringGetTextDatum(advice.ddl);
	values[ADVICE_BYTES] = Int64GetDatum((int64) bytes);
	values[ADVICE_REASON] = CStringGetTextDatum(advice.reason);
	values[ADVICE_GAIN] = Float8GetDatum(rint(gain * 10) / 10);
	values[ADVICE_REPLACES] = make_index_array(advice.replaced);
	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

static void
advise(ReturnSetInfo *result, List *statements)
{
	CcfProgress progress = {0};
	CcfWorkload *workload;
	double *gains;
	List *design;
	ListCell *cell;

	ccf_begin_phase(&progress, "reading queries");
	foreach(cell, statements)
	{
		ccf_report_progress(&progress, foreach_current_index(cell),
							list_length(statements));
		if (((CcfAdvisedStatement *) lfirst(cell))->standing == CCF_OPEN)
			ccf_survey_statement(lfirst(cell));
	}
	workload = ccf_start_comparing(statements, ccf_find_candidates(statements, &progress),
								   &progress);
	design = ccf_choose_design(workload, &gains);

	ccf_report_unread(statements);
	if (design == NIL)
		ccf_report_no_advice(statements);
	for (int i = 0; i < list_length(design); i++)
		return_advice(result, ccf_write_advice(workload, design, i),
					  ((CcfCandidate *) list_nth(design, i))->bytes, gains[i]);
}

PG_FUNCTION_INFO_V1(ccf_advise);

/* Both forms: with an array of texts, and without arguments. */
Datum
ccf_advise(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "ccf advisor",
												  ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller;

	if (!ccf_can_attempt())
		ereport(ERROR, (errcode(ERRCODE_INVALID_TRANSACTION_STATE),
						errmsg("cannot advise during a parallel operation")));
	InitMaterializedSRF(fcinfo, 0);
	if (result->setDesc->natts != (PG_NARGS() > 0 ? ADVICE_GAIN : NUM_ADVICE_COLUMNS))
		elog(ERROR, "ccf_advise is declared with the wrong result type");
	caller = MemoryContextSwitchTo(context);
	advise(result, PG_NARGS() > 0 ? ccf_workload_of_texts(PG_GETARG_ARRAYTYPE_P(0)) :
									ccf_recorded_workload());
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return (Datum) 0;
}
