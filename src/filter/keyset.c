/*
 * keyset.c
 *		The compact filter that a scan probes.
 *
 * Probes come in batches: one loop hashes and prefetches, and a second tests,
 * so that cache misses overlap.
 */
#include "filter/keyset.h"

#include "filter/hash.h"
#include "filter/simd.h"

#define CHUNK 128

/* Bits a key, and the false positives that they add to the index's own. */
#define AMPLE_BITS 64 /* under 0.001% */
#define USUAL_BITS 16 /* 0.13% */
#define LEAST_BITS 6  /* 10% */

/* A set gets more than USUAL_BITS a key only while it fits the L2 cache. */
#define CACHED_BYTES (256.0 * 1024)

/* Up to this size, the processor overlaps the misses without a loop that prefetches. */
#define UNFETCHED_BLOCKS (1024 * 1024 / CCF_KEYSET_BLOCK_BYTES)

#define FILL_SAMPLE_WORDS 512
#define BLOCK_WORDS64 (CCF_KEYSET_BLOCK_BYTES / 8)

uint64_t
ccf_keyset_blocks(double n, size_t max_bytes)
{
	double bytes = CCF_MAX(CCF_MIN(n * AMPLE_BITS / 8, CACHED_BYTES), n * USUAL_BITS / 8);

	/* Never under 4 kB: that costs little, and a small n may be underestimated. */
	bytes = CCF_MIN(CCF_MAX(bytes, 4096), (double) max_bytes);
	if (bytes < n * LEAST_BITS / 8)
		return 0;
	return (uint64_t) CCF_MIN(bytes / CCF_KEYSET_BLOCK_BYTES, (double) UINT32_MAX);
}

size_t
ccf_keyset_size(uint64_t nblocks, uint64_t dense_count)
{
	/* The bitmap has a spare word of zeroes, so that probes can read past its end. */
	return sizeof(CcfKeySet) + nblocks * CCF_KEYSET_BLOCK_BYTES +
		   (dense_count / 64 + 2) * 8;
}

CcfKeySet *
ccf_keyset_init(void *memory, uint64_t universe, uint64_t nblocks, int64_t dense_first,
				uint64_t dense_count)
{
	CcfKeySet *set = memory;

	ccf_assert(nblocks <= UINT32_MAX);
	memset(set, 0, ccf_keyset_size(nblocks, dense_count));
	set->universe = universe;
	set->nblocks = nblocks;
	set->dense_first = dense_first;
	set->dense_count = dense_count;
	set->min_key = INT64_MIN;
	set->max_key = INT64_MAX;
	return set;
}

static CcfBlocks
hashed_form(const CcfKeySet *set)
{
	CcfBlocks filter = {(const uint32_t *) set->words, set->nblocks, set->universe};

	return filter;
}

void
ccf_keyset_add(CcfKeySet *set, uint64_t first, const uint32_t *locals, int n)
{
	CcfBlocks filter = hashed_form(set);
	uint32_t blocks[CHUNK];
	uint32_t patterns[CHUNK];

	ccf_assert(set->nblocks > 0 || n == 0);
	for (int done = 0; done < n; done += CHUNK)
	{
		int count = CCF_MIN(n - done, CHUNK);

		for (int i = 0; i < count; i++)
			ccf_locate(filter, first + locals[done + i], &blocks[i], &patterns[i]);
		ccf_kernels()->set_blocks((uint32_t *) set->words, blocks, patterns, count);
	}
}

/* Does ccf_locate for at most CHUNK keys, from number "first" on.  Returns how many. */
static int
locate_keys(const CcfBlocks *filter, CcfKeyBatch batch, int first, uint32_t *blocks,
			uint32_t *patterns)
{
	const uint64_t *keys = batch.keys + first;
	int count = CCF_MIN(batch.count - first, CHUNK);

	if (filter->universe == CCF_OF_INTEGERS)
	{
		CcfBlocks copy = *filter;

		ccf_assert(batch.integers);
		for (int i = 0; i < count; i++)
		{
			ccf_locate_integer(copy, keys[i], &blocks[i], &patterns[i]);
			__builtin_prefetch(copy.words + (size_t) blocks[i] * CCF_BLOCK_WORDS);
		}
	}
	else if (batch.integers)
		ccf_kernels()->locate_ints(filter, keys, count, blocks, patterns);
	else
	{
		for (int i = 0; i < count; i++)
			ccf_locate(*filter, ccf_signature(keys[i], filter->universe), &blocks[i],
					   &patterns[i]);
	}
	return count;
}

