/*
 * agg_pile.c
 *		Where the groups of an aggregate keep their input until they are finished.
 *
 * A pile has a buffer, which drops its repeats before it grows.  When the buffers
 * together outgrow their budget, each is sorted and written to the file as a run.
 */
#include "postgres.h"

#include "commands/tablespace.h"
#include "executor/executor.h"
#include "lib/ilist.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/sort_records.h"
#include "sql/agg_pile.h"

#define FIRST_BUFFER_BYTES 64

/* Keeps the offsets in a buffer within 32 bits, even after the longest record. */
#define MAX_BUDGET (MaxAllocSize / 2)

/*
 * What the piles in one aggregate memory context share.  It lasts for the query, so
 * that one file serves all the groups or batches that take turns in that context.
 */
typedef struct Pool
{
	dlist_node node;
	MemoryContextCallback at_query_end;
	EState *estate;
	MemoryContext aggregate;
	Size budget;
	CcfRunFile file;

	/* Until the aggregate context is next reset */
	MemoryContext buffers; /* NULL if there are no piles */
	slist_head buffered;   /* the piles that have a buffer */
} Pool;

struct CcfPile
{
	Pool *pool;
	slist_node node;

	/* Records in memory */
	char *buffer;
	Size used;
	Size capacity;
	uint32 count;
	bool sorted;

	/* Records in the file */
	CcfRuns runs;
	int64 spilled_count;
	uint64 spilled_bytes;
};

/* Lets the several calls of ccf_agg in one plan node find the same pool. */
static dlist_head pools = DLIST_STATIC_INIT(pools);

static void
forget_pool(void *pool)
{
	dlist_delete(&((Pool *) pool)->node);
}

/*
 * Splits half of work_mem among the pools of a node: one for each grouping set
 * that it sorts, and one for all those that it hashes.
 */
static Size
pool_budget(const AggState *node)
{
	int contexts = node->maxsets + (node->aggstrategy == AGG_MIXED);

	return Min((Size) work_mem * 1024 / 2 / contexts, MAX_BUDGET);
}

static Pool *
find_pool(const AggState *node, MemoryContext aggregate)
{
	EState *estate = node->ss.ps.state;
	dlist_iter iter;
	Pool *pool;

	dlist_foreach(iter, &pools)
	{
		pool = dlist_container(Pool, node, iter.cur);
		if (pool->aggregate == aggregate && pool->estate == estate)
			return pool;
	}

	pool = MemoryContextAlloc(estate->es_query_cxt, sizeof(Pool));
	*pool = (Pool){.at_query_end = {.func = forget_pool, .arg = pool},
				   .estate = estate,
				   .aggregate = aggregate,
				   .budget = pool_budget(node)};
	MemoryContextRegisterResetCallback(estate->es_query_cxt, &pool->at_query_end);
	dlist_push_head(&pools, &pool->node);
	return pool;
}

/*
 * Called when the aggregate context is reset, which frees the piles and their
 * buffers.  The file is reused from its start.
 */
static void
empty_pool(Datum arg)
{
	Pool *pool = (Pool *) DatumGetPointer(arg);

	pool->buffers = NULL;
	slist_init(&pool->buffered);
	pool->file.end = (CcfRun){0};
}

CcfPile *
ccf_pile_create(FunctionCallInfo fcinfo, bool has_payloads)
{
	MemoryContext aggregate;
	CcfPile *pile;

	if (AggCheckCallContext(fcinfo, &aggregate) != AGG_CONTEXT_AGGREGATE)
		elog(ERROR, "ccf_agg's support function called outside an aggregate");
	pile = MemoryContextAllocZero(aggregate, sizeof(CcfPile));
	pile->pool = find_pool(castNode(AggState, fcinfo->context), aggregate);
	pile->runs.has_payloads = has_payloads;
	if (pile->pool->buffers == NULL)
	{
		pile->pool->buffers =
			AllocSetContextCreate(aggregate, "ccf piles", ALLOCSET_SMALL_SIZES);
		AggRegisterCallback(fcinfo, empty_pool, PointerGetDatum(pile->pool));
	}
	return pile;
}

