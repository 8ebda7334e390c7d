/*
 * portable_columns.c
 *		Columns and codecs in a form that another database can read.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "common/string.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/value.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "sql/portable_columns.h"
#include "sql/surroundings.h"

/*
 * A text column has no use for last_label, so this value there says that its type
 * is not varchar.  Release 1.0 writes 0 there, and ignores it when reading.
 */
#define NOT_VARCHAR 1

/* Every setting that the text of a built-in type depends on. */
static const char *const text_settings[][2] = {
	{"array_nulls", "on"},		 {"datestyle", "ISO, YMD"},
	{"extra_float_digits", "3"}, {"intervalstyle", "postgres"},
	{"lc_monetary", "C"},		 {"search_path", "pg_catalog"}};

/* Returns the level to give to AtEOXact_GUC. */
static int
pin_text_settings(void)
{
	int level = NewGUCNestLevel();

	for (size_t i = 0; i < lengthof(text_settings); i++)
		set_config_option(text_settings[i][0], text_settings[i][1], PGC_USERSET,
						  PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	return level;
}

static void
write_name(StringInfo out, const char *name)
{
	ccf_append_bytes(out, name, strlen(name));
}

/* Of a type or of a collation. */
static void
write_qualified_name(StringInfo out, int cache, Oid oid)
{
	HeapTuple row = SearchSysCache1(cache, ObjectIdGetDatum(oid));
	Oid schema;
	const char *name;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for type or collation %u", oid);
	if (cache == TYPEOID)
	{
		schema = ((Form_pg_type) GETSTRUCT(row))->typnamespace;
		name = NameStr(((Form_pg_type) GETSTRUCT(row))->typname);
	}
	else
	{
		schema = ((Form_pg_collation) GETSTRUCT(row))->collnamespace;
		name = NameStr(((Form_pg_collation) GETSTRUCT(row))->collname);
	}
	write_name(out, get_namespace_name_or_temp(schema));
	write_name(out, name);
	ReleaseSysCache(row);
}

/* The type to name in a value: the built-in type that hashes alike, if there is one. */
static Oid
portable_type(const CcfHasher *hasher)
{
	return hasher->kind == CCF_KEY_GENERIC ? hasher->type : hasher->input_type;
}

void
ccf_write_column(StringInfo out, const char *name, const CcfHasher *hasher)
{
	Oid last_label = InvalidOid;

	if (hasher->kind == CCF_KEY_TEXT && hasher->type != VARCHAROID)
		last_label = NOT_VARCHAR;
	write_name(out, name);
	write_qualified_name(out, TYPEOID, portable_type(hasher));
	if (OidIsValid(hasher->collation))
		write_qualified_name(out, COLLOID, hasher->collation);
	else
	{
		write_name(out, "");
		write_name(out, "");
	}
	ccf_append_number(out, hasher->kind);
	ccf_append_number(out, ccf_hasher_digest(hasher, &last_label));
	ccf_append_number(out, last_label);
	ccf_append_number(out, ccf_surroundings(hasher).digest);
}

static void
write_text(const CcfColumn *column, Datum value, StringInfo out)
{
	Oid function;
	bool is_varlena;
	char *text;

	getTypeOutputInfo(portable_type(&column->hasher), &function, &is_varlena);
	text = OidOutputFunctionCall(function, value);
	appendStringInfoString(out, text);
	pfree(text);
}

/*
 * Writes a value that holds OIDs.  A name may later belong to another object, so a
 * plain OID is written as a number.  A nested one can only be written by name, so
 * the value's hash goes first, for the reader to check.
 */
static void
write_hash_and_text(const CcfColumn *column, Datum value, StringInfo out)
{
	uint8 hash[sizeof(uint64)];

	ccf_store64(hash, ccf_hash_datum(unconstify(CcfHasher *, &column->hasher), value));
	appendBinaryStringInfo(out, (const char *) hash, sizeof(hash));
	if (ccf_is_oid_alias(column->type))
		appendStringInfo(out, "%u", DatumGetObjectId(value));
	else
		write_text(column, value, out);
}

bool
ccf_needs_hashed_entries(const CcfHasher *hasher)
{
	return hasher->kind == CCF_KEY_GENERIC && ccf_surroundings(hasher).has_oids;
}

void
ccf_write_codec(StringInfo out, const CcfCodec *codec)
{
	bool hashed = ccf_needs_hashed_entries(&ccf_codec_column(codec)->hasher);
	int level = pin_text_settings();
	StringInfoData bytes;

	initStringInfo(&bytes);
	ccf_codec_write_with(codec, hashed ? write_hash_and_text : write_text, &bytes);
	ccf_append_bytes(out, bytes.data, bytes.len);
	pfree(bytes.data);
	AtEOXact_GUC(true, level);
}

static int
image_encoding(const CcfImage *image)
{
	char *name = pnstrdup((const char *) image->encoding.data, image->encoding.size);
	int encoding = strlen(name) < NAMEDATALEN ? pg_valid_server_encoding(name) : -1;

	if (encoding < 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("ccf value has an unknown character encoding")));
	pfree(name);
	return encoding;
}

