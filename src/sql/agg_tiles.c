/*
 * agg_tiles.c
 *		From a pile of rows to the tiles of a value of type ccf.
 *
 * The pile is read three times: to train the codecs, to learn how many entries
 * the keys need, and to pack them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "compat.h"
#include "filter/hash.h"
#include "filter/pack.h"
#include "sql/agg_tiles.h"

#define SAMPLE_ROWS 30000
#define CODEC_BYTES 16384

/* A few rows get a small tile, with room to spare so that one is enough. */
#define LEAST_TILE_BYTES 64
#define FULL_TILE_BYTES 8192
#define SMALL_TILE_LOAD 0.85

/* A key with this many distinct rows has overflowed, so further ones change nothing. */
#define MAX_VECTORS (CCF_MAX_KEY_ENTRIES + 1)
#define VECTOR_SLOTS 2048

StaticAssertDecl(MAX_VECTORS < VECTOR_SLOTS, "a search must end at an empty slot");

typedef struct Tiler
{
	CcfPile *rows;
	CcfMerge *merge;
	TupleTableSlot *slot; /* the current row */
	uint64 row_hash;
	int nattrs;
	CcfCodec *codecs[CCF_MAX_ATTRS];
	MemoryContext row_context;
	CcfLayout layout;
	CcfWriter *writer;

	/* The current key's distinct vectors of codes, and a hash table of them */
	uint64 hash;
	int nvectors;
	uint16 *vectors;
	uint16 slots[VECTOR_SLOTS]; /* a vector's number, from 1 */
	uint16 slot_of[MAX_VECTORS];
} Tiler;

static bool
next_row(Tiler *tiler)
{
	CcfRecord *record = ccf_merge_next(tiler->merge);

	if (record == NULL)
		return false;
	tiler->row_hash = record->hash;
	slot_getallattrs(
		ExecStoreMinimalTuple((MinimalTuple) record->payload, tiler->slot, false));
	return true;
}

/*
 * Trains on a sample.  Rows come in hash order, so it stays unbiased if memory
 * runs out before the last row.
 */
static void
train_codecs(Tiler *tiler, CcfColumn *attrs)
{
	MemoryContext caller = MemoryContextSwitchTo(tiler->row_context);
	Size budget = (Size) work_mem * 1024;
	int64 count = ccf_pile_count(tiler->rows);
	int64 most = Min(Min(count, SAMPLE_ROWS),
					 (int64) (budget / 2 / sizeof(Datum) / tiler->nattrs));
	int64 stride = (count + most - 1) / most;
	Datum *sample = palloc(tiler->nattrs * most * sizeof(Datum));
	TupleTableSlot *slot = tiler->slot;
	int counts[CCF_MAX_ATTRS] = {0};

	for (int64 row = 0;
		 MemoryContextMemAllocated(tiler->row_context, false) < budget && next_row(tiler);
		 row++)
	{
		for (int attr = 0; attr < tiler->nattrs && row % stride == 0; attr++)
		{
			Datum value = slot->tts_values[attr];

			if (!slot->tts_isnull[attr])
				sample[attr * most + counts[attr]++] =
					ccf_copy_datum(value, attrs[attr].typbyval, attrs[attr].typlen);
		}
	}

	MemoryContextSwitchTo(caller);
	for (int attr = 0; attr < tiler->nattrs; attr++)
		tiler->codecs[attr] = ccf_codec_train(&attrs[attr], sample + attr * most,
											  counts[attr], CODEC_BYTES);
	MemoryContextReset(tiler->row_context);
}

static void
forget_vectors(Tiler *tiler)
{
	while (tiler->nvectors > 0)
		tiler->slots[tiler->slot_of[--tiler->nvectors]] = 0;
}

/* Returns the current row's codes, or NULL if they add nothing to its key. */
static const uint16 *
encode_row(Tiler *tiler)
{
	TupleTableSlot *row = tiler->slot;
	uint64 hash = tiler->row_hash;
	Size size = tiler->nattrs * sizeof(uint16);
	MemoryContext caller;
	uint16 *codes;
	uint32 slot;

	if (hash != tiler->hash)
		forget_vectors(tiler);
	tiler->hash = hash;
	if (tiler->nvectors == MAX_VECTORS)
		return NULL;

	codes = tiler->vectors + tiler->nvectors * tiler->nattrs;
	caller = MemoryContextSwitchTo(tiler->row_context);
	for (int attr = 0; attr < tiler->nattrs; attr++)
		codes[attr] = ccf_codec_learn(tiler->codecs[attr], row->tts_values[attr],
									  row->tts_isnull[attr]);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(tiler->row_context);

	for (slot = ccf_hash_bytes(codes, size) % VECTOR_SLOTS; tiler->slots[slot] != 0;
		 slot = (slot + 1) % VECTOR_SLOTS)
	{
		if (memcmp(codes, tiler->vectors + (tiler->slots[slot] - 1) * tiler->nattrs,
				   size) == 0)
			return NULL;
	}
	tiler->slot_of[tiler->nvectors++] = slot;
	tiler->slots[slot] = tiler->nvectors;
	return codes;
}

