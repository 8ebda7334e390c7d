/*
 * test_tile.c
 *		Tiles, filled by inserts and by the packer, against an exact model.
 */
#include "unit.h"

#include "filter/pack.h"
#include "filter/simd.h"
#include "filter/tile.h"

#define TILE_BYTES 8128
#define MAX_ATTRS 3
#define MAX_TILES 512
#define ROUNDS 120

typedef struct Row
{
	uint64_t hash;
	uint16_t codes[MAX_ATTRS];
} Row;

typedef struct Filter
{
	CcfLayout layout;
	uint64_t universe;
	uint32_t ntiles;
	uint64_t firsts[MAX_TILES];
	uint8_t *tiles[MAX_TILES];
	double entries;
	double keys;
} Filter;

typedef struct Predicate
{
	CcfQuery query;
	CcfTerm terms[MAX_ATTRS];
	uint32_t codes[MAX_ATTRS][1 << (CCF_MAX_ATTR_BITS - 5)];
} Predicate;

static const CcfQuery key_only;

static void
init_filter(Filter *filter, CcfParams params, int nattrs, const uint8_t *bits,
			uint32_t bytes)
{
	memset(filter, 0, sizeof(*filter));
	if (!ccf_layout_init(&filter->layout, &params, nattrs, bits, bytes))
		abort();
	filter->universe = filter->layout.span;
}

static void
init_random_filter(Filter *filter, CcfVariantId variant)
{
	CcfParams params = {.variant = variant};
	uint8_t bits[MAX_ATTRS];

	params.key_bits = random_between(CCF_MIN_KEY_BITS, CCF_MAX_KEY_BITS);
	params.bloom_bits = random_between(CCF_MIN_BLOOM_BITS, CCF_MAX_BLOOM_BITS);
	params.bloom_hashes = random_between(CCF_MIN_BLOOM_HASHES, CCF_MAX_BLOOM_HASHES);
	params.bucket_size = random_between(CCF_MIN_BUCKET_SIZE, CCF_MAX_BUCKET_SIZE);
	params.max_dupes = random_between(1, CCF_MIN(params.bucket_size, 5));
	params.max_chain = random_between(1, 40);
	for (int i = 0; i < MAX_ATTRS; i++)
		bits[i] = random_between(1, random_between(0, 3) ? 8 : CCF_MAX_ATTR_BITS);
	init_filter(filter, params, random_between(0, MAX_ATTRS), bits,
				random_between(1000, 3000));
}

static void
free_filter(Filter *filter)
{
	for (uint32_t i = 0; i < filter->ntiles; i++)
		free(filter->tiles[i]);
}

/* Rows of keys with up to max_dupes rows each, mostly far fewer if skewed. */
static Row *
make_rows(const CcfLayout *layout, int n, int max_dupes, bool skewed)
{
	Row *rows = allocate(n * sizeof(Row));
	int left = 0;

	for (int i = 0; i < n; i++, left--)
	{
		rows[i].hash = left > 0 ? rows[i - 1].hash : random64() & CCF_HASH_MASK;
		if (left <= 0)
			left = skewed ? max_dupes / random_between(1, max_dupes) : max_dupes;
		for (int attr = 0; attr < layout->nattrs; attr++)
			rows[i].codes[attr] = random_between(1, (1 << layout->code_bits[attr]) - 1);
	}
	return rows;
}

static void
shuffle(Row *rows, int n)
{
	for (int i = 1; i < n; i++)
	{
		int j = random_between(0, i);
		Row row = rows[i];

		rows[i] = rows[j];
		rows[j] = row;
	}
}

/* Inserts into one tile until it is full; returns how many rows went in. */
static int
insert_rows(Filter *filter, const Row *rows, int n)
{
	const CcfLayout *layout = &filter->layout;
	uint8_t *tile = filter->tiles[filter->ntiles++] = allocate(layout->bytes);

	for (int i = 0; i < n; i++)
	{
		uint32_t local = ccf_signature(rows[i].hash, filter->universe);
		CcfEdit edit;
		CcfInsertResult result =
			ccf_tile_plan_insert(layout, tile, local, rows[i].codes, &edit);

		if (result == CCF_INSERT_FULL)
			return i;
		if (result == CCF_INSERT_COVERED)
			continue;
		ccf_tile_apply(layout, tile, &edit);
		filter->entries += edit.new_entry;
		filter->keys += edit.new_key;
	}
	return n;
}