/* Moves the first copy of each record to the front, with a hash table of those kept. */
static pg_attribute_always_inline void
keep_distinct(CcfPile *pile, bool has_payloads)
{
	uint32 nslots = 2 * pile->count;
	uint32 *slots = palloc0(nslots * sizeof(uint32)); /* 1 + an offset, or 0 */
	char *buffer = pile->buffer;
	Size end = pile->used;
	Size size;

	pile->used = pile->count = 0;
	for (Size offset = 0; offset < end; offset += size)
	{
		const CcfRecord *record = (const CcfRecord *) (buffer + offset);
		uint32 slot;

		CHECK_FOR_INTERRUPTS();
		size = ccf_record_size(has_payloads ? record->payload : NULL);
		slot = ccf_scale32(
			(has_payloads ? ccf_hash_bytes(record, size) : record->hash) >> 32, nslots);
		while (slots[slot] != 0 && memcmp(buffer + slots[slot] - 1, record, size) != 0)
			slot = slot + 1 < nslots ? slot + 1 : 0;
		if (slots[slot] != 0)
			continue;
		slots[slot] = pile->used + 1;
		memmove(buffer + pile->used, record, size);
		pile->used += size;
		pile->count++;
	}
	pfree(slots);
}

/* Bare hashes get a loop of their own, in which a record's size is a constant. */
static void
drop_repeats(CcfPile *pile)
{
	if (pile->runs.has_payloads)
		keep_distinct(pile, true);
	else
		keep_distinct(pile, false);
}

static void
sort_words(uint64 *records, uint32 count, int words)
{
	uint64 *scratch = palloc((Size) count * words * sizeof(uint64));

	ccf_records_sort(records, scratch, count, words);
	pfree(scratch);
}

/* Records that differ in size are sorted as pairs of a hash and an offset. */
static void
sort_with_payloads(CcfPile *pile)
{
	uint64 *pairs = palloc(pile->count * 2 * sizeof(uint64));
	char *copy;
	Size offset = 0;

	Assert(pile->runs.has_payloads);
	for (Size i = 0; i < pile->count; i++)
	{
		pairs[2 * i] = ((CcfRecord *) (pile->buffer + offset))->hash;
		pairs[2 * i + 1] = offset;
		offset += ccf_stored_size(&pile->runs, pile->buffer + offset);
	}
	sort_words(pairs, pile->count, 2);

	copy = memcpy(palloc(pile->used), pile->buffer, pile->used);
	offset = 0;
	for (Size i = 0; i < pile->count; i++)
	{
		const char *record = copy + pairs[2 * i + 1];
		Size size = ccf_stored_size(&pile->runs, record);

		CHECK_FOR_INTERRUPTS();
		memcpy(pile->buffer + offset, record, size);
		offset += size;
	}
	Assert(offset == pile->used);
	pfree(copy);
	pfree(pairs);
}

static int
hashes_differ(const void *a, const void *b)
{
	return *(const uint64 *) a != *(const uint64 *) b;
}

/* Leaves no repeats. */
static void
sort_buffer(CcfPile *pile)
{
	if (pile->sorted || pile->count < 2)
		return;
	if (pile->runs.has_payloads)
	{
		drop_repeats(pile);
		sort_with_payloads(pile);
	}
	else
	{
		sort_words((uint64 *) pile->buffer, pile->count, 1);
		pile->count = qunique(pile->buffer, pile->count, sizeof(uint64), hashes_differ);
		pile->used = pile->count * sizeof(uint64);
	}
	pile->sorted = true;
}

/* Not called after an error, when the resource owner closes the file. */
static void
close_file(Datum file)
{
	BufFileClose((BufFile *) DatumGetPointer(file));
}

