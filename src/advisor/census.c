/*
 * census.c
 *		What a sample of a table tells of the indexes that it could have on one key.
 *
 * An index's size, and how many keys it passes, depend on how much the rows of a key are
 * alike.  A sample of pages seldom has all the rows of a key, but it has many pairs of
 * them, which can be compared with pairs of any rows.
 */
#include "postgres.h"

#include <math.h>

#include "access/table.h"
#include "access/xlog.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_statistic.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/selfuncs.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "advisor/census.h"
#include "advisor/imagine.h"
#include "filter/hash.h"
#include "index/ranges.h"
#include "index/sample.h"
#include "planner/analyze/exprs.h"
#include "util/attempt.h"

#define SAMPLE_PAGES 500
#define SAMPLE_ROWS 40000

/* What is kept of the sample.  A key has fewer entries than there are rows here. */
#define KEPT_PAIRS 1024
#define KEPT_ROWS 256

/* With fewer pairs, or less likeness than this, a key's rows count as unrelated. */
#define MIN_PAIRS 16
#define MIN_LIKENESS 0.05

/* With fewer keys on a page, a key's rows fill pages, and the sample cannot count keys. */
#define MIN_KEYS_PER_PAGE 4

/* Without a sample, only a table so well correlated with its key counts as in order. */
#define ORDERED_CORRELATION 0.999

/* The share of an index's pages that its entries fill, and its pages that hold none. */
#define FILL 0.8
#define OTHER_PAGES 2

typedef struct Row
{
	uint64 key;
	int page;  /* among those sampled */
	int codes; /* where they start */
} Row;

/* A table that holds rows. */
typedef struct Leaf
{
	Relation heap;
	BlockNumber pages;
	double rows;
} Leaf;

typedef struct Sampler
{
	Oid table;
	List *columns;
	int nkeys;
	CcfCensus *census;

	int max_rows;
	int nrows;
	Row *rows;
	uint16 *codes;
	int npages;
	int nspans;
	double log_spans;
	pg_prng_state random;
} Sampler;

static HeapTuple
find_statistics(const Leaf *leaf, const char *name)
{
	Oid relid = RelationGetRelid(leaf->heap);

	return SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(relid),
						   Int16GetDatum(get_attnum(relid, name)), BoolGetDatum(false));
}

static double
count_values(const Leaf *leaf, const char *name)
{
	HeapTuple stats = find_statistics(leaf, name);
	double count = 0;

	if (HeapTupleIsValid(stats))
	{
		count = ((Form_pg_statistic) GETSTRUCT(stats))->stadistinct;
		ReleaseSysCache(stats);
	}
	if (count == 0)
		count = DEFAULT_NUM_DISTINCT;
	return Max(Min(count < 0 ? -count * leaf->rows : count, leaf->rows), 1);
}

static bool
is_in_order(const Leaf *leaf, const char *name)
{
	HeapTuple stats = find_statistics(leaf, name);
	bool ordered = false;
	AttStatsSlot slot;

	if (!HeapTupleIsValid(stats))
		return false;
	if (get_attstatsslot(&slot, stats, STATISTIC_KIND_CORRELATION, InvalidOid,
						 ATTSTATSSLOT_NUMBERS))
	{
		ordered = fabs(slot.numbers[0]) >= ORDERED_CORRELATION;
		free_attstatsslot(&slot);
	}
	ReleaseSysCache(stats);
	return ordered;
}

static void
add_statistics(Sampler *sampler, const Leaf *leaf)
{
	CcfCensus *census = sampler->census;
	double keys = 1;
	ListCell *cell;

	foreach(cell, sampler->columns)
	{
		int attr = foreach_current_index(cell) - sampler->nkeys;
		double count = count_values(leaf, strVal(lfirst(cell)));

		if (attr < 0)
			keys = Min(keys * count, leaf->rows);
		else
			census->values[attr] = Max(census->values[attr], count);
	}
	census->nleaves++;
	census->pages += leaf->pages;
	census->rows += leaf->rows;
	census->keys += keys;
}

/* The largest comes first. */
static List *
open_leaves(Oid table)
{
	List *relids = get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE ?
					   find_all_inheritors(table, AccessShareLock, NULL) :
					   list_make1_oid(table);
	List *leaves = NIL;
	ListCell *cell;

	foreach(cell, relids)
	{
		Leaf *leaf = palloc(sizeof(Leaf));
		double unused;

		CHECK_FOR_INTERRUPTS();
		leaf->heap = table_open(lfirst_oid(cell), AccessShareLock);
		if (!ccf_table_is_heap(lfirst_oid(cell)) ||
			(!RelationIsPermanent(leaf->heap) && RecoveryInProgress()))
			continue;
		estimate_rel_size(leaf->heap, NULL, &leaf->pages, &leaf->rows, &unused);
		leaves = leaves != NIL && leaf->pages > ((Leaf *) linitial(leaves))->pages ?
					 lcons(leaf, leaves) :
					 lappend(leaves, leaf);
	}
	return leaves;
}