static void
keep_tile(void *arg, const CcfPackedTile *tile)
{
	Filter *filter = arg;

	filter->firsts[filter->ntiles] = tile->first;
	filter->tiles[filter->ntiles++] =
		memcpy(allocate(filter->layout.bytes), tile->bytes, filter->layout.bytes);
	filter->entries += tile->entries;
	filter->keys += tile->keys;
}

static int
compare_rows(const void *a, const void *b)
{
	uint64_t left = ((const Row *) a)->hash;
	uint64_t right = ((const Row *) b)->hash;

	return (left > right) - (left < right);
}

static void
pack_rows(Filter *filter, Row *rows, int n)
{
	void *memory = allocate(ccf_packer_size(&filter->layout));
	CcfDemand demand = {0};
	CcfPacker *packer;

	qsort(rows, n, sizeof(Row), compare_rows);
	for (int i = 0, start = 0; i < n; i++)
	{
		if (i + 1 < n && rows[i + 1].hash == rows[i].hash)
			continue;
		ccf_demand_add(&demand, &filter->layout, i + 1 - start, 1);
		start = i + 1;
	}
	filter->universe = ccf_choose_universe(&filter->layout, &demand);
	packer =
		ccf_packer_init(memory, &filter->layout, filter->universe, keep_tile, filter);
	for (int i = 0; i < n; i++)
		ccf_packer_add(packer, rows[i].hash, rows[i].codes);
	ccf_packer_finish(packer);
	free(memory);
}

static bool
contains(const Filter *filter, uint64_t hash, const CcfQuery *query)
{
	uint32_t tile;
	uint32_t local;

	return ccf_find_tile(&filter->layout, filter->firsts, filter->ntiles,
						 ccf_signature(hash, filter->universe), &tile, &local) &&
		   ccf_tile_lookup(&filter->layout, filter->tiles[tile], local, query);
}

/* A predicate that the row satisfies, allowing up to "others" more codes a column. */
static void
make_predicate(Predicate *pred, const CcfLayout *layout, const Row *row, int others)
{
	memset(pred, 0, sizeof(*pred));
	pred->query.terms = pred->terms;
	for (int attr = 0; attr < layout->nattrs; attr++)
	{
		if (attr > 0 && random_between(0, 1))
			continue;
		ccf_codeset_add(pred->codes[attr], CCF_CODE_ANY);
		ccf_codeset_add(pred->codes[attr], row->codes[attr]);
		for (int i = random_between(0, others); i > 0; i--)
			ccf_codeset_add(pred->codes[attr],
							random_between(0, (1 << layout->code_bits[attr]) - 1));
		pred->terms[pred->query.nterms].attr = attr;
		pred->terms[pred->query.nterms++].codes = pred->codes[attr];
	}
	ccf_query_prepare(&pred->query, layout);
}

static bool
satisfies(const Row *row, const CcfQuery *query)
{
	for (int i = 0; i < query->nterms; i++)
	{
		if (!ccf_codeset_has(query->terms[i].codes, row->codes[query->terms[i].attr]))
			return false;
	}
	return true;
}

typedef struct Faults
{
	int lost;	  /* a matching row's key is not found */
	int unlisted; /* a key is found, but the predicate-only query leaves it out */
	int unequal;  /* portable and vector code disagree */
	int listed;
	int needless; /* listed, but not found; short fingerprints aside, where chains merge */
} Faults;

