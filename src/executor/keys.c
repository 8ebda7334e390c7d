/*
 * keys.c
 *		Reading a filter's key from a row: on a heap page, or in a child's slot.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "utils/rel.h"

#include "executor/keys.h"
#include "plan/expr.h"

static void
add_readers(CcfKeyColumn *column, Relation table, Expr *key)
{
	List *vars = pull_var_clause((Node *) key, 0);
	ListCell *cell;

	column->readers = palloc(sizeof(CcfColumnReader) * list_length(vars));
	foreach(cell, vars)
	{
		Assert(lfirst_node(Var, cell)->varattno > 0);
		column->readers[column->nreaders++] =
			ccf_column_reader(RelationGetDescr(table), lfirst_node(Var, cell)->varattno);
	}
}

/* A scan's own slot would hold a pin, and deform every column before the key's. */
static void
compile_for_page(CcfKeyColumn *column, ScanState *node, Expr *key)
{
	EState *estate = node->ps.state;

	column->state = ExecInitExprWithParams(key, estate->es_param_list_info);
	column->slot = ExecStoreAllNullTuple(ExecInitExtraTupleSlot(
		estate, RelationGetDescr(node->ss_currentRelation), &TTSOpsVirtual));
}

static CcfKeyColumn
key_column(ScanState *node, Expr *key, bool collects)
{
	CcfKeyColumn column = {.attnum = ccf_expr_column(key)};
	CcfKeySteps steps;

	if (!contain_var_clause((Node *) key))
		return column;
	if (node->ss_currentRelation != NULL)
		add_readers(&column, node->ss_currentRelation, key);
	if (column.attnum != InvalidAttrNumber)
		return column;

	/* One unknown key costs a filter one row, but a collector all that it has. */
	if ((!collects || ccf_expr_may_fail((Node *) key)) && ccf_read_key_steps(key, &steps))
	{
		column.attnum = steps.column->varattno;
		column.steps = memcpy(palloc(sizeof(steps)), &steps, sizeof(steps));
	}
	else if (node->ss_currentRelation != NULL)
		compile_for_page(&column, node, key);
	else
		column.state = ExecInitExpr(key, &node->ps);
	return column;
}

CcfKeyColumn *
ccf_key_columns(ScanState *node, const CcfFilterState *filter)
{
	CcfKeyColumn *columns = palloc(sizeof(CcfKeyColumn) * filter->nkeys);

	for (int i = 0; i < filter->nkeys; i++)
		columns[i] =
			key_column(node, list_nth(filter->spec->keys, i), filter->spec->uses == 0);
	return columns;
}

static Datum
evaluate_on_page(const CcfKeyColumn *column, HeapTupleHeader tuple, ExprContext *econtext,
				 bool *isnull)
{
	TupleTableSlot *slot = column->slot;

	for (int i = 0; i < column->nreaders; i++)
	{
		const CcfColumnReader *reader = &column->readers[i];

		slot->tts_values[reader->attnum - 1] =
			ccf_reader_datum(reader, tuple, &slot->tts_isnull[reader->attnum - 1]);
	}

	/* The scan sets this again for each row that it returns. */
	econtext->ecxt_scantuple = slot;
	return ExecEvalExpr(column->state, econtext, isnull);
}

bool
ccf_read_key(const CcfFilterState *filter, const CcfKeyColumn *columns,
			 HeapTupleHeader tuple, ExprContext *econtext, Datum *values, bool *isnull)
{
	for (int i = 0; i < filter->nkeys; i++)
	{
		const CcfKeyColumn *column = &columns[i];

		if (column->attnum != InvalidAttrNumber)
			values[i] =
				tuple != NULL ?
					ccf_reader_datum(column->readers, tuple, &isnull[i]) :
					slot_getattr(econtext->ecxt_scantuple, column->attnum, &isnull[i]);
		else if (column->state != NULL)
			values[i] = tuple != NULL ?
							evaluate_on_page(column, tuple, econtext, &isnull[i]) :
							ExecEvalExpr(column->state, econtext, &isnull[i]);

		if (column->steps != NULL && !isnull[i])
		{
			int64 number = ccf_datum_integer(values[i], column->steps->typlen);

			if (!ccf_take_key_steps(column->steps, &number))
				return false;
			values[i] = ccf_integer_datum(number, filter->hashers[i].typlen);
		}
	}
	return true;
}
