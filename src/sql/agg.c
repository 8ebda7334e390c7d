/*
 * agg.c
 *		The aggregate ccf_agg: a value of type ccf from any query.
 *
 * Each group's input waits on a pile (see agg_pile.h), which gives it back in order of
 * hash.  Keys alone become a list of signatures, and rows become tiles, as in an
 * index.
 *
 * A parallel worker hands over the input that it has gathered.  If that is rows,
 * and more than work_mem of them, it hands over finished tiles instead, which
 * become a part of their own in the result.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "filter/hash.h"
#include "sql/agg_pile.h"
#include "sql/agg_tiles.h"

/* Keys alone get this many signatures each: 12 bits a key, and 0.1% false positives. */
#define SIGNATURES_PER_KEY 1024

/* Hashes are masked with CCF_HASH_MASK, which makes them multiples of this. */
#define HASH_STEP (~CCF_HASH_MASK + 1)

/* The type of the input.  Groups share this, so that each takes little memory. */
typedef struct Shape
{
	Oid type;
	int32 typmod;
	Oid collation;
	TupleDesc input; /* NULL unless the input is rows */

	/* The key, then the predicate columns */
	int ncolumns;
	int *positions;
	const char **names;
	CcfColumn *columns;

	TupleTableSlot *slot; /* for a row's predicate columns */
} Shape;

typedef struct CcfAggState
{
	const Shape *shape;
	CcfPile *input; /* hashes; for rows, each with a MinimalTuple for the shape's slot */
	CcfPile *parts; /* of FinishedParts; NULL if there are none */
	uint64 last_hash;
} CcfAggState;

/* Tiles that a worker finished. */
typedef struct FinishedParts
{
	uint32 size; /* of the whole struct */
	int count;
	char bytes[FLEXIBLE_ARRAY_MEMBER];
} FinishedParts;

static void
add_column(Shape *shape, const char *name, Oid type, Oid collation, int position)
{
	int number = shape->ncolumns++;

	if (number == CCF_MAX_VALUE_COLUMNS)
		ereport(ERROR, (errcode(ERRCODE_TOO_MANY_COLUMNS),
						errmsg("ccf_agg takes rows of at most %d columns",
							   CCF_MAX_VALUE_COLUMNS)));
	if (!OidIsValid(collation) || !type_is_collatable(type))
		collation = get_typcollation(type);
	shape->positions[number] = position;
	shape->names[number] = name;
	ccf_column_init(&shape->columns[number], name, type, collation, CCF_ENCODING_AUTO,
					CCF_DEFAULT_ATTR_BITS);
}

static void
describe_input(Shape *shape)
{
	int most = 1;

	if (type_is_rowtype(shape->type))
	{
		shape->input = lookup_rowtype_tupdesc_copy(shape->type, shape->typmod);
		most = Min(shape->input->natts, CCF_MAX_VALUE_COLUMNS);
	}
	shape->positions = palloc(most * sizeof(int));
	shape->names = palloc(most * sizeof(char *));
	shape->columns = palloc(most * sizeof(CcfColumn));

	if (shape->input == NULL)
		add_column(shape, "key", shape->type, shape->collation, 0);
	for (int i = 0; shape->input != NULL && i < shape->input->natts; i++)
	{
		Form_pg_attribute field = TupleDescAttr(shape->input, i);

		if (!field->attisdropped)
			add_column(shape, NameStr(field->attname), field->atttypid,
					   field->attcollation, i + 1);
	}
	if (shape->ncolumns == 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("ccf_agg needs rows with at least a key")));
}

static TupleTableSlot *
make_slot(const Shape *shape)
{
	TupleDesc desc = CreateTemplateTupleDesc(shape->ncolumns - 1);

	for (int i = 1; i < shape->ncolumns; i++)
		TupleDescInitEntry(desc, i, NULL, shape->columns[i].type, -1, 0);
	ccf_finish_tuple_desc(desc);
	return MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
}