static CcfHeapScan *
begin_scan(const Leaf *leaf, List *columns, int nkeys, CcfSchema *schema)
{
	IndexInfo *info = makeNode(IndexInfo);

	if (!ccf_sketch_schema(RelationGetRelid(leaf->heap), columns, nkeys, schema,
						   info->ii_IndexAttrNumbers))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("its columns have changed")));
	info->ii_NumIndexAttrs = info->ii_NumIndexKeyAttrs = list_length(columns);
	return ccf_heap_scan_begin(leaf->heap, info, GetActiveSnapshot());
}

/* A hash stands in for the code that an index would give. */
static void
sample_row(Sampler *sampler, CcfSchema *schema, const CcfHeapScan *scan, uint64 key)
{
	Row *row = &sampler->rows[sampler->nrows];

	*row = (Row){ccf_hash_combine(key, RelationGetRelid(scan->heap)), sampler->npages,
				 sampler->nrows++ * schema->nattrs};
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		int column = schema->nkeys + attr;
		uint64 hash = scan->isnull[column] ? 0 :
											 ccf_hash_datum(&schema->attrs[attr].hasher,
															scan->values[column]);

		sampler->codes[row->codes + attr] =
			sampler->census->values[attr] > CCF_EXACT_VALUES ? hash % CCF_EXACT_VALUES :
															   (uint16) hash;
	}
}

static void
sample_page(Sampler *sampler, CcfSchema *schema, CcfHeapScan *scan)
{
	CcfKeyRange range = CCF_EMPTY_RANGE;

	while (sampler->nrows < sampler->max_rows && ccf_heap_scan_next(scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scan->row_context);
		uint64 key;

		if (ccf_hash_key(schema->keys, schema->nkeys, scan->values, scan->isnull, &key))
		{
			sample_row(sampler, schema, scan, key);
			if (ccf_has_integer_key(schema))
				ccf_range_add(&range, ccf_integer_key(schema, scan->values));
		}
		MemoryContextSwitchTo(caller);
	}
	sampler->npages++;
	if (range.min <= range.max)
	{
		sampler->nspans++;
		sampler->log_spans += log((double) range.max - (double) range.min + 1);
	}
}

/* Each leaf gives the same share of its pages. */
static void
sample_leaves(Sampler *sampler, List *leaves)
{
	const CcfCensus *census = sampler->census;
	double share = Min(SAMPLE_PAGES / census->pages, sampler->max_rows / census->rows);
	double due = 0.5;
	ListCell *cell;

	foreach(cell, leaves)
	{
		const Leaf *leaf = lfirst(cell);
		CcfHeapScan *scan;
		CcfSchema schema;

		if ((due += Min(share, 1) * leaf->pages) < 1)
			continue;
		scan = begin_scan(leaf, sampler->columns, sampler->nkeys, &schema);
		for (BlockNumber i = 0; due >= 1 && i < scan->nblocks; i++, due--)
		{
			ccf_heap_scan_page(scan, ccf_spread_block(scan->nblocks, i),
							   MaxHeapTuplesPerPage);
			sample_page(sampler, &schema, scan);
		}
		ccf_heap_scan_end(scan);
	}
}

/* Asks the code that decides it for a build, or else the statistics. */
static double
find_page_span(const Sampler *sampler, const Leaf *largest, bool sampled)
{
	List *key = list_make1(linitial(sampler->columns));
	CcfSchema schema;
	CcfHeapScan *scan = begin_scan(largest, key, 1, &schema);
	double span = 0;

	if (sampler->nkeys > 1 || !ccf_has_integer_key(&schema))
		span = 0;
	else if (!sampled && is_in_order(largest, strVal(linitial(key))))
		span = 1 + sampler->census->keys / sampler->census->pages;
	else if (sampler->nspans > 0 &&
			 ccf_sample_heap(scan, &schema, (Size) maintenance_work_mem * 1024).clustered)
		span = exp(sampler->log_spans / sampler->nspans);
	ccf_heap_scan_end(scan);
	return span;
}

