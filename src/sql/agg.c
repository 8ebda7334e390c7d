/*
 * agg.c
 *		The aggregate ccf_agg: a value of type ccf from any query.
 *
 * The input is sorted by hash, within work_mem.  Keys alone become a list of
 * signatures, and rows become tables, as in an index.
 *
 * A parallel worker hands over the input that it has gathered.  If that is rows,
 * and more than work_mem of them, it hands over finished tables instead, which
 * become a part of their own in the result.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "compat.h"
#include "filter/hash.h"
#include "sql/tabulate.h"

/* Keys alone get this many signatures each: 12 bits a key, and 0.1% false positives. */
#define SIGNATURES_PER_KEY 1024

/* Masked hashes are multiples of this. */
#define HASH_STEP (~CCF_HASH_MASK + 1)

typedef struct CcfAggState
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

	CcfSortedRows rows;
	bool sorted;
	TupleTableSlot *slot; /* for the row being added */
	uint64 last_hash;
	Size bytes; /* of the rows, roughly */

	/* Tables that workers finished */
	StringInfoData parts;
	int nparts;
} CcfAggState;

static void
add_column(CcfAggState *state, const char *name, Oid type, Oid collation, int position)
{
	int number = state->ncolumns++;

	if (number == CCF_MAX_VALUE_COLUMNS)
		ereport(ERROR, (errcode(ERRCODE_TOO_MANY_COLUMNS),
						errmsg("ccf_agg takes rows of at most %d columns",
							   CCF_MAX_VALUE_COLUMNS)));
	if (!OidIsValid(collation) || !type_is_collatable(type))
		collation = get_typcollation(type);
	state->positions[number] = position;
	state->names[number] = name;
	ccf_column_init(&state->columns[number], name, type, collation, CCF_ENCODING_AUTO,
					CCF_DEFAULT_ATTR_BITS);
}

static void
describe_input(CcfAggState *state)
{
	int most = 1;

	if (type_is_rowtype(state->type))
	{
		state->input = lookup_rowtype_tupdesc_copy(state->type, state->typmod);
		most = Min(state->input->natts, CCF_MAX_VALUE_COLUMNS);
	}
	state->positions = palloc(most * sizeof(int));
	state->names = palloc(most * sizeof(char *));
	state->columns = palloc(most * sizeof(CcfColumn));

	if (state->input == NULL)
		add_column(state, "key", state->type, state->collation, 0);
	for (int i = 0; state->input != NULL && i < state->input->natts; i++)
	{
		Form_pg_attribute field = TupleDescAttr(state->input, i);

		if (!field->attisdropped)
			add_column(state, NameStr(field->attname), field->atttypid,
					   field->attcollation, i + 1);
	}
	if (state->ncolumns == 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("ccf_agg needs rows with at least a key")));
}

static void
end_sort(Datum arg)
{
	CcfAggState *state = (CcfAggState *) DatumGetPointer(arg);

	tuplesort_end(state->rows.sort);
}

/* Sorts rows of a hash and the predicate columns, or bare hashes. */
static void
begin_sort(CcfAggState *state)
{
	TupleDesc desc = CreateTemplateTupleDesc(state->ncolumns);
	AttrNumber first = 1;
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	TupleDescInitEntry(desc, first, NULL, INT8OID, -1, 0);
	for (int i = 1; i < state->ncolumns; i++)
		TupleDescInitEntry(desc, i + 1, NULL, state->columns[i].type, -1, 0);
	state->slot = MakeSingleTupleTableSlot(desc, &TTSOpsVirtual);
	state->rows.slot = MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
	state->rows.sort =
		state->ncolumns == 1 ?
			tuplesort_begin_datum(INT8OID, less, collation, nulls_first, work_mem, NULL,
								  TUPLESORT_RANDOMACCESS) :
			tuplesort_begin_heap(desc, 1, &first, &less, &collation, &nulls_first,
								 work_mem, NULL, TUPLESORT_RANDOMACCESS);
}

static CcfAggState *
create_state(FunctionCallInfo fcinfo, Oid type, int32 typmod, Oid collation)
{
	MemoryContext context;
	MemoryContext caller;
	CcfAggState *state;

	if (AggCheckCallContext(fcinfo, &context) != AGG_CONTEXT_AGGREGATE)
		elog(ERROR, "ccf_agg's support function called outside an aggregate");
	caller = MemoryContextSwitchTo(context);
	state = palloc0(sizeof(CcfAggState));
	state->type = type;
	state->typmod = typmod;
	state->collation = collation;
	describe_input(state);
	begin_sort(state);
	initStringInfo(&state->parts);
	AggRegisterCallback(fcinfo, end_sort, PointerGetDatum(state));
	MemoryContextSwitchTo(caller);
	return state;
}

