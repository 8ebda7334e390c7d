/*
 * clause.c
 *		A predicate on an index's columns, whose values are still expressions.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/clause.h"

/* A clause is written as a list of these numbers, followed by its arguments. */
enum
{
	CLAUSE_KIND,
	CLAUSE_ATTR,
	CLAUSE_VALUE_TYPE,
	CLAUSE_QUANTIFIER,
	CLAUSE_INDEX,
	CLAUSE_OPERAND /* only in a comparison */
};

List *
ccf_clause_conjuncts(CcfClause *clause)
{
	if (clause == NULL)
		return NIL;
	return clause->kind == CCF_PRED_AND ? clause->args : list_make1(clause);
}

bool
ccf_clauses_equal(const CcfClause *a, const CcfClause *b)
{
	ListCell *left;
	ListCell *right;

	if (a == NULL || b == NULL)
		return a == b;
	if (a->kind != b->kind || a->attr != b->attr || a->value_type != b->value_type ||
		a->quantifier != b->quantifier || a->index != b->index ||
		list_length(a->args) != list_length(b->args) || !equal(a->value, b->value))
		return false;
	check_stack_depth();
	forboth(left, a->args, right, b->args)
	{
		if (!ccf_clauses_equal(lfirst(left), lfirst(right)))
			return false;
	}
	return true;
}

List *
ccf_clause_values(List *values, const CcfClause *clause)
{
	ListCell *cell;

	if (clause == NULL)
		return values;
	check_stack_depth();
	foreach(cell, clause->args)
		values = ccf_clause_values(values, lfirst(cell));
	return clause->value ? lappend(values, clause->value) : values;
}

List *
ccf_clause_write(const CcfClause *clause, List **operands)
{
	List *numbers;
	List *nodes;
	ListCell *cell;

	if (clause == NULL)
		return NIL;
	check_stack_depth();
	Assert((clause->value != NULL) == (clause->kind >= CCF_PRED_EQ));
	numbers = list_make5_int(clause->kind, clause->attr, (int) clause->value_type,
							 clause->quantifier, (int) clause->index);
	if (clause->value != NULL)
	{
		numbers = lappend_int(numbers, list_length(*operands));
		*operands = lappend(*operands, clause->value);
	}
	nodes = list_make1(numbers);
	foreach(cell, clause->args)
		nodes = lappend(nodes, ccf_clause_write(lfirst(cell), operands));
	return nodes;
}

CcfClause *
ccf_clause_read(List *nodes, List *operands)
{
	List *numbers;
	CcfClause *clause;
	ListCell *cell;

	if (nodes == NIL)
		return NULL;
	check_stack_depth();
	numbers = linitial(nodes);
	clause = palloc(sizeof(CcfClause));
	*clause = (CcfClause){.kind = list_nth_int(numbers, CLAUSE_KIND),
						  .attr = list_nth_int(numbers, CLAUSE_ATTR),
						  .value_type = (Oid) list_nth_int(numbers, CLAUSE_VALUE_TYPE),
						  .quantifier = list_nth_int(numbers, CLAUSE_QUANTIFIER),
						  .index = (Oid) list_nth_int(numbers, CLAUSE_INDEX)};
	if (list_length(numbers) > CLAUSE_OPERAND)
	{
		clause->operand = list_nth_int(numbers, CLAUSE_OPERAND);
		clause->value = list_nth(operands, clause->operand);
	}
	for_each_from(cell, nodes, 1)
		clause->args = lappend(clause->args, ccf_clause_read(lfirst(cell), operands));
	return clause;
}