/* Shapes are cached in fn_extra, as a list: rows of type "record" can differ by group. */
static const Shape *
find_shape(FmgrInfo *call, Oid type, int32 typmod, Oid collation)
{
	List *known = call->fn_extra;
	MemoryContext caller;
	Shape *shape;
	ListCell *cell;

	foreach(cell, known)
	{
		shape = lfirst(cell);
		if (shape->type == type && shape->typmod == typmod &&
			shape->collation == collation)
			return shape;
	}

	caller = MemoryContextSwitchTo(call->fn_mcxt);
	shape = palloc(sizeof(Shape));
	*shape = (Shape){.type = type, .typmod = typmod, .collation = collation};
	describe_input(shape);
	shape->slot = make_slot(shape);
	call->fn_extra = lappend(known, shape);
	MemoryContextSwitchTo(caller);
	return shape;
}

static CcfAggState *
create_state(FunctionCallInfo fcinfo, Oid type, int32 typmod, Oid collation)
{
	MemoryContext context;
	CcfAggState *state;

	if (AggCheckCallContext(fcinfo, &context) != AGG_CONTEXT_AGGREGATE)
		elog(ERROR, "ccf_agg's support function called outside an aggregate");
	state = MemoryContextAllocZero(context, sizeof(CcfAggState));
	state->shape = find_shape(fcinfo->flinfo, type, typmod, collation);
	state->input = ccf_pile_create(fcinfo, state->shape->ncolumns > 1);
	state->last_hash = ~CCF_HASH_MASK; /* no masked hash is this */
	return state;
}

/* Rows of type "record" can differ from one to the next. */
static void
check_row_type(const Shape *shape, Oid type, int32 typmod)
{
	TupleDesc other;
	bool same;

	Assert(shape->input != NULL || (type == shape->type && typmod == shape->typmod));
	if (type == shape->type && typmod == shape->typmod)
		return;
	other = lookup_rowtype_tupdesc(type, typmod);
	same = other->natts == shape->input->natts;
	for (int i = 0; same && i < other->natts; i++)
		same = TupleDescAttr(other, i)->atttypid ==
				   TupleDescAttr(shape->input, i)->atttypid &&
			   TupleDescAttr(other, i)->attcollation ==
				   TupleDescAttr(shape->input, i)->attcollation;
	ReleaseTupleDesc(other);
	if (!same)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("rows given to ccf_agg differ in their columns' types")));
}

static void
add_key(CcfAggState *state, uint64 hash)
{
	Assert(state->shape->ncolumns == 1);
	hash &= CCF_HASH_MASK;

	/* Input often comes grouped by key. */
	if (hash == state->last_hash)
		return;
	state->last_hash = hash;
	ccf_pile_add(state->input, hash, NULL);
}

static void
add_row(CcfAggState *state, HeapTupleHeader header)
{
	const Shape *shape = state->shape;
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header),
						   .t_data = header};
	TupleTableSlot *slot = ExecClearTuple(shape->slot);
	bool isnull;
	Datum key = heap_getattr(&tuple, shape->positions[0], shape->input, &isnull);
	uint64 hash;

	if (isnull)
		return;
	hash = ccf_hash_datum(&shape->columns[0].hasher, key);
	if (shape->ncolumns == 1)
	{
		add_key(state, hash);
		return;
	}
	for (int i = 1; i < shape->ncolumns; i++)
		slot->tts_values[i - 1] = heap_getattr(&tuple, shape->positions[i], shape->input,
											   &slot->tts_isnull[i - 1]);
	ccf_pile_add(state->input, hash,
				 ExecFetchSlotMinimalTuple(ExecStoreVirtualTuple(slot), NULL));
}

PG_FUNCTION_INFO_V1(ccf_agg_transfn);