/* Rows of type "record" can differ from one to the next. */
static void
check_row_type(const CcfAggState *state, Oid type, int32 typmod)
{
	TupleDesc other;
	bool same;

	if (type == state->type && typmod == state->typmod)
		return;
	other = lookup_rowtype_tupdesc(type, typmod);
	same = other->natts == state->input->natts;
	for (int i = 0; same && i < other->natts; i++)
		same = TupleDescAttr(other, i)->atttypid ==
				   TupleDescAttr(state->input, i)->atttypid &&
			   TupleDescAttr(other, i)->attcollation ==
				   TupleDescAttr(state->input, i)->attcollation;
	ReleaseTupleDesc(other);
	if (!same)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("rows given to ccf_agg differ in their columns' types")));
}

static void
add_key(CcfAggState *state, uint64 hash)
{
	hash &= CCF_HASH_MASK;

	/* Input often comes grouped by key. */
	if (state->rows.count > 0 && hash == state->last_hash)
		return;
	state->last_hash = hash;
	tuplesort_putdatum(state->rows.sort, ccf_hash_to_sortable(hash), false);
	state->rows.count++;
}

static void
add_row(CcfAggState *state, HeapTupleHeader header)
{
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header),
						   .t_data = header};
	TupleTableSlot *slot = ExecClearTuple(state->slot);
	uint64 hash;

	for (int i = 0; i < state->ncolumns; i++)
		slot->tts_values[i] =
			heap_getattr(&tuple, state->positions[i], state->input, &slot->tts_isnull[i]);
	if (slot->tts_isnull[0])
		return;
	hash = ccf_hash_datum(&state->columns[0].hasher, slot->tts_values[0]);
	if (state->ncolumns == 1)
	{
		add_key(state, hash);
		return;
	}
	slot->tts_values[0] = ccf_hash_to_sortable(hash);
	tuplesort_puttupleslot(state->rows.sort, ExecStoreVirtualTuple(slot));
	state->rows.count++;
	state->bytes += tuple.t_len;
}

PG_FUNCTION_INFO_V1(ccf_agg_transfn);

Datum
ccf_agg_transfn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = PG_ARGISNULL(0) ? NULL : (CcfAggState *) PG_GETARG_POINTER(0);
	Oid type = state != NULL ? state->type : get_fn_expr_argtype(fcinfo->flinfo, 1);

	if (state != NULL ? state->input == NULL : !type_is_rowtype(type))
	{
		if (state == NULL)
			state = create_state(fcinfo, type, -1, PG_GET_COLLATION());
		if (!PG_ARGISNULL(1))
			add_key(state, ccf_hash_datum(&state->columns[0].hasher, PG_GETARG_DATUM(1)));
	}
	else if (!PG_ARGISNULL(1))
	{
		HeapTupleHeader row = PG_GETARG_HEAPTUPLEHEADER(1);

		type = HeapTupleHeaderGetTypeId(row);
		if (state == NULL)
			state = create_state(fcinfo, type, HeapTupleHeaderGetTypMod(row), InvalidOid);
		check_row_type(state, type, HeapTupleHeaderGetTypMod(row));
		add_row(state, row);
	}

	if (state == NULL)
		PG_RETURN_NULL();
	PG_RETURN_POINTER(state);
}

static void
begin_value(const CcfAggState *state, CcfWriter *writer)
{
	ccf_writer_begin(writer, 0, CCF_CHAINED, 1, state->ncolumns - 1);
	for (int i = 0; i < state->ncolumns; i++)
		ccf_writer_column(writer, state->names[i], &state->columns[i].hasher);
}

/* Steps through the distinct hashes of a sort of keys. */
static bool
next_key(CcfAggState *state, int64 *count, uint64 *hash)
{
	Datum datum;
	bool isnull;

	while (ccf_tuplesort_getdatum(state->rows.sort, &datum, &isnull))
	{
		CHECK_FOR_INTERRUPTS();
		if (*count == 0 || ccf_sortable_to_hash(datum) != *hash)
		{
			*hash = ccf_sortable_to_hash(datum);
			++*count;
			return true;
		}
	}
	return false;
}

static void
write_keys(CcfAggState *state, CcfWriter *writer)
{
	uint64 universe;
	uint64 hash = 0;
	int64 count = 0;

	while (next_key(state, &count, &hash))
		;
	universe = Min((uint64) count * SIGNATURES_PER_KEY, CCF_MAX_UNIVERSE);

	tuplesort_rescan(state->rows.sort);
	ccf_writer_begin_list(writer, universe);
	for (count = 0; next_key(state, &count, &hash);)
		ccf_writer_signature(writer, ccf_signature(hash, universe));
	ccf_writer_end_list(writer);
}

/* A hash aggregate that is scanned again finishes its states again. */
static void
start_reading(CcfAggState *state)
{
	if (state->sorted)
		tuplesort_rescan(state->rows.sort);
	else
		tuplesort_performsort(state->rows.sort);
	state->sorted = true;
}

