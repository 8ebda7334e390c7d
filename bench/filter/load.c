/*
 * load.c
 *		How full a tile gets when keys have duplicates: at the first insert
 *		that fails, and when a build packs it.  Prints tab-separated values.
 */
#include <stdio.h>
#include <stdlib.h>

#include "fixture.h"

#define RUNS 20
#define BUILT_ROWS 500000

/* Gives each of a key's rows a code of its own. */
#define ATTR_BITS 9

typedef struct Row
{
	uint32_t local;
	uint16_t code;
} Row;

/* Makes 20% more rows than the tile has slots, in random order. */
static uint32_t
make_rows(const CcfLayout *layout, const Duplicates *duplicates, Row *rows)
{
	uint32_t n = 0;

	while (n < layout->nslots * 6 / 5)
	{
		uint32_t local = ccf_scale64(random64(), layout->span);

		for (int code = duplicates_draw(duplicates); code > 0; code--)
		{
			uint32_t other = ccf_scale64(random64(), n + 1);

			rows[n++] = rows[other];
			rows[other] = (Row){local, code};
		}
	}
	return n;
}

static double
load_at_first_failure(const CcfLayout *layout, const Duplicates *duplicates)
{
	static Row rows[2 * CCF_MAX_SLOTS];
	uint8_t tile[TILE_BYTES] = {0};
	uint32_t nrows = make_rows(layout, duplicates, rows);
	int entries = 0;

	for (uint32_t i = 0; i < nrows; i++)
	{
		CcfEdit edit;
		CcfInsertResult result =
			ccf_tile_plan_insert(layout, tile, rows[i].local, &rows[i].code, &edit);

		if (result == CCF_INSERT_COVERED)
			continue;

		/* A key that overflows counts as a failure, as in the paper's plain filter. */
		if (result == CCF_INSERT_FULL ||
			(edit.saturated && layout->params.variant == CCF_PLAIN))
			break;
		ccf_tile_apply(layout, tile, &edit);
		entries += edit.new_entry;
	}
	return (double) entries / layout->nslots;
}

static double
load_when_built(const CcfLayout *layout, const Duplicates *duplicates, int mean)
{
	size_t nkeys = BUILT_ROWS / mean;
	uint64_t *hashes = allocate(nkeys * sizeof(uint64_t));
	uint16_t *nrows = allocate(nkeys * sizeof(uint16_t));
	CcfDemand demand = {0};
	Filter filter;

	random_sorted_hashes(hashes, nkeys);
	for (size_t key = 0; key < nkeys; key++)
	{
		nrows[key] = duplicates_draw(duplicates);
		ccf_demand_add(&demand, layout, nrows[key], 1);
	}
	filter_begin(&filter, layout, &demand);
	for (size_t key = 0; key < nkeys; key++)
	{
		for (uint16_t code = 1; code <= nrows[key]; code++)
			ccf_packer_add(filter.packer, hashes[key], &code);
	}
	filter_finish(&filter);

	filter_free(&filter);
	free(hashes);
	free(nrows);
	return (double) filter.entries / filter.ntiles / layout->nslots;
}

static void
measure(bool zipf, int mean, int bucket_size)
{
	Duplicates duplicates = duplicates_make(zipf, mean);
	CcfParams params = ccf_default_params();
	CcfLayout chained;
	CcfLayout plain;
	double chained_sum = 0;
	double plain_sum = 0;

	params.bucket_size = bucket_size;
	params.variant = CCF_CHAINED;
	chained = page_layout(params, ATTR_BITS);
	params.variant = CCF_PLAIN;
	plain = page_layout(params, ATTR_BITS);

	for (int run = 0; run < RUNS; run++)
	{
		chained_sum += load_at_first_failure(&chained, &duplicates);
		plain_sum += load_at_first_failure(&plain, &duplicates);
	}
	printf("%s\t%d\t%d\t%.4f\t%.4f\t%.4f\n", zipf ? "Zipf-Mandelbrot" : "constant", mean,
		   bucket_size, plain_sum / RUNS, chained_sum / RUNS,
		   load_when_built(&chained, &duplicates, mean));
}

int
main(void)
{
	static const int means[] = {1, 2, 3, 4, 5, 6, 8, 10, 12, 50, 150};

	printf("distribution\tmean\tb\tplain\tchained\tbuilt\n");
	for (int zipf = 0; zipf <= 1; zipf++)
	{
		for (int i = 0; i < lengthof(means); i++)
		{
			for (int bucket_size = 4; bucket_size <= 8; bucket_size += 2)
				measure(zipf, means[i], bucket_size);
		}
	}
	return 0;
}
