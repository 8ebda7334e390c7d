/*
 * codec.c
 *		Encoding values, and storing codecs.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "compat.h"
#include "encode/codes.h"
#include "filter/wire.h"

/* The most that the numbers at the head of a stored codec take. */
#define HEADER_BYTES 16

static const char *const encoding_names[] = {[CCF_ENCODING_AUTO] = "auto",
											 [CCF_ENCODING_HASH] = "hash",
											 [CCF_ENCODING_DICTIONARY] = "dictionary",
											 [CCF_ENCODING_BINS] = "bins",
											 [CCF_ENCODING_DYADIC] = "dyadic"};

const char *
ccf_encoding_name(CcfEncoding encoding)
{
	return encoding_names[encoding];
}

void
ccf_column_init(CcfColumn *column, const char *name, Oid type, Oid collation,
				CcfEncoding encoding, int max_bits)
{
	TypeCacheEntry *entry;

	memset(column, 0, sizeof(*column));
	if (!ccf_hasher_init(&column->hasher, type, collation, type))
		ereport(
			ERROR,
			(errcode(ERRCODE_UNDEFINED_OBJECT),
			 errmsg("column \"%s\" has type %s, which cannot be hashed", name,
					format_type_be(type)),
			 errhint(
				 "Use an expression that casts it to a type with a default hash operator class.")));

	entry = lookup_type_cache(column->hasher.type,
							  TYPECACHE_BTREE_OPFAMILY | TYPECACHE_CMP_PROC);
	column->type = entry->type_id;
	column->typlen = entry->typlen;
	column->typbyval = entry->typbyval;
	column->collation = collation;
	column->encoding = encoding;
	column->max_bits = max_bits;
	column->exact_image = column->hasher.kind != CCF_KEY_GENERIC;

	if (OidIsValid(entry->cmp_proc))
	{
		column->btree_family = entry->btree_opf;
		column->btree_type = entry->btree_opintype;
		fmgr_info(entry->cmp_proc, &column->compare);
		if (!column->exact_image && column->typbyval)
			column->exact_image =
				get_opfamily_proc(column->btree_family, column->btree_type,
								  column->btree_type,
								  BTEQUALIMAGE_PROC) == F_BTEQUALIMAGE;
	}
	else if (encoding == CCF_ENCODING_BINS || encoding == CCF_ENCODING_DYADIC)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("encoding \"%s\" does not suit column \"%s\"",
						ccf_encoding_name(encoding), name),
				 errdetail("Type %s has no default sort order.", format_type_be(type)),
				 errhint("Use encoding \"auto\", \"dictionary\" or \"hash\".")));
}

int
ccf_column_compare(CcfColumn *column, Datum left, Datum right)
{
	Assert(OidIsValid(column->btree_family));
	if (ccf_key_is_linear(column->hasher.kind))
	{
		int64 a = ccf_datum_integer(left, column->typlen);
		int64 b = ccf_datum_integer(right, column->typlen);

		return (a > b) - (a < b);
	}
	return DatumGetInt32(
		FunctionCall2Coll(&column->compare, column->collation, left, right));
}

