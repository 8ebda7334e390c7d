/*
 * keyarg.c
 *		The "key" argument of ccf_contains.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/numeric.h"
#include "utils/typcache.h"

#include "compat.h"
#include "filter/hash.h"
#include "sql/keyarg.h"
#include "sql/portable_columns.h"

typedef enum Conversion
{
	CONVERT_NOTHING,
	CONVERT_TEXT, /* an untyped literal, or a ROW() for a column of a row type */
	CONVERT_NUMERIC,
	CONVERT_CAST,
	CONVERT_NEVER /* every key passes */
} Conversion;

/* One column of the key. */
typedef struct Field
{
	int position; /* in the row */
	Conversion conversion;
	CcfHasher hasher;
	FmgrInfo output;
	FmgrInfo input;
	Oid input_parameter;
	ExprState *cast;
	bool ascii_only; /* see CCF_JUDGES_ASCII */
} Field;

struct CcfKeyArg
{
	int64 integer;		   /* see ccf_keyarg_integer */
	MemoryContext context; /* for what is prepared for one shape of row */
	const CcfValue *value; /* NULL for an index, which has "columns" */
	const CcfHasher *columns;
	int nkeys;
	ExprContext *econtext;
	TupleDesc row; /* of a composite key, once one has been seen */
	Field fields[FLEXIBLE_ARRAY_MEMBER];
};

static bool
prepare_text(const CcfKeyArg *arg, Field *field, Oid type, Oid column_type)
{
	Oid function;
	bool is_varlena;

	if (arg->value != NULL && !ccf_input_is_trusted(column_type))
		return false;
	field->conversion = CONVERT_TEXT;
	getTypeOutputInfo(type, &function, &is_varlena);
	fmgr_info(function, &field->output);
	getTypeInputInfo(column_type, &function, &field->input_parameter);
	fmgr_info(function, &field->input);
	return true;
}

static bool
prepare_cast(CcfKeyArg *arg, Field *field, Oid type, Oid column_type)
{
	CaseTestExpr *key = makeNode(CaseTestExpr);
	bool strings = TypeCategory(type) == TYPCATEGORY_STRING &&
				   TypeCategory(column_type) == TYPCATEGORY_STRING;
	Node *cast;

	if (arg->value != NULL && !ccf_casts_are_trusted(column_type))
		return false;
	key->typeId = type;
	key->typeMod = -1;
	key->collation = get_typcollation(type);
	cast = coerce_to_target_type(NULL, (Node *) key, type, column_type, -1,
								 strings ? COERCION_ASSIGNMENT : COERCION_IMPLICIT,
								 COERCE_IMPLICIT_CAST, -1);

	/* Probing a value is immutable, so it must not depend on the time zone. */
	if (cast == NULL || (arg->value != NULL && contain_mutable_functions(cast)))
		return false;
	assign_expr_collations(NULL, cast);
	field->conversion = CONVERT_CAST;
	field->cast = ExecInitExpr((Expr *) cast, NULL);
	if (arg->econtext == NULL)
		arg->econtext = CreateStandaloneExprContext();
	return true;
}

static void
prepare_conversion(CcfKeyArg *arg, Field *field, const CcfHasher *column, Oid type)
{
	Oid target =
		column->kind == CCF_KEY_INT && type == NUMERICOID ? INT8OID : column->type;
	bool prepared = true;

	if (type == UNKNOWNOID || (type == RECORDOID && type_is_rowtype(target)))
		prepared = prepare_text(arg, field, type, target);
	else if (column->kind == CCF_KEY_INT && type == NUMERICOID)
		field->conversion = CONVERT_NUMERIC;
	else
		prepared = prepare_cast(arg, field, type, target);
	if (!prepared)
		ereport(
			ERROR,
			(errcode(ERRCODE_DATATYPE_MISMATCH),
			 errmsg("key of type %s cannot be compared with the filter's keys of type %s",
					format_type_be(type), format_type_be(column->type)),
			 errhint("Cast the key to %s.", format_type_be(column->type))));
	ccf_hasher_init(&field->hasher, column->type, column->collation, target);
}

/*
 * SQL compares varchar with char(n) as char(n), so the key equals strings with any
 * number of trailing spaces.  It compares text with char(n) as text.
 */
