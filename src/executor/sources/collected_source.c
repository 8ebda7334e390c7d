/*
 * collected_source.c
 *		Keys that the statement collects as it runs: by a tap, or by a prescan.
 *
 * The keys come from a CCF Collect in one of three ways.  A prescan returns them as the
 * value of its InitPlan.  A tap that sees all rows delivers them in its own process.  And
 * a board takes them from one process to another.
 */
#include "postgres.h"

#include <math.h>

#include "access/parallel.h"
#include "executor/executor.h"
#include "executor/nodeSubplan.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/memutils.h"

#include "compat.h"
#include "executor/sources/collected_source.h"
#include "filter/hash.h"
#include "settings.h"

#define LISTED_AT_ONCE 256

/* A shard's filter has so many signatures for each key: under 0.1% of strangers pass. */
#define SIGNATURES_PER_KEY 1024
#define MIN_SIGNATURES (1 << 20)

typedef struct CollectedSource
{
	CcfCollectSpec spec;
	const CcfCollection *delivered;
	List *collections; /* that the sets were made of */
	CcfPuller puller;  /* NULL in a worker, if the tap is in the leader */
	void *tap;
	List *audiences; /* in the leader, a board for each Gather that waits for those */
} CollectedSource;

static void
create_source(CcfSourceState *source)
{
	CollectedSource *collected = source->private = palloc0(sizeof(CollectedSource));

	collected->spec = ccf_collect_spec_read(&source->spec);
}

const CcfCollectSpec *
ccf_collected_spec(const CcfSourceState *source)
{
	Assert(ccf_source_is_collected(source));
	return &((const CollectedSource *) source->private)->spec;
}

/* A plan that was cached under another setting runs unfiltered. */
static bool
open_source(CcfSourceState *source)
{
	source->look_up_time = 0;
	source->sets_time = ccf_collected_spec(source)->time;
	return ccf_runtime_filters != CCF_RUNTIME_OFF;
}

static bool
make_hasher(CcfSourceState *source, int column, Node *key, CcfHasher *hasher)
{
	const CcfCollectSpec *spec = ccf_collected_spec(source);

	return ccf_hasher_init(hasher, list_nth_oid(spec->types, column),
						   list_nth_oid(spec->collations, column), exprType(key));
}

List *
ccf_collected_collections(const CcfSourceState *source)
{
	Assert(ccf_source_is_collected(source) && source->mode == CCF_KEYS_IN_SETS);
	return ((const CollectedSource *) source->private)->collections;
}

static bool
has_integer_keys(const CcfSourceState *source)
{
	const CcfCollectSpec *spec = ccf_collected_spec(source);
	Oid type = linitial_oid(spec->types);
	CcfHasher hasher;

	return list_length(spec->types) == 1 &&
		   ccf_hasher_init(&hasher, type, linitial_oid(spec->collations), type) &&
		   ccf_key_is_integer(hasher.kind);
}

/* Gather has run the InitPlan for its workers. */
static List *
find_prescanned(CcfSourceState *source, bool run)
{
	EState *estate = source->statement->estate;
	ParamExecData *param =
		&estate->es_param_exec_vals[linitial_node(Param, source->spec.operands)->paramid];

	if (param->execPlan != NULL && run)
		ExecSetParamPlan(param->execPlan, GetPerTupleExprContext(estate));
	if (param->execPlan != NULL)
		return NIL;
	Assert(param->value != 0 && VARATT_IS_4B_U(DatumGetPointer(param->value)));
	return list_make1(DatumGetPointer(param->value));
}

void
ccf_collected_set_puller(CcfSourceState *source, CcfPuller puller, void *tap)
{
	CollectedSource *collected = source->private;

	collected->puller = puller;
	collected->tap = tap;
}

static void
pull_tap(CcfSourceState *source, CcfPull when)
{
	const CollectedSource *collected = source->private;

	if (collected->spec.pull >= when && collected->puller != NULL &&
		collected->delivered == NULL)
		collected->puller(collected->tap);
}

void
ccf_collected_after_row(CcfSourceState *source)
{
	Assert(source->mode == CCF_KEYS_AWAITED);
	pull_tap(source, CCF_PULL_AFTER_ROW);
	ccf_source_receive(source);
}

/* The CcfCollections that together have every key, or NIL as yet. */
static List *
find_collections(CcfSourceState *source, bool fetch)
{
	const CollectedSource *collected = source->private;

	if (source->spec.kind == CCF_SOURCE_PRESCAN)
		return find_prescanned(source, fetch);
	if (fetch)
		pull_tap(source, CCF_PULL_AT_ONCE);
	if (collected->delivered != NULL)
		return list_make1(unconstify(CcfCollection *, collected->delivered));
	if (source->board != NULL && ccf_board_is_complete(source->board))
		return ccf_board_read(source->board);
	return NIL;
}

/* One set is quicker to test than one from each worker. */
static List *
merge_collections(const CcfSourceState *source, List *collections, Size budget)
{
	CcfCollector collector = {.context = CurrentMemoryContext,
							  .budget = budget,
							  .probes = source->spec.probes,
							  .integers = has_integer_keys(source)};
	uint64 keys[LISTED_AT_ONCE];
	ListCell *cell;

	foreach(cell, collections)
	{
		if (!ccf_collection_can_list(lfirst(cell)))
			return collections;
	}
	foreach(cell, collections)
	{
		uint64 position = 0;
		int count;

		while ((count = ccf_collection_list(lfirst(cell), &position, keys,
											LISTED_AT_ONCE)) > 0)
		{
			CHECK_FOR_INTERRUPTS();
			for (int i = 0; i < count; i++)
				(void) ccf_collector_add(&collector, keys[i]);
		}
	}
	return ccf_collector_finish(&collector)->form == CCF_ABANDONED ?
			   collections :
			   list_make1(collector.result);
}

