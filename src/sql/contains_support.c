/*
 * contains_support.c
 *		The planner support function of ccf_contains.
 *
 * Calling it also loads the library, and so installs the planner hooks, before any
 * scan is planned.  A connection's first query then gets the filtering scan even
 * if it opens no ccf index.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "utils/selfuncs.h"

#include "sql/contains.h"

/* A histogram with fewer bounds is not used. */
#define MIN_BOUNDS 10

/* Probes a constant value with the key's statistics.  Returns false if there are none. */
static bool
probe_statistics(SupportRequestSelectivity *request, VariableStatData *key)
{
	Const *value = linitial(request->args);
	FmgrInfo contains;
	double common;
	double common_passing;
	double others;
	double others_passing;
	int nbounds;

	if (!HeapTupleIsValid(key->statsTuple) || !key->acl_ok)
		return false;
	fmgr_info(request->funcid, &contains);
	fmgr_info_set_expr((Node *) makeFuncExpr(request->funcid, BOOLOID, request->args,
											 InvalidOid, request->inputcollid,
											 COERCE_EXPLICIT_CALL),
					   &contains);

	common_passing = mcv_selectivity(key, &contains, request->inputcollid,
									 value->constvalue, false, &common);
	others_passing =
		histogram_selectivity(key, &contains, request->inputcollid, value->constvalue,
							  false, MIN_BOUNDS, 0, &nbounds);
	others = 1 - common - ((Form_pg_statistic) GETSTRUCT(key->statsTuple))->stanullfrac;
	if (others_passing < 0 && common == 0)
		return false;

	/* Rows between the bounds may pass even if no bound does, so never estimate 0. */
	if (others_passing < 0)
		others_passing = common_passing / common;
	else
		others_passing = Max(others_passing, 0.5 / nbounds);

	request->selectivity = common_passing + others * others_passing;
	CLAMP_PROBABILITY(request->selectivity);
	return true;
}

PG_FUNCTION_INFO_V1(ccf_contains_support);

Datum
ccf_contains_support(PG_FUNCTION_ARGS)
{
	SupportRequestSelectivity *request =
		(SupportRequestSelectivity *) PG_GETARG_POINTER(0);
	Const *source;
	VariableStatData key;
	bool estimated;

	if (!IsA(request, SupportRequestSelectivity) || request->is_join ||
		list_length(request->args) != 2 ||
		ccf_contains_kind(request->funcid) != CCF_CONTAINS_VALUE)
		PG_RETURN_POINTER(NULL);
	source = linitial(request->args);
	if (!IsA(source, Const) || source->constisnull)
		PG_RETURN_POINTER(NULL);

	examine_variable(request->root, lsecond(request->args), request->varRelid, &key);
	estimated = key.atttype == exprType(lsecond(request->args)) &&
				probe_statistics(request, &key);
	ReleaseVariableStats(key);
	PG_RETURN_POINTER(estimated ? request : NULL);
}
