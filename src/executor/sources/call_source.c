/*
 * call_source.c
 *		A call of ccf_contains in a WHERE clause, as a filter.
 */
#include "postgres.h"

#include "access/genam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "executor/sources/call_source.h"
#include "executor/sources/key_sets.h"
#include "sql/index_access.h"
#include "sql/contains.h"
#include "sql/preds.h"
#include "sql/value.h"
#include "util/expr_safety.h"

bool
ccf_call_evaluate(const FuncExpr *expr, ExprState *source_state, ExprState *preds_state,
				  ExprContext *econtext, CcfCall *call)
{
	CcfContainsKind kind = ccf_contains_kind(expr->funcid);
	bool isnull;
	Datum source = ExecEvalExpr(source_state, econtext, &isnull);

	*call = (CcfCall){0};
	if (!isnull && preds_state != NULL)
	{
		Datum preds = ExecEvalExpr(preds_state, econtext, &isnull);

		call->preds = isnull ? NULL : DatumGetJsonbPCopy(preds);
	}
	if (isnull)
		return false;

	if (kind == CCF_CONTAINS_VALUE)
		call->value = ccf_value_open(source);
	else
		call->indexes = ccf_try_lock_for_reading(
			kind == CCF_CONTAINS_NAME ? ccf_index_by_name(DatumGetTextPP(source)) :
										DatumGetObjectId(source));
	return call->value != NULL || call->indexes != NIL;
}

bool
ccf_call_may_fail(const FuncExpr *expr)
{
	return ccf_contains_kind(expr->funcid) == CCF_CONTAINS_NAME ||
		   list_length(expr->args) > 2 || ccf_expr_may_fail(linitial(expr->args));
}

void
ccf_call_check(const FuncExpr *expr, ExprContext *econtext)
{
	ParamListInfo params = econtext->ecxt_param_list_info;
	Expr *preds = list_length(expr->args) > 2 ? lthird(expr->args) : NULL;
	CcfCall call;
	ListCell *cell;

	if (!ccf_call_evaluate(expr, ExecInitExprWithParams(linitial(expr->args), params),
						   ExecInitExprWithParams(preds, params), econtext, &call) ||
		call.preds == NULL)
		return;
	if (call.value != NULL)
		(void) ccf_value_preds(call.value, call.preds);
	foreach(cell, call.indexes)
	{
		Relation index = index_open(lfirst_oid(cell), NoLock);

		(void) ccf_view_preds(ccf_view_open(index, NULL), call.preds);
		index_close(index, NoLock);
	}
}

static void
count_signatures(void *count, uint64 first, const uint32 *locals, int n)
{
	*(double *) count += n;
}

static void
add_signatures(void *set, uint64 first, const uint32 *locals, int n)
{
	ccf_keyset_add(set, first, locals, n);
}

int
ccf_call_make_sets(const CcfCall *call, Node *key, CcfHasher *hasher,
				   const CcfKeySet ***sets)
{
	CcfValue *value = call->value;
	Size budget = (Size) work_mem * 1024;
	CcfValueProbe *probe;
	int nsets = 0;

	if (value->image.nkeys != 1 ||
		ccf_value_hasher(value, 0, exprType(key), exprTypmod(key), exprCollation(key),
						 hasher) != CCF_FIT_HASHED)
		return -1;

	probe =
		ccf_value_probe(value, call->preds ? ccf_value_preds(value, call->preds) : NULL);
	*sets = palloc(sizeof(CcfKeySet *) * value->image.nparts);
	for (int part = 0; part < value->image.nparts; part++)
	{
		double count = 0;
		uint64 nblocks;
		CcfKeySet *set;

		ccf_value_select(probe, part, count_signatures, &count);
		if (count == 0)
			continue;
		if ((nblocks = ccf_keyset_blocks(count, budget)) == 0)
			return -1;
		set = ccf_keyset_create(value->image.parts[part].universe, nblocks, 0, 0);
		ccf_value_select(probe, part, add_signatures, set);
		(*sets)[nsets++] = set;
		budget -= nblocks * CCF_KEYSET_BLOCK_BYTES;
	}
	return nsets;
}