/*
 * Ties the file to an expression context of its own, because the node's are shut
 * down after each group.
 */
static void
open_file(Pool *pool)
{
	MemoryContext caller = MemoryContextSwitchTo(pool->estate->es_query_cxt);

	Assert(pool->file.file == NULL);
	PrepareTempTablespaces();
	pool->file.file = BufFileCreateTemp(false);
	RegisterExprContextCallback(CreateExprContext(pool->estate), close_file,
								PointerGetDatum(pool->file.file));
	MemoryContextSwitchTo(caller);
}

/* Writes out every pile's buffer, and frees them all. */
static void
spill(Pool *pool)
{
	if (pool->file.file == NULL)
		open_file(pool);
	while (!slist_is_empty(&pool->buffered))
	{
		CcfPile *pile =
			slist_container(CcfPile, node, slist_pop_head_node(&pool->buffered));

		Assert(pile->count > 0);
		sort_buffer(pile);
		ccf_runs_add(&pool->file, &pile->runs, pile->buffer, pile->used);
		pile->spilled_count += pile->count;
		pile->spilled_bytes += pile->used;
		pile->buffer = NULL;
		pile->used = pile->capacity = pile->count = 0;
	}
	MemoryContextReset(pool->buffers);
}

/* Whether the buffers may take this much more.  One record always has room. */
static bool
within_budget(Pool *pool, Size more)
{
	return slist_is_empty(&pool->buffered) ||
		   MemoryContextMemAllocated(pool->buffers, false) + more <= pool->budget;
}

/*
 * Makes room for a record.  Leaves half of the buffer free, so that the search for
 * repeats runs seldom.
 */
static void
make_room(CcfPile *pile, Size size)
{
	Pool *pool = pile->pool;

	/* After the first spill, repeats are dropped only when spilling. */
	if (pile->count > 1 && pile->runs.count == 0)
		drop_repeats(pile);
	if (pile->used <= pile->capacity / 2 && pile->used + size <= pile->capacity)
		return;
	if (!within_budget(pool, Max(pile->capacity, size)))
		spill(pool);

	pile->capacity = Max(Max(2 * pile->capacity, FIRST_BUFFER_BYTES), pile->used + size);
	if (pile->buffer != NULL)
		pile->buffer = repalloc(pile->buffer, pile->capacity);
	else
	{
		pile->buffer = MemoryContextAlloc(pool->buffers, pile->capacity);
		slist_push_head(&pool->buffered, &pile->node);
	}
}

void
ccf_pile_add(CcfPile *pile, uint64 hash, const void *payload)
{
	Size size = ccf_record_size(payload);
	CcfRecord *record;

	Assert(pile->runs.has_payloads == (payload != NULL));
	if (pile->used + size > pile->capacity)
		make_room(pile, size);
	Assert(pile->used + size <= pile->capacity);

	record = (CcfRecord *) (pile->buffer + pile->used);
	record->hash = hash & CCF_HASH_MASK;
	if (payload != NULL)
	{
		/* Zero the padding, because repeats are found with memcmp. */
		memset((char *) record + size - sizeof(uint64), 0, sizeof(uint64));
		memcpy(record->payload, payload, ccf_payload_size(payload));
	}
	pile->used += size;
	pile->count++;
	pile->sorted = false;
}

CcfMerge *
ccf_pile_read(CcfPile *pile)
{
	sort_buffer(pile);
	return ccf_merge_begin(&pile->pool->file, &pile->runs, pile->buffer, pile->used,
						   pile->pool->budget);
}

int64
ccf_pile_count(CcfPile *pile)
{
	sort_buffer(pile);
	return pile->spilled_count + pile->count;
}

uint64
ccf_pile_bytes(CcfPile *pile)
{
	sort_buffer(pile);
	return pile->spilled_bytes + pile->used;
}
