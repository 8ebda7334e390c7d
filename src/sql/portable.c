/*
 * portable.c
 *		Columns and codecs in a form that another database can read.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_database.h"
#include "catalog/pg_type.h"
#include "common/string.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/value.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "compat.h"
#include "filter/hash.h"
#include "sql/portable.h"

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

/*
 * Sums up a collation by the text columns of its catalog row, which are its
 * locales, rules and version, whatever each release calls them.
 */
static uint32
digest_locale(Oid collation)
{
	bool is_default = collation == DEFAULT_COLLATION_OID;
	Relation catalog = table_open(is_default ? DatabaseRelationId : CollationRelationId,
								  AccessShareLock);
	HeapTuple row =
		SearchSysCache1(is_default ? DATABASEOID : COLLOID,
						ObjectIdGetDatum(is_default ? MyDatabaseId : collation));
	TupleDesc desc = RelationGetDescr(catalog);
	uint64 digest = 0;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for collation %u", collation);
	for (int i = 0; i < desc->natts; i++)
	{
		bool isnull;
		Datum datum = heap_getattr(row, i + 1, desc, &isnull);

		if (!isnull && TupleDescAttr(desc, i)->atttypid == TEXTOID)
		{
			char *setting = TextDatumGetCString(datum);

			digest = ccf_hash_combine(digest, ccf_hash_bytes(setting, strlen(setting)));
		}
	}
	ReleaseSysCache(row);
	table_close(catalog, AccessShareLock);
	return (uint32) digest;
}

/* Rows and ranges have no collation of their own, and yet may hold text. */
static uint32
locale_digest(const CcfHasher *hasher)
{
	if (OidIsValid(hasher->collation))
		return digest_locale(hasher->collation);
	if (hasher->input_type != ANYENUMOID && hasher->input_type != ANYARRAYOID &&
		get_typtype(hasher->input_type) == TYPTYPE_PSEUDO)
		return digest_locale(DEFAULT_COLLATION_OID);
	return 0;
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

/* Where it makes no difference, the built-in type that every database has. */
static Oid
portable_type(const CcfHasher *hasher)
{
	return hasher->kind == CCF_KEY_GENERIC ? hasher->type : hasher->input_type;
}

void
ccf_write_column(StringInfo out, const char *name, const CcfHasher *hasher)
{
	Oid last_label = InvalidOid;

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
	ccf_append_number(out, locale_digest(hasher));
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

void
ccf_write_codec(StringInfo out, const CcfCodec *codec)
{
	int level = pin_text_settings();
	StringInfoData bytes;

	initStringInfo(&bytes);
	ccf_codec_write_with(codec, write_text, &bytes);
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

/* Returns what differs, as ccf_resolve_key does. */
static const char *
compare_hashing(const CcfImage *image, const CcfImageColumn *column,
				const CcfHasher *hasher)
{
	bool generic = hasher->kind == CCF_KEY_GENERIC;
	Oid last_label = column->last_label;

	if (hasher->kind != column->hash_kind ||
		ccf_hasher_digest(hasher, &last_label) != column->hash_digest)
		return psprintf("Type %s is not defined here as it was where the value was made.",
						format_type_be(hasher->type));
	if (generic && (image->flags & CCF_VALUE_BIG_ENDIAN) != CCF_VALUE_OWN_FLAGS)
		return "The value was made on a machine of another byte order.";
	if (may_hold_text(hasher) && image_encoding(image) != GetDatabaseEncoding())
		return psprintf("The value was made in a database with encoding \"%s\".",
						pg_encoding_to_char(image_encoding(image)));
	if (OidIsValid(hasher->collation) &&
		!get_collation_isdeterministic(hasher->collation) &&
		locale_digest(hasher) != column->locale_digest)
		return psprintf(
			"Collation \"%s\" is not defined here as it was where the value was made.",
			get_collation_name(hasher->collation));
	return NULL;
}

const char *
ccf_resolve_key(const CcfImage *image, int keyno, CcfHasher *hasher)
{
	const CcfImageColumn *column = &image->columns[keyno];
	Oid type = find_type(image, column);
	Oid collation = InvalidOid;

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
	return compare_hashing(image, column, hasher);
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

CcfColumn *
ccf_resolve_attr(const CcfImage *image, int attr)
{
	const CcfImageColumn *stored = &image->columns[image->nkeys + attr];
	Oid type = find_type(image, stored);
	Oid collation = find_collation(image, stored);
	CcfColumn *column = palloc(sizeof(CcfColumn));

	if (!OidIsValid(type) || type_is_collatable(type) != OidIsValid(collation) ||
		!ccf_input_is_trusted(type) ||
		!ccf_hasher_init(&column->hasher, type, collation, type))
		return NULL;
	ccf_column_init(column, ccf_image_name(image, stored->name), type, collation,
					CCF_ENCODING_AUTO, CCF_MAX_ATTR_BITS);
	return column;
}

static bool
read_text(void *encoding, const CcfColumn *column, CcfBytes bytes, Datum *value)
{
	Oid function;
	Oid parameter;

	getTypeInputInfo(column->type, &function, &parameter);
	*value = OidInputFunctionCall(
		function, convert_text(bytes.data, bytes.size, *(int *) encoding), parameter, -1);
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
	int encoding = image_encoding(image);
	int level = pin_text_settings();
	CcfCodec *codec;

	error_context_stack = &context;
	codec = ccf_codec_read_with(column, read_text, &encoding, &in);
	if (codec == NULL || in.cursor != in.len ||
		ccf_codec_bits(codec) > part->layout.code_bits[attr])
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("ccf value has a malformed dictionary")));
	error_context_stack = context.previous;
	AtEOXact_GUC(true, level);

	/* A dictionary holds the values themselves, so it is good anywhere. */
	if (ccf_codec_shares_codes(codec) &&
		(compare_hashing(image, stored, &column->hasher) != NULL ||
		 locale_digest(&column->hasher) != stored->locale_digest))
		return NULL;
	return codec;
}