Datum
ccf_agg_transfn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = PG_ARGISNULL(0) ? NULL : (CcfAggState *) PG_GETARG_POINTER(0);
	Oid type =
		state != NULL ? state->shape->type : get_fn_expr_argtype(fcinfo->flinfo, 1);

	if (state != NULL ? state->shape->input == NULL : !type_is_rowtype(type))
	{
		if (state == NULL)
			state = create_state(fcinfo, type, -1, PG_GET_COLLATION());
		if (!PG_ARGISNULL(1))
			add_key(state,
					ccf_hash_datum(&state->shape->columns[0].hasher, PG_GETARG_DATUM(1)));
	}
	else if (!PG_ARGISNULL(1))
	{
		HeapTupleHeader row = PG_GETARG_HEAPTUPLEHEADER(1);

		type = HeapTupleHeaderGetTypeId(row);
		if (state == NULL)
			state = create_state(fcinfo, type, HeapTupleHeaderGetTypMod(row), InvalidOid);
		check_row_type(state->shape, type, HeapTupleHeaderGetTypMod(row));
		add_row(state, row);
	}

	if (state == NULL)
		PG_RETURN_NULL();
	PG_RETURN_POINTER(state);
}

static void
begin_value(const Shape *shape, CcfWriter *writer)
{
	ccf_writer_begin(writer, 0, CCF_CHAINED, 1, shape->ncolumns - 1);
	for (int i = 0; i < shape->ncolumns; i++)
		ccf_writer_column(writer, shape->names[i], &shape->columns[i].hasher);
}

static int64
count_keys(CcfAggState *state)
{
	CcfMerge *merge = ccf_pile_read(state->input);
	const CcfRecord *record;
	uint64 previous = 0;
	int64 count = 0;

	for (; (record = ccf_merge_next(merge)) != NULL; previous = record->hash)
		count += count == 0 || record->hash != previous;
	ccf_merge_end(merge);
	return count;
}

static void
write_keys(CcfAggState *state, CcfWriter *writer)
{
	uint64 universe =
		Min((uint64) count_keys(state) * SIGNATURES_PER_KEY, CCF_MAX_UNIVERSE);
	CcfMerge *merge = ccf_pile_read(state->input);
	const CcfRecord *record;

	ccf_writer_begin_list(writer, universe);
	while ((record = ccf_merge_next(merge)) != NULL)
		ccf_writer_signature(writer, ccf_signature(record->hash, universe));
	ccf_writer_end_list(writer);
	ccf_merge_end(merge);
}

static void
write_rows(CcfAggState *state, CcfWriter *writer, int key_bits)
{
	CcfParams params = ccf_default_params();

	params.key_bits = key_bits;
	ccf_agg_write_tiles(state->input, state->shape->slot, state->shape->columns + 1,
						&params, writer);
}

static void
write_finished_parts(CcfAggState *state, CcfWriter *writer)
{
	CcfMerge *merge;
	const CcfRecord *record;

	if (state->parts == NULL)
		return;
	merge = ccf_pile_read(state->parts);
	while ((record = ccf_merge_next(merge)) != NULL)
	{
		const FinishedParts *parts = (const FinishedParts *) record->payload;

		ccf_writer_parts(writer, parts->bytes,
						 parts->size - offsetof(FinishedParts, bytes), parts->count);
	}
	ccf_merge_end(merge);
}

PG_FUNCTION_INFO_V1(ccf_agg_finalfn);

Datum
ccf_agg_finalfn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = (CcfAggState *) PG_GETARG_POINTER(0);
	CcfWriter writer;

	begin_value(state->shape, &writer);
	if (state->shape->ncolumns == 1)
		write_keys(state, &writer);
	else
		write_rows(state, &writer, CCF_DEFAULT_KEY_BITS);
	write_finished_parts(state, &writer);
	return ccf_writer_finish(&writer);
}

/*
 * Serializes each record as the difference from the previous hash, then its row,
 * if any.
 */
static void
hand_over_input(CcfAggState *state, StringInfo out)
{
	CcfMerge *merge = ccf_pile_read(state->input);
	bool has_rows = state->shape->ncolumns > 1;
	const CcfRecord *record;
	uint64 previous = 0;

	for (int start = out->len; (record = ccf_merge_next(merge)) != NULL;
		 previous = record->hash)
	{
		if (has_rows || out->len == start || record->hash != previous)
			ccf_append_number(out, (record->hash - previous) / HASH_STEP);
		if (has_rows)
			ccf_append_bytes(out, record->payload, ccf_payload_size(record->payload));
	}
	ccf_merge_end(merge);
}