static CcfSetsResult
make_sets(CcfSourceState *source, CcfEffort effort, Size budget, List **sets)
{
	List *collections = find_collections(source, effort != CCF_IF_CACHED);
	CcfKeyRange range = {PG_INT64_MAX, PG_INT64_MIN};
	ListCell *cell;

	if (collections == NIL)
		return CCF_SETS_PENDING;
	((CollectedSource *) source->private)->collections = collections;
	if (list_length(collections) > 1)
		collections = merge_collections(source, collections, budget);
	foreach(cell, collections)
	{
		const CcfCollection *collection = lfirst(cell);

		if (collection->form == CCF_ABANDONED)
			return CCF_SETS_ABSENT;
		if (collection->form == CCF_NO_KEYS)
			continue;
		*sets = lappend(*sets, ccf_collection_set(collection));
		range.min = Min(range.min, collection->range.min);
		range.max = Max(range.max, collection->range.max);
	}
	if (*sets != NIL)
		source->range = range;
	return CCF_SETS_MADE;
}

#define ST_SORT sort_hashes
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The keys' hashes, in order.  Returns false if they do not fit in work_mem. */
static bool
list_hashes(const CcfSourceState *source, const CcfCollection *collection,
			uint64 **hashes, Size *count)
{
	Size max_count = Min((Size) work_mem * 1024, MaxAllocSize) / sizeof(uint64);
	uint64 keys[LISTED_AT_ONCE];
	uint64 position = 0;
	int listed;

	*count = 0;
	while ((listed = ccf_collection_list(collection, &position, keys, LISTED_AT_ONCE)) >
		   0)
	{
		if ((*count += listed) > max_count)
			return false;
	}
	*hashes = palloc(sizeof(uint64) * *count);
	position = 0;
	(void) ccf_collection_list(collection, &position, *hashes, (int) *count);
	for (Size i = has_integer_keys(source) ? 0 : *count; i < *count; i++)
		(*hashes)[i] = ccf_hash_int((int64) (*hashes)[i]);
	sort_hashes(*hashes, *count);
	return true;
}

static void
write_value(CcfSourceState *source, CcfWriter *writer)
{
	List *collections;
	uint64 *hashes;
	Size count;
	uint64 universe;

	source->readers++;
	collections = find_collections(source, true);
	source->readers--;
	if (list_length(collections) != 1 ||
		!ccf_collection_can_list(linitial(collections)) ||
		!list_hashes(source, linitial(collections), &hashes, &count))
	{
		writer->flags |= CCF_VALUE_PASSES_ALL;
		return;
	}
	universe = Max(count * SIGNATURES_PER_KEY, MIN_SIGNATURES);
	ccf_writer_begin_list(writer, universe);
	for (Size i = 0; i < count; i++)
		ccf_writer_signature(writer, ccf_signature(hashes[i], universe));
	ccf_writer_end_list(writer);
	pfree(hashes);
}

static void
close_source(CcfSourceState *source)
{
}

static CcfSourceText
describe(const CcfSourceState *source, List *deparse_context, bool verbose)
{
	const CcfCollectSpec *spec = ccf_collected_spec(source);

	return (CcfSourceText){.name = spec->name,
						   .quoted_name = spec->quoted_name,
						   .collected = true,
						   .predicates = spec->key_names};
}

static void
announce(CcfBoard *board, const CcfCollection *collection)
{
	if (collection != NULL && ccf_board_join(board))
		ccf_board_post(board, collection);
}

void
ccf_collected_deliver(CcfSourceState *source, const CcfCollection *collection)
{
	CollectedSource *collected = source->private;
	ListCell *cell;

	collected->delivered = collection;
	if (collection == NULL)
		ccf_source_close(source);
	foreach(cell, collected->audiences)
		announce(lfirst(cell), collection);
}

bool
ccf_collected_needs_board(const CcfSourceState *source, bool is_tap, const dsa_area *area)
{
	const CollectedSource *collected = source->private;
	ListCell *cell;

	/* Without shared memory there is no area, and no worker. */
	if (source->spec.kind != CCF_SOURCE_TAP || area == NULL ||
		is_tap != collected->spec.in_workers)
		return false;
	foreach(cell, collected->audiences)
	{
		if (((CcfBoard *) lfirst(cell))->area == area)
			return false;
	}
	return true;
}

void
ccf_collected_attach(CcfSourceState *source, CcfBoard *board)
{
	CollectedSource *collected = source->private;

	if (collected->spec.in_workers || IsParallelWorker())
	{
		source->board = board;
		return;
	}
	collected->audiences = lappend(collected->audiences, board);
	announce(board, collected->delivered);
}

void
ccf_collected_detach(CcfSourceState *source, CcfBoard *board)
{
	CollectedSource *collected = source->private;

	collected->audiences = list_delete_ptr(collected->audiences, board);
	if (source->board != board)
		return;

	/* Its sets may lie in the shared memory that is about to go. */
	source->board = NULL;
	ccf_source_close(source);
}

#define COLLECTED_METHODS \
	{ \
		.create = create_source, .open = open_source, .make_hasher = make_hasher, \
		.make_sets = make_sets, .write_value = write_value, .close = close_source, \
		.describe = describe \
	}

const CcfSourceExecutor ccf_tap_source_executor = COLLECTED_METHODS;
const CcfSourceExecutor ccf_prescan_source_executor = COLLECTED_METHODS;
