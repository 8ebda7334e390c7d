/*
 * probe.c
 *		Nanoseconds a row to probe with integer keys, hashing included.
 *
 * The methods take turns, and each keeps its best round.
 */
#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "bloom.h"
#include "filter/keyset.h"
#include "filter/simd.h"
#include "fixture.h"

#define ROUNDS 7
#define PAGE_ROWS 100
#define PROBES (10000 * PAGE_ROWS)

/* The probing keys come from a range this many times the number of members. */
#define KEY_RANGE 4

/* The Bloom filter's members start here: like the key set's, no timed probe is one. */
#define FIRST_MEMBER (UINT64_C(1) << 40)

/* Enough to measure a false-positive rate to about 1% of itself. */
#define ABSENT_KEYS (100000 * PAGE_ROWS)

/* The two rates count as equal within this share. */
#define RATE_TOLERANCE 0.02
#define MAX_SIZINGS 20

typedef struct Subject
{
	Filter filter;
	CcfKeySet *hashed;
	CcfKeySet *dense;
	CcfKeySet *collected; /* of the Bloom filter's members */
	Bloom bloom;
} Subject;

typedef struct Footprint
{
	double bytes;
	double false_positives;
} Footprint;

/* Probes with a heap page's keys, and sets pass[i] for those that pass. */
typedef void (*ProbeFn)(const Subject *subject, const uint64_t *keys, uint8_t *pass);

static void
probe_batched(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	ccf_keyset_probe(subject->hashed, (CcfKeyBatch){keys, PAGE_ROWS, true}, pass);
}

static void
probe_dense(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	ccf_keyset_probe(subject->dense, (CcfKeyBatch){keys, PAGE_ROWS, true}, pass);
}

static void
probe_collected(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	ccf_keyset_probe(subject->collected, (CcfKeyBatch){keys, PAGE_ROWS, true}, pass);
}

static void
probe_bloom(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	bloom_probe(&subject->bloom, keys, PAGE_ROWS, pass);
}

static void
probe_bloom_avx2(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	bloom_probe_avx2(&subject->bloom, keys, PAGE_ROWS, pass);
}

static void
probe_bloom_avx512(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	bloom_probe_avx512(&subject->bloom, keys, PAGE_ROWS, pass);
}

/* A tight loop, in which the processor overlaps a few misses by itself. */
static void
probe_singly(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	for (int i = 0; i < PAGE_ROWS; i++)
		ccf_keyset_probe(subject->hashed, (CcfKeyBatch){&keys[i], 1, true}, &pass[i]);
}

/* Each probe waits for the last, as when the executor's work lies between them. */
static void
probe_serially(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	uint64_t zero = 0;

	for (int i = 0; i < PAGE_ROWS; i++)
	{
		uint64_t key = keys[i] + zero;

		ccf_keyset_probe(subject->hashed, (CcfKeyBatch){&key, 1, true}, &pass[i]);
		zero = pass[i] >> 1;
	}
}

static void
probe_tiles(const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	const CcfQuery key_only = {0, NULL};

	for (int i = 0; i < PAGE_ROWS; i++)
		pass[i] =
			filter_lookup(&subject->filter, ccf_hash_int((int64_t) keys[i]), &key_only);
}

static const CcfKernels *
portable_kernels(void)
{
	return &ccf_portable_kernels;
}

/*
 * A reference comes before the methods that have to pass whatever it passes:
 * the tiles before the key sets, and the portable Bloom filter before the others.
 */
static const struct
{
	const char *name;
	ProbeFn probe;
	const CcfKernels *(*kernels)(void);
	bool reference;
} methods[] = {{"cuckoo filter, one at a time", probe_tiles, ccf_kernels, true},
			   {"key set, one after another", probe_serially, ccf_kernels},
			   {"key set, one at a time", probe_singly, ccf_kernels},
			   {"key set, batched, portable", probe_batched, portable_kernels},
			   {"key set, batched, AVX2", probe_batched, ccf_avx2_kernels},
			   {"key set, batched, AVX-512", probe_batched, ccf_avx512_kernels},
			   {"dense bitmap, batched", probe_dense, ccf_kernels},
			   {"collected set, portable", probe_collected, portable_kernels, true},
			   {"collected set, AVX2", probe_collected, ccf_avx2_kernels},
			   {"Bloom, batched, portable", probe_bloom, portable_kernels, true},
			   {"Bloom, batched, AVX2", probe_bloom_avx2, ccf_avx2_kernels},
			   {"Bloom, batched, AVX-512", probe_bloom_avx512, ccf_avx512_kernels}};

