/*
 * dictionary.c
 *		A numbered set of a column's values.
 */
#include "postgres.h"

#include "encode/dictionary.h"
#include "filter/hash.h"

#define FIRST_ENTRIES 16

/* Sparse, so that most look-ups end at their first slot, as the CPU predicts. */
#define SLOTS_PER_ENTRY 4

static bool
fits_word(const CcfColumn *column)
{
	return column->typbyval || ccf_key_is_linear(column->hasher.kind);
}

/* The bits of a Datum above its type's length are not defined. */
static int64
datum_word(const CcfColumn *column, Datum value)
{
	return column->typlen == 1 ? DatumGetUInt8(value) :
								 ccf_datum_integer(value, column->typlen);
}

static void
place_entry(CcfDictionary *dictionary, int entry)
{
	uint32 slot = ccf_dictionary_slot(dictionary, dictionary->tags[entry]);

	while (dictionary->slots[slot] >= 0)
		slot = (slot + 1) & (dictionary->nslots - 1);
	dictionary->slots[slot] = entry;
}

/* "tags", "values" and "slots" share one allocation, which starts at "tags". */
static void
resize(CcfDictionary *dictionary, int allocated)
{
	CcfDictionary old = *dictionary;
	Size entry_size = sizeof(uint64) + sizeof(Datum) + SLOTS_PER_ENTRY * sizeof(int32);

	Assert(allocated > old.count && (allocated & (allocated - 1)) == 0);
	dictionary->tags = MemoryContextAlloc(dictionary->context, allocated * entry_size);
	dictionary->values = (Datum *) (dictionary->tags + allocated);
	dictionary->slots = (int32 *) (dictionary->values + allocated);
	dictionary->allocated = allocated;
	dictionary->nslots = allocated * SLOTS_PER_ENTRY;
	memset(dictionary->slots, -1, dictionary->nslots * sizeof(int32));
	for (int entry = 0; entry < old.count; entry++)
	{
		dictionary->tags[entry] = old.tags[entry];
		dictionary->values[entry] = old.values[entry];
		place_entry(dictionary, entry);
	}
	if (old.tags != NULL)
		pfree(old.tags);
}

void
ccf_dictionary_init(CcfDictionary *dictionary, CcfColumn *column)
{
	*dictionary = (CcfDictionary){.column = column, .context = CurrentMemoryContext};
	resize(dictionary, FIRST_ENTRIES);
}

int
ccf_dictionary_find_bytes(const CcfDictionary *dictionary, CcfBytes bytes)
{
	uint64 tag = ccf_hash_bytes(bytes.data, bytes.size);

	Assert(!fits_word(dictionary->column));
	for (uint32 slot = ccf_dictionary_slot(dictionary, tag);; slot++)
	{
		int entry = dictionary->slots[slot & (dictionary->nslots - 1)];
		CcfBytes known;

		if (entry < 0)
			return entry;
		if (dictionary->tags[entry] != tag)
			continue;
		known = ccf_datum_bytes(&dictionary->column->hasher, dictionary->values[entry]);
		if (known.size == bytes.size && memcmp(known.data, bytes.data, bytes.size) == 0)
			return entry;
	}
}

int
ccf_dictionary_find(const CcfDictionary *dictionary, Datum value)
{
	const CcfColumn *column = dictionary->column;

	if (fits_word(column))
		return ccf_dictionary_find_word(dictionary, datum_word(column, value));
	return ccf_dictionary_find_bytes(dictionary, ccf_datum_bytes(&column->hasher, value));
}

int
ccf_dictionary_add(CcfDictionary *dictionary, Datum value)
{
	const CcfColumn *column = dictionary->column;
	int entry = dictionary->count;

	if (entry == dictionary->allocated)
		resize(dictionary, 2 * entry);
	if (fits_word(column))
		dictionary->tags[entry] = datum_word(column, value);
	else
	{
		CcfBytes bytes = ccf_datum_bytes(&column->hasher, value);

		dictionary->tags[entry] = ccf_hash_bytes(bytes.data, bytes.size);
	}
	dictionary->values[entry] = value;
	place_entry(dictionary, entry);
	return dictionary->count++;
}
