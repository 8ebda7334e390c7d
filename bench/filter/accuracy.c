/*
 * accuracy.c
 *		False positives and size of packed filters, beside what the paper's
 *		formulas predict.  Prints tab-separated values.
 *
 * Rows have one attribute, whose values are all different and are hashed.
 */
#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "fixture.h"

#define KEYS 100000
#define ABSENT_KEYS 2000000
#define ABSENT_VALUES 10

/* What a build aims at; it stands for the paper's beta. */
#define EXPECTED_LOAD 0.97

typedef struct Experiment
{
	CcfLayout layout;
	Filter filter;
	uint64_t hashes[KEYS];
	uint16_t nrows[KEYS];
} Experiment;

static uint16_t
random_code(const CcfLayout *layout)
{
	return 1 + ccf_scale64(random64(), (1U << layout->code_bits[0]) - 1);
}

/* Hashes a key's values, and drops the repeats as a build does.  Returns how many. */
static int
distinct_codes(const CcfLayout *layout, int nrows, uint16_t *codes)
{
	int count = 0;

	for (int row = 0; row < nrows; row++)
	{
		int found = 0;

		codes[count] = random_code(layout);
		while (codes[found] != codes[count])
			found++;
		count += found == count;
	}
	return count;
}

static void
build(Experiment *experiment, const Duplicates *duplicates)
{
	const CcfLayout *layout = &experiment->layout;
	uint16_t codes[MAX_ROWS_OF_KEY];
	CcfDemand demand = {0};

	random_sorted_hashes(experiment->hashes, KEYS);
	for (int key = 0; key < KEYS; key++)
	{
		experiment->nrows[key] = duplicates_draw(duplicates);
		ccf_demand_add(&demand, layout,
					   distinct_codes(layout, experiment->nrows[key], codes), 1);
	}
	filter_begin(&experiment->filter, layout, &demand);
	for (int key = 0; key < KEYS; key++)
	{
		for (int i = distinct_codes(layout, experiment->nrows[key], codes); i > 0; i--)
			ccf_packer_add(experiment->filter.packer, experiment->hashes[key],
						   &codes[i - 1]);
	}
	filter_finish(&experiment->filter);
}

static double
measure_key_rate(const Experiment *experiment)
{
	const CcfQuery key_only = {0, NULL};
	int passed = 0;

	for (int key = 0; key < KEYS; key++)
	{
		if (!filter_lookup(&experiment->filter, experiment->hashes[key], &key_only))
			errx(1, "the filter lost a key");
	}
	for (int i = 0; i < ABSENT_KEYS; i++)
		passed += filter_lookup(&experiment->filter, random64(), &key_only);
	return (double) passed / ABSENT_KEYS;
}

/* Asks for keys that are there, with values that are not. */
static double
measure_attr_rate(const Experiment *experiment)
{
	const CcfLayout *layout = &experiment->layout;
	size_t set_bytes = ccf_codeset_words(layout->code_bits[0]) * sizeof(uint32_t);
	uint32_t *codes = allocate(set_bytes);
	CcfTerm term = {.attr = 0, .codes = codes};
	CcfQuery query = {1, &term};
	int passed = 0;

	for (int i = 0; i < KEYS * ABSENT_VALUES; i++)
	{
		/* Preparing a query costs far more than a probe. */
		if (i % 1000 == 0)
		{
			memset(codes, 0, set_bytes);
			ccf_codeset_add(codes, CCF_CODE_ANY);
			ccf_codeset_add(codes, random_code(layout));
			ccf_query_prepare(&query, layout);
		}
		passed +=
			filter_lookup(&experiment->filter, experiment->hashes[i % KEYS], &query);
	}
	free(codes);
	return (double) passed / (KEYS * ABSENT_VALUES);
}

/* The union bound over a key's vectors, or the usual formula for its Bloom sketch. */
static double
predict_attr_rate(const CcfLayout *layout, int nrows)
{
	double hashes = layout->sketch_hashes;

	if (layout->params.variant == CCF_BLOOM ||
		(layout->params.variant == CCF_MIXED && nrows > layout->params.max_dupes))
		return pow(
			1 - exp(-hashes * nrows / (layout->sketch_parts * layout->sketch_bits)),
			hashes);
	if (nrows > ccf_key_capacity(layout))
		return 1;
	return fmin(ldexp(nrows, -layout->code_bits[0]), 1);
}

static void
report(const char *series, CcfParams params, int attr_bits, const Duplicates *duplicates)
{
	static Experiment experiment;
	const CcfLayout *layout = &experiment.layout;
	const Filter *filter = &experiment.filter;
	double rows = 0;
	double entries = 0;
	double attr_rate = 0;
	double pages;

	experiment.layout = page_layout(params, attr_bits);
	build(&experiment, duplicates);
	for (int key = 0; key < KEYS; key++)
	{
		rows += experiment.nrows[key];
		entries += CCF_MIN(experiment.nrows[key], ccf_key_capacity(layout));
		attr_rate += predict_attr_rate(layout, experiment.nrows[key]) / KEYS;
	}
	pages = entries / EXPECTED_LOAD / layout->nslots;

	printf("%s\t%s\t%d\t%d\t%d\t%d\t%d\t%.0f", series, ccf_variant_name(params.variant),
		   params.key_bits, attr_bits, params.bloom_bits, params.bucket_size,
		   params.max_dupes, rows);
	printf("\t%.0f\t%.0f", entries, (double) filter->entries);
	printf("\t%.0f\t%.0f\t%.0f", pages * layout->bytes,
		   (double) filter->ntiles * layout->bytes,
		   (double) filter->ntiles * layout->offset[CCF_FIELD_LANES]);

	/* A bucket pair holds KEYS / buckets * 2 distinct fingerprints: the paper's E D. */
	printf("\t%g\t%g", ldexp(KEYS / (pages * layout->half), -params.key_bits),
		   measure_key_rate(&experiment));
	printf("\t%g\t%g\n", attr_rate, measure_attr_rate(&experiment));
	filter_free(&experiment.filter);
}

static void
report_variants(void)
{
	static const struct
	{
		int key, attr, bloom;
	} widths[] = {{7, 4, 8}, {8, 8, 16}, {12, 8, 24}, {14, 12, 48}};
	Duplicates duplicates = duplicates_make(true, 4);
	CcfParams params = ccf_default_params();

	for (params.variant = 0; params.variant < CCF_NUM_VARIANTS; params.variant++)
	{
		for (int i = 0; i < lengthof(widths); i++)
		{
			params.key_bits = widths[i].key;
			params.bloom_bits = widths[i].bloom;
			report("variants", params, widths[i].attr, &duplicates);
		}
	}
}

static void
report_efficiency(void)
{
	Duplicates duplicates = duplicates_make(false, 10);
	CcfParams params = ccf_default_params();

	for (params.bucket_size = 4; params.bucket_size <= 8; params.bucket_size += 2)
	{
		for (params.max_dupes = 2; params.max_dupes <= params.bucket_size;
			 params.max_dupes++)
			report("efficiency", params, CCF_DEFAULT_ATTR_BITS, &duplicates);
	}
}

int
main(void)
{
	printf("series\tvariant\tkey_bits\tattr_bits\tbloom_bits\tb\td\trows"
		   "\tpredicted_entries\tentries\tpredicted_bytes\tbytes\tkey_bytes"
		   "\tpredicted_key_rate\tkey_rate\tpredicted_attr_rate\tattr_rate\n");
	report_variants();
	report_efficiency();
	return 0;
}
