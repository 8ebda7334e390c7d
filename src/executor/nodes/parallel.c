/*
 * parallel.c
 *		A parallel-aware node's shared memory: blocks, boards and key sets.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"

#include "executor/nodes/parallel.h"
#include "executor/sources/collected_source.h"

/* Each of its sets follows, at the next multiple of CCF_KEYSET_ALIGN. */
typedef struct ExportedSource
{
	int number;
	int nsets;
	bool has_params;
} ExportedSource;

static Size
set_size(const CcfKeySet *set)
{
	return ccf_keyset_size(set->nblocks, set->dense_count);
}

/* Segments are mapped at page boundaries, so every process aligns alike. */
static CcfKeySet *
set_at(char *address)
{
	return (CcfKeySet *) TYPEALIGN(CCF_KEYSET_ALIGN, address);
}

static Size
exports_offset(const CcfNode *node)
{
	return MAXALIGN(offsetof(CcfShared, boards) +
					sizeof(CcfSharedBoard) * node->nfilters);
}

/* Has the node export a source's sets, unless another does.  They must then stay. */
static void
claim_source(CcfNode *node, CcfSourceState *source, bool eager,
			 const ParallelContext *context)
{
	if (source->exporter == context || ccf_source_is_collected(source) ||
		source->statement->bytes > (Size) work_mem * 1024 / 4 * 3)
		return;
	ccf_source_open(source);
	ccf_source_prepare(source, eager);
	if (source->mode != CCF_KEYS_IN_SETS)
		return;
	source->exporter = context;
	source->readers++;
	node->exports = lappend(node->exports, source);
}

static void
claim_sources(CcfNode *node, const ParallelContext *context)
{
	CcfStatementState *statement = node->statement;
	ListCell *cell;

	if (!ccf_statement_may_filter(statement))
		return;
	for (int i = 0; i < node->nfilters; i++)
	{
		if (!node->filters[i].constant)
			claim_source(node, node->filters[i].source, true, context);
	}

	/* A guest may belong to a part of the plan that has no parameters yet, or never runs. */
	foreach(cell, statement->guests)
	{
		CcfSourceState *source = lfirst(cell);

		if (source->operands.params == NULL && source->operands.fallible == NULL)
			claim_source(node, source, false, context);
	}
	statement->guests = NIL;
}

Size
ccf_node_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	CcfNode *node = (CcfNode *) state;
	MemoryContext caller = MemoryContextSwitchTo(state->ss.ps.state->es_query_cxt);
	Size size = exports_offset(node);
	ListCell *cell;

	Assert(node->exports == NIL);
	if (node->nfilters > 0)
		claim_sources(node, context);
	MemoryContextSwitchTo(caller);

	foreach(cell, node->exports)
	{
		CcfSourceState *source = lfirst(cell);
		ListCell *set;

		size = add_size(size, MAXALIGN(sizeof(ExportedSource)));
		foreach(set, source->sets)
			size = add_size(size, CCF_KEYSET_ALIGN + set_size(lfirst(set)));
	}
	return size;
}

/* Both return the end of what they used. */
static char *
export_source(const CcfSourceState *source, char *next)
{
	ListCell *cell;

	*(ExportedSource *) next = (ExportedSource){source->number, list_length(source->sets),
												source->operands.params != NULL};
	next += MAXALIGN(sizeof(ExportedSource));
	foreach(cell, source->sets)
	{
		next = memcpy(set_at(next), lfirst(cell), set_size(lfirst(cell)));
		next += set_size(lfirst(cell));
	}
	return next;
}

static char *
import_source(CcfStatementState *statement, const CcfShared *shared, char *next)
{
	ExportedSource header = *(ExportedSource *) next;
	List *sets = NIL;

	next += MAXALIGN(sizeof(ExportedSource));
	for (int i = 0; i < header.nsets; i++)
	{
		sets = lappend(sets, set_at(next));
		next = (char *) set_at(next) + set_size(llast(sets));
	}
	Assert(header.number < statement->nsources);
	if (statement->imports == NULL)
		statement->imports = palloc0(sizeof(List *) * statement->nsources);
	if (!(header.has_params && shared->rescanned))
		statement->imports[header.number] = list_make1(sets);
	return next;
}

/* The leader has decided which of the node's boards are in use. */
static void
attach_board(CcfNode *node, int place)
{
	EState *estate = node->css.ss.ps.state;
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);
	CcfBoard *board = palloc(sizeof(CcfBoard));

	*board = (CcfBoard){&node->shared->boards[place], estate->es_query_dsa,
						node->filters[place].source};
	node->boards = lappend(node->boards, board);
	ccf_collected_attach(board->owner, board);
	MemoryContextSwitchTo(caller);
}

void
ccf_node_initialize_dsm(CustomScanState *state, ParallelContext *context, void *memory)
{
	CcfNode *node = (CcfNode *) state;
	CcfShared *shared = node->shared = memory;
	char *next = (char *) memory + exports_offset(node);
	ListCell *cell;

	if (state->ss.ss_currentRelation != NULL)
	{
		shared->nblocks = RelationGetNumberOfBlocks(state->ss.ss_currentRelation);
		shared->origin = ccf_node_find_origin(node, shared->nblocks);
	}
	pg_atomic_init_u64(&shared->next_block, 0);
	for (int i = 0; i < node->nfilters; i++)
	{
		CcfFilterState *filter = &node->filters[i];

		ccf_board_init(&shared->boards[i],
					   ccf_collected_needs_board(filter->source, filter->spec->uses == 0,
												 state->ss.ps.state->es_query_dsa));
		if (shared->boards[i].in_use)
			attach_board(node, i);
	}

	shared->early_rehearsals = node->statement->early_rehearsals;
	shared->rescanned = false;
	shared->nexported = list_length(node->exports);
	foreach(cell, node->exports)
	{
		CcfSourceState *source = lfirst(cell);

		Assert(source->mode == CCF_KEYS_IN_SETS && source->exporter == context);
		next = export_source(source, next);
		source->exporter = NULL;
		source->readers--;
	}
	node->exports = NIL;
}

void
ccf_node_reinitialize_dsm(CustomScanState *state, ParallelContext *context, void *memory)
{
	CcfNode *node = (CcfNode *) state;
	ListCell *cell;

	foreach(cell, node->boards)
		ccf_board_restart(lfirst(cell));
	node->shared = memory;
	node->shared->rescanned = true;
	pg_atomic_write_u64(&node->shared->next_block, 0);
}

void
ccf_node_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	CcfNode *node = (CcfNode *) state;
	char *next = (char *) memory + exports_offset(node);
	CcfStatementState *statement = node->statement;

	node->shared = memory;
	statement->early_rehearsals = node->shared->early_rehearsals;
	for (int i = 0; i < node->shared->nexported; i++)
		next = import_source(statement, node->shared, next);
	for (int i = 0; i < node->nfilters; i++)
	{
		if (node->shared->boards[i].in_use)
			attach_board(node, i);
	}
}

void
ccf_node_shutdown(CustomScanState *state)
{
	CcfNode *node = (CcfNode *) state;
	ListCell *cell;

	foreach(cell, node->boards)
		ccf_collected_detach(((CcfBoard *) lfirst(cell))->owner, lfirst(cell));
	node->boards = NIL;
	node->shared = NULL;
}
