/*
 * explain.c
 *		How EXPLAIN shows filters.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "executor/nodes/explain.h"
#include "executor/nodes/node.h"
#include "sql/contains.h"

/* A partitioned source is shown by its first few indexes. */
#define MAX_NAMED_INDEXES 3

typedef struct Printer
{
	const CcfFilterSpec *spec;
	Oid index; /* whose columns the clause names */
	int nkeys;
	List *context;
	bool verbose;
} Printer;

static const char *const operator_names[] = {[CCF_PRED_AND] = "AND",
											 [CCF_PRED_OR] = "OR",
											 [CCF_PRED_IS_NULL] = "IS NULL",
											 [CCF_PRED_NOT_NULL] = "IS NOT NULL",
											 [CCF_PRED_EQ] = "=",
											 [CCF_PRED_NE] = "<>",
											 [CCF_PRED_LT] = "<",
											 [CCF_PRED_LE] = "<=",
											 [CCF_PRED_GT] = ">",
											 [CCF_PRED_GE] = ">="};

static char *
column_text(const Printer *printer, int column)
{
	return TextDatumGetCString(
		DirectFunctionCall3(pg_get_indexdef_ext, ObjectIdGetDatum(printer->index),
							Int32GetDatum(column + 1), BoolGetDatum(true)));
}

static char *
expr_text(const Printer *printer, Expr *expr)
{
	return deparse_expression((Node *) expr, printer->context, printer->verbose, false);
}

static void
append_clause(StringInfo out, const Printer *printer, const CcfClause *clause)
{
	const char *name = operator_names[clause->kind];
	ListCell *cell;

	if (clause->kind == CCF_PRED_SIEVE)
	{
		Printer inner = *printer;

		inner.index = clause->index;
		inner.nkeys = 1;
		appendStringInfo(out, "%s IN %s (",
						 column_text(printer, printer->nkeys + clause->attr),
						 quote_identifier(get_rel_name(clause->index)));
		append_clause(out, &inner, linitial(clause->args));
		appendStringInfoChar(out, ')');
		return;
	}

	foreach(cell, clause->args)
	{
		CcfClause *arg = lfirst(cell);
		bool nested = arg->kind == CCF_PRED_AND || arg->kind == CCF_PRED_OR;

		if (foreach_current_index(cell) > 0)
			appendStringInfo(out, " %s ", name);
		appendStringInfoString(out, nested ? "(" : "");
		append_clause(out, printer, arg);
		appendStringInfoString(out, nested ? ")" : "");
	}
	if (clause->args != NIL)
		return;

	appendStringInfo(out, "%s %s", column_text(printer, printer->nkeys + clause->attr),
					 name);
	if (clause->quantifier != CCF_SCALAR)
		appendStringInfo(out, " %s (%s)", clause->quantifier == CCF_ANY ? "ANY" : "ALL",
						 expr_text(printer, clause->value));
	else if (clause->value != NULL)
		appendStringInfo(out, " %s", expr_text(printer, clause->value));
}

/* The filter's range, and the clause of its first source, as one; or NULL. */
static CcfClause *
whole_clause(const CcfFilterSpec *spec)
{
	CcfClause *clause = ((CcfSourceSpec *) linitial(spec->sources))->clause;
	CcfClause *whole;

	if (spec->range == NIL)
		return clause;
	whole = palloc0(sizeof(CcfClause));
	whole->kind = CCF_PRED_AND;
	whole->args = list_concat_copy(spec->range, ccf_clause_conjuncts(clause));
	return whole;
}

static char *
key_text(const Printer *printer)
{
	List *keys = printer->spec->keys;
	StringInfoData out;
	ListCell *cell;

	if (printer->spec->key_name != NULL)
		return pstrdup(printer->spec->key_name);
	initStringInfo(&out);
	foreach(cell, keys)
	{
		int column = foreach_current_index(cell);

		appendStringInfoString(&out, column > 0 ? ", " : "");
		if (printer->spec->role == CCF_ROLE_GATE)
			appendStringInfo(&out, "%s = ", column_text(printer, column));
		appendStringInfoString(&out, expr_text(printer, lfirst(cell)));
	}
	return list_length(keys) > 1 ? psprintf("(%s)", out.data) : out.data;
}

/* A value is shown by its size, not its bytes. */
static char *
call_source_text(const Printer *printer)
{
	FuncExpr *call = printer->spec->call;
	Const *source = linitial(call->args);

	if (!IsA(source, Const) || source->constisnull)
		return expr_text(printer, (Expr *) source);
	switch (ccf_contains_kind(call->funcid))
	{
		case CCF_CONTAINS_VALUE:
			return psprintf("ccf value of %zu bytes",
							toast_raw_datum_size(source->constvalue) - VARHDRSZ);
		case CCF_CONTAINS_NAME:
			return TextDatumGetCString(source->constvalue);
		default:
			return DatumGetCString(DirectFunctionCall1(regclassout, source->constvalue));
	}
}