int
ccf_count_values(const CcfSorted *sorted, FmgrInfo *compare, Oid collation, Datum value,
				 bool or_equal)
{
	int low = 0;
	int high = sorted->count;

	while (low < high)
	{
		int middle = low + (high - low) / 2;
		int order = DatumGetInt32(
			FunctionCall2Coll(compare, collation, sorted->values[middle], value));

		if (order < 0 || (order == 0 && or_equal))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

CcfCodec *
ccf_codec_create(CcfColumn *column, Size max_bytes)
{
	CcfCodec *codec = palloc0(sizeof(CcfCodec));

	codec->column = column;
	codec->encoding = CCF_ENCODING_DICTIONARY;
	codec->free_bytes = Min(Max(max_bytes, HEADER_BYTES), MaxAllocSize) - HEADER_BYTES;
	ccf_dictionary_init(&codec->dictionary, column);
	return codec;
}

static Size
stored_size(const CcfColumn *column, Datum value)
{
	return column->typlen == -1 ? VARSIZE_ANY_EXHDR(DatumGetPointer(value)) :
								  datumGetSize(value, column->typbyval, column->typlen);
}

Size
ccf_value_cost(const CcfColumn *column, Datum value)
{
	Size size = stored_size(column, value);

	if (size > CCF_MAX_ENTRY_BYTES)
		return MaxAllocSize;
	return size + (size < 0x80 ? 1 : 2);
}

static Datum
copy_value(const CcfCodec *codec, Datum value)
{
	const CcfColumn *column = codec->column;
	MemoryContext caller = MemoryContextSwitchTo(codec->dictionary.context);

	value = ccf_copy_datum(value, column->typbyval, column->typlen);
	MemoryContextSwitchTo(caller);
	return value;
}

static bool
take_bytes(CcfCodec *codec, Datum value)
{
	Size cost = ccf_value_cost(codec->column, value);

	if (cost > codec->free_bytes)
		return false;
	codec->free_bytes -= cost;
	return true;
}

bool
ccf_codec_add_entry(CcfCodec *codec, Datum value)
{
	/* The rest's codes follow the dictionary's, so a new entry would shift them. */
	Assert(codec->nrest == 0);

	if (codec->dictionary.count == ccf_column_capacity(codec->column) ||
		!take_bytes(codec, value))
		return false;
	ccf_dictionary_add(&codec->dictionary, copy_value(codec, value));
	return true;
}

void
ccf_sorted_allocate(CcfSorted *sorted, int capacity)
{
	sorted->count = 0;
	sorted->values = palloc(capacity * sizeof(Datum));
	sorted->words = palloc(capacity * sizeof(int64));
}

static void
append_bound(CcfCodec *codec, Datum value)
{
	CcfSorted *bounds = &codec->bounds;

	if (ccf_key_is_linear(codec->column->hasher.kind))
		bounds->words[bounds->count] = ccf_datum_integer(value, codec->column->typlen);
	bounds->values[bounds->count++] = value;
	codec->nrest = bounds->count + 1;
}

bool
ccf_codec_add_bound(CcfCodec *codec, Datum value)
{
	if (!take_bytes(codec, value))
		return false;
	append_bound(codec, copy_value(codec, value));
	Assert(codec->dictionary.count + codec->nrest <= ccf_column_capacity(codec->column));
	return true;
}

void
ccf_codec_hash_rest(CcfCodec *codec)
{
	Assert(codec->bounds.count == 0);
	codec->nrest = ccf_column_capacity(codec->column) - codec->dictionary.count;
}

/* The bin or hash bucket of a value that is not in the dictionary. */
static int
rest_number(CcfCodec *codec, Datum value)
{
	CcfColumn *column = codec->column;

	if (codec->bounds.count == 0)
		return ccf_hash_bucket(codec, ccf_hash_datum(&column->hasher, value));
	if (ccf_key_is_linear(column->hasher.kind))
		return ccf_count_words(&codec->bounds, ccf_datum_integer(value, column->typlen));
	return ccf_count_values(&codec->bounds, &column->compare, column->collation, value,
							true);
}

CCF_INLINE uint16
encode_value(CcfCodec *codec, Datum value, bool learn)
{
	const CcfColumn *column = codec->column;
	int entry;

	if (ccf_key_is_linear(column->hasher.kind))
		entry = ccf_dictionary_find_word(&codec->dictionary,
										 ccf_datum_integer(value, column->typlen));
	else
	{
		if (column->typlen == -1)
			value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
		entry = codec->dictionary.count > 0 ?
					ccf_dictionary_find(&codec->dictionary, value) :
					-1;
	}
	if (entry >= 0)
		return CCF_CODE_FIRST + entry;

	if (codec->nrest > 0 && (learn || codec->rest_in_use))
	{
		codec->rest_in_use = true;
		return ccf_first_rest_code(codec) + rest_number(codec, value);
	}
	if (learn && ccf_codec_add_entry(codec, value))
		return ccf_first_rest_code(codec) - 1;
	return CCF_CODE_ANY;
}

uint16
ccf_codec_learn(CcfCodec *codec, Datum value, bool isnull)
{
	return isnull ? CCF_CODE_NULL : encode_value(codec, value, true);
}

uint16
ccf_codec_encode(CcfCodec *codec, Datum value, bool isnull)
{
	return isnull ? CCF_CODE_NULL : encode_value(codec, value, false);
}

uint16 *
ccf_codec_merge(CcfCodec *codec, const CcfCodec *other)
{
	int ncodes = 1 << codec->column->max_bits;
	uint16 *map = palloc(ncodes * sizeof(uint16));

	Assert(codec->nrest == other->nrest && codec->bounds.count == other->bounds.count);
	Assert(codec->nrest == 0 || codec->dictionary.count == other->dictionary.count);

	/* Other codes map to themselves: only the dictionaries can have diverged. */
	for (int code = 0; code < ncodes; code++)
		map[code] = code;
	for (int entry = 0; entry < other->dictionary.count; entry++)
		map[CCF_CODE_FIRST + entry] =
			ccf_codec_learn(codec, other->dictionary.values[entry], false);
	codec->rest_in_use |= other->rest_in_use;
	return map;
}

const Datum *
ccf_codec_entries(const CcfCodec *codec, int *count)
{
	Assert(codec->finder == NULL);
	*count = codec->dictionary.count;
	return codec->dictionary.values;
}

int
ccf_codec_buckets(const CcfCodec *codec)
{
	if (!codec->rest_in_use)
		return 0;
	return codec->bounds.count > 0 ? -1 : codec->nrest;
}

CcfCodec *
ccf_codec_outline(CcfColumn *column, int nentries, int nbuckets, CcfCodeFinder finder,
				  void *arg)
{
	CcfCodec *codec = ccf_codec_create(column, 0);

	codec->dictionary.count = nentries;
	codec->nrest = nbuckets;
	codec->rest_in_use = nbuckets > 0;
	codec->finder = finder;
	codec->finder_arg = arg;
	return codec;
}

const CcfColumn *
ccf_codec_column(const CcfCodec *codec)
{
	return codec->column;
}

int
ccf_codec_bits(const CcfCodec *codec)
{
	return ccf_bit_width(ccf_code_count(codec) - 1);
}

bool
ccf_codec_shares_codes(const CcfCodec *codec)
{
	return codec->rest_in_use;
}

CcfEncoding
ccf_codec_encoding(const CcfCodec *codec)
{
	return codec->rest_in_use ? codec->encoding : CCF_ENCODING_DICTIONARY;
}

void
ccf_append_number(StringInfo out, uint64 number)
{
	uint8 bytes[CCF_MAX_NUMBER_BYTES];

	appendBinaryStringInfo(out, (char *) bytes, ccf_put_number(bytes, number));
}

void
ccf_append_bytes(StringInfo out, const void *bytes, Size size)
{
	ccf_append_number(out, size);
	appendBinaryStringInfo(out, bytes, (int) size);
}

void
ccf_codec_write_with(const CcfCodec *codec, CcfDatumWriter writer, StringInfo out)
{
	int nentries = codec->dictionary.count;
	StringInfoData value;

	ccf_append_number(out, codec->encoding);
	ccf_append_number(out, codec->free_bytes);
	ccf_append_number(out, nentries);
	ccf_append_number(out, codec->nrest);
	ccf_append_number(out, codec->rest_in_use);
	ccf_append_number(out, codec->bounds.count);

	initStringInfo(&value);
	for (int i = 0; i < nentries + codec->bounds.count; i++)
	{
		resetStringInfo(&value);
		writer(codec->column,
			   i < nentries ? codec->dictionary.values[i] :
							  codec->bounds.values[i - nentries],
			   &value);
		ccf_append_bytes(out, value.data, value.len);
	}
	pfree(value.data);
}

static bool
read_value(CcfColumn *column, CcfDatumReader reader, void *arg, CcfReader *in,
		   Datum *value)
{
	CcfSlice slice = ccf_read_bytes(in);

	CHECK_FOR_INTERRUPTS();
	return !in->failed &&
		   reader(arg, column, (CcfBytes){(const char *) slice.data, slice.size}, value);
}

CcfCodec *
ccf_codec_read_with(CcfColumn *column, CcfDatumReader reader, void *arg, StringInfo in)
{
	CcfReader wire = {{(uint8 *) in->data + in->cursor, in->len - in->cursor}};
	CcfCodec *codec = ccf_codec_create(column, 0);
	int capacity = ccf_column_capacity(column);
	int nentries;
	int nbounds;
	Datum value;

	codec->encoding = ccf_read_number(&wire, CCF_ENCODING_DYADIC);
	codec->free_bytes = ccf_read_number(&wire, MaxAllocSize - 1);
	nentries = ccf_read_number(&wire, capacity);
	codec->nrest = ccf_read_number(&wire, capacity - nentries);
	codec->rest_in_use = ccf_read_number(&wire, codec->nrest > 0);
	nbounds = ccf_read_number(&wire, OidIsValid(column->btree_family) ? capacity : 0);
	if (wire.failed || codec->encoding == CCF_ENCODING_AUTO ||
		(nbounds > 0 && nbounds != codec->nrest - 1))
		return NULL;

	for (int i = 0; i < nentries; i++)
	{
		if (!read_value(column, reader, arg, &wire, &value))
			return NULL;
		ccf_dictionary_add(&codec->dictionary, value);
	}
	ccf_sorted_allocate(&codec->bounds, nbounds);
	for (int i = 0; i < nbounds; i++)
	{
		if (!read_value(column, reader, arg, &wire, &value))
			return NULL;
		append_bound(codec, value);
	}
	in->cursor = in->len - (int) wire.rest.size;
	return codec;
}

static void
write_native(const CcfColumn *column, Datum value, StringInfo out)
{
	Datum word;
	const void *bytes = DatumGetPointer(value);

	if (column->typbyval)
	{
		store_att_byval(&word, value, column->typlen);
		bytes = &word;
	}
	else if (column->typlen == -1)
		bytes = VARDATA_ANY(bytes);
	appendBinaryStringInfo(out, bytes, (int) stored_size(column, value));
}

static bool
read_native(void *arg, const CcfColumn *column, CcfBytes bytes, Datum *value)
{
	Datum word;

	if (column->typlen == -1)
		*value = PointerGetDatum(cstring_to_text_with_len(bytes.data, (int) bytes.size));
	else if (column->typlen > 0 && bytes.size != (Size) column->typlen)
		return false;
	else if (column->typbyval)
		*value = fetch_att(memcpy(&word, bytes.data, bytes.size), true, column->typlen);
	else
		*value = PointerGetDatum(memcpy(palloc0(bytes.size + 1), bytes.data, bytes.size));
	return true;
}

void
ccf_codec_write(const CcfCodec *codec, StringInfo out)
{
	ccf_codec_write_with(codec, write_native, out);
}

CcfCodec *
ccf_codec_read(CcfColumn *column, StringInfo in)
{
	return ccf_codec_read_with(column, read_native, NULL, in);
}
