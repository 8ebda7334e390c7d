/*
 * train.c
 *		Choosing a column's encoding from a sample.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/date.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "encode/codes.h"

/*
 * Each value that a sample has only once is taken to stand for this many that it
 * missed.
 */
#define UNSEEN_PER_SINGLETON 3

/* At least one code in this many is kept for values outside the dictionary. */
#define REST_SHARE 8

/* With this many codes, one can be spared for ccf_codec_close_bins. */
#define MIN_CODES_TO_SPARE 62

typedef struct Tally
{
	Datum value;
	int rows;
	int position; /* breaks ties, so that training is repeatable */
} Tally;

/* A sample's distinct values that are short enough to keep, commonest first. */
typedef struct Census
{
	Tally *tallies;
	int count;
	int singletons;
	int rows;	   /* that have these values */
	int long_rows; /* that have others */
	Size bytes;
} Census;

static int
compare_by_rows(const void *left, const void *right)
{
	const Tally *a = left;
	const Tally *b = right;

	return a->rows != b->rows ? b->rows - a->rows : a->position - b->position;
}

static int
compare_by_value(const void *left, const void *right, void *column)
{
	return ccf_column_compare(column, ((const Tally *) left)->value,
							  ((const Tally *) right)->value);
}

static Census
take_census(CcfColumn *column, const Datum *sample, int nvalues)
{
	Census census = {.tallies = palloc(nvalues * sizeof(Tally))};
	CcfDictionary seen;

	ccf_dictionary_init(&seen, column);
	for (int i = 0; i < nvalues; i++)
	{
		Size cost = ccf_value_cost(column, sample[i]);
		int entry;

		if (cost == MaxAllocSize)
		{
			census.long_rows++;
			continue;
		}
		entry = ccf_dictionary_find(&seen, sample[i]);
		if (entry < 0)
		{
			entry = ccf_dictionary_add(&seen, sample[i]);
			census.tallies[census.count++] = (Tally){sample[i], 0, entry};
			census.bytes += cost;
		}
		census.tallies[entry].rows++;
		census.rows++;
	}
	for (int i = 0; i < census.count; i++)
		census.singletons += census.tallies[i].rows == 1;
	qsort(census.tallies, census.count, sizeof(Tally), compare_by_rows);
	return census;
}

/* Whether a dictionary is likely to hold every value of the column. */
static bool
dictionary_suffices(const CcfCodec *codec, const Census *census)
{
	double expected = census->count + UNSEEN_PER_SINGLETON * (double) census->singletons;

	return census->long_rows == 0 && expected <= ccf_column_capacity(codec->column) &&
		   expected * census->bytes <= (double) codec->free_bytes * census->count;
}

/*
 * Puts values in the dictionary: all of them if they fit, or else those common
 * enough to fill a bin alone.  Leaves in the census the values to cut bins from.
 */
static void
add_common_values(CcfCodec *codec, Census *census)
{
	int capacity = ccf_column_capacity(codec->column);
	int most = capacity - Max(capacity / REST_SHARE, 1);
	Size reserve = codec->free_bytes / REST_SHARE;
	bool all_fit = census->count <= most && census->bytes + reserve <= codec->free_bytes;
	int rows = census->rows;
	int taken;

	for (taken = 0; taken < Min(census->count, most); taken++)
	{
		const Tally *tally = &census->tallies[taken];
		bool common =
			tally->rows > 1 && (double) tally->rows * (capacity - taken) >= rows;

		if (!(all_fit || (common && codec->free_bytes > reserve)) ||
			!ccf_codec_add_entry(codec, tally->value))
			break;
		rows -= tally->rows;
	}
	if (taken < census->count)
	{
		census->tallies += taken;
		census->count -= taken;
		census->rows = rows;
	}
}

/* Cuts bins that hold equal shares of the rows. */
static void
add_even_bounds(CcfCodec *codec, Census *census)
{
	int nbins = ccf_column_capacity(codec->column) - codec->dictionary.count;
	int64 rows_left = census->rows;
	int64 rows_in_bin = 0;
	Size bytes = 0;

	Assert(OidIsValid(codec->column->btree_family) && codec->nrest == 0);
	if (census->count == 0)
		return;
	if (ccf_key_is_linear(codec->column->hasher.kind) &&
		ccf_column_capacity(codec->column) >= MIN_CODES_TO_SPARE)
		nbins--;
	for (int i = 0; i < census->count; i++)
		bytes += ccf_value_cost(codec->column, census->tallies[i].value);
	nbins = (int) Min(nbins, (double) codec->free_bytes / bytes * census->count + 1);

	qsort_interruptible(census->tallies, census->count, sizeof(Tally), compare_by_value,
						codec->column);
	ccf_sorted_allocate(&codec->bounds, nbins);
	for (int i = 0; i < census->count && nbins > 1; i++)
	{
		if (rows_in_bin * nbins >= rows_left &&
			ccf_codec_add_bound(codec, census->tallies[i].value))
		{
			rows_left -= rows_in_bin;
			rows_in_bin = 0;
			nbins--;
		}
		rows_in_bin += census->tallies[i].rows;
	}
}

static bool
is_finite(CcfKeyKind kind, int64 word)
{
	if (kind == CCF_KEY_DATE)
		return !DATE_NOT_FINITE(word);
	return kind == CCF_KEY_INT || !TIMESTAMP_NOT_FINITE(word);
}

/*
 * Cuts bins of equal width: the least power of two with which the available bins
 * cover the sample.
 */
