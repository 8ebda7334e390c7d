/*
 * index_spec.c
 *		The details of a source of kind CCF_SOURCE_INDEX.
 */
#include "postgres.h"

#include "nodes/value.h"

#include "plan/index_spec.h"

enum
{
	INDEX_NKEYS,
	INDEX_RANGE_ONLY,
	INDEX_OIDS,
	INDEX_CLAUSES,
	INDEX_RANGE,
	INDEX_NEXPECTED,
	INDEX_PRUNED_TABLES,
	INDEX_PRUNING_STEPS, /* as text, since equal() does not know them */
	INDEX_LINEAGES,
	INDEX_SHARE
};

/* A clause that repeats the one before it is written as a Boolean, and so held once. */
static List *
write_clauses(List *clauses, List **operands)
{
	List *nodes = NIL;

	for (int i = 0; i < list_length(clauses); i++)
	{
		if (i > 0 && list_nth(clauses, i) == list_nth(clauses, i - 1))
			nodes = lappend(nodes, makeBoolean(true));
		else
			nodes = lappend(nodes, ccf_clause_write(list_nth(clauses, i), operands));
	}
	return nodes;
}

static List *
read_clauses(List *nodes, List *operands)
{
	List *clauses = NIL;
	ListCell *cell;

	foreach(cell, nodes)
	{
		if (lfirst(cell) != NULL && IsA(lfirst(cell), Boolean))
			clauses = lappend(clauses, llast(clauses));
		else
			clauses = lappend(clauses, ccf_clause_read(lfirst(cell), operands));
	}
	return clauses;
}

void
ccf_index_spec_write(const CcfIndexSpec *index, CcfSourceSpec *source)
{
	List *clauses;
	List *range;

	source->operands = list_copy(index->pruning.operands);
	clauses = write_clauses(index->clauses, &source->operands);
	range = write_clauses(index->range, &source->operands);
	Assert(index->indexes != NIL);
	Assert(list_length(index->indexes) == list_length(index->clauses));
	source->details =
		list_make5(makeInteger(index->nkeys), makeBoolean(index->range_only),
				   index->indexes, clauses, range);
	source->details =
		list_concat(source->details,
					list_make5(makeInteger(index->nexpected), index->pruning.tables,
							   makeString(nodeToString(index->pruning.steps)),
							   index->pruning.lineages, ccf_write_amount(index->share)));
}

CcfIndexSpec
ccf_index_spec_read(const CcfSourceSpec *source)
{
	List *details = source->details;

	Assert(source->kind == CCF_SOURCE_INDEX);
	return (CcfIndexSpec){
		.nkeys = intVal(list_nth(details, INDEX_NKEYS)),
		.range_only = boolVal(list_nth(details, INDEX_RANGE_ONLY)),
		.nexpected = intVal(list_nth(details, INDEX_NEXPECTED)),
		.share = floatVal(list_nth(details, INDEX_SHARE)),
		.pruning = {list_nth(details, INDEX_PRUNED_TABLES),
					stringToNode(strVal(list_nth(details, INDEX_PRUNING_STEPS))),
					source->operands, list_nth(details, INDEX_LINEAGES)},
		.indexes = list_nth(details, INDEX_OIDS),
		.clauses = read_clauses(list_nth(details, INDEX_CLAUSES), source->operands),
		.range = read_clauses(list_nth(details, INDEX_RANGE), source->operands)};
}
