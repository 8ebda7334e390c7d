/*
 * page_quals.c
 *		The quals that a CCF Scan tests on the heap page, a column at a time.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "plan/expr.h"
#include "plan/key_bounds.h"
#include "plan/page_quals.h"

/* A rehearsal for each rescan would take longer than a short scan. */
static bool
is_operand(Node *node)
{
	return IsA(node, Const) ||
		   (!contain_var_clause(node) && ccf_expr_is_scalar(node) &&
			!contain_volatile_functions(node) &&
			(ccf_expr_params(node) == NULL || !ccf_expr_may_fail(node)));
}

/* Timestamps are ordered as the integers that they are stored as. */
static bool
read_time_comparison(Oid opno, CcfPageQual *qual)
{
	Oid type;
	Oid value_type;
	Oid cast;
	int strategy;

	op_input_types(opno, &type, &value_type);
	if (type != TIMESTAMPOID && type != TIMESTAMPTZOID)
		return false;
	strategy = get_op_opfamily_strategy(
		opno, lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	cast = value_type == DATEOID ?
			   (type == TIMESTAMPOID ? F_TIMESTAMP_DATE : F_TIMESTAMPTZ_DATE) :
		   value_type == TIMESTAMPOID && type == TIMESTAMPTZOID ?
			   F_TIMESTAMPTZ_TIMESTAMP :
			   InvalidOid;
	if (strategy == 0 || (value_type != type && (!OidIsValid(cast) || qual->listed)))
		return false;
	if (value_type != type)
		qual->operand =
			(Expr *) makeFuncExpr(cast, type, list_make1(qual->operand), InvalidOid,
								  InvalidOid, COERCE_IMPLICIT_CAST);
	qual->kind = ccf_strategy_kind(strategy);
	qual->value_type = INT8OID;
	return true;
}

static bool
read_numeric_comparison(Oid opno, CcfPageQual *qual)
{
	int strategy = 0;
	Oid type;
	Oid value_type;

	op_input_types(opno, &type, &value_type);
	if (type == NUMERICOID && value_type == NUMERICOID)
		strategy = get_op_opfamily_strategy(
			opno, lookup_type_cache(NUMERICOID, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	if (strategy == 0)
		return false;
	qual->form = CCF_AS_RANKS;
	qual->kind = ccf_strategy_kind(strategy);
	qual->value_type = INT8OID;
	return true;
}

static bool
read_comparison(Oid opno, Oid collation, CcfPageQual *qual)
{
	if (!OidIsValid(opno))
		return false;
	qual->form = CCF_AS_INTEGERS;
	qual->kind = CCF_PRED_EQ;
	switch (get_opcode(opno))
	{
		case F_BOOLEQ:
			qual->value_type = BOOLOID;
			return true;
		case F_ENUM_EQ:
			qual->value_type = INT4OID;
			return true;
		case F_UUID_EQ:
			qual->form = CCF_AS_BYTES;
			return true;
		case F_BPCHAREQ:
			qual->form = CCF_AS_PADDED;
			return OidIsValid(collation) && get_collation_isdeterministic(collation);
		case F_TEXTEQ:
		case F_TEXTEQNAME:
			qual->form = CCF_AS_BYTES;
			return OidIsValid(collation) && get_collation_isdeterministic(collation);
		default:
			return ccf_classify_bound(opno, &qual->kind, &qual->value_type) ||
				   read_time_comparison(opno, qual) ||
				   read_numeric_comparison(opno, qual);
	}
}

static bool
read_operator(const OpExpr *op, CcfPageQual *qual)
{
	bool commuted = ccf_expr_column(linitial(op->args)) == InvalidAttrNumber;
	Oid opno = commuted ? get_commutator(op->opno) : op->opno;

	qual->attnum = ccf_expr_column(list_nth(op->args, commuted));
	qual->operand = list_nth(op->args, !commuted);
	if (qual->attnum == InvalidAttrNumber || !OidIsValid(opno) ||
		!is_operand((Node *) qual->operand))
		return false;
	qual->negated = !read_comparison(opno, op->inputcollid, qual);
	return !qual->negated || (opno < FirstNormalObjectId &&
							  read_comparison(get_negator(opno), op->inputcollid, qual));
}

/* "IN" and "NOT IN" */
static bool
read_list(const ScalarArrayOpExpr *op, CcfPageQual *qual)
{
	qual->attnum = ccf_expr_column(linitial(op->args));
	qual->operand = lsecond(op->args);
	qual->listed = true;
	qual->negated = !op->useOr;
	return qual->attnum != InvalidAttrNumber && op->opno < FirstNormalObjectId &&
		   is_operand((Node *) qual->operand) &&
		   read_comparison(op->useOr ? op->opno : get_negator(op->opno), op->inputcollid,
						   qual) &&
		   qual->kind == CCF_PRED_EQ;
}

static bool
read_boolean(Expr *column, bool value, CcfPageQual *qual)
{
	*qual = (CcfPageQual){.attnum = ccf_expr_column(column),
						  .form = CCF_AS_INTEGERS,
						  .kind = CCF_PRED_EQ,
						  .value_type = BOOLOID};
	if (qual->attnum == InvalidAttrNumber)
		return false;
	qual->operand = (Expr *) makeBoolConst(value, false);
	return true;
}

bool
ccf_read_page_qual(Expr *qual, CcfPageQual *result)
{
	*result = (CcfPageQual){0};
	switch (nodeTag(qual))
	{
		case T_OpExpr:
			return list_length(((OpExpr *) qual)->args) == 2 &&
				   read_operator((OpExpr *) qual, result);
		case T_ScalarArrayOpExpr:
			return read_list((ScalarArrayOpExpr *) qual, result);
		case T_NullTest:
			result->attnum = ccf_expr_column(((NullTest *) qual)->arg);
			result->kind = CCF_PRED_IS_NULL;
			result->negated = ((NullTest *) qual)->nulltesttype == IS_NOT_NULL;
			return result->attnum != InvalidAttrNumber && !((NullTest *) qual)->argisrow;
		case T_BoolExpr:
			return is_notclause(qual) &&
				   read_boolean(get_notclausearg(qual), false, result);
		default:
			return read_boolean(qual, true, result);
	}
}

CcfKeyRange
ccf_qual_range(Expr *qual, AttrNumber attnum)
{
	CcfPageQual read;

	if (!ccf_read_page_qual(qual, &read) || read.attnum != attnum ||
		read.form != CCF_AS_INTEGERS || read.negated || read.listed ||
		!IsA(read.operand, Const) || ((Const *) read.operand)->constisnull)
		return CCF_FULL_RANGE;
	return ccf_bound_range(read.kind, read.value_type,
						   ((Const *) read.operand)->constvalue);
}
