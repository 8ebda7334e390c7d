/*
 * tabulate.c
 *		From a pile of rows to the tables of a value of type ccf.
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
#include "sql/tabulate.h"

#define SAMPLE_ROWS 30000
#define CODEC_BYTES 16384

/* A few rows get a small table, with room to spare so that one is enough. */
#define LEAST_TABLE_BYTES 64
#define FULL_TABLE_BYTES 8192
#define SMALL_TABLE_LOAD 0.85

/* One more than any key keeps, which is all that it takes to saturate it. */
#define MAX_VECTORS (CCF_MAX_KEY_ENTRIES + 1)
#define VECTOR_SLOTS 2048

typedef struct Tabulator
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
} Tabulator;

static bool
next_row(Tabulator *tab)
{
	CcfRecord *record = ccf_merge_next(tab->merge);

	if (record == NULL)
		return false;
	tab->row_hash = record->hash;
	slot_getallattrs(
		ExecStoreMinimalTuple((MinimalTuple) record->payload, tab->slot, false));
	return true;
}

/* Hash order is random, so it does no harm to stop early for lack of memory. */
static void
train_codecs(Tabulator *tab, CcfColumn *attrs)
{
	MemoryContext caller = MemoryContextSwitchTo(tab->row_context);
	Size budget = (Size) work_mem * 1024;
	int64 count = ccf_pile_count(tab->rows);
	int64 most =
		Min(Min(count, SAMPLE_ROWS), (int64) (budget / 2 / sizeof(Datum) / tab->nattrs));
	int64 stride = (count + most - 1) / most;
	Datum *sample = palloc(tab->nattrs * most * sizeof(Datum));
	TupleTableSlot *slot = tab->slot;
	int counts[CCF_MAX_ATTRS] = {0};

	for (int64 row = 0;
		 MemoryContextMemAllocated(tab->row_context, false) < budget && next_row(tab);
		 row++)
	{
		for (int attr = 0; attr < tab->nattrs && row % stride == 0; attr++)
		{
			Datum value = slot->tts_values[attr];

			if (!slot->tts_isnull[attr])
				sample[attr * most + counts[attr]++] =
					ccf_copy_datum(value, attrs[attr].typbyval, attrs[attr].typlen);
		}
	}

	MemoryContextSwitchTo(caller);
	for (int attr = 0; attr < tab->nattrs; attr++)
		tab->codecs[attr] = ccf_codec_train(&attrs[attr], sample + attr * most,
											counts[attr], CODEC_BYTES);
	MemoryContextReset(tab->row_context);
}

static void
forget_vectors(Tabulator *tab)
{
	while (tab->nvectors > 0)
		tab->slots[tab->slot_of[--tab->nvectors]] = 0;
}

/* Returns the current row's codes, or NULL if they add nothing to its key. */
static const uint16 *
encode_row(Tabulator *tab)
{
	TupleTableSlot *row = tab->slot;
	uint64 hash = tab->row_hash;
	Size size = tab->nattrs * sizeof(uint16);
	MemoryContext caller;
	uint16 *codes;
	uint32 slot;

	if (hash != tab->hash)
		forget_vectors(tab);
	tab->hash = hash;
	if (tab->nvectors == MAX_VECTORS)
		return NULL;

	codes = tab->vectors + tab->nvectors * tab->nattrs;
	caller = MemoryContextSwitchTo(tab->row_context);
	for (int attr = 0; attr < tab->nattrs; attr++)
		codes[attr] = ccf_codec_learn(tab->codecs[attr], row->tts_values[attr],
									  row->tts_isnull[attr]);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(tab->row_context);

	for (slot = ccf_hash_bytes(codes, size) % VECTOR_SLOTS; tab->slots[slot] != 0;
		 slot = (slot + 1) % VECTOR_SLOTS)
	{
		if (memcmp(codes, tab->vectors + (tab->slots[slot] - 1) * tab->nattrs, size) == 0)
			return NULL;
	}
	tab->slot_of[tab->nvectors++] = slot;
	tab->slots[slot] = tab->nvectors;
	return codes;
}

