/*
 * pruning.c
 *		The partitions of a source that remain once its operands are known.
 */
#include "postgres.h"

#include "access/table.h"
#include "nodes/plannodes.h"
#include "partitioning/partbounds.h"
#include "partitioning/partdesc.h"
#include "partitioning/partprune.h"
#include "utils/partcache.h"
#include "utils/rel.h"

#include "plan/pruning.h"

void
ccf_pruning_add(CcfPruning *pruning, Oid table, List *steps)
{
	ListCell *step;
	ListCell *cell;

	steps = copyObject(steps);
	foreach(step, steps)
	{
		foreach(cell, IsA(lfirst(step), PartitionPruneStepOp) ?
						  lfirst_node(PartitionPruneStepOp, step)->exprs :
						  NIL)
		{
			pruning->operands = lappend(pruning->operands, lfirst(cell));
			lfirst(cell) = makeInteger(list_length(pruning->operands) - 1);
		}
	}
	pruning->tables = lappend_oid(pruning->tables, table);
	pruning->steps = lappend(pruning->steps, steps);
}

/* A copy with the operands' values in it, or NIL. */
static List *
bind_steps(List *steps, CcfOperandReader read, void *arg)
{
	ListCell *step;
	ListCell *cell;

	steps = copyObject(steps);
	foreach(step, steps)
	{
		foreach(cell, IsA(lfirst(step), PartitionPruneStepOp) ?
						  lfirst_node(PartitionPruneStepOp, step)->exprs :
						  NIL)
		{
			if ((lfirst(cell) = read(intVal(lfirst(cell)), arg)) == NULL)
				return NIL;
		}
	}
	return steps;
}

/* It names those that are ruled out, so one that is being detached meanwhile stays. */
static List *
add_pruned(List *pruned, Oid relid, List *steps)
{
	Relation table = table_open(relid, AccessShareLock);
	PartitionKey key = RelationGetPartitionKey(table);
	PartitionDesc desc = RelationGetPartitionDesc(table, false);
	PartitionPruneContext context = {
		.strategy = key->strategy,
		.partnatts = key->partnatts,
		.nparts = desc->nparts,
		.boundinfo = desc->boundinfo,
		.partcollation = key->partcollation,
		.partsupfunc = key->partsupfunc,
		.stepcmpfuncs = palloc0(sizeof(FmgrInfo) * key->partnatts * list_length(steps)),
		.ppccontext = CurrentMemoryContext};
	Bitmapset *matching =
		desc->nparts > 0 ? get_matching_partitions(&context, steps) : NULL;

	for (int i = 0; i < desc->nparts; i++)
	{
		if (!bms_is_member(i, matching))
			pruned = lappend_oid(pruned, desc->oids[i]);
	}
	table_close(table, NoLock);
	return pruned;
}

static int
compare_cells(const void *a, const void *b)
{
	return list_oid_cmp(a, b);
}

static bool
is_pruned(List *lineage, const List *pruned)
{
	ListCell *cell;

	foreach(cell, pruned != NIL ? lineage : NIL)
	{
		if (bsearch(cell, list_head(pruned), list_length(pruned), sizeof(ListCell),
					compare_cells) != NULL)
			return true;
	}
	return false;
}

Bitmapset *
ccf_prune(const CcfPruning *pruning, CcfOperandReader read, void *arg, bool *complete)
{
	Bitmapset *remaining = NULL;
	List *pruned = NIL;
	ListCell *cell;

	*complete = true;
	foreach(cell, pruning->steps)
	{
		List *steps = bind_steps(lfirst(cell), read, arg);

		*complete &= steps != NIL;
		if (steps != NIL)
			pruned = add_pruned(
				pruned, list_nth_oid(pruning->tables, foreach_current_index(cell)),
				steps);
	}
	list_sort(pruned, list_oid_cmp);
	foreach(cell, pruning->lineages)
	{
		if (!is_pruned(lfirst(cell), pruned))
			remaining = bms_add_member(remaining, foreach_current_index(cell));
	}
	return remaining;
}
