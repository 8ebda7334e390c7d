/*
 * type.c
 *		The type ccf: input, output, and ccf_stats.
 *
 * The binary form is the stored bytes, and the text form is those in base64.
 * Input checks the bytes but looks up no name in them, so that a dump can be
 * restored in any order.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "common/base64.h"
#include "funcapi.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "compat.h"
#include "filter/tile.h"
#include "sql/value.h"
#include "sql/value_writer.h"

#define BASE64_GROUP_BYTES 3
#define BASE64_GROUP_CHARS 4

/* Exact, which pg_b64_enc_len is not in every release. */
static int
base64_length(int size)
{
	return (size + BASE64_GROUP_BYTES - 1) / BASE64_GROUP_BYTES * BASE64_GROUP_CHARS;
}

static Datum
checked(bytea *value)
{
	CcfImage image;

	ccf_value_decode(&image, VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
	PG_RETURN_POINTER(value);
}

/* The decoder lets pass stray bits in the last group, and text after padding. */
static bool
is_canonical(const char *text, int length, const char *bytes, int size)
{
	int tail = size % BASE64_GROUP_BYTES;
	char last[BASE64_GROUP_CHARS];

	if (length != base64_length(size))
		return false;
	if (tail == 0)
		return true;
	return pg_b64_encode((const void *) (bytes + size - tail), tail, last, sizeof(last)) >
			   0 &&
		   memcmp(last, text + length - sizeof(last), sizeof(last)) == 0;
}

PG_FUNCTION_INFO_V1(ccf_in);

Datum
ccf_in(PG_FUNCTION_ARGS)
{
	const char *text = PG_GETARG_CSTRING(0);
	int longest = base64_length(CCF_MAX_VALUE_SIZE);
	int length = (int) strnlen(text, longest + 1);
	bytea *value;
	int size;

	if (length > longest)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("ccf value is larger than the limit of %d bytes",
							   CCF_MAX_VALUE_SIZE)));

	size = pg_b64_dec_len(length);
	value = palloc(VARHDRSZ + size);
	size = pg_b64_decode(text, length, (void *) VARDATA(value), size);
	if (size < 0 || !is_canonical(text, length, VARDATA(value), size))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
				 errmsg("invalid input syntax for type %s", "ccf"),
				 errdetail("The text is not base64, or was cut short."),
				 errhint("Values are made by ccf_filter, ccf_export and ccf_agg.")));
	SET_VARSIZE(value, VARHDRSZ + size);
	return checked(value);
}

PG_FUNCTION_INFO_V1(ccf_out);

Datum
ccf_out(PG_FUNCTION_ARGS)
{
	bytea *value = PG_GETARG_BYTEA_PP(0);
	int size = VARSIZE_ANY_EXHDR(value);
	int length = base64_length(size);
	char *text = palloc(length + 1);

	text[pg_b64_encode((const void *) VARDATA_ANY(value), size, text, length)] = '\0';
	PG_RETURN_CSTRING(text);
}

PG_FUNCTION_INFO_V1(ccf_recv);

Datum
ccf_recv(PG_FUNCTION_ARGS)
{
	return checked(DatumGetByteaPP(bytearecv(fcinfo)));
}

PG_FUNCTION_INFO_V1(ccf_send);

Datum
ccf_send(PG_FUNCTION_ARGS)
{
	return byteasend(fcinfo);
}

PG_FUNCTION_INFO_V1(ccf_from_bytea);

Datum
ccf_from_bytea(PG_FUNCTION_ARGS)
{
	return checked(PG_GETARG_BYTEA_PP(0));
}

typedef struct Contents
{
	int64 keys;
	int64 entries;
} Contents;

static Contents
count_contents(const CcfPart *part)
{
	const CcfLayout *layout = &part->layout;
	CcfQuery everything = {0};
	Contents contents = {0};
	uint32 *locals;

	if (part->kind == CCF_PART_SIGNATURES)
		return (Contents){part->count, part->count};

	locals = palloc(ccf_select_capacity(layout) * sizeof(uint32));
	for (uint32 i = 0; i < part->ntiles; i++)
	{
		const uint8 *tile = ccf_part_tile(part, i);

		CHECK_FOR_INTERRUPTS();
		contents.keys +=
			ccf_sort_locals(locals, ccf_tile_select(layout, tile, &everything, locals));
		for (uint32 slot = 0; slot < layout->nslots; slot++)
			contents.entries +=
				ccf_get_field(layout, tile, CCF_FIELD_FINGERPRINT, slot) != 0;
	}
	pfree(locals);
	return contents;
}

PG_FUNCTION_INFO_V1(ccf_stats_value);

Datum
ccf_stats_value(PG_FUNCTION_ARGS)
{
	CcfValue *value = ccf_value_open(PG_GETARG_DATUM(0));
	const CcfImage *image = &value->image;
	double rejected = image->flags & CCF_VALUE_PASSES_ALL ? 0 : 1;
	Contents total = {0};
	double slots = 0;
	Datum values[7];
	bool nulls[lengthof(values)] = {0};
	TupleDesc desc;

	for (int i = 0; i < image->nparts; i++)
	{
		Contents contents = count_contents(&image->parts[i]);

		total.keys += contents.keys;
		total.entries += contents.entries;
		slots += image->parts[i].count;
		rejected *= Max(1 - (double) contents.keys / image->parts[i].universe, 0);
	}

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE ||
		desc->natts != lengthof(values))
		elog(ERROR, "ccf_stats is declared with the wrong result type");
	values[0] = CStringGetTextDatum(ccf_variant_name(image->variant));
	values[1] = Int64GetDatum(total.entries);
	values[2] = Int64GetDatum(total.keys);
	values[3] = Float8GetDatum(total.entries / Max(slots, 1));
	values[4] = Int64GetDatum(value->bytes);
	values[5] = Int32GetDatum(image->nparts);
	values[6] = Float8GetDatum(1 - rejected);
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(desc), values, nulls));
}