/* Raises an error if the bytes are not text in that encoding. */
static char *
convert_text(const char *bytes, Size size, int encoding)
{
	char *copy = memcpy(palloc0(size + 1), bytes, size);

	/* Some pairs of encodings have no conversion, and yet they all share ASCII. */
	if (strlen(copy) == size && pg_is_ascii(copy))
		return copy;
	return pg_any_to_server(copy, (int) size, encoding);
}

char *
ccf_image_name(const CcfImage *image, CcfSlice name)
{
	return convert_text((const char *) name.data, name.size, image_encoding(image));
}

static char *
catalog_name(const CcfImage *image, CcfSlice slice)
{
	char *name = ccf_image_name(image, slice);

	name[pg_mbcliplen(name, (int) strlen(name), NAMEDATALEN - 1)] = '\0';
	return name;
}

static Oid
find_type(const CcfImage *image, const CcfImageColumn *column)
{
	Oid schema = LookupExplicitNamespace(catalog_name(image, column->type_schema), true);
	Oid type = GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid,
							   CStringGetDatum(catalog_name(image, column->type_name)),
							   ObjectIdGetDatum(schema));

	return OidIsValid(type) && get_typtype(type) != TYPTYPE_PSEUDO ? type : InvalidOid;
}

static Oid
find_collation(const CcfImage *image, const CcfImageColumn *column)
{
	if (column->collation_name.size == 0)
		return InvalidOid;
	return get_collation_oid(
		list_make2(makeString(catalog_name(image, column->collation_schema)),
				   makeString(catalog_name(image, column->collation_name))),
		true);
}

static bool
may_hold_text(const CcfHasher *hasher)
{
	return OidIsValid(hasher->collation) ||
		   (hasher->typlen == -1 && hasher->type != BYTEAOID &&
			hasher->type != NUMERICOID);
}

static bool
same_definition(const CcfImageColumn *column, const CcfHasher *hasher)
{
	Oid last_label = column->last_label;

	return hasher->kind == column->hash_kind &&
		   ccf_hasher_digest(hasher, &last_label) == column->hash_digest;
}

/*
 * Whether the type holds the same enum as when the value was made, going by the
 * OID of its last label then.
 */
static bool
same_enum(const CcfImageColumn *column, const CcfHasher *hasher)
{
	Oid last_label = column->last_label;

	(void) ccf_hasher_digest(hasher, &last_label);
	return last_label == column->last_label || !OidIsValid(column->last_label);
}

/*
 * Whether each enum label still means what it did.  A restore changes the labels'
 * OIDs but usually keeps their spacing, so the renumbered digest often matches.
 */
static bool
same_labels(const CcfImageColumn *column, const CcfHasher *hasher)
{
	return same_definition(column, hasher) ||
		   ccf_hasher_digest_renumbered(hasher, column->last_label) ==
			   column->hash_digest;
}

