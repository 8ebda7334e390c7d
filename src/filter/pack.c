/*
 * pack.c
 *		Sizing a filter, and filling its tiles from rows sorted by hash.
 *
 * Entries are placed as indexes into plain arrays, and bit-packed only once
 * their tile is complete.
 */
#include "filter/pack.h"

#include <math.h>

#include "filter/hash.h"
#include "filter/kick.h"

/* Filling the last slots of a tile would take too many kicks. */
#define TARGET_LOAD 0.97

struct CcfPacker
{
	const CcfLayout *layout;
	uint64_t universe;
	CcfTileSink sink;
	void *arg;

	/* The key being gathered */
	uint64_t signature;
	CcfGroup group;

	/* The tile being filled; entry 0 is all zeroes and stands in empty slots */
	CcfPackedTile tile;
	uint32_t max_entries;
	uint16_t *fields;  /* [entry * nfields + field] */
	uint16_t *buckets; /* [entry]: its two buckets, XORed */
	uint16_t *slots;   /* [slot]: its entry */
	uint8_t *used;	   /* [bucket]: slots taken */
	uint8_t *bytes;
	uint16_t memory[];
};

void
ccf_demand_add(CcfDemand *demand, const CcfLayout *layout, double rows, double weight)
{
	double entries = rows;

	/* A key with too many rows becomes a sketch, or one entry that matches all. */
	if (rows > ccf_key_capacity(layout))
		entries = CCF_MAX(layout->sketch_parts, 1);
	demand->keys += weight;
	demand->entries += weight * entries;
	demand->squares += weight * entries * entries;
}

uint64_t
ccf_choose_universe(const CcfLayout *layout, const CcfDemand *demand)
{
	double per_tile = layout->nslots * TARGET_LOAD;
	double deviation;
	double tiles;

	if (demand->entries <= per_tile)
		return layout->span;

	/*
	 * The number of signatures that it takes to fill a tile varies by chance.  Make
	 * the span two standard deviations larger than the mean.
	 */
	deviation = sqrt(demand->squares / demand->entries / per_tile);
	tiles = CCF_MAX(demand->entries / per_tile / (1 + 2 * deviation), 1);
	return (uint64_t) CCF_MIN(tiles * layout->span, (double) CCF_MAX_UNIVERSE);
}

size_t
ccf_packer_size(const CcfLayout *layout)
{
	size_t words = (size_t) (layout->nslots + 1) * (layout->nfields + 2);

	return sizeof(CcfPacker) + words * sizeof(uint16_t) + (size_t) 2 * layout->half +
		   layout->bytes;
}

static void
start_tile(CcfPacker *packer, uint64_t first)
{
	packer->tile.first = first;
	packer->tile.entries = 0;
	packer->tile.keys = 0;
	memset(packer->used, 0, (size_t) 2 * packer->layout->half);
	memset(packer->slots, 0, packer->layout->nslots * sizeof(uint16_t));
}

CcfPacker *
ccf_packer_init(void *memory, const CcfLayout *layout, uint64_t universe,
				CcfTileSink sink, void *arg)
{
	CcfPacker *packer = memory;
	size_t nentries = layout->nslots + 1;

	ccf_assert(universe > 0 && universe <= CCF_MAX_UNIVERSE);
	memset(packer, 0, ccf_packer_size(layout));
	packer->layout = layout;
	packer->universe = universe;
	packer->sink = sink;
	packer->arg = arg;
	packer->max_entries = (uint32_t) ceil(layout->nslots * TARGET_LOAD);
	packer->fields = packer->memory;
	packer->buckets = packer->fields + nentries * layout->nfields;
	packer->slots = packer->buckets + nentries;
	packer->used = (uint8_t *) (packer->slots + nentries);
	packer->bytes = packer->used + (size_t) 2 * layout->half;
	packer->tile.bytes = packer->bytes;
	return packer;
}

static void
pack_column(CcfPacker *packer, int field)
{
	const CcfLayout *layout = packer->layout;
	const uint16_t *values = packer->fields + field;
	uint8_t *out = packer->bytes + layout->offset[field];
	int width = layout->width[field];
	uint64_t pending = 0;
	int npending = 0;

	for (uint32_t slot = 0; slot < layout->nslots; slot++)
	{
		pending |= (uint64_t) values[(size_t) packer->slots[slot] * layout->nfields]
				   << npending;
		npending += width;
		if (npending >= 32)
		{
			ccf_store32(out, (uint32_t) pending);
			out += 4;
			pending >>= 32;
			npending -= 32;
		}
	}

	/* May spill zeroes into the next column, which is packed afterwards. */
	ccf_store32(out, (uint32_t) pending);
}

