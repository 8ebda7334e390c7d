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

#include "filter/keyset.h"
#include "filter/simd.h"
#include "fixture.h"

#define ROUNDS 7
#define PAGE_ROWS 100
#define PROBES (10000 * PAGE_ROWS)

/* The probing keys come from a range this many times the number of members. */
#define KEY_RANGE 4

typedef struct Subject
{
	Filter filter;
	CcfKeySet *hashed;
	CcfKeySet *dense;
} Subject;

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

/* The first is the reference: a key set has to pass whatever the tiles pass. */
static const struct
{
	const char *name;
	ProbeFn probe;
	const CcfKernels *(*kernels)(void);
} methods[] = {{"cuckoo filter, one at a time", probe_tiles, ccf_kernels},
			   {"key set, one after another", probe_serially, ccf_kernels},
			   {"key set, one at a time", probe_singly, ccf_kernels},
			   {"key set, batched, portable", probe_batched, portable_kernels},
			   {"key set, batched, AVX2", probe_batched, ccf_avx2_kernels},
			   {"key set, batched, AVX-512", probe_batched, ccf_avx512_kernels},
			   {"dense bitmap, batched", probe_dense, ccf_kernels}};

static const size_t sizes[] = {20000, 480000, 15500000, 60000000};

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
	free(hashes);
	free(locals);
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
measure(size_t nkeys, double best[])
{
	uint64_t *keys = allocate(PROBES * sizeof(uint64_t));
	uint8_t *expected = allocate(PROBES);
	uint8_t *pass = allocate(PROBES);
	Subject subject;

	make_subject(&subject, nkeys);
	for (int round = 0; round < ROUNDS; round++)
	{
		for (int row = 0; row < PROBES; row++)
			keys[row] = ccf_scale64(random64(), nkeys * KEY_RANGE);
		for (int method = 0; method < lengthof(methods); method++)
		{
			double time =
				time_method(method, &subject, keys, method == 0 ? expected : pass);

			best[method] = round == 0 ? time : fmin(best[method], time);
			for (int row = 0; method > 0 && row < PROBES; row++)
			{
				if (expected[row] && !pass[row])
					errx(1, "\"%s\" lost a key", methods[method].name);
			}
		}
	}

	filter_free(&subject.filter);
	free(subject.hashed);
	free(subject.dense);
	free(keys);
	free(expected);
	free(pass);
}

int
main(void)
{
	double best[lengthof(sizes)][lengthof(methods)];

	for (int size = 0; size < lengthof(sizes); size++)
	{
		fprintf(stderr, "Probing a set of %zu keys\n", sizes[size]);
		measure(sizes[size], best[size]);
	}

	printf(
		"\nNanoseconds a row, in batches of %d, with the %s kernels unless said\n\n%-30s",
		PAGE_ROWS, ccf_kernels()->name, "keys in the set");
	for (int size = 0; size < lengthof(sizes); size++)
		printf("%11zu", sizes[size]);
	printf("\n%-30s", "key set, MB");
	for (int size = 0; size < lengthof(sizes); size++)
		printf("%11.2f", (double) ccf_keyset_blocks((double) sizes[size], SIZE_MAX) *
							 CCF_KEYSET_BLOCK_BYTES / 1e6);
	for (int method = 0; method < lengthof(methods); method++)
	{
		if (methods[method].kernels() == NULL)
			continue;
		printf("\n%-30s", methods[method].name);
		for (int size = 0; size < lengthof(sizes); size++)
			printf("%11.1f", best[size][method]);
	}
	printf("\n");
	return 0;
}
