/*
 * fixture.h
 *		What the benchmarks of the filter layer share: seeded data, and a whole
 *		filter in memory, packed as an index build packs it.
 */
#ifndef CCF_BENCH_FIXTURE_H
#define CCF_BENCH_FIXTURE_H

#include "filter/hash.h"
#include "filter/pack.h"
#include "filter/tile.h"

#define lengthof(array) ((int) (sizeof(array) / sizeof((array)[0])))

/* About what an 8 kB index page leaves for its tile. */
#define TILE_BYTES 8128

/* The paper truncates its Zipf-Mandelbrot distribution here. */
#define MAX_ROWS_OF_KEY 500

/* How many rows a key has: always the mean, or Zipf-Mandelbrot about it. */
typedef struct Duplicates
{
	double cumulative[MAX_ROWS_OF_KEY];
} Duplicates;

typedef struct Filter
{
	CcfLayout layout;
	uint64_t universe;
	uint64_t entries;
	uint32_t ntiles;
	uint32_t capacity;
	uint64_t *firsts;
	uint8_t *tiles;
	CcfPacker *packer;
} Filter;

extern void *allocate(size_t size);
extern uint64_t random64(void);

/* Fills "hashes" with sorted random hashes. */
extern void random_sorted_hashes(uint64_t *hashes, size_t n);

extern Duplicates duplicates_make(bool zipf, int mean);
extern int duplicates_draw(const Duplicates *duplicates);

/* A page's layout with one attribute, or with none if attr_bits is 0. */
extern CcfLayout page_layout(CcfParams params, int attr_bits);

/* Between these two, add rows with ccf_packer_add(filter->packer, ...). */
extern void filter_begin(Filter *filter, const CcfLayout *layout,
						 const CcfDemand *demand);
extern void filter_finish(Filter *filter);
extern void filter_free(Filter *filter);

extern bool filter_lookup(const Filter *filter, uint64_t hash, const CcfQuery *query);

static inline const uint8_t *
filter_tile(const Filter *filter, uint32_t tile)
{
	return filter->tiles + (size_t) tile * TILE_BYTES;
}

#endif /* CCF_BENCH_FIXTURE_H */
