/*
 * options.c
 *		The options of an index and of its columns.
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "utils/rel.h"

#include "compat.h"
#include "encode/codec.h"
#include "index/options.h"

/* The default of max_dupes and of a column's bits, which then depend on other options. */
#define UNSET 0

typedef struct IndexOptions
{
	int32 vl_len_;
	int variant;
	int key_columns;
	int key_bits;
	int attr_bits;
	int bloom_bits;
	int bloom_hashes;
	int bucket_size;
	int max_dupes;
	int max_chain;
	bool filter_under_rls;
} IndexOptions;

typedef struct ColumnOptions
{
	int32 vl_len_;
	int encoding;
	int bits;
} ColumnOptions;

static const struct
{
	const char *name;
	const char *description;
	int offset;
	int default_value;
	int min;
	int max;
} int_options[] = {
	{"key_columns", "Number of leading columns that form the key",
	 offsetof(IndexOptions, key_columns), 1, 1, INDEX_MAX_KEYS},
	{"key_bits", "Width of a key's fingerprint", offsetof(IndexOptions, key_bits),
	 CCF_DEFAULT_KEY_BITS, CCF_MIN_KEY_BITS, CCF_MAX_KEY_BITS},
	{"attr_bits", "Most bits that a predicate column gets",
	 offsetof(IndexOptions, attr_bits), CCF_DEFAULT_ATTR_BITS, CCF_MIN_ATTR_BITS,
	 CCF_MAX_ATTR_BITS},
	{"bloom_bits", "Size of an entry's sketch in the bloom variant",
	 offsetof(IndexOptions, bloom_bits), CCF_DEFAULT_BLOOM_BITS, CCF_MIN_BLOOM_BITS,
	 CCF_MAX_BLOOM_BITS},
	{"bloom_hashes", "Bits that a value sets in the bloom variant's sketch",
	 offsetof(IndexOptions, bloom_hashes), CCF_DEFAULT_BLOOM_HASHES, CCF_MIN_BLOOM_HASHES,
	 CCF_MAX_BLOOM_HASHES},
	{"bucket_size", "Entries in a bucket", offsetof(IndexOptions, bucket_size),
	 CCF_DEFAULT_BUCKET_SIZE, CCF_MIN_BUCKET_SIZE, CCF_MAX_BUCKET_SIZE},
	{"max_dupes", "Most entries of one key in a bucket pair",
	 offsetof(IndexOptions, max_dupes), UNSET, CCF_MIN_MAX_DUPES, CCF_MAX_MAX_DUPES},
	{"max_chain", "Most bucket pairs of one key", offsetof(IndexOptions, max_chain),
	 CCF_DEFAULT_MAX_CHAIN, CCF_MIN_MAX_CHAIN, CCF_MAX_MAX_CHAIN}};

static relopt_enum_elt_def variants[] = {{"chained", CCF_CHAINED},
										 {"mixed", CCF_MIXED},
										 {"bloom", CCF_BLOOM},
										 {"plain", CCF_PLAIN},
										 {NULL}};

static relopt_enum_elt_def encodings[] = {{"auto", CCF_ENCODING_AUTO},
										  {"hash", CCF_ENCODING_HASH},
										  {"dictionary", CCF_ENCODING_DICTIONARY},
										  {"bins", CCF_ENCODING_BINS},
										  {"dyadic", CCF_ENCODING_DYADIC},
										  {NULL}};

static relopt_kind option_kind;
static relopt_parse_elt parse_table[lengthof(int_options) + 2];

void
ccf_register_options(void)
{
	option_kind = add_reloption_kind();
	add_enum_reloption(
		option_kind, "variant", "How the rows of one key are kept", variants, CCF_CHAINED,
		"Valid values are \"chained\", \"mixed\", \"bloom\", and \"plain\".",
		AccessExclusiveLock);
	parse_table[0] =
		(relopt_parse_elt){"variant", RELOPT_TYPE_ENUM, offsetof(IndexOptions, variant)};
	add_bool_reloption(option_kind, "filter_under_rls",
					   "Lets the planner use the index under row-level security", false,
					   ShareUpdateExclusiveLock);
	parse_table[1] = (relopt_parse_elt){"filter_under_rls", RELOPT_TYPE_BOOL,
										offsetof(IndexOptions, filter_under_rls)};

	for (int i = 0; i < lengthof(int_options); i++)
	{
		add_int_reloption(option_kind, int_options[i].name, int_options[i].description,
						  int_options[i].default_value, int_options[i].min,
						  int_options[i].max, AccessExclusiveLock);
		parse_table[i + 2] = (relopt_parse_elt){int_options[i].name, RELOPT_TYPE_INT,
												int_options[i].offset};
	}
}