/* Returns what differs, as ccf_resolve_key does. */
static const char *
compare_hashing(const CcfImage *image, const CcfImageColumn *column,
				const CcfHasher *hasher, const CcfSurroundings *here)
{
	bool generic = hasher->kind == CCF_KEY_GENERIC;

	if (!same_definition(column, hasher))
		return psprintf("Type %s is not defined here as it was where the value was made.",
						format_type_be(hasher->type));
	if (generic && (image->flags & CCF_VALUE_BIG_ENDIAN) != CCF_VALUE_OWN_FLAGS)
		return "The value was made on a machine of another byte order.";
	if (may_hold_text(hasher) && image_encoding(image) != GetDatabaseEncoding())
		return psprintf("The value was made in a database with encoding \"%s\".",
						pg_encoding_to_char(image_encoding(image)));
	if (OidIsValid(hasher->collation) &&
		!get_collation_isdeterministic(hasher->collation) &&
		here->digest != column->surroundings_digest &&
		here->collation_digest != column->surroundings_digest)
		return psprintf(
			"Collation \"%s\" is not defined here as it was where the value was made.",
			get_collation_name(hasher->collation));
	return NULL;
}

/*
 * Sets *scope, and returns as ccf_resolve_key does.  A different digest of the
 * surroundings narrows the scope but is no error: release 1.0 digested only the
 * collation, so its values can differ even in the database that made them.
 */
static const char *
judge_key(const CcfImage *image, const CcfImageColumn *column, const CcfHasher *hasher,
		  CcfKeyScope *scope)
{
	CcfSurroundings here = ccf_surroundings(hasher);
	const char *difference;

	if (here.has_enum && !same_definition(column, hasher) && same_enum(column, hasher))
		return NULL;
	if ((difference = compare_hashing(image, column, hasher, &here)) != NULL)
		return difference;

	if (here.digest == column->surroundings_digest)
		*scope = CCF_JUDGES_ALL;
	else if (!here.has_oids && !here.hashes_by_locale)
		*scope = here.has_char ? CCF_JUDGES_ASCII : CCF_JUDGES_ALL;
	return NULL;
}

const char *
ccf_resolve_key(const CcfImage *image, int keyno, CcfHasher *hasher, CcfKeyScope *scope)
{
	const CcfImageColumn *column = &image->columns[keyno];
	Oid type = find_type(image, column);
	Oid collation = InvalidOid;

	*scope = CCF_JUDGES_NONE;

	/* All deterministic collations hash these alike, and "name" hashes as text. */
	if (column->hash_kind == CCF_KEY_TEXT || column->hash_kind == CCF_KEY_BPCHAR)
		collation = C_COLLATION_OID;
	else if (OidIsValid(type) && type_is_collatable(type) &&
			 !OidIsValid(collation = find_collation(image, column)))
		return psprintf("Collation \"%s\" does not exist here.",
						ccf_image_name(image, column->collation_name));
	if (type == NAMEOID)
		type = TEXTOID;

	if (!OidIsValid(type) || !ccf_hasher_init(hasher, type, collation, type))
		return psprintf("Type \"%s.%s\" does not exist here, or cannot be hashed.",
						ccf_image_name(image, column->type_schema),
						ccf_image_name(image, column->type_name));
	return judge_key(image, column, hasher, scope);
}

bool
ccf_key_is_name(const CcfImage *image, int keyno)
{
	return find_type(image, &image->columns[keyno]) == NAMEOID;
}

bool
ccf_may_be_varchar(const CcfImageColumn *column)
{
	return column->hash_kind == CCF_KEY_TEXT && column->last_label != NOT_VARCHAR;
}

static bool
is_domain(Oid type)
{
	return get_typtype(type) == TYPTYPE_DOMAIN;
}

bool
ccf_input_is_trusted(Oid type)
{
	return !ccf_type_holds(type, is_domain);
}

/* Only a superuser can make a base type. */
static bool
is_made_by_user(Oid type)
{
	return type >= FirstNormalObjectId && get_typtype(type) != TYPTYPE_BASE;
}