void
ccf_keyset_add_keys(CcfKeySet *set, CcfKeyBatch batch)
{
	uint64_t *bitmap = set->words + set->nblocks * BLOCK_WORDS64;
	CcfBlocks filter = hashed_form(set);
	uint32_t blocks[CHUNK];
	uint32_t patterns[CHUNK];

	for (int i = 0; set->dense_count > 0 && i < batch.count; i++)
	{
		uint64_t bit = batch.keys[i] - (uint64_t) set->dense_first;

		ccf_assert(batch.integers && bit < set->dense_count);
		bitmap[bit / 64] |= UINT64_C(1) << (bit % 64);
	}
	for (int done = 0; set->dense_count == 0 && done < batch.count; done += CHUNK)
	{
		int count = locate_keys(&filter, batch, done, blocks, patterns);

		ccf_assert(set->nblocks > 0);
		ccf_kernels()->set_blocks((uint32_t *) set->words, blocks, patterns, count);
	}
}

void
ccf_keyset_add_dense(CcfKeySet *set, const CcfKeySet *other)
{
	uint64_t offset = (uint64_t) other->dense_first - (uint64_t) set->dense_first;
	uint64_t *to = set->words + set->nblocks * BLOCK_WORDS64 + offset / 64;
	const uint64_t *from = other->words + other->nblocks * BLOCK_WORDS64;

	/* The last word may carry into the spare one, but only zeroes. */
	ccf_assert(offset + other->dense_count <= set->dense_count);
	for (uint64_t i = 0; i * 64 < other->dense_count; i++)
	{
		to[i] |= from[i] << (offset % 64);
		to[i + 1] |= from[i] >> 1 >> (63 - offset % 64);
	}
}

int
ccf_keyset_list_dense(const CcfKeySet *set, uint64_t *offset, uint64_t *keys, int room)
{
	const uint64_t *bitmap = set->words + set->nblocks * BLOCK_WORDS64;
	uint64_t bit = *offset;
	int count = 0;

	while (bit < set->dense_count && count < room)
	{
		uint64_t rest = bitmap[bit / 64] >> (bit % 64);

		if (rest == 0)
			bit += 64 - bit % 64;
		else
		{
			bit += __builtin_ctzll(rest);
			keys[count++] = (uint64_t) set->dense_first + bit++;
		}
	}
	*offset = bit;
	return count;
}

int64_t
ccf_keyset_next(const CcfKeySet *set, int64_t key)
{
	uint64_t offset =
		key < set->dense_first ? 0 : (uint64_t) key - (uint64_t) set->dense_first;
	uint64_t next;

	if (set->nblocks > 0 && (key < set->dense_first || offset >= set->dense_count))
		return key;
	if (ccf_keyset_list_dense(set, &offset, &next, 1) == 1)
		return (int64_t) next;

	/* The last key of the run, as the one after it may not exist. */
	return set->nblocks > 0 ?
			   (int64_t) ((uint64_t) set->dense_first + set->dense_count - 1) :
			   INT64_MAX;
}

double
ccf_keyset_fill(const CcfKeySet *set)
{
	uint64_t nwords = CCF_MIN(set->nblocks * BLOCK_WORDS64, FILL_SAMPLE_WORDS);
	int bits = 0;

	for (uint64_t i = 0; i < nwords; i++)
		bits += __builtin_popcountll(set->words[i]);
	return nwords > 0 ? bits / (64.0 * (double) nwords) : 0;
}

static void
probe_hashed(const CcfKeySet *set, CcfKeyBatch batch, uint8_t *pass)
{
	CcfBlocks filter = hashed_form(set);
	uint32_t blocks[CHUNK];
	uint32_t patterns[CHUNK];

	ccf_assert(set->nblocks > 0);
	if (set->universe == CCF_OF_INTEGERS && set->nblocks <= UNFETCHED_BLOCKS)
	{
		ccf_assert(batch.integers);
		ccf_kernels()->test_integers(&filter, batch.keys, batch.count, pass);
		return;
	}
	for (int done = 0; done < batch.count; done += CHUNK)
	{
		int count = locate_keys(&filter, batch, done, blocks, patterns);

		ccf_kernels()->test_blocks(filter.words, blocks, patterns, count, pass + done);
	}
}

/* Probes the hashed form with the keys first + i, for the bits i of "wanted" (not 0). */
static uint64_t
probe_hashed_run(const CcfKeySet *set, uint64_t first, uint64_t wanted)
{
	uint64_t keys[64];
	uint8_t pass[64] = {0};
	CcfKeyBatch batch = {keys, 0, true};
	uint64_t passed = 0;

	do
	{
		keys[batch.count++] = first + __builtin_ctzll(wanted);
		wanted &= wanted - 1;
	} while (wanted != 0);
	probe_hashed(set, batch, pass);
	for (int i = 0; i < batch.count; i++)
		passed |= (uint64_t) pass[i] << (keys[i] - first);
	return passed;
}