bytea *
ccf_parse_options(Datum reloptions, bool validate)
{
	IndexOptions *options =
		build_reloptions(reloptions, validate, option_kind, sizeof(IndexOptions),
						 parse_table, lengthof(parse_table));

	if (validate && options->max_dupes > options->bucket_size)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("value %d out of bounds for option \"max_dupes\"",
						options->max_dupes),
				 errdetail("Valid values are between \"%d\" and \"%d\", the bucket_size.",
						   CCF_MIN_MAX_DUPES, options->bucket_size)));
	return (bytea *) options;
}

PG_FUNCTION_INFO_V1(ccf_column_options);

Datum
ccf_column_options(PG_FUNCTION_ARGS)
{
	local_relopts *relopts = (local_relopts *) PG_GETARG_POINTER(0);

	init_local_reloptions(relopts, sizeof(ColumnOptions));
	add_local_enum_reloption(
		relopts, "encoding", "How the column's values become codes", encodings,
		CCF_ENCODING_AUTO,
		"Valid values are \"auto\", \"hash\", \"dictionary\", \"bins\", and \"dyadic\".",
		offsetof(ColumnOptions, encoding));
	add_local_int_reloption(relopts, "bits", "Most bits that the column gets", UNSET,
							CCF_MIN_ATTR_BITS, CCF_MAX_ATTR_BITS,
							offsetof(ColumnOptions, bits));
	PG_RETURN_VOID();
}

static const IndexOptions *
or_defaults(const bytea *parsed)
{
	return (const IndexOptions *) (parsed ? parsed : ccf_parse_options((Datum) 0, false));
}

CcfOptions
ccf_resolve_options(const bytea *parsed, int ncolumns)
{
	const IndexOptions *given = or_defaults(parsed);
	CcfOptions options = {.params = {.variant = given->variant,
									 .key_bits = given->key_bits,
									 .bloom_bits = given->bloom_bits,
									 .bloom_hashes = given->bloom_hashes,
									 .bucket_size = given->bucket_size,
									 .max_dupes = given->max_dupes,
									 .max_chain = given->max_chain},
						  .nkeys = given->key_columns};

	if (given->key_columns > ncolumns)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("value %d out of bounds for option \"key_columns\"",
						given->key_columns),
				 errdetail(
					 "Valid values are between \"1\" and \"%d\", the number of columns.",
					 ncolumns)));
	if (ncolumns - given->key_columns > CCF_MAX_ATTRS)
		ereport(ERROR, (errcode(ERRCODE_TOO_MANY_COLUMNS),
						errmsg("cannot use more than %d predicate columns in a filter",
							   CCF_MAX_ATTRS)));

	if (given->max_dupes == UNSET)
		options.params.max_dupes = Min(CCF_DEFAULT_MAX_DUPES, given->bucket_size);
	memset(options.max_bits, given->attr_bits, ncolumns - options.nkeys);
	return options;
}

static CcfOptions
resolve_for_index(Relation index, const bytea *parsed)
{
	int ncolumns = IndexRelationGetNumberOfKeyAttributes(index);
	CcfOptions options = ccf_resolve_options(parsed, ncolumns);
	bytea **columns = RelationGetIndexAttOptions(index, true);

	for (int i = 0; i < ncolumns; i++)
	{
		const ColumnOptions *column = (const ColumnOptions *) columns[i];

		if (column == NULL ||
			(column->encoding == CCF_ENCODING_AUTO && column->bits == UNSET))
			continue;
		if (i < options.nkeys)
			ereport(ERROR,
					(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					 errmsg("key column \"%s\" cannot have an encoding or bits",
							NameStr(TupleDescAttr(index->rd_att, i)->attname)),
					 errhint("Set the width of the key's fingerprint with key_bits.")));
		options.encodings[i - options.nkeys] = column->encoding;
		if (column->bits != UNSET)
			options.max_bits[i - options.nkeys] = column->bits;
	}
	return options;
}

CcfOptions
ccf_declared_options(Relation index)
{
	return resolve_for_index(index, index->rd_options);
}

bool
ccf_filters_under_rls(Relation index)
{
	return index->rd_options != NULL &&
		   ((const IndexOptions *) index->rd_options)->filter_under_rls;
}

void
ccf_check_new_options(Relation index, const bytea *parsed)
{
	if (or_defaults(parsed)->key_columns != or_defaults(index->rd_options)->key_columns)
		(void) resolve_for_index(index, parsed);
}