static void
check_query(const Filter *filter, const Row *rows, int n, const CcfQuery *query,
			Faults *faults)
{
	size_t bytes = ccf_select_capacity(&filter->layout) * sizeof(uint32_t);
	uint32_t *locals = allocate(bytes);
	uint32_t *portable = allocate(bytes);
	uint8_t *listed = allocate((filter->universe + filter->layout.span) / 8 + 1);

	for (uint32_t t = 0; t < filter->ntiles; t++)
	{
		int count = ccf_tile_select(&filter->layout, filter->tiles[t], query, locals);

		ccf_use_kernels(&ccf_portable_kernels);
		faults->unequal += ccf_tile_select(&filter->layout, filter->tiles[t], query,
										   portable) != count ||
						   memcmp(locals, portable, count * sizeof(uint32_t)) != 0;
		ccf_use_kernels(NULL);
		for (int i = 0; i < count; i++)
		{
			uint64_t signature = filter->firsts[t] + locals[i];

			listed[signature / 8] |= 1 << (signature % 8);
			faults->needless +=
				filter->layout.params.key_bits >= 10 &&
				!ccf_tile_lookup(&filter->layout, filter->tiles[t], locals[i], query);
		}
		faults->listed += count;
	}
	for (int i = 0; i < n; i++)
	{
		uint64_t signature = ccf_signature(rows[i].hash, filter->universe);
		bool found = contains(filter, rows[i].hash, query);

		faults->lost += satisfies(&rows[i], query) && !found;
		faults->unlisted += found && !(listed[signature / 8] & (1 << (signature % 8)));
	}
	free(listed);
	free(portable);
	free(locals);
}

static void
test_model(CcfVariantId variant, bool packed)
{
	static Filter filter;
	static Predicate pred;
	const char *how = packed ? "packed" : "inserted";
	Faults faults = {0};

	for (int round = 0; round < ROUNDS; round++)
	{
		int n = 1500;
		Row *rows;

		init_random_filter(&filter, variant);
		rows = make_rows(&filter.layout, n, random_between(1, 100), round % 3 != 0);
		for (int i = 0; i < n && round % 4 == 0; i += 50)
			rows[i].codes[0] = CCF_CODE_ANY;
		shuffle(rows, n);
		if (packed)
			pack_rows(&filter, rows, n);
		else
			n = insert_rows(&filter, rows, n);

		check_query(&filter, rows, n, &key_only, &faults);
		for (int i = 0; i < 4; i++)
		{
			make_predicate(&pred, &filter.layout, &rows[random_between(0, n - 1)],
						   i * i * 8);
			check_query(&filter, rows, n, &pred.query, &faults);
		}
		free_filter(&filter);
		free(rows);
	}
	ok(faults.lost == 0, "%s, %s: no false negatives", ccf_variant_name(variant), how);
	ok(faults.unlisted == 0 && faults.needless * 1000 < faults.listed,
	   "%s, %s: the predicate-only query agrees with probes", ccf_variant_name(variant),
	   how);
	ok(faults.unequal == 0, "%s, %s: vector and portable code agree",
	   ccf_variant_name(variant), how);
}

static void
test_load(int dupes, bool skewed)
{
	static Filter filter;
	uint8_t bits = 12;
	int n = 200000;
	double load = 0;
	Row *rows;

	for (int round = 0; round < 10; round++)
	{
		init_filter(&filter, ccf_default_params(), 1, &bits, TILE_BYTES);
		rows = make_rows(&filter.layout, 4000, CCF_MIN(dupes, 100), skewed);
		insert_rows(&filter, rows, 4000);
		load += filter.entries / filter.layout.nslots / 10;
		free_filter(&filter);
		free(rows);
	}
	ok(load >= 0.88, "%d rows a key%s: first failure at load %.3f", dupes,
	   skewed ? " at most" : "", load);

	init_filter(&filter, ccf_default_params(), 1, &bits, TILE_BYTES);
	rows = make_rows(&filter.layout, n, dupes, skewed);
	pack_rows(&filter, rows, n);
	load = filter.entries / filter.layout.nslots / filter.ntiles;
	ok(load >= 0.87, "%d rows a key%s: packed to load %.3f", dupes,
	   skewed ? " at most" : "", load);
	free_filter(&filter);
	free(rows);
}

