/*
 * value.c
 *		Reading a value of type ccf.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "filter/tile.h"
#include "sql/portable_columns.h"
#include "sql/preds.h"
#include "sql/value.h"

#define LIST_BATCH 1024

struct CcfValueProbe
{
	const CcfImage *image;
	CcfQuery *queries[FLEXIBLE_ARRAY_MEMBER]; /* by part */
};

void
ccf_value_decode(CcfImage *image, const char *bytes, Size size)
{
	const char *detail = NULL;

	switch (ccf_image_decode(image, (CcfSlice){(const uint8 *) bytes, size}, palloc))
	{
		case CCF_DECODE_OK:
			return;
		case CCF_DECODE_TOO_LARGE:
			ereport(ERROR,
					(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					 errmsg("ccf value of %zu bytes is larger than the limit of %d", size,
							CCF_MAX_VALUE_SIZE)));
			break;
		case CCF_DECODE_VERSION:
			ereport(
				ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg(
					 "ccf value has format version %d, and this server reads versions 1 to %d",
					 image->version, CCF_VALUE_NEWEST_VERSION),
				 errhint("Install the same release of ccf on both servers.")));
			break;
		case CCF_DECODE_NOT_CCF:
			detail = "It does not begin with the header of a ccf value.";
			break;
		case CCF_DECODE_CHECKSUM:
			detail = "Its checksum does not match: it was cut short or altered.";
			break;
		case CCF_DECODE_MALFORMED:
			detail = "Its contents do not follow the format.";
			break;
	}
	ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
					errmsg("invalid ccf value"), errdetail_internal("%s", detail),
					errhint("Values are made by ccf_filter, ccf_export and ccf_agg.")));
}

CcfValue *
ccf_value_open(Datum datum)
{
	CcfValue *value = palloc0(sizeof(CcfValue));
	struct varlena *copy = PG_DETOAST_DATUM_COPY(datum);

	value->bytes = VARSIZE(copy) - VARHDRSZ;
	value->context = CurrentMemoryContext;
	ccf_value_decode(&value->image, VARDATA(copy), value->bytes);
	return value;
}

CcfKeyScope
ccf_value_key(const CcfValue *value, int keyno, CcfHasher *column)
{
	const char *difference;
	CcfKeyScope scope;

	Assert(keyno >= 0 && keyno < value->image.nkeys);
	if (value->image.flags & CCF_VALUE_PASSES_ALL)
		return CCF_JUDGES_NONE;
	difference = ccf_resolve_key(&value->image, keyno, column, &scope);
	if (difference != NULL && !(value->image.flags & CCF_VALUE_LENIENT))
		ereport(
			ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("keys of this ccf value are hashed differently in this database"),
			 errdetail_internal("%s", difference),
			 errhint(
				 "Make the value again here, or from keys cast to a built-in type such as text or bytea.")));
	return scope;
}

CcfKeyFit
ccf_value_hasher(const CcfValue *value, int keyno, Oid type, int32 typmod, Oid collation,
				 CcfHasher *hasher)
{
	bool lenient = value->image.flags & CCF_VALUE_LENIENT;
	CcfHasher column;
	CcfKeyScope scope = ccf_value_key(value, keyno, &column);

	if (scope == CCF_JUDGES_NONE || ccf_collation_is_looser(collation, column.collation))
		return CCF_FIT_PASSES;
	if (scope != CCF_JUDGES_ALL ||
		!ccf_hasher_init(hasher, column.type, column.collation, type))
		return lenient ? CCF_FIT_PASSES : CCF_FIT_ONE_BY_ONE;

	/*
	 * A lenient value stands in for a join, which may compare under the key's
	 * collation.
	 */
	if (lenient && OidIsValid(collation) &&
		!ccf_collations_agree(column.kind, collation, column.collation))
		return CCF_FIT_PASSES;

	/*
	 * The sender declares the key with a typmod that these keys lack, so it would
	 * round or cut them before it joins.
	 */
	getBaseTypeAndTypmod(type, &typmod);
	if (value->image.key_typmod >= 0 && value->image.key_typmod != typmod)
		return CCF_FIT_PASSES;
	return CCF_FIT_HASHED;
}

