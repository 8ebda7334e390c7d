/*
 * index_source.c
 *		Keys from a table's ccf indexes, under the query's conditions on that table.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "executor/sources/index_group.h"
#include "executor/sources/index_text.h"
#include "plan/costs.h"
#include "plan/index_spec.h"
#include "plan/key_bounds.h"
#include "settings.h"
#include "sql/export.h"

typedef struct IndexSource
{
	CcfIndexSpec planned;
	CcfIndexSpec spec; /* with the indexes that were left when it was last opened */
	CcfIndexGroup group;
	bool bound; /* the group has its predicates */
} IndexSource;

static void
create_source(CcfSourceState *source)
{
	IndexSource *index = source->private = palloc0(sizeof(IndexSource));

	index->planned = index->spec = ccf_index_spec_read(&source->spec);
}

static bool
operand_value(const CcfClause *clause, void *arg, Datum *value, bool *isnull)
{
	const CcfOperands *operands = arg;
	CcfOperandValue operand = operands->values[clause->operand];

	*value = operand.datum;
	*isnull = operand.isnull;
	return operand.known;
}

static Const *
read_operand(int place, void *arg)
{
	const CcfOperands *operands = arg;
	const Node *expr = list_nth(operands->exprs, place);
	CcfOperandValue value = operands->values[place];

	return !value.known ? NULL :
						  makeConst(exprType(expr), -1, exprCollation(expr),
									get_typlen(exprType(expr)), value.datum, value.isnull,
									get_typbyval(exprType(expr)));
}

/* If none remains, any one serves as well: its table's own scan will find no row. */
static void
prune_indexes(CcfSourceState *source)
{
	IndexSource *index = source->private;
	bool complete;
	Bitmapset *remaining;
	MemoryContext caller;

	(void) ccf_operands_evaluate(&source->operands);
	remaining =
		ccf_prune(&index->planned.pruning, read_operand, &source->operands, &complete);
	if (remaining == NULL)
		remaining = bms_make_singleton(0);
	if (index->spec.indexes != index->planned.indexes)
	{
		list_free(index->spec.indexes);
		list_free(index->spec.clauses);
	}
	index->spec.indexes = index->spec.clauses = NIL;

	/* EXPLAIN names them after the source has been closed. */
	caller = MemoryContextSwitchTo(source->statement->estate->es_query_cxt);
	for (int i = -1; (i = bms_next_member(remaining, i)) >= 0;)
	{
		index->spec.indexes =
			lappend_oid(index->spec.indexes, list_nth_oid(index->planned.indexes, i));
		index->spec.clauses =
			lappend(index->spec.clauses, list_nth(index->planned.clauses, i));
	}
	MemoryContextSwitchTo(caller);
}

static bool
open_source(CcfSourceState *source)
{
	IndexSource *index = source->private;

	index->bound = false;
	if (index->spec.pruning.tables != NIL)
		prune_indexes(source);
	source->extra_test_time =
		Max(list_length(index->spec.indexes) - index->spec.nexpected, 0) *
		CCF_NS_PAGE_TEST;
	if ((ccf_pushdown == CCF_PUSHDOWN_AUTO &&
		 list_length(index->spec.indexes) > CCF_MAX_AUTO_PARTS) ||
		!ccf_group_open(&index->group, source, index->spec.indexes, index->spec.nkeys))
		return false;

	/* No key passes an empty index, whatever the predicates. */
	if (index->group.has_rows)
	{
		if (source->operands.values == NULL)
			(void) ccf_operands_evaluate(&source->operands);
		source->range =
			ccf_bind_bounds(index->spec.range, operand_value, &source->operands);
	}
	source->sets_time += index->group.keys * index->spec.share * CCF_NS_SET_KEY;
	if (index->spec.range_only)
		source->sets_time = INFINITY;
	return true;
}

/* Binds on first use, which a worker that is given its sets never comes to. */
static CcfIndexGroup *
bound_group(CcfSourceState *source)
{
	IndexSource *index = source->private;
	List *clauses = index->spec.clauses;
	CcfPredicate *predicate = NULL;

	for (int i = 0; !index->bound && index->group.has_rows && i < index->group.count; i++)
	{
		if (i == 0 || list_nth(clauses, i) != list_nth(clauses, i - 1))
			predicate =
				ccf_clause_bind(list_nth(clauses, i), operand_value, &source->operands);
		ccf_group_set_predicate(&index->group, i, predicate);
		if (index->group.members[i].probe != NULL)
			ccf_probe_use_bounds(index->group.members[i].probe);
	}
	index->bound = true;
	return &index->group;
}

/* The planner has made sure that the join's equality agrees with the index's. */
static bool
make_hasher(CcfSourceState *source, int column, Node *key, CcfHasher *hasher)
{
	IndexSource *index = source->private;
	const CcfHasher *own = ccf_group_key(&index->group, column);

	return ccf_hasher_init(hasher, own->type, own->collation, exprType(key));
}

static bool
look_up(CcfSourceState *source, uint64 key, bool integer)
{
	return ccf_group_look_up(bound_group(source), key, integer);
}

static CcfSetsResult
make_sets(CcfSourceState *source, CcfEffort effort, Size budget, List **sets)
{
	return ccf_group_make_sets(bound_group(source), source, false, effort, budget, sets);
}

static void
write_value(CcfSourceState *source, CcfWriter *writer)
{
	MemoryContext caller = MemoryContextSwitchTo(source->context);
	CcfIndexGroup *group = bound_group(source);

	MemoryContextSwitchTo(caller);
	for (int i = 0; i < group->count; i++)
	{
		CcfGroupMember *member = &group->members[i];

		if (member->probe != NULL)
			ccf_filter_view(writer, member->view, member->predicate);
	}
}

static void
close_source(CcfSourceState *source)
{
	ccf_group_close(&((IndexSource *) source->private)->group);
}

static CcfSourceText
describe(const CcfSourceState *source, List *deparse_context, bool verbose)
{
	return ccf_index_text(&((IndexSource *) source->private)->spec, deparse_context,
						  verbose);
}

const CcfSourceExecutor ccf_index_source_executor = {.create = create_source,
													 .open = open_source,
													 .make_hasher = make_hasher,
													 .look_up = look_up,
													 .make_sets = make_sets,
													 .write_value = write_value,
													 .close = close_source,
													 .describe = describe};
