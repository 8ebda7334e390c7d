/*
 * spec.c
 *		What the planner tells the executor.
 *
 * A plan is copied and sent to workers as nodes, so a spec travels as a list
 * of integers and a list of expressions, both read in the order written.
 */
#include "postgres.h"

#include "nodes/value.h"

#include "plan/spec.h"

typedef struct Stream
{
	List *ints;
	List *exprs;
	int next_int;
	int next_expr;
} Stream;

static void
put_int(Stream *stream, int value)
{
	stream->ints = lappend_int(stream->ints, value);
}

static int
get_int(Stream *stream)
{
	return list_nth_int(stream->ints, stream->next_int++);
}

static Expr *
get_expr(Stream *stream)
{
	return list_nth(stream->exprs, stream->next_expr++);
}

static void
write_clause(Stream *stream, const CcfClause *clause)
{
	ListCell *cell;

	put_int(stream, clause != NULL);
	if (clause == NULL)
		return;
	put_int(stream, clause->kind);
	put_int(stream, clause->attr);
	put_int(stream, (int) clause->value_type);
	put_int(stream, (int) clause->index);
	if (clause->kind >= CCF_PRED_EQ)
	{
		put_int(stream, clause->quantifier);
		stream->exprs = lappend(stream->exprs, clause->value);
	}
	put_int(stream, list_length(clause->args));
	foreach(cell, clause->args)
		write_clause(stream, lfirst(cell));
}

static CcfClause *
read_clause(Stream *stream)
{
	CcfClause *clause;

	if (!get_int(stream))
		return NULL;
	clause = palloc0(sizeof(CcfClause));
	clause->kind = get_int(stream);
	clause->attr = get_int(stream);
	clause->value_type = (Oid) get_int(stream);
	clause->index = (Oid) get_int(stream);
	if (clause->kind >= CCF_PRED_EQ)
	{
		clause->quantifier = get_int(stream);
		clause->value = get_expr(stream);
	}
	for (int n = get_int(stream); n > 0; n--)
		clause->args = lappend(clause->args, read_clause(stream));
	return clause;
}

static void
write_filter(Stream *stream, const CcfFilterSpec *filter)
{
	ListCell *cell;

	put_int(stream, filter->role);
	put_int(stream, filter->expected);
	if (filter->role == CCF_ROLE_CALL)
		stream->exprs = lappend(stream->exprs, filter->call);
	put_int(stream, list_length(filter->keys));
	stream->exprs = list_concat(stream->exprs, filter->keys);
	put_int(stream, list_length(filter->sources));
	foreach(cell, filter->sources)
	{
		CcfSourceSpec *source = lfirst(cell);

		put_int(stream, (int) source->index);
		write_clause(stream, source->clause);
	}
	put_int(stream, list_length(filter->range));
	foreach(cell, filter->range)
		write_clause(stream, lfirst(cell));
}

static CcfFilterSpec *
read_filter(Stream *stream)
{
	CcfFilterSpec *filter = palloc0(sizeof(CcfFilterSpec));

	filter->role = get_int(stream);
	filter->expected = get_int(stream);
	if (filter->role == CCF_ROLE_CALL)
		filter->call = (FuncExpr *) get_expr(stream);
	for (int n = get_int(stream); n > 0; n--)
		filter->keys = lappend(filter->keys, get_expr(stream));
	for (int n = get_int(stream); n > 0; n--)
	{
		CcfSourceSpec *source = palloc(sizeof(CcfSourceSpec));

		source->index = (Oid) get_int(stream);
		source->clause = read_clause(stream);
		filter->sources = lappend(filter->sources, source);
	}
	for (int n = get_int(stream); n > 0; n--)
		filter->range = lappend(filter->range, read_clause(stream));
	return filter;
}

void
ccf_spec_write(const CcfScanSpec *spec, List **custom_private, List **exprs)
{
	Stream stream = {0};
	ListCell *cell;

	put_int(&stream, (int) spec->ranges_index);
	put_int(&stream, spec->ranges_column);
	put_int(&stream, spec->joined);
	put_int(&stream, list_length(spec->filters));
	foreach(cell, spec->filters)
		write_filter(&stream, lfirst(cell));
	*custom_private = list_make1(stream.ints);
	*exprs = stream.exprs;
}

CcfScanSpec *
ccf_spec_read(List *custom_private, List *exprs)
{
	Stream stream = {.ints = linitial(custom_private), .exprs = exprs};
	CcfScanSpec *spec = palloc0(sizeof(CcfScanSpec));

	spec->ranges_index = (Oid) get_int(&stream);
	spec->ranges_column = (AttrNumber) get_int(&stream);
	spec->joined = get_int(&stream);
	for (int n = get_int(&stream); n > 0; n--)
		spec->filters = lappend(spec->filters, read_filter(&stream));
	return spec;
}

List *
ccf_remote_spec_write(const CcfRemoteSpec *spec, List *custom_private)
{
	return lappend(custom_private, list_make3(makeString(spec->key_name),
											  makeInteger(spec->estimated_bytes),
											  makeInteger(spec->max_bytes)));
}

CcfRemoteSpec
ccf_remote_spec_read(List *custom_private)
{
	List *items = llast(custom_private);

	return (CcfRemoteSpec){strVal(linitial(items)), intVal(lsecond(items)),
						   intVal(lthird(items))};
}

List *
ccf_clause_conjuncts(CcfClause *clause)
{
	if (clause == NULL)
		return NIL;
	return clause->kind == CCF_PRED_AND ? clause->args : list_make1(clause);
}

static List *
add_comparisons(List *comparisons, CcfClause *clause)
{
	ListCell *cell;

	if (clause == NULL)
		return comparisons;
	foreach(cell, clause->args)
		comparisons = add_comparisons(comparisons, lfirst(cell));
	return clause->value ? lappend(comparisons, clause) : comparisons;
}

List *
ccf_spec_comparisons(const CcfFilterSpec *filter)
{
	List *comparisons = list_copy(filter->range);
	ListCell *cell;

	foreach(cell, filter->sources)
		comparisons =
			add_comparisons(comparisons, ((CcfSourceSpec *) lfirst(cell))->clause);
	return comparisons;
}