static void
resolve_attrs(CcfValue *value)
{
	const CcfImage *image = &value->image;
	MemoryContext caller;
	CcfColumn **attrs;
	CcfCodec **codecs;

	if (value->attrs != NULL)
		return;

	caller = MemoryContextSwitchTo(value->context);
	attrs = palloc(image->nattrs * sizeof(CcfColumn *));
	codecs = palloc0(image->nparts * image->nattrs * sizeof(CcfCodec *));
	for (int attr = 0; attr < image->nattrs; attr++)
	{
		attrs[attr] = ccf_resolve_attr(image, attr);
		for (int i = 0; i < image->nparts && attrs[attr] != NULL; i++)
		{
			CHECK_FOR_INTERRUPTS();
			if (image->parts[i].kind == CCF_PART_TILES)
				codecs[i * image->nattrs + attr] =
					ccf_resolve_codec(image, &image->parts[i], attr, attrs[attr]);
		}
	}
	value->attrs = attrs;
	value->codecs = codecs;
	MemoryContextSwitchTo(caller);
}

static bool
same_slice(CcfSlice a, CcfSlice b)
{
	return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

/*
 * Detects a key's namesake even in a value that records none: a predicate column
 * with the key's name and another type.
 */
static bool
key_has_namesake(const CcfImage *image, const CcfImageColumn *key)
{
	for (int i = image->nkeys; i < image->nkeys + image->nattrs; i++)
	{
		if (same_slice(key->name, image->columns[i].name) &&
			!same_slice(key->type_name, image->columns[i].type_name))
			return true;
	}
	return false;
}

CcfPredicate *
ccf_value_preds(CcfValue *value, Jsonb *preds)
{
	const CcfImage *image = &value->image;
	int ncolumns = image->nkeys + image->nattrs;
	CcfNamedColumn *columns = palloc0(ncolumns * sizeof(CcfNamedColumn));

	resolve_attrs(value);
	for (int i = 0; i < ncolumns; i++)
	{
		columns[i].name = ccf_image_name(image, image->columns[i].name);
		columns[i].namesake = image->columns[i].namesake;
		if (i < image->nkeys && key_has_namesake(image, &image->columns[i]))
			columns[i].namesake.kinship = CCF_KIN_UNRELATED;
		if (i >= image->nkeys && value->attrs[i - image->nkeys] != NULL)
			columns[i].type = value->attrs[i - image->nkeys]->type;
	}
	ccf_number_repeated_names(columns, ncolumns);
	return ccf_parse_preds(preds, columns, ncolumns, image->nkeys);
}

CcfValueProbe *
ccf_value_probe(CcfValue *value, const CcfPredicate *predicate)
{
	const CcfImage *image = &value->image;
	CcfValueProbe *probe =
		palloc0(offsetof(CcfValueProbe, queries) + image->nparts * sizeof(CcfQuery *));

	if (predicate != NULL)
		resolve_attrs(value);
	probe->image = image;
	for (int i = 0; i < image->nparts; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (image->parts[i].kind == CCF_PART_TILES)
			probe->queries[i] = ccf_compile_query(
				predicate, predicate != NULL ? value->codecs + i * image->nattrs : NULL,
				&image->parts[i].layout);
	}
	return probe;
}

bool
ccf_value_lookup(const CcfValueProbe *probe, uint64 hash)
{
	for (int i = 0; i < probe->image->nparts; i++)
	{
		if (ccf_part_lookup(&probe->image->parts[i], hash, probe->queries[i]))
			return true;
	}
	return probe->image->flags & CCF_VALUE_PASSES_ALL;
}

static void
select_from_list(const CcfSigList *list, CcfSignatureSink sink, void *arg)
{
	CcfSigCursor cursor = {0, 0};
	uint32 locals[LIST_BATCH];
	uint64 first = 0;
	uint64 signature;
	int n = 0;

	while (ccf_siglist_next(list, &cursor, &signature))
	{
		if (n == LIST_BATCH || signature - first > PG_UINT32_MAX)
		{
			CHECK_FOR_INTERRUPTS();
			sink(arg, first, locals, n);
			first = signature;
			n = 0;
		}
		locals[n++] = (uint32) (signature - first);
	}
	sink(arg, first, locals, n);
}

void
ccf_value_select(const CcfValueProbe *probe, int partno, CcfSignatureSink sink, void *arg)
{
	const CcfPart *part = &probe->image->parts[partno];
	uint32 *locals;

	Assert(partno >= 0 && partno < probe->image->nparts);
	if (part->kind == CCF_PART_SIGNATURES)
	{
		select_from_list(&part->list, sink, arg);
		return;
	}

	locals = palloc(ccf_select_capacity(&part->layout) * sizeof(uint32));
	for (uint32 i = 0; i < part->ntiles; i++)
	{
		CHECK_FOR_INTERRUPTS();
		sink(arg, part->firsts[i], locals,
			 ccf_tile_select(&part->layout, ccf_part_tile(part, i),
							 probe->queries[partno], locals));
	}
	pfree(locals);
}