void
ccf_keyset_fill_dense(CcfKeySet *set, const CcfKeySet *source, uint64_t offset,
					  uint64_t count)
{
	uint64_t *bitmap = set->words + set->nblocks * BLOCK_WORDS64;

	ccf_assert(offset + count <= set->dense_count);
	for (uint64_t end = offset + count; offset < end;)
	{
		int n = (int) CCF_MIN(end - offset, 64 - offset % 64);
		uint64_t keys[64];
		uint8_t pass[64] = {0};
		CcfKeyBatch batch = {keys, n, true};
		uint64_t passed = 0;

		for (int i = 0; i < 64; i++)
			keys[i] = (uint64_t) set->dense_first + offset + i;
		probe_hashed(source, batch, pass);

		/* The multiplication packs the low bits of four bytes into four bits. */
		for (int i = 0; i < 64; i += 4)
			passed |= (uint64_t) ((ccf_load32(pass + i) * 0x01020408U) >> 24) << i;
		bitmap[offset / 64] |= passed << (offset % 64);
		offset += n;
	}
}

void
ccf_keyset_probe(const CcfKeySet *set, CcfKeyBatch batch, uint8_t *pass)
{
	const uint64_t *bitmap = set->words + set->nblocks * BLOCK_WORDS64;
	uint64_t first = (uint64_t) set->dense_first;
	uint64_t count = set->dense_count;
	bool outside = false;

	/* The bitmap is indexed by the key itself, which a hash does not give. */
	ccf_assert(batch.integers || set->dense_count == 0);

	if (count == 0)
	{
		if (set->nblocks > 0)
			probe_hashed(set, batch, pass);
		return;
	}

	for (int i = 0; i < batch.count; i++)
	{
		/* A key outside the run reads the bit just past it, which is never set. */
		uint64_t bit = CCF_MIN(batch.keys[i] - first, count);

		pass[i] |= (bitmap[bit / 64] >> (bit % 64)) & 1;
		outside |= bit == count;
	}

	for (int i = 0; outside && set->nblocks > 0 && i < batch.count; i++)
	{
		CcfKeyBatch one = {&batch.keys[i], 1, true};

		if (batch.keys[i] - first >= count)
			probe_hashed(set, one, &pass[i]);
	}
}

static inline bool
is_within(const CcfKeySet *set, uint64_t key)
{
	return key - (uint64_t) set->min_key <=
		   (uint64_t) set->max_key - (uint64_t) set->min_key;
}

void
ccf_keyset_probe_within(const CcfKeySet *set, CcfKeyBatch batch, uint8_t *pass)
{
	ccf_assert(batch.integers && set->min_key <= set->max_key);
	if (set->nblocks == 0)
	{
		ccf_keyset_probe(set, batch, pass);
		return;
	}
	for (int next = 0; next < batch.count;)
	{
		uint64_t keys[CHUNK];
		int places[CHUNK];
		uint8_t passed[CHUNK] = {0};
		int count = 0;

		for (; next < batch.count && count < CHUNK; next++)
		{
			keys[count] = batch.keys[next];
			places[count] = next;
			count += is_within(set, batch.keys[next]) & !pass[next];
		}
		if (count > 0)
			ccf_keyset_probe(set, (CcfKeyBatch){keys, count, true}, passed);
		for (int i = 0; i < count; i++)
			pass[places[i]] = passed[i];
	}
}

uint64_t
ccf_keyset_probe_run(const CcfKeySet *set, int64_t first, uint64_t wanted)
{
	const uint64_t *bitmap = set->words + set->nblocks * BLOCK_WORDS64;
	uint64_t offset = (uint64_t) first - (uint64_t) set->dense_first;
	uint64_t inside = 0;
	uint64_t passed = 0;

	if (offset < set->dense_count)
	{
		uint64_t left = set->dense_count - offset;

		passed = bitmap[offset / 64] >> (offset % 64);
		passed |= bitmap[offset / 64 + 1] << 1 << (63 - offset % 64);
		inside = left >= 64 ? UINT64_MAX : (UINT64_C(1) << left) - 1;
	}
	else if (set->dense_count > 0 && -offset < 64)
	{
		/* The keys start just before the run. */
		passed = bitmap[0] << -offset;
		inside =
			set->dense_count >= 64 ? UINT64_MAX : (UINT64_C(1) << set->dense_count) - 1;
		inside <<= -offset;
	}

	if (set->nblocks > 0 && (wanted & ~inside) != 0 &&
		(is_within(set, first) || (uint64_t) set->min_key - (uint64_t) first < 64))
		passed |= probe_hashed_run(set, (uint64_t) first, wanted & ~inside);
	return passed & wanted;
}