static void
emit_tile(CcfPacker *packer)
{
	ccf_assert(packer->tile.keys > 0 && packer->tile.keys <= packer->tile.entries);
	ccf_assert(packer->tile.entries <= packer->max_entries);

	/* Leave out the entries of a key that did not fit whole. */
	for (uint32_t slot = 0; slot < packer->layout->nslots; slot++)
	{
		if (packer->slots[slot] > packer->tile.entries)
			packer->slots[slot] = 0;
	}
	memset(packer->bytes, 0, packer->layout->bytes);
	for (int field = 0; field < packer->layout->nfields; field++)
		pack_column(packer, field);
	packer->sink(packer->arg, &packer->tile);
}

static uint32_t
indexed_other_bucket(const void *arg, uint32_t bucket, uint32_t slot)
{
	const CcfPacker *packer = arg;

	return packer->buckets[packer->slots[slot]] ^ bucket;
}

static uint32_t
indexed_empty_slot(const void *arg, uint32_t bucket)
{
	const CcfPacker *packer = arg;
	uint32_t size = packer->layout->params.bucket_size;

	return packer->used[bucket] < size ? bucket * size + packer->used[bucket] :
										 CCF_NO_SLOT;
}

static bool
place_by_kicks(CcfPacker *packer, CcfPair pair, uint16_t entry)
{
	uint32_t path[CCF_MAX_KICKS + 1];
	int length = ccf_find_kicks(packer->layout, pair, indexed_other_bucket,
								indexed_empty_slot, packer, path);

	if (length == 0)
		return false;
	packer->used[path[0] / packer->layout->params.bucket_size]++;
	for (int i = 1; i < length; i++)
		packer->slots[path[i - 1]] = packer->slots[path[i]];
	packer->slots[path[length - 1]] = entry;
	return true;
}

/* Puts the gathered key in the current tile, if it all fits. */
static bool
place_key(CcfPacker *packer)
{
	const CcfLayout *layout = packer->layout;
	uint32_t size = layout->params.bucket_size;
	uint64_t local = packer->signature - packer->tile.first;
	uint32_t entry = packer->tile.entries;
	int copies = 0;
	CcfPair pair;

	if (local >= layout->span || entry + packer->group.count > packer->max_entries)
		return false;

	pair = ccf_home_pair(layout, (uint32_t) local);
	for (int i = 0; i < packer->group.count; i++)
	{
		uint16_t *fields = packer->fields + (size_t) ++entry * layout->nfields;
		uint32_t bucket;

		if (copies++ == layout->pair_copies)
		{
			pair = ccf_step_pair(layout, pair, true);
			copies = 1;
		}
		fields[CCF_FIELD_FINGERPRINT] = pair.fingerprint;
		for (int field = CCF_FIELD_FLAG; field < layout->nfields; field++)
			fields[field] = packer->group.entries[i].field[field];
		packer->buckets[entry] = pair.left ^ pair.right;

		bucket =
			packer->used[pair.left] <= packer->used[pair.right] ? pair.left : pair.right;
		if (packer->used[bucket] < size)
			packer->slots[bucket * size + packer->used[bucket]++] = entry;
		else if (!place_by_kicks(packer, pair, entry))
			return false;
	}
	packer->tile.entries = entry;
	packer->tile.keys++;
	return true;
}

static void
flush_key(CcfPacker *packer)
{
	if (packer->group.count == 0)
		return;

	/* A key's pairs share no bucket, so an empty tile has room for it. */
	while (!place_key(packer))
	{
		ccf_assert(packer->tile.keys > 0 || packer->tile.first != packer->signature);
		if (packer->tile.keys > 0)
			emit_tile(packer);
		start_tile(packer, packer->signature);
	}
	packer->group.count = 0;
	packer->group.saturated = false;
}

void
ccf_packer_add(CcfPacker *packer, uint64_t hash, const uint16_t *codes)
{
	uint64_t signature = ccf_signature(hash, packer->universe);

	/* Either mistake would make the filter lose rows, and nothing else would tell. */
	ccf_assert(signature >= packer->signature);
	for (int attr = 0; attr < packer->layout->nattrs; attr++)
		ccf_assert(codes[attr] >> packer->layout->code_bits[attr] == 0);

	if (signature != packer->signature)
		flush_key(packer);
	packer->signature = signature;
	packer->layout->variant->absorb(packer->layout, &packer->group, codes);
}

void
ccf_packer_finish(CcfPacker *packer)
{
	flush_key(packer);
	if (packer->tile.keys > 0)
		emit_tile(packer);
}

bool
ccf_find_tile(const CcfLayout *layout, const uint64_t *firsts, uint32_t ntiles,
			  uint64_t signature, uint32_t *tile, uint32_t *local)
{
	uint32_t low = 0;

	if (ntiles == 0 || signature < firsts[0])
		return false;
	for (uint32_t n = ntiles; n > 1; n -= n / 2)
		low = firsts[low + n / 2] <= signature ? low + n / 2 : low;
	*tile = low;
	*local = (uint32_t) (signature - firsts[low]);
	return signature - firsts[low] < layout->span;
}