static void
add_dyadic_bounds(CcfCodec *codec, const Census *census)
{
	const CcfColumn *column = codec->column;
	uint64 most = Min((Size) ccf_column_capacity(column) - 1,
					  codec->free_bytes / (column->typlen + 1));
	int64 min = PG_INT64_MAX;
	int64 max = PG_INT64_MIN;
	int shift = 0;

	Assert(ccf_key_is_linear(column->hasher.kind) && codec->dictionary.count == 0);
	for (int i = 0; i < census->count; i++)
	{
		int64 word = ccf_datum_integer(census->tallies[i].value, column->typlen);

		if (is_finite(column->hasher.kind, word))
		{
			min = Min(min, word);
			max = Max(max, word);
		}
	}
	if (min >= max || most == 0)
		return;

	while ((uint64) (max >> shift) - (uint64) (min >> shift) > most)
		shift++;
	ccf_sorted_allocate(&codec->bounds, (int) most);
	for (int64 step = min >> shift; step < max >> shift; step++)
		ccf_codec_add_bound(
			codec,
			ccf_integer_datum((int64) ((uint64) (step + 1) << shift), column->typlen));
}

static bool
has_successor(const CcfColumn *column, int64 word)
{
	if (column->hasher.kind == CCF_KEY_INT)
		return word < PG_INT64_MAX >> (64 - BITS_PER_BYTE * column->typlen);
	if (column->hasher.kind == CCF_KEY_DATE)
		return IS_VALID_DATE(word) && IS_VALID_DATE(word + 1);
	return IS_VALID_TIMESTAMP(word) && IS_VALID_TIMESTAMP(word + 1);
}

void
ccf_codec_close_bins(CcfCodec *codec, int64 greatest)
{
	const CcfColumn *column = codec->column;
	CcfSorted *bounds = &codec->bounds;
	int count = bounds->count;

	/* The new code must need no more bits. */
	if (!ccf_key_is_linear(column->hasher.kind) || !codec->rest_in_use || count == 0 ||
		ccf_code_count(codec) == 1 << ccf_codec_bits(codec) ||
		greatest < bounds->words[count - 1] || !has_successor(column, greatest))
		return;
	bounds->values = repalloc(bounds->values, (count + 1) * sizeof(Datum));
	bounds->words = repalloc(bounds->words, (count + 1) * sizeof(int64));
	(void) ccf_codec_add_bound(codec, ccf_integer_datum(greatest + 1, column->typlen));
}

/* Sets up a rest: bins if some were cut, and hash buckets if not. */
static void
finish_rest(CcfCodec *codec, bool in_use)
{
	if (codec->bounds.count > 0)
		codec->encoding = codec->column->encoding == CCF_ENCODING_DYADIC ?
							  CCF_ENCODING_DYADIC :
							  CCF_ENCODING_BINS;
	else
	{
		codec->encoding = CCF_ENCODING_HASH;
		ccf_codec_hash_rest(codec);
	}
	codec->rest_in_use = in_use;
}

static bool
is_boolean(const CcfColumn *column)
{
	return column->type == BOOLOID;
}

/* Two codes decide every predicate on a boolean, whatever encoding was asked for. */
static CcfCodec *
boolean_codec(CcfColumn *column)
{
	CcfCodec *codec = ccf_codec_create(column, MaxAllocSize);

	ccf_codec_add_entry(codec, BoolGetDatum(false));
	ccf_codec_add_entry(codec, BoolGetDatum(true));
	return codec;
}

CcfCodec *
ccf_codec_train(CcfColumn *column, const Datum *sample, int nvalues, Size max_bytes)
{
	CcfEncoding encoding = column->encoding;
	MemoryContext scratch;
	MemoryContext caller;
	CcfCodec *codec;
	Census census;

	if (is_boolean(column) || encoding == CCF_ENCODING_HASH)
		return ccf_codec_extend(column, NULL);

	scratch =
		AllocSetContextCreate(CurrentMemoryContext, "ccf census", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(scratch);
	census = take_census(column, sample, nvalues);
	MemoryContextSwitchTo(caller);

	codec = ccf_codec_create(column, max_bytes);
	if (encoding == CCF_ENCODING_DICTIONARY ||
		(encoding == CCF_ENCODING_AUTO && dictionary_suffices(codec, &census)))
	{
		/* Should it overflow after all, the rare values are the ones left out. */
		for (int i = 0; i < census.count; i++)
			ccf_codec_add_entry(codec, census.tallies[i].value);
	}
	else if (encoding == CCF_ENCODING_DYADIC && ccf_key_is_linear(column->hasher.kind))
	{
		add_dyadic_bounds(codec, &census);
		finish_rest(codec, true);
	}
	else
	{
		bool mostly_long = census.long_rows > census.rows;

		add_common_values(codec, &census);
		if (OidIsValid(column->btree_family) && !mostly_long)
			add_even_bounds(codec, &census);
		finish_rest(codec, encoding != CCF_ENCODING_AUTO);
	}
	MemoryContextDelete(scratch);
	return codec;
}

CcfCodec *
ccf_codec_extend(CcfColumn *column, const CcfCodec *base)
{
	CcfCodec *codec;

	if (is_boolean(column))
		return boolean_codec(column);

	codec = ccf_codec_create(column, MaxAllocSize);
	if (base != NULL)
	{
		for (int i = 0; i < base->dictionary.count; i++)
			ccf_codec_add_entry(codec, base->dictionary.values[i]);
		ccf_sorted_allocate(&codec->bounds, base->bounds.count);
		for (int i = 0; i < base->bounds.count; i++)
			ccf_codec_add_bound(codec, base->bounds.values[i]);
	}
	codec->free_bytes = 0;
	finish_rest(codec, false);
	codec->rest_in_use = codec->nrest > 0;
	if (codec->dictionary.count > 0)
		codec->encoding = ccf_codec_encoding(base);
	return codec;
}