static const size_t sizes[] = {20000, 480000, 15500000, 60000000};

/* What is measured at one size. */
typedef struct Column
{
	Footprint keyset;
	Footprint bloom;
	double best[lengthof(methods)];
} Column;

static CcfKeySet *
make_keyset(uint64_t universe, uint64_t nblocks, uint64_t dense_count)
{
	size_t size = ccf_keyset_size(nblocks, dense_count);
	void *memory;

	if (posix_memalign(&memory, CCF_KEYSET_ALIGN, size) != 0)
		errx(1, "out of memory for %zu bytes", size);
	return ccf_keyset_init(memory, universe, nblocks, 0, dense_count);
}

static void
make_subject(Subject *subject, size_t nkeys)
{
	const CcfQuery key_only = {0, NULL};
	CcfLayout layout = page_layout(ccf_default_params(), 0);
	Filter *filter = &subject->filter;
	CcfDemand demand = {0};
	uint64_t *hashes = allocate(nkeys * sizeof(uint64_t));
	uint32_t *locals = allocate(ccf_select_capacity(&layout) * sizeof(uint32_t));

	random_sorted_hashes(hashes, nkeys);
	ccf_demand_add(&demand, &layout, 1, (double) nkeys);
	filter_begin(filter, &layout, &demand);
	for (size_t i = 0; i < nkeys; i++)
		ccf_packer_add(filter->packer, hashes[i], NULL);
	filter_finish(filter);

	subject->hashed =
		make_keyset(filter->universe, ccf_keyset_blocks((double) nkeys, SIZE_MAX), 0);
	for (uint32_t tile = 0; tile < filter->ntiles; tile++)
		ccf_keyset_add(
			subject->hashed, filter->firsts[tile], locals,
			ccf_tile_select(&layout, filter_tile(filter, tile), &key_only, locals));
	subject->dense = make_keyset(filter->universe, 0, nkeys * KEY_RANGE);
	ccf_keyset_fill_dense(subject->dense, subject->hashed, 0, nkeys * KEY_RANGE);

	subject->collected = make_keyset(CCF_OF_INTEGERS, subject->hashed->nblocks, 0);
	for (size_t i = 0; i < nkeys; i++)
		hashes[i] = FIRST_MEMBER + i;
	ccf_keyset_add_keys(subject->collected, (CcfKeyBatch){hashes, (int) nkeys, true});
	free(hashes);
	free(locals);
}

/* The share that pass of the keys from "first" on, in whole batches. */
static double
pass_rate(ProbeFn probe, const Subject *subject, uint64_t first, size_t nkeys)
{
	size_t done = 0;
	size_t passed = 0;

	for (; done + PAGE_ROWS <= nkeys; done += PAGE_ROWS)
	{
		uint64_t keys[PAGE_ROWS];
		uint8_t pass[PAGE_ROWS] = {0};

		for (int i = 0; i < PAGE_ROWS; i++)
			keys[i] = first + done + i;
		probe(subject, keys, pass);
		for (int i = 0; i < PAGE_ROWS; i++)
			passed += pass[i];
	}
	return (double) passed / (double) done;
}

/* Builds the subject's Bloom filter, and resizes it until it has this false-positive rate. */
static Footprint
match_bloom(Subject *subject, size_t nkeys, double target)
{
	/* Keys crowd some words, so fewer bits than a plain Bloom filter's do best. */
	int bits_set = (int) lround(-0.75 * log2(target));
	double nwords = -2 * log2(target) * (double) nkeys / 64;

	for (int sizing = 0; sizing < MAX_SIZINGS; sizing++)
	{
		double rate;

		bloom_build(&subject->bloom, (uint32_t) nwords, bits_set, FIRST_MEMBER, nkeys);
		if (pass_rate(probe_bloom, subject, FIRST_MEMBER, CCF_MIN(nkeys, PROBES)) < 1)
			errx(1, "the Bloom filter lost a key");
		rate = pass_rate(probe_bloom, subject, 0, ABSENT_KEYS);
		if (fabs(rate / target - 1) <= RATE_TOLERANCE)
			return (Footprint){8.0 * subject->bloom.nwords, rate};
		free(subject->bloom.words);

		/* The rate falls about as the cube of the size. */
		nwords *= cbrt(rate / target);
	}
	errx(1, "no Bloom filter of %zu keys had a false-positive rate of %g", nkeys, target);
}