static void
rewind_rows(Tabulator *tab)
{
	ccf_merge_end(tab->merge);
	tab->merge = ccf_pile_read(tab->rows);
	forget_vectors(tab);
}

/* Sets keys[n] to the number of keys that have n distinct vectors. */
static void
count_keys(Tabulator *tab, int64 *keys)
{
	rewind_rows(tab);
	while (next_row(tab))
	{
		if (encode_row(tab) == NULL)
			continue;
		keys[tab->nvectors - 1]--;
		keys[tab->nvectors]++;
	}
}

/* Lays out the smallest table that takes every key whole, or else a full one. */
static CcfDemand
choose_layout(Tabulator *tab, const CcfParams *params, const int64 *keys)
{
	CcfLayout *layout = &tab->layout;
	uint8 code_bits[CCF_MAX_ATTRS];

	for (int attr = 0; attr < tab->nattrs; attr++)
		code_bits[attr] = ccf_codec_bits(tab->codecs[attr]);

	for (uint32 bytes = LEAST_TABLE_BYTES;;
		 bytes = Min(bytes + bytes / 8, FULL_TABLE_BYTES))
	{
		CcfDemand demand = {0};
		int longest = 0;

		if (!ccf_layout_init(layout, params, tab->nattrs, code_bits, bytes))
			continue;
		for (int n = 1; n <= MAX_VECTORS; n++)
		{
			ccf_demand_add(&demand, layout, n, (double) keys[n]);
			longest = keys[n] > 0 ? n : longest;
		}
		if (bytes == FULL_TABLE_BYTES ||
			(longest <= ccf_key_capacity(layout) &&
			 demand.entries <= SMALL_TABLE_LOAD * layout->nslots))
			return demand;
	}
}

static void
write_table(void *arg, const CcfPackedTable *table)
{
	Tabulator *tab = arg;

	ccf_writer_table(tab->writer, table->first, table->bytes, tab->layout.bytes);
}

static void
pack_rows(Tabulator *tab, uint64 universe)
{
	CcfPacker *packer = ccf_packer_init(palloc(ccf_packer_size(&tab->layout)),
										&tab->layout, universe, write_table, tab);

	ccf_writer_begin_tables(tab->writer, universe, &tab->layout, tab->codecs);
	rewind_rows(tab);
	while (next_row(tab))
	{
		const uint16 *codes = encode_row(tab);

		if (codes != NULL)
			ccf_packer_add(packer, tab->hash, codes);
	}
	ccf_packer_finish(packer);
	ccf_writer_end_tables(tab->writer);
}

void
ccf_tabulate(CcfPile *rows, TupleTableSlot *slot, CcfColumn *attrs,
			 const CcfParams *params, CcfWriter *writer)
{
	int nattrs = slot->tts_tupleDescriptor->natts;
	Tabulator tab = {.rows = rows, .slot = slot, .nattrs = nattrs, .writer = writer};
	int64 keys[MAX_VECTORS + 1] = {0};
	MemoryContext context;
	MemoryContext caller;
	CcfDemand demand;

	if (ccf_pile_count(rows) == 0)
		return;

	/* A query can finish many groups before it resets its own context. */
	context =
		AllocSetContextCreate(CurrentMemoryContext, "ccf tables", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(context);
	tab.row_context = AllocSetContextCreate(context, "ccf row", ALLOCSET_SMALL_SIZES);
	tab.vectors = palloc(MAX_VECTORS * nattrs * sizeof(uint16));
	tab.merge = ccf_pile_read(rows);

	train_codecs(&tab, attrs);
	count_keys(&tab, keys);
	demand = choose_layout(&tab, params, keys);
	pack_rows(&tab, ccf_choose_universe(&tab.layout, &demand));

	ExecClearTuple(slot);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