static int
compare_rows(const void *left, const void *right)
{
	const Row *a = left;
	const Row *b = right;

	if (a->key != b->key)
		return a->key < b->key ? -1 : 1;
	return a->codes != b->codes ? a->codes - b->codes : a->page - b->page;
}

/*
 * ANALYZE counts too few keys where a key's rows lie together, and none of several columns.
 * This is its estimator, of Haas and Stokes, with each key counted once on a page.
 */
static void
count_keys(Sampler *sampler)
{
	CcfCensus *census = sampler->census;
	double share = Min(sampler->npages / census->pages, 1);
	double finds = 0;
	double keys = 0;
	double single = 0;
	double estimate;
	int pages = 0;

	for (int i = 0; i < sampler->nrows; i++)
	{
		const Row *row = &sampler->rows[i];
		bool last = i + 1 == sampler->nrows || row[1].key != row->key;

		pages += last || row[1].page != row->page;
		if (!last)
			continue;
		finds += pages;
		keys++;
		single += pages == 1;
		pages = 0;
	}
	if (share < 1 && finds < MIN_KEYS_PER_PAGE * sampler->npages)
		return;
	estimate = finds * keys / (finds - single + single * share);
	census->keys =
		share < 1 && sampler->nkeys == 1 ? Max(estimate, census->keys) : estimate;
	census->rows = Max(census->keys, sampler->nrows / share);
}

static int
draw(Sampler *sampler, int first, int last)
{
	return (int) pg_prng_uint64_range(&sampler->random, first, last);
}

static uint32
differences(const Sampler *sampler, int a, int b)
{
	uint32 mask = 0;

	for (int attr = 0; attr < sampler->census->nattrs; attr++)
		mask |= (uint32) (sampler->codes[sampler->rows[a].codes + attr] !=
						  sampler->codes[sampler->rows[b].codes + attr])
				<< attr;
	return mask;
}

/* Pairs each row with another of its key, and keeps a fair sample of the pairs. */
static void
pair_kin(Sampler *sampler)
{
	CcfCensus *census = sampler->census;
	int npairs = 0;

	for (int first = 0, last = 0; first < sampler->nrows; first = ++last)
	{
		while (last + 1 < sampler->nrows &&
			   sampler->rows[last + 1].key == sampler->rows[first].key)
			last++;
		for (int i = first; first < last && i <= last; i++, npairs++)
		{
			int other = draw(sampler, first, last - 1);
			int place = npairs < KEPT_PAIRS ? npairs : draw(sampler, 0, npairs);

			if (place < KEPT_PAIRS)
				census->kin[place] = differences(sampler, i, other + (other >= i));
		}
	}
	census->nkin = Min(npairs, KEPT_PAIRS);
}

static void
keep_sample(Sampler *sampler)
{
	CcfCensus *census = sampler->census;
	int last = sampler->nrows - 1;

	pair_kin(sampler);
	while (census->nstrangers < KEPT_PAIRS)
	{
		int row = draw(sampler, 0, last);

		census->strangers[census->nstrangers++] =
			differences(sampler, row, draw(sampler, 0, last));
	}
	while (census->nrows < KEPT_ROWS)
		memcpy(&census->codes[census->nrows++ * census->nattrs],
			   &sampler->codes[sampler->rows[draw(sampler, 0, last)].codes],
			   sizeof(uint16) * census->nattrs);
}

/* The subtransaction frees the sample, and closes and unlocks the tables. */
static void
take_census(void *arg)
{
	Sampler *sampler = arg;
	CcfCensus *census = sampler->census;
	Size codes_size = sizeof(uint16) * census->nattrs;
	bool sampled = check_enable_rls(sampler->table, InvalidOid, true) != RLS_ENABLED;
	List *leaves;
	ListCell *cell;

	MemoryContextSwitchTo(CurTransactionContext);
	leaves = open_leaves(sampler->table);
	foreach(cell, leaves)
		add_statistics(sampler, lfirst(cell));
	census->rows = Max(census->rows, 1);
	census->keys = Max(census->keys, 1);
	if (census->pages == 0)
		return;

	sampler->max_rows = (int) Min(SAMPLE_ROWS, (Size) maintenance_work_mem * 1024 / 2 /
												   (sizeof(Row) + codes_size));
	sampler->rows = palloc(sizeof(Row) * sampler->max_rows);
	sampler->codes = palloc(codes_size * sampler->max_rows);
	if (sampled)
		sample_leaves(sampler, leaves);
	if (sampler->nrows > 0)
	{
		qsort(sampler->rows, sampler->nrows, sizeof(Row), compare_rows);
		count_keys(sampler);
		keep_sample(sampler);
	}
	census->page_span = find_page_span(sampler, linitial(leaves), sampled);
}

