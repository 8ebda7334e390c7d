/*
 * fixture.c
 *		Seeded data, and a whole filter in memory.
 */
#include "fixture.h"

#include <err.h>
#include <math.h>
#include <stdlib.h>

/* The paper's c, in p(x) ~ (c + x)^-alpha. */
#define ZIPF_OFFSET 2.7

static void *
resize(void *memory, size_t size)
{
	memory = realloc(memory, size);
	if (memory == NULL)
		errx(1, "out of memory for %zu bytes", size);
	return memory;
}

void *
allocate(size_t size)
{
	return memset(resize(NULL, size), 0, size);
}

uint64_t
random64(void)
{
	static int64_t state = INT64_MIN;

	return ccf_hash_int(state++);
}

/* Uniform in (0, 1]. */
static double
random_fraction(void)
{
	return ldexp((double) (random64() >> 11) + 1, -53);
}

void
random_sorted_hashes(uint64_t *hashes, size_t n)
{
	double largest = 1;

	/* The largest of n uniform numbers is distributed as the nth root of one. */
	for (; n > 0; n--)
	{
		largest *= pow(random_fraction(), 1.0 / (double) n);
		hashes[n - 1] = (uint64_t) (largest * (double) CCF_HASH_MASK);
	}
}

/* Returns the distribution's mean. */
static double
fill_zipf(Duplicates *duplicates, double alpha)
{
	double total = 0;
	double moment = 0;

	for (int rows = 1; rows <= MAX_ROWS_OF_KEY; rows++)
	{
		double mass = pow((ZIPF_OFFSET + rows) / (ZIPF_OFFSET + 1), -alpha);

		total += mass;
		moment += mass * rows;
		duplicates->cumulative[rows - 1] = total;
	}
	return moment / total;
}

Duplicates
duplicates_make(bool zipf, int mean)
{
	Duplicates duplicates;
	double low = 0;
	double high = 200;

	for (int rows = 1; rows <= MAX_ROWS_OF_KEY; rows++)
		duplicates.cumulative[rows - 1] = rows >= mean;

	while (zipf && high - low > 1e-6)
	{
		double alpha = (low + high) / 2;

		if (fill_zipf(&duplicates, alpha) > mean)
			low = alpha;
		else
			high = alpha;
	}
	return duplicates;
}

int
duplicates_draw(const Duplicates *duplicates)
{
	double point = random_fraction() * duplicates->cumulative[MAX_ROWS_OF_KEY - 1];
	int rows = 1;

	while (duplicates->cumulative[rows - 1] < point)
		rows++;
	return rows;
}

CcfLayout
page_layout(CcfParams params, int attr_bits)
{
	uint8_t code_bits = (uint8_t) attr_bits;
	CcfLayout layout;

	if (!ccf_layout_init(&layout, &params, attr_bits > 0, &code_bits, TILE_BYTES))
		errx(1, "the filter's parameters are out of range");
	return layout;
}

static void
keep_tile(void *arg, const CcfPackedTile *tile)
{
	Filter *filter = arg;

	if (filter->ntiles == filter->capacity)
	{
		filter->capacity = 2 * filter->capacity + 1;
		filter->firsts = resize(filter->firsts, filter->capacity * sizeof(uint64_t));
		filter->tiles = resize(filter->tiles, (size_t) filter->capacity * TILE_BYTES);
	}
	memcpy(filter->tiles + (size_t) filter->ntiles * TILE_BYTES, tile->bytes,
		   filter->layout.bytes);
	filter->firsts[filter->ntiles++] = tile->first;
	filter->entries += tile->entries;
}

void
filter_begin(Filter *filter, const CcfLayout *layout, const CcfDemand *demand)
{
	*filter =
		(Filter){.layout = *layout, .universe = ccf_choose_universe(layout, demand)};
	filter->packer = ccf_packer_init(allocate(ccf_packer_size(layout)), &filter->layout,
									 filter->universe, keep_tile, filter);
}

void
filter_finish(Filter *filter)
{
	ccf_packer_finish(filter->packer);
	free(filter->packer);
	filter->packer = NULL;
}

void
filter_free(Filter *filter)
{
	free(filter->firsts);
	free(filter->tiles);
}

bool
filter_lookup(const Filter *filter, uint64_t hash, const CcfQuery *query)
{
	uint32_t tile;
	uint32_t local;

	return ccf_find_tile(&filter->layout, filter->firsts, filter->ntiles,
						 ccf_signature(hash, filter->universe), &tile, &local) &&
		   ccf_tile_lookup(&filter->layout, filter_tile(filter, tile), local, query);
}