static void
test_false_positives(CcfVariantId variant, int key_bits)
{
	static Filter filter;
	static Predicate pred;
	CcfParams params = ccf_default_params();
	uint8_t bits = 8;
	int n = 60000;
	int probes = 300000;
	double absent = 0;
	double other = 0;
	double expected;
	Row *rows;

	params.variant = variant;
	params.key_bits = key_bits;
	init_filter(&filter, params, 1, &bits, TILE_BYTES);
	rows = make_rows(&filter.layout, n, 1, false);
	pack_rows(&filter, rows, n);

	for (int i = 0; i < probes; i++)
		absent += contains(&filter, random64(), &key_only);
	absent /= probes;
	expected = filter.keys / (double) filter.universe;
	ok(absent <= 1.1 * 2 * params.bucket_size / (1 << key_bits) &&
		   absent > expected * 0.85 && absent < expected * 1.15,
	   "%s, %d key bits: %.4f of absent keys pass, %.4f expected",
	   ccf_variant_name(variant), key_bits, absent, expected);

	make_predicate(&pred, &filter.layout, &rows[0], 0);
	for (int i = 0; i < n; i++)
		other += !satisfies(&rows[i], &pred.query) &&
				 contains(&filter, rows[i].hash, &pred.query);
	ok(other / n < (variant == CCF_BLOOM ? 0.02 : 0.002),
	   "%s, %d key bits: %.4f of keys with another attribute pass",
	   ccf_variant_name(variant), key_bits, other / n);
	free_filter(&filter);
	free(rows);
}

static void
test_cap(void)
{
	static Filter filter;
	static Predicate pred;
	CcfParams params = ccf_default_params();
	uint8_t bits = 8;
	Row rows[200] = {0};
	int capacity;

	params.max_chain = 5;
	capacity = params.max_chain * params.max_dupes;
	for (int i = 0; i < 200; i++)
		rows[i].codes[0] = i + 1;
	for (int n = capacity; n <= capacity + 1; n++)
	{
		init_filter(&filter, params, 1, &bits, TILE_BYTES);
		insert_rows(&filter, rows, n == capacity ? n : 199);
		make_predicate(&pred, &filter.layout, &rows[199], 0);
		ok(filter.entries == capacity &&
			   contains(&filter, 0, &pred.query) == (n > capacity),
		   n > capacity ? "past the cap, a key is maybe and grows no more" :
						  "a full chain still says no");
		free_filter(&filter);
	}
}

/* Passes by not tripping the sanitizers, and by keeping within the capacity. */
static void
test_garbage(void)
{
	static Filter filter;
	static Predicate pred;
	bool bounded = true;

	for (int round = 0; round < 400; round++)
	{
		const CcfLayout *layout = &filter.layout;
		uint8_t *tile;
		uint32_t *locals;
		Row *rows;

		init_random_filter(&filter, round % CCF_NUM_VARIANTS);
		tile = allocate(layout->bytes);
		locals = allocate(ccf_select_capacity(layout) * sizeof(uint32_t));
		rows = make_rows(layout, 50, 3, true);
		for (uint32_t i = 0; i < layout->bytes; i++)
			tile[i] = round % 5 ? random64() : 0xFF;
		make_predicate(&pred, layout, rows, 100);
		bounded &= (size_t) ccf_tile_select(layout, tile, &pred.query, locals) <
				   ccf_select_capacity(layout);
		for (int i = 0; i < 50; i++)
		{
			uint32_t local = ccf_signature(rows[i].hash, layout->span);
			CcfEdit edit;

			ccf_tile_lookup(layout, tile, local, &pred.query);
			if (ccf_tile_plan_insert(layout, tile, local, rows[i].codes, &edit) ==
				CCF_INSERT_PLANNED)
				ccf_tile_apply(layout, tile, &edit);
		}
		free(rows);
		free(locals);
		free(tile);
	}
	ok(bounded, "any bytes are safe to use as a tile");
}

int
main(void)
{
	for (int variant = 0; variant < CCF_NUM_VARIANTS; variant++)
	{
		test_model(variant, false);
		test_model(variant, true);
		test_false_positives(variant, 8);
		test_false_positives(variant, 12);
	}
	test_load(1, false);
	test_load(3, false);
	test_load(12, false);
	test_load(150, false);
	test_load(150, true);
	test_load(5000, true);
	test_cap();
	test_garbage();
	return done_testing();
}