static bool
ignores_padding(const CcfKeyArg *arg, int keyno, const CcfHasher *column, Oid type)
{
	return type == BPCHAROID && (column->type == VARCHAROID ||
								 (arg->value != NULL &&
								  ccf_may_be_varchar(&arg->value->image.columns[keyno])));
}

static void
prepare_field(CcfKeyArg *arg, int keyno, Oid type, int32 typmod, Oid collation)
{
	Field *field = &arg->fields[keyno];
	CcfHasher column;

	Assert(keyno < arg->nkeys);
	field->conversion = CONVERT_NOTHING;
	field->ascii_only = false;
	if (arg->value == NULL)
		column = arg->columns[keyno];
	else
	{
		CcfKeyFit fit =
			ccf_value_hasher(arg->value, keyno, type, typmod, collation, &field->hasher);

		if (fit == CCF_FIT_PASSES)
			field->conversion = CONVERT_NEVER;
		if (fit != CCF_FIT_ONE_BY_ONE)
			return;
		field->ascii_only = ccf_value_key(arg->value, keyno, &column) == CCF_JUDGES_ASCII;
	}

	/* A value hashes a name as text, but SQL cuts a literal to a name's length. */
	if (type == UNKNOWNOID && arg->value != NULL &&
		ccf_key_is_name(&arg->value->image, keyno))
		column.type = NAMEOID;

	type = getBaseType(type);
	if (!ccf_hasher_init(&field->hasher, column.type, column.collation, type))
		prepare_conversion(arg, field, &column, type);
	if (ignores_padding(arg, keyno, &column, type) ||
		ccf_collation_is_looser(collation, column.collation))
		field->conversion = CONVERT_NEVER;
}

static void
refuse_shape(const CcfKeyArg *arg, const char *given)
{
	ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("filter's key has %d columns, but the key given %s",
						   arg->nkeys, given),
					errhint("Pass a row of %d values, as in ROW(a, b).", arg->nkeys)));
}

static CcfKeyArg *
create_keyarg(const CcfValue *value, const CcfHasher *columns, int nkeys, Oid type,
			  int32 typmod, Oid collation)
{
	CcfKeyArg *arg = palloc0(offsetof(CcfKeyArg, fields) + nkeys * sizeof(Field));

	if (!OidIsValid(type))
		ereport(ERROR, (errcode(ERRCODE_INDETERMINATE_DATATYPE),
						errmsg("could not determine the type of the key")));
	arg->value = value;
	arg->columns = columns;
	arg->nkeys = nkeys;
	if (nkeys == 1)
		prepare_field(arg, 0, type, typmod, collation);
	else if (!type_is_rowtype(type))
		refuse_shape(arg, psprintf("has type %s", format_type_be(type)));
	else
		arg->context =
			AllocSetContextCreate(CurrentMemoryContext, "ccf key", ALLOCSET_SMALL_SIZES);
	return arg;
}

CcfKeyArg *
ccf_keyarg_for_index(const CcfHasher *columns, int nkeys, Oid type, Oid collation)
{
	return create_keyarg(NULL, columns, nkeys, type, -1, collation);
}

CcfKeyArg *
ccf_keyarg_for_value(const CcfValue *value, Oid type, int32 typmod, Oid collation)
{
	return create_keyarg(value, NULL, value->image.nkeys, type, typmod, collation);
}

/* Prepares for a type of row.  For "record", that is known only from each value. */
static void
prepare_row(CcfKeyArg *arg, Oid type, int32 typmod)
{
	MemoryContext caller = MemoryContextSwitchTo(arg->context);
	TupleDesc row;
	int nfields = 0;

	Assert(arg->nkeys > 1);
	arg->row = NULL;
	arg->econtext = NULL;
	MemoryContextReset(arg->context);
	row = lookup_rowtype_tupdesc_copy(type, typmod);
	for (int i = 0; i < row->natts; i++)
		nfields += !TupleDescAttr(row, i)->attisdropped;
	if (nfields != arg->nkeys)
		refuse_shape(arg, psprintf("has %d", nfields));

	for (int i = 0, keyno = 0; i < row->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(row, i);

		if (attribute->attisdropped)
			continue;
		arg->fields[keyno].position = i + 1;
		prepare_field(arg, keyno++, attribute->atttypid, attribute->atttypmod,
					  attribute->attcollation);
	}
	arg->row = row;
	MemoryContextSwitchTo(caller);
}

