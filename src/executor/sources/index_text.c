/*
 * index_text.c
 *		How EXPLAIN shows a source of kind CCF_SOURCE_INDEX.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "executor/sources/index_text.h"

/* A partitioned source is shown by its first few indexes. */
#define MAX_NAMED_INDEXES 3

typedef struct Printer
{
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

/* The range, and the clause of the first index, as one; or NULL. */
static CcfClause *
whole_clause(const CcfIndexSpec *spec)
{
	CcfClause *clause = linitial(spec->clauses);
	CcfClause *whole;

	if (spec->range == NIL)
		return clause;
	whole = palloc0(sizeof(CcfClause));
	whole->kind = CCF_PRED_AND;
	whole->args = list_concat_copy(spec->range, ccf_clause_conjuncts(clause));
	return whole;
}

static char *
name_indexes(List *indexes, bool quoted)
{
	StringInfoData out;

	initStringInfo(&out);
	for (int i = 0; i < Min(list_length(indexes), MAX_NAMED_INDEXES); i++)
	{
		char *name = get_rel_name(list_nth_oid(indexes, i));

		appendStringInfo(&out, "%s%s", i > 0 ? ", " : "",
						 quoted ? quote_identifier(name) : name);
	}
	if (list_length(indexes) > MAX_NAMED_INDEXES)
		appendStringInfo(&out, " and %d more", list_length(indexes) - MAX_NAMED_INDEXES);
	return out.data;
}

CcfSourceText
ccf_index_text(const CcfIndexSpec *spec, List *deparse_context, bool verbose)
{
	Printer printer = {linitial_oid(spec->indexes), spec->nkeys, deparse_context,
					   verbose};
	CcfSourceText text = {name_indexes(spec->indexes, false),
						  name_indexes(spec->indexes, true)};
	const CcfClause *clause = whole_clause(spec);
	StringInfoData predicates;

	initStringInfo(&predicates);
	if (clause != NULL)
		append_clause(&predicates, &printer, clause);
	text.predicates = predicates.data;
	for (int column = 0; column < spec->nkeys; column++)
		text.key_names = lappend(text.key_names, column_text(&printer, column));
	return text;
}