static double
nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double) now.tv_sec * 1e9 + (double) now.tv_nsec;
}

static double
time_method(int method, const Subject *subject, const uint64_t *keys, uint8_t *pass)
{
	double start;
	double elapsed;

	ccf_use_kernels(methods[method].kernels());
	memset(pass, 0, PROBES);
	start = nanoseconds();
	for (int row = 0; row < PROBES; row += PAGE_ROWS)
		methods[method].probe(subject, keys + row, pass + row);
	elapsed = nanoseconds() - start;
	ccf_use_kernels(NULL);
	return elapsed / PROBES;
}

static void
measure(size_t nkeys, Column *column)
{
	uint64_t *keys = allocate(PROBES * sizeof(uint64_t));
	uint8_t *expected = allocate(PROBES);
	uint8_t *pass = allocate(PROBES);
	double *best = column->best;
	Subject subject;

	make_subject(&subject, nkeys);
	column->keyset.bytes = (double) subject.hashed->nblocks * CCF_KEYSET_BLOCK_BYTES;
	column->keyset.false_positives = pass_rate(probe_batched, &subject, 0, ABSENT_KEYS);
	column->bloom = match_bloom(&subject, nkeys, column->keyset.false_positives);
	for (int round = 0; round < ROUNDS; round++)
	{
		for (int row = 0; row < PROBES; row++)
			keys[row] = ccf_scale64(random64(), nkeys * KEY_RANGE);
		for (int method = 0; method < lengthof(methods); method++)
		{
			bool reference = methods[method].reference;
			double time;

			if (methods[method].kernels() == NULL)
				continue;
			time = time_method(method, &subject, keys, reference ? expected : pass);
			best[method] = round == 0 ? time : fmin(best[method], time);
			for (int row = 0; !reference && row < PROBES; row++)
			{
				if (expected[row] && !pass[row])
					errx(1, "\"%s\" lost a key", methods[method].name);
			}
		}
	}

	filter_free(&subject.filter);
	free(subject.hashed);
	free(subject.dense);
	free(subject.collected);
	free(subject.bloom.words);
	free(keys);
	free(expected);
	free(pass);
}

static void
print_footprints(const char *name, const Column *columns, bool bloom)
{
	printf("\n%s, %-*s", name, 28 - (int) strlen(name), "MB");
	for (int size = 0; size < lengthof(sizes); size++)
		printf("%11.3f",
			   (bloom ? columns[size].bloom : columns[size].keyset).bytes / 1e6);
	printf("\n%s, %-*s", name, 28 - (int) strlen(name), "false positives, %");
	for (int size = 0; size < lengthof(sizes); size++)
		printf("%11.3f",
			   100 *
				   (bloom ? columns[size].bloom : columns[size].keyset).false_positives);
}

int
main(void)
{
	Column columns[lengthof(sizes)];

	for (int size = 0; size < lengthof(sizes); size++)
	{
		fprintf(stderr, "Probing a set of %zu keys\n", sizes[size]);
		measure(sizes[size], &columns[size]);
	}

	printf(
		"\nNanoseconds a row, in batches of %d, with the %s kernels unless said\n\n%-30s",
		PAGE_ROWS, ccf_kernels()->name, "keys in the set");
	for (int size = 0; size < lengthof(sizes); size++)
		printf("%11zu", sizes[size]);
	print_footprints("key set", columns, false);
	print_footprints("Bloom", columns, true);
	for (int method = 0; method < lengthof(methods); method++)
	{
		if (methods[method].kernels() == NULL)
			continue;
		printf("\n%-30s", methods[method].name);
		for (int size = 0; size < lengthof(sizes); size++)
			printf("%11.1f", columns[size].best[method]);
	}
	printf("\n");
	return 0;
}