PG_FUNCTION_INFO_V1(ccf_agg_serialfn);

/* Gives the input's type, the finished parts, and then the keys or the rows. */
Datum
ccf_agg_serialfn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = (CcfAggState *) PG_GETARG_POINTER(0);
	const Shape *shape = state->shape;
	CcfWriter writer = {.limit = CCF_MAX_VALUE_SIZE};
	StringInfoData out;
	bool too_many_rows =
		shape->ncolumns > 1 && ccf_pile_bytes(state->input) > (uint64) work_mem * 1024;

	initStringInfo(&writer.out);

	/* Each worker's part adds false positives, so use the widest fingerprints. */
	if (too_many_rows)
		write_rows(state, &writer, CCF_MAX_KEY_BITS);
	write_finished_parts(state, &writer);

	initStringInfo(&out);
	appendStringInfoSpaces(&out, VARHDRSZ);
	ccf_append_number(&out, shape->type);
	ccf_append_number(&out, (uint32) shape->typmod);
	ccf_append_number(&out, shape->collation);
	ccf_append_number(&out, writer.nparts);
	ccf_append_bytes(&out, writer.out.data, writer.out.len);
	if (!too_many_rows)
		hand_over_input(state, &out);
	SET_VARSIZE(out.data, out.len);
	PG_RETURN_BYTEA_P(out.data);
}

PG_FUNCTION_INFO_V1(ccf_agg_deserialfn);

/* The combine function reads the bytes straight into its own state. */
Datum
ccf_agg_deserialfn(PG_FUNCTION_ARGS)
{
	if (!AggCheckCallContext(fcinfo, NULL))
		elog(ERROR, "ccf_agg's support function called outside an aggregate");
	PG_RETURN_POINTER(PG_GETARG_BYTEA_P(0));
}

static void
take_over_parts(CcfAggState *state, FunctionCallInfo fcinfo, CcfReader *in)
{
	int count = (int) ccf_read_number(in, PG_INT32_MAX);
	CcfSlice bytes = ccf_read_bytes(in);
	Size size = offsetof(FinishedParts, bytes) + bytes.size;
	FinishedParts *parts;

	if (count == 0)
		return;
	if (state->parts == NULL)
		state->parts = ccf_pile_create(fcinfo, true);
	parts = palloc(size);
	parts->size = size;
	parts->count = count;
	memcpy(parts->bytes, bytes.data, bytes.size);
	ccf_pile_add(state->parts, 0, parts);
	pfree(parts);
}

PG_FUNCTION_INFO_V1(ccf_agg_combinefn);

Datum
ccf_agg_combinefn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = PG_ARGISNULL(0) ? NULL : (CcfAggState *) PG_GETARG_POINTER(0);
	const bytea *handed;
	CcfReader in;
	Oid type;
	int32 typmod;
	Oid collation;
	uint64 hash = 0;

	if (PG_ARGISNULL(1))
	{
		fcinfo->isnull = state == NULL;
		PG_RETURN_POINTER(state);
	}
	handed = (const bytea *) PG_GETARG_POINTER(1);
	in = (CcfReader){{(const uint8 *) VARDATA(handed), VARSIZE(handed) - VARHDRSZ}};
	type = ccf_read_number(&in, PG_UINT32_MAX);
	typmod = (int32) ccf_read_number(&in, PG_UINT32_MAX);
	collation = ccf_read_number(&in, PG_UINT32_MAX);
	if (state == NULL)
		state = create_state(fcinfo, type, typmod, collation);
	check_row_type(state->shape, type, typmod);

	take_over_parts(state, fcinfo, &in);
	while (in.rest.size > 0)
	{
		CHECK_FOR_INTERRUPTS();
		hash += ccf_read_number(&in, PG_UINT64_MAX) * HASH_STEP;
		ccf_pile_add(state->input, hash,
					 state->shape->ncolumns > 1 ? ccf_read_bytes(&in).data : NULL);
	}
	Assert(!in.failed);
	PG_RETURN_POINTER(state);
}