static char *
index_text(const Printer *printer, bool quoted)
{
	List *sources = printer->spec->sources;
	StringInfoData out;

	if (printer->spec->call != NULL)
		return call_source_text(printer);

	initStringInfo(&out);
	for (int i = 0; i < Min(list_length(sources), MAX_NAMED_INDEXES); i++)
	{
		char *name = get_rel_name(((CcfSourceSpec *) list_nth(sources, i))->index);

		appendStringInfo(&out, "%s%s", i > 0 ? ", " : "",
						 quoted ? quote_identifier(name) : name);
	}
	if (list_length(sources) > MAX_NAMED_INDEXES)
		appendStringInfo(&out, " and %d more", list_length(sources) - MAX_NAMED_INDEXES);
	return out.data;
}

void
ccf_explain_filter(const char *label, const CcfFilterSpec *spec,
				   const CcfFilterCounts *counts, List *deparse_context, ExplainState *es)
{
	const CcfSourceSpec *source = spec->sources ? linitial(spec->sources) : NULL;
	Printer printer = {spec, source ? source->index : InvalidOid, list_length(spec->keys),
					   deparse_context, es->verbose};
	const CcfClause *clause = source ? whole_clause(spec) : NULL;
	StringInfoData predicates;
	StringInfoData line;

	initStringInfo(&predicates);
	if (spec->call != NULL && list_length(spec->call->args) > 2)
		appendStringInfoString(&predicates,
							   expr_text(&printer, lthird(spec->call->args)));
	else if (clause != NULL)
		append_clause(&predicates, &printer, clause);

	if (es->format != EXPLAIN_FORMAT_TEXT)
	{
		ExplainOpenGroup(label, NULL, true, es);
		ExplainPropertyText("Key", key_text(&printer), es);
		ExplainPropertyText("Index", index_text(&printer, false), es);
		ExplainPropertyText("Predicates", predicates.data, es);
		if (counts != NULL)
		{
			ExplainPropertyUInteger("Rows Probed", NULL, counts->probed, es);
			ExplainPropertyUInteger("Rows Removed", NULL, counts->removed, es);
			ExplainPropertyBool("Switched Off", counts->switched_off > 0, es);
		}
		ExplainCloseGroup(label, NULL, true, es);
		return;
	}

	initStringInfo(&line);
	appendStringInfo(&line, "%s IN %s", key_text(&printer), index_text(&printer, true));
	if (predicates.len > 0)
		appendStringInfo(&line, " (%s)", predicates.data);
	if (counts != NULL)
		appendStringInfo(&line, " (probed=" UINT64_FORMAT " removed=" UINT64_FORMAT "%s)",
						 counts->probed, counts->removed,
						 counts->switched_off > 0 ? ", switched off" : "");
	ExplainPropertyText(label, line.data, es);
}

/* Shows the filters that test pages alone, or the others.  Returns whether there are any. */
static bool
explain_filters(const CcfNode *node, bool pages, List *context, ExplainState *es)
{
	const char *group = pages ? "CCF Page Filters" : "CCF Filters";
	bool opened = false;

	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilter *filter = node->filters[i];

		if ((filter->spec->role == CCF_ROLE_PAGES) != pages)
			continue;
		if (!opened)
			ExplainOpenGroup(group, group, false, es);
		opened = true;
		ccf_explain_filter(pages ? "CCF Page Filter" : "CCF Filter", filter->spec,
						   es->analyze && !pages ? &filter->counts : NULL, context, es);
	}
	if (opened)
		ExplainCloseGroup(group, group, false, es);
	return opened;
}

void
ccf_node_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	CcfNode *node = (CcfNode *) state;
	Instrumentation *counts = state->ss.ps.instrument;
	List *context =
		set_deparse_context_plan(es->deparse_cxt, state->ss.ps.plan, ancestors);
	bool tests_rows = explain_filters(node, false, context, es);
	double loops;

	explain_filters(node, true, context, es);
	if (!es->analyze || counts == NULL)
		return;

	/* For each loop, like the node's other counts. */
	loops = Max(counts->nloops, 1);
	if (tests_rows)
		ExplainPropertyFloat("Rows Removed by CCF", NULL, counts->nfiltered2 / loops, 0,
							 es);
	if (OidIsValid(node->spec->ranges_index) || node->pages_skipped > 0)
		ExplainPropertyFloat("Pages Skipped by CCF", NULL,
							 (double) node->pages_skipped / loops, 0, es);
}