static int
compare_numeric(Datum number, int64 integer)
{
	return DatumGetInt32(DirectFunctionCall2(numeric_cmp, number,
											 NumericGetDatum(int64_to_numeric(integer))));
}

/* Returns false if the number is not exactly a bigint. */
static bool
numeric_to_integer(Datum *key)
{
	Datum number = *key;

	if (compare_numeric(number, PG_INT64_MIN) < 0 ||
		compare_numeric(number, PG_INT64_MAX) > 0)
		return false;
	*key = DirectFunctionCall1(numeric_int8, number);
	return compare_numeric(number, DatumGetInt64(*key)) == 0;
}

/*
 * Whether the key may hold a "char" beyond ASCII.  Such a one is printed with a
 * backslash, however deeply it is nested.
 */
static bool
may_be_beyond_ascii(Oid type, Datum key)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(type, &output, &is_varlena);
	return strchr(OidOutputFunctionCall(output, key), '\\') != NULL;
}

static CcfKeyOutcome
hash_field(CcfKeyArg *arg, Field *field, Datum key, uint64 *hash)
{
	bool isnull = false;

	switch (field->conversion)
	{
		case CONVERT_NOTHING:
			break;
		case CONVERT_TEXT:
			key =
				InputFunctionCall(&field->input, OutputFunctionCall(&field->output, key),
								  field->input_parameter, -1);
			break;
		case CONVERT_NUMERIC:
			if (!numeric_to_integer(&key))
				return CCF_KEY_IS_ABSENT;
			break;
		case CONVERT_CAST:
			arg->econtext->caseValue_datum = key;
			arg->econtext->caseValue_isNull = false;
			key = ExecEvalExpr(field->cast, arg->econtext, &isnull);
			break;
		case CONVERT_NEVER:
			return CCF_KEY_PASSES;
	}
	if (isnull)
		return CCF_KEY_IS_NULL;
	if (field->ascii_only && may_be_beyond_ascii(field->hasher.type, key))
		return CCF_KEY_PASSES;
	if (ccf_key_is_integer(field->hasher.kind))
		arg->integer = ccf_datum_integer(key, field->hasher.typlen);
	*hash = ccf_hash_datum(&field->hasher, key);
	return CCF_KEY_IS_HASHED;
}

static CcfKeyOutcome
hash_row(CcfKeyArg *arg, HeapTupleHeader header, uint64 *hash)
{
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header),
						   .t_data = header};
	CcfKeyOutcome outcome = CCF_KEY_IS_HASHED;

	if (arg->row == NULL || arg->row->tdtypeid != HeapTupleHeaderGetTypeId(header) ||
		arg->row->tdtypmod != HeapTupleHeaderGetTypMod(header))
		prepare_row(arg, HeapTupleHeaderGetTypeId(header),
					HeapTupleHeaderGetTypMod(header));

	for (int i = 0; i < arg->nkeys; i++)
	{
		Field *field = &arg->fields[i];
		bool isnull;
		Datum key = heap_getattr(&tuple, field->position, arg->row, &isnull);
		uint64 part = 0;
		CcfKeyOutcome own = isnull ? CCF_KEY_IS_NULL : hash_field(arg, field, key, &part);

		if (own == CCF_KEY_IS_NULL)
			return own;
		if (own != CCF_KEY_IS_HASHED)
			outcome = own;
		*hash = i == 0 ? part : ccf_hash_combine(*hash, part);
	}
	return outcome;
}

CcfKeyOutcome
ccf_keyarg_hash(CcfKeyArg *arg, Datum key, uint64 *hash)
{
	if (arg->nkeys == 1)
		return hash_field(arg, &arg->fields[0], key, hash);
	return hash_row(arg, DatumGetHeapTupleHeader(key), hash);
}

int64
ccf_keyarg_integer(const CcfKeyArg *arg)
{
	return arg->integer;
}