static void
write_rows(CcfAggState *state, CcfWriter *writer, int key_bits)
{
	CcfParams params = ccf_default_params();

	params.key_bits = key_bits;
	ccf_tabulate(&state->rows, state->columns + 1, state->ncolumns - 1, &params, writer);
}

PG_FUNCTION_INFO_V1(ccf_agg_finalfn);

Datum
ccf_agg_finalfn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = (CcfAggState *) PG_GETARG_POINTER(0);
	CcfWriter writer;

	start_reading(state);
	begin_value(state, &writer);
	if (state->ncolumns == 1)
		write_keys(state, &writer);
	else
		write_rows(state, &writer, CCF_DEFAULT_KEY_BITS);
	ccf_writer_parts(&writer, state->parts.data, state->parts.len, state->nparts);
	return ccf_writer_finish(&writer);
}

static void
hand_over_keys(CcfAggState *state, StringInfo out)
{
	uint64 previous = 0;
	uint64 hash = 0;

	for (int64 count = 0; next_key(state, &count, &hash); previous = hash)
		ccf_append_number(out, (hash - previous) / HASH_STEP);
}

static void
hand_over_rows(CcfAggState *state, StringInfo out)
{
	while (tuplesort_gettupleslot(state->rows.sort, true, false, state->rows.slot, NULL))
	{
		bool should_free;
		MinimalTuple row = ExecFetchSlotMinimalTuple(state->rows.slot, &should_free);

		CHECK_FOR_INTERRUPTS();
		ccf_append_bytes(out, row, row->t_len);
	}
}

PG_FUNCTION_INFO_V1(ccf_agg_serialfn);

/* Gives the input's type, the finished parts, and then the keys or the rows. */
Datum
ccf_agg_serialfn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = (CcfAggState *) PG_GETARG_POINTER(0);
	bool too_many_rows = state->bytes > (Size) work_mem * 1024;
	CcfWriter writer = {.limit = CCF_MAX_VALUE_SIZE};
	StringInfoData out;

	start_reading(state);
	initStringInfo(&writer.out);

	/* The parts' false positives add up, so make each part's rarer. */
	if (too_many_rows)
		write_rows(state, &writer, CCF_MAX_KEY_BITS);
	ccf_writer_parts(&writer, state->parts.data, state->parts.len, state->nparts);

	initStringInfo(&out);
	appendStringInfoSpaces(&out, VARHDRSZ);
	ccf_append_number(&out, state->type);
	ccf_append_number(&out, (uint32) state->typmod);
	ccf_append_number(&out, state->collation);
	ccf_append_number(&out, writer.nparts);
	ccf_append_bytes(&out, writer.out.data, writer.out.len);
	if (state->ncolumns == 1)
		hand_over_keys(state, &out);
	else if (!too_many_rows)
		hand_over_rows(state, &out);
	SET_VARSIZE(out.data, out.len);
	PG_RETURN_BYTEA_P(out.data);
}

PG_FUNCTION_INFO_V1(ccf_agg_deserialfn);

/* The combine function reads the bytes straight into its own sort. */
Datum
ccf_agg_deserialfn(PG_FUNCTION_ARGS)
{
	if (!AggCheckCallContext(fcinfo, NULL))
		elog(ERROR, "ccf_agg's support function called outside an aggregate");
	PG_RETURN_POINTER(PG_GETARG_BYTEA_P(0));
}

static void
take_over_row(CcfAggState *state, CcfSlice bytes)
{
	MinimalTuple row = memcpy(palloc(bytes.size), bytes.data, bytes.size);

	tuplesort_puttupleslot(state->rows.sort,
						   ExecStoreMinimalTuple(row, state->rows.slot, true));
	ExecClearTuple(state->rows.slot);
	state->rows.count++;
	state->bytes += bytes.size;
}

PG_FUNCTION_INFO_V1(ccf_agg_combinefn);

Datum
ccf_agg_combinefn(PG_FUNCTION_ARGS)
{
	CcfAggState *state = PG_ARGISNULL(0) ? NULL : (CcfAggState *) PG_GETARG_POINTER(0);
	const bytea *handed;
	CcfReader in;
	CcfSlice parts;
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
	check_row_type(state, type, typmod);

	state->nparts += (int) ccf_read_number(&in, PG_INT32_MAX);
	parts = ccf_read_bytes(&in);
	appendBinaryStringInfo(&state->parts, (const char *) parts.data, (int) parts.size);
	while (in.rest.size > 0)
	{
		CHECK_FOR_INTERRUPTS();
		if (state->ncolumns > 1)
			take_over_row(state, ccf_read_bytes(&in));
		else
			add_key(state, hash += ccf_read_number(&in, PG_UINT64_MAX) * HASH_STEP);
	}
	PG_RETURN_POINTER(state);
}