bool
ccf_casts_are_trusted(Oid type)
{
	return !ccf_type_holds(type, is_made_by_user);
}

/*
 * Whether a dictionary's text means here what it meant to its writer.  Only the
 * names of objects and of enum labels can have changed their meaning.
 */
static bool
entries_keep_meaning(const CcfImage *image, const CcfImageColumn *stored,
					 const CcfHasher *hasher)
{
	CcfSurroundings here = ccf_surroundings(hasher);

	if (here.has_oids && (here.digest != stored->surroundings_digest ||
						  !(image->flags & CCF_VALUE_HASHED_ENTRIES)))
		return false;
	return !here.has_enum || same_labels(stored, hasher);
}

CcfColumn *
ccf_resolve_attr(const CcfImage *image, int attr)
{
	const CcfImageColumn *stored = &image->columns[image->nkeys + attr];
	Oid type = find_type(image, stored);
	Oid collation = find_collation(image, stored);
	CcfColumn *column = palloc(sizeof(CcfColumn));

	Assert(attr >= 0 && attr < image->nattrs);
	if (!OidIsValid(type) || type_is_collatable(type) != OidIsValid(collation) ||
		!ccf_input_is_trusted(type) ||
		!ccf_hasher_init(&column->hasher, type, collation, type) ||
		!entries_keep_meaning(image, stored, &column->hasher))
		return NULL;
	ccf_column_init(column, ccf_image_name(image, stored->name), type, collation,
					CCF_ENCODING_AUTO, CCF_MAX_ATTR_BITS);
	return column;
}

typedef struct EntryReader
{
	int encoding;
	bool hashed;  /* each entry begins with its hash */
	bool renamed; /* one has a name that now stands for another object */
} EntryReader;

static bool
read_entry(void *arg, const CcfColumn *column, CcfBytes bytes, Datum *value)
{
	EntryReader *reader = arg;
	Size skip = reader->hashed ? sizeof(uint64) : 0;
	Oid function;
	Oid parameter;

	if (bytes.size < skip)
		return false;
	getTypeInputInfo(column->type, &function, &parameter);
	*value = OidInputFunctionCall(
		function, convert_text(bytes.data + skip, bytes.size - skip, reader->encoding),
		parameter, -1);
	if (reader->hashed)
		reader->renamed |=
			ccf_load64((const uint8 *) bytes.data) !=
			ccf_hash_datum(unconstify(CcfHasher *, &column->hasher), *value);
	return true;
}

static void
name_column_in_error(void *name)
{
	errcontext("column \"%s\" of a ccf value", (const char *) name);
}

CcfCodec *
ccf_resolve_codec(const CcfImage *image, const CcfPart *part, int attr, CcfColumn *column)
{
	const CcfImageColumn *stored = &image->columns[image->nkeys + attr];
	StringInfoData in = {.data = (char *) part->codecs[attr].data,
						 .len = (int) part->codecs[attr].size};
	ErrorContextCallback context = {error_context_stack, name_column_in_error,
									ccf_image_name(image, stored->name)};
	CcfSurroundings here = ccf_surroundings(&column->hasher);
	EntryReader reader = {.encoding = image_encoding(image), .hashed = here.has_oids};
	int level = pin_text_settings();
	CcfCodec *codec;

	Assert(part->kind == CCF_PART_TILES && attr < image->nattrs);
	error_context_stack = &context;
	codec = ccf_codec_read_with(column, read_entry, &reader, &in);
	if (codec == NULL || in.cursor != in.len ||
		ccf_codec_bits(codec) > part->layout.code_bits[attr])
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("ccf value has a malformed dictionary")));
	error_context_stack = context.previous;
	AtEOXact_GUC(true, level);

	if (reader.renamed)
		return NULL;

	/* A dictionary holds the values themselves, so only bins and hashes need these. */
	if (ccf_codec_shares_codes(codec) &&
		(compare_hashing(image, stored, &column->hasher, &here) != NULL ||
		 here.digest != stored->surroundings_digest))
		return NULL;
	return codec;
}