CcfCensus *
ccf_take_census(Oid table, List *columns, int nkeys)
{
	CcfCensus *census = palloc0(sizeof(CcfCensus));
	Sampler sampler = {table, columns, nkeys, census};
	ErrorData *error;
	char *name;

	census->nattrs = list_length(columns) - nkeys;
	Assert(census->nattrs <= CCF_MAX_ATTRS);
	census->kin = palloc(sizeof(uint32) * KEPT_PAIRS);
	census->strangers = palloc(sizeof(uint32) * KEPT_PAIRS);
	census->codes = palloc(sizeof(uint16) * KEPT_ROWS * census->nattrs);
	pg_prng_seed(&sampler.random, 0);
	if ((error = ccf_attempt(take_census, &sampler)) == NULL)
		return census;
	if ((name = get_rel_name(table)) != NULL)
		ereport(WARNING, (errcode(error->sqlerrcode),
						  errmsg("skipping table \"%s\": %s", name, error->message)));
	return NULL;
}

static double
share_alike(const uint32 *pairs, int count, uint32 attrs)
{
	int alike = 0;

	for (int i = 0; i < count; i++)
		alike += (pairs[i] & attrs) == 0;
	return (double) alike / count;
}

/* As the size of a clustered sample is corrected for the likeness within its clusters. */
double
ccf_census_draws(const CcfCensus *census, uint32 attrs)
{
	double rows = Max(census->rows / census->keys, 1);
	double by_chance;
	double likeness;

	if (census->nkin < MIN_PAIRS ||
		(by_chance = share_alike(census->strangers, census->nstrangers, attrs)) == 1)
		return rows;
	likeness =
		(share_alike(census->kin, census->nkin, attrs) - by_chance) / (1 - by_chance);
	return likeness < MIN_LIKENESS ? rows : rows / (1 + likeness * (rows - 1));
}

/* The distinct vectors of codes among the first so many rows from "start". */
static int
count_vectors(const CcfCensus *census, uint32 attrs, int start, int count)
{
	uint64 seen[KEPT_ROWS];
	int distinct = 0;

	for (int row = start; row < start + count; row++)
	{
		uint64 hash = 0;
		int i = 0;

		for (int attr = 0; attr < census->nattrs; attr++)
		{
			if ((attrs >> attr & 1) != 0)
				hash = ccf_hash_combine(hash, census->codes[row * census->nattrs + attr]);
		}
		for (seen[distinct] = hash; seen[i] != hash;)
			i++;
		distinct += i == distinct;
	}
	return distinct;
}

double
ccf_census_entries(const CcfCensus *census, uint32 attrs)
{
	double draws = ccf_census_draws(census, attrs);
	int group = (int) Min(ceil(draws), KEPT_ROWS);
	double vectors = 1;
	int ngroups = census->nrows / group;

	if (ngroups == 0)
	{
		for (int attr = 0; attr < census->nattrs; attr++)
			vectors *=
				(attrs >> attr & 1) ? Min(census->values[attr], CCF_EXACT_VALUES) : 1;
		return vectors * (1 - pow(1 - 1 / vectors, draws));
	}
	if (group == 1 || attrs == 0)
		return 1;
	vectors = 0;
	for (int i = 0; i < ngroups; i++)
		vectors += (double) count_vectors(census, attrs, i * group, group) / ngroups;

	/* Rows beyond a group bring new vectors as long as those in it have. */
	return 1 +
		   (vectors - 1) * pow((draws - 1) / (group - 1), (vectors - 1) / (group - 1));
}

double
ccf_census_bytes(const CcfCensus *census, uint32 attrs)
{
	double entries =
		census->keys * Min(ccf_census_entries(census, attrs), CCF_MOST_ENTRIES);
	double nleaves = Max(census->nleaves, 1);
	double bits = CCF_DEFAULT_KEY_BITS;
	double pages;

	for (int attr = 0; attr < census->nattrs; attr++)
	{
		if ((attrs >> attr & 1) != 0)
			bits += Min(ceil(log2(census->values[attr] + 2)), CCF_DEFAULT_ATTR_BITS);
	}
	pages = OTHER_PAGES + ceil(entries / nleaves * bits / BITS_PER_BYTE / FILL / BLCKSZ);
	if (census->page_span > 0)
		pages += ccf_ranges_size((BlockNumber) ceil(census->pages / nleaves));
	return pages * nleaves * BLCKSZ;
}