static void
rewind_rows(Tiler *tiler)
{
	ccf_merge_end(tiler->merge);
	tiler->merge = ccf_pile_read(tiler->rows);
	forget_vectors(tiler);
}

/* Sets keys[n] to the number of keys that have n distinct vectors. */
static void
count_keys(Tiler *tiler, int64 *keys)
{
	rewind_rows(tiler);
	while (next_row(tiler))
	{
		if (encode_row(tiler) == NULL)
			continue;
		keys[tiler->nvectors - 1]--;
		keys[tiler->nvectors]++;
	}
}

/* Lays out the smallest tile that takes every key whole, or else a full one. */
static CcfDemand
choose_layout(Tiler *tiler, const CcfParams *params, const int64 *keys)
{
	CcfLayout *layout = &tiler->layout;
	uint8 code_bits[CCF_MAX_ATTRS];

	for (int attr = 0; attr < tiler->nattrs; attr++)
		code_bits[attr] = ccf_codec_bits(tiler->codecs[attr]);

	for (uint32 bytes = LEAST_TILE_BYTES;;
		 bytes = Min(bytes + bytes / 8, FULL_TILE_BYTES))
	{
		CcfDemand demand = {0};
		int longest = 0;

		if (!ccf_layout_init(layout, params, tiler->nattrs, code_bits, bytes))
			continue;
		for (int n = 1; n <= MAX_VECTORS; n++)
		{
			ccf_demand_add(&demand, layout, n, (double) keys[n]);
			longest = keys[n] > 0 ? n : longest;
		}
		if (bytes == FULL_TILE_BYTES ||
			(longest <= ccf_key_capacity(layout) &&
			 demand.entries <= SMALL_TILE_LOAD * layout->nslots))
			return demand;
	}
}

static void
write_tile(void *arg, const CcfPackedTile *tile)
{
	Tiler *tiler = arg;

	ccf_writer_tile(tiler->writer, tile->first, tile->bytes, tiler->layout.bytes);
}

static void
pack_rows(Tiler *tiler, uint64 universe)
{
	CcfPacker *packer = ccf_packer_init(palloc(ccf_packer_size(&tiler->layout)),
										&tiler->layout, universe, write_tile, tiler);

	ccf_writer_begin_tiles(tiler->writer, universe, &tiler->layout, tiler->codecs);
	rewind_rows(tiler);
	while (next_row(tiler))
	{
		const uint16 *codes = encode_row(tiler);

		if (codes != NULL)
			ccf_packer_add(packer, tiler->hash, codes);
	}
	ccf_packer_finish(packer);
	ccf_writer_end_tiles(tiler->writer);
}

void
ccf_agg_write_tiles(CcfPile *rows, TupleTableSlot *slot, CcfColumn *attrs,
					const CcfParams *params, CcfWriter *writer)
{
	int nattrs = slot->tts_tupleDescriptor->natts;
	Tiler tiler = {.rows = rows, .slot = slot, .nattrs = nattrs, .writer = writer};
	int64 keys[MAX_VECTORS + 1] = {0};
	MemoryContext context;
	MemoryContext caller;
	CcfDemand demand;

	Assert(nattrs > 0 && nattrs <= CCF_MAX_ATTRS);
	if (ccf_pile_count(rows) == 0)
		return;

	/* A query can finish many groups before it resets its own context. */
	context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf tiles", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(context);
	tiler.row_context = AllocSetContextCreate(context, "ccf row", ALLOCSET_SMALL_SIZES);
	tiler.vectors = palloc(MAX_VECTORS * nattrs * sizeof(uint16));
	tiler.merge = ccf_pile_read(rows);

	train_codecs(&tiler, attrs);
	count_keys(&tiler, keys);
	demand = choose_layout(&tiler, params, keys);
	pack_rows(&tiler, ccf_choose_universe(&tiler.layout, &demand));

	ExecClearTuple(slot);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
