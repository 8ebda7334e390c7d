/*
 * seek_use.c
 *		Skipping ahead in the B-tree under a CCF Probe, to the next key that passes.
 *
 * The scan gets one more condition, "key >= bound", and is restarted with a higher bound.
 * It keeps its order.  It loses the rows with a NULL key, which no filter passes.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "executor/nodes/node.h"
#include "plan/expr.h"

/* One key may have far more rows than those before it: so many seeks' worth show that. */
#define PATIENCE 4

/* The fields that an index scan and an index-only scan have alike. */
typedef struct ScanFields
{
	Relation index; /* NULL if it is neither, or is not to be run */
	IndexScanDesc *scan;
	ScanKey *keys;
	int *nkeys;
	IndexRuntimeKeyInfo *runtime_keys;
	int nruntime_keys;
} ScanFields;

typedef struct Seeker
{
	ScanFields child;
	AttrNumber attnum; /* of the key, in the child's output */
	int16 typlen;
	CcfKeyRange values; /* of its type */
	double min_gap;		/* the rows that a seek must skip to pay */
	bool enabled;

	/* Over the rows that were read */
	double rows;
	double span;
	int64 last_key;

	int64 next_passing; /* no key from last_key up to this one passes */
	int64 dropped;		/* rows since that was found */
} Seeker;

static ScanFields
scan_fields(PlanState *child)
{
	IndexScanState *plain = (IndexScanState *) child;
	IndexOnlyScanState *only = (IndexOnlyScanState *) child;

	if (IsA(child, IndexScanState))
		return (ScanFields){plain->iss_RelationDesc, &plain->iss_ScanDesc,
							&plain->iss_ScanKeys,	 &plain->iss_NumScanKeys,
							plain->iss_RuntimeKeys,	 plain->iss_NumRuntimeKeys};
	if (IsA(child, IndexOnlyScanState))
		return (ScanFields){only->ioss_RelationDesc, &only->ioss_ScanDesc,
							&only->ioss_ScanKeys,	 &only->ioss_NumScanKeys,
							only->ioss_RuntimeKeys,	 only->ioss_NumRuntimeKeys};
	return (ScanFields){0};
}

/* A B-tree wants its conditions in the order of their columns, so ours goes first. */
static void
add_bound(const ScanFields *child)
{
	Oid type = child->index->rd_opcintype[0];
	Oid opno = get_opfamily_member(child->index->rd_opfamily[0], type, type,
								   BTGreaterEqualStrategyNumber);
	ScanKey old = *child->keys;
	ScanKey keys = palloc(sizeof(ScanKeyData) * (*child->nkeys + 1));

	Assert(*child->scan == NULL);
	ScanKeyEntryInitialize(keys, 0, 1, BTGreaterEqualStrategyNumber, type, InvalidOid,
						   get_opcode(opno), 0);
	for (int i = 0; i < *child->nkeys; i++)
	{
		keys[i + 1] = old[i];
		for (int j = 0; j < child->nruntime_keys; j++)
		{
			if (child->runtime_keys[j].scan_key == &old[i])
				child->runtime_keys[j].scan_key = &keys[i + 1];
		}
	}
	*child->keys = keys;
	++*child->nkeys;
}

static void
set_bound(Seeker *seeker, int64 bound)
{
	(*seeker->child.keys)->sk_argument = ccf_integer_datum(bound, seeker->typlen);
	seeker->last_key = seeker->next_passing = bound;
}

static void
rescan_use(CcfUseState *use)
{
	Seeker *seeker = use->private;

	if (seeker->child.index != NULL)
		set_bound(seeker, seeker->values.min);
	seeker->rows = seeker->span = 0;
}

static void
begin_use(CcfUseState *use)
{
	Seeker *seeker = use->private = palloc0(sizeof(Seeker));
	const CcfFilterState *filter = linitial(use->filters);

	seeker->child = scan_fields(linitial(((CustomScanState *) use->node)->custom_ps));
	seeker->attnum = ccf_expr_column(linitial(filter->spec->keys));
	seeker->min_gap = list_nth_int(use->details, CCF_SEEK_MIN_GAP);
	if (seeker->child.index == NULL)
		return;
	seeker->typlen = get_typlen(seeker->child.index->rd_opcintype[0]);
	seeker->values.max = PG_INT64_MAX >> (64 - seeker->typlen * BITS_PER_BYTE);
	seeker->values.min = -seeker->values.max - 1;
	add_bound(&seeker->child);
	rescan_use(use);
}

/* An integer column may be compared as another type, such as oid. */
static bool
has_ordered_keys(const CcfFilterState *filter)
{
	return ccf_filter_can_test(filter) && filter->integer &&
		   filter->source->mode == CCF_KEYS_IN_SETS;
}

static bool
admits_scan(CcfUseState *use)
{
	Seeker *seeker = use->private;
	ListCell *cell;

	seeker->enabled = false;
	seeker->next_passing = seeker->last_key;
	foreach(cell, use->filters)
		seeker->enabled |= seeker->child.index != NULL && has_ordered_keys(lfirst(cell));
	return true;
}

/* No key from this one up to the result passes all the filters. */
static int64
next_passing(const CcfUseState *use, int64 key)
{
	ListCell *cell;

	foreach(cell, use->filters)
	{
		const CcfFilterState *filter = lfirst(cell);
		int64 next = PG_INT64_MAX;
		ListCell *set;

		if (!has_ordered_keys(filter))
			continue;
		key = Max(key, filter->source->range.min);
		foreach(set, key <= filter->source->range.max ? filter->source->sets : NIL)
			next = Min(next, ccf_keyset_next(lfirst(set), key));
		key = next;
	}
	return Min(key, ((const Seeker *) use->private)->values.max);
}

static bool
admits_row(CcfUseState *use)
{
	Seeker *seeker = use->private;
	bool isnull;
	int64 key;

	if (!seeker->enabled)
		return true;
	key = ccf_datum_integer(slot_getattr(use->node->ps.ps_ExprContext->ecxt_scantuple,
										 seeker->attnum, &isnull),
							seeker->typlen);
	Assert(!isnull && key >= seeker->last_key);
	seeker->span += seeker->rows++ > 0 ? (double) key - (double) seeker->last_key : 1;
	if (key >= seeker->next_passing && (key > seeker->last_key || seeker->dropped > 0))
	{
		seeker->next_passing = next_passing(use, key);
		seeker->dropped = 0;
	}
	seeker->last_key = key;
	if (key >= seeker->next_passing ||
		(((double) seeker->next_passing - (double) key) * seeker->rows <
			 seeker->min_gap * seeker->span &&
		 (double) ++seeker->dropped < seeker->min_gap * PATIENCE))
		return true;

	set_bound(seeker, seeker->next_passing);
	index_rescan(*seeker->child.scan, *seeker->child.keys, *seeker->child.nkeys, NULL, 0);
	((CcfNode *) use->node)->counts.seeks++;
	InstrCountFiltered2(use->node, 1);
	return false;
}

static void
explain_use(CcfUseState *use, ExplainState *es)
{
	const CcfInstrumentation *counts = use->node->ps.instrument;

	if (es->analyze && counts != NULL)
		ExplainPropertyFloat("Seeks by CCF", NULL,
							 (double) ((CcfNode *) use->node)->counts.seeks /
								 Max(counts->nloops, 1),
							 0, es);
}

const CcfUseExecutor ccf_seek_use_executor = {.begin = begin_use,
											  .admits_scan = admits_scan,
											  .admits_row = admits_row,
											  .rescan = rescan_use,
											  .explain = explain_use};
