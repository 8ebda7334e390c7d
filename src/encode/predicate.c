/*
 * predicate.c
 *		From a predicate to the codes that may satisfy it.
 *
 * Only the support functions of the column's operator families are called,
 * never the operator itself, so no value in a dictionary can raise an error.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/nbtree.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "encode/codes.h"
#include "encode/operand.h"
#include "encode/predicate.h"

/* A set of one column's codes. */
typedef struct CodeSet
{
	CcfCodec *codec;
	int attr;
	int nwords;
	uint32 *words;
} CodeSet;

/*
 * Where a constant falls among sorted values: those before "below" are less,
 * and those from "above" on are greater.
 */
typedef struct Place
{
	int below;
	int above;
	bool equal; /* those between are known to equal it */
} Place;

CcfPredicateKind
ccf_strategy_kind(int strategy)
{
	static const CcfPredicateKind kinds[] = {[BTLessStrategyNumber] = CCF_PRED_LT,
											 [BTLessEqualStrategyNumber] = CCF_PRED_LE,
											 [BTEqualStrategyNumber] = CCF_PRED_EQ,
											 [BTGreaterEqualStrategyNumber] = CCF_PRED_GE,
											 [BTGreaterStrategyNumber] = CCF_PRED_GT};

	Assert(strategy >= BTLessStrategyNumber && strategy <= BTMaxStrategyNumber);
	return kinds[strategy];
}

static bool
classify_ordering(const CcfColumn *column, Oid opno, CcfPredicateKind *kind,
				  Oid *value_type)
{
	int strategy;
	Oid left_type;

	if (!op_in_opfamily(opno, column->btree_family))
		return false;
	get_op_opfamily_properties(opno, column->btree_family, false, &strategy, &left_type,
							   value_type);
	*kind = ccf_strategy_kind(strategy);
	return left_type == column->btree_type;
}

static bool
classify_member(const CcfColumn *column, Oid opno, CcfPredicateKind *kind,
				Oid *value_type)
{
	Oid left_type;

	if (OidIsValid(column->btree_family))
		return classify_ordering(column, opno, kind, value_type);
	if (!ccf_equality_is_hashed(opno, column->collation, column->type, column->collation))
		return false;
	op_input_types(opno, &left_type, value_type);
	*kind = CCF_PRED_EQ;
	return left_type == column->hasher.input_type;
}

bool
ccf_classify_operator(const CcfColumn *column, Oid opno, Oid input_collation,
					  CcfPredicateKind *kind, Oid *value_type)
{
	if (!classify_member(column, opno, kind, value_type))
	{
		Oid negator = get_negator(opno);

		if (!OidIsValid(negator) || !classify_member(column, negator, kind, value_type) ||
			*kind != CCF_PRED_EQ)
			return false;
		*kind = CCF_PRED_NE;
	}
	if (!op_strict(opno))
		return false;
	if (*kind == CCF_PRED_EQ || *kind == CCF_PRED_NE)
		return ccf_collations_agree(column->hasher.kind, input_collation,
									column->collation);
	return !OidIsValid(column->collation) || input_collation == column->collation;
}

static Place
place_words(const CcfSorted *sorted, int64 low, int64 high)
{
	return (Place){low == PG_INT64_MIN ? 0 : ccf_count_words(sorted, low - 1),
				   ccf_count_words(sorted, high), low == high};
}

static Place
place_value(const CcfSorted *sorted, CcfOperand *operand, Datum value)
{
	const CcfColumn *column = operand->column;

	if (operand->word_length > 0)
	{
		int64 word = ccf_datum_integer(value, operand->word_length);

		return place_words(sorted, word, word);
	}
	if (column->hasher.kind == CCF_KEY_TIMESTAMP && operand->type == TIMESTAMPTZOID)
	{
		CcfSpan span = ccf_instant_span(DatumGetTimestampTz(value));

		return place_words(sorted, span.low, span.high);
	}
	if (operand->compare == NULL)
		return (Place){0, sorted->count, false};
	return (Place){
		ccf_count_values(sorted, operand->compare, column->collation, value, false),
		ccf_count_values(sorted, operand->compare, column->collation, value, true), true};
}

typedef struct SortItem
{
	Datum value;
	int64 word;
	uint16 code;
} SortItem;

static int
compare_items(const void *left, const void *right, void *arg)
{
	const SortItem *a = left;
	const SortItem *b = right;
	CcfColumn *column = arg;

	if (OidIsValid(column->btree_family))
		return ccf_column_compare(column, a->value, b->value);
	return (a->word > b->word) - (a->word < b->word);
}

/* The dictionary in the column's order or, if there is none, in that of its hashes. */
static const CcfSorted *
sorted_entries(CcfCodec *codec)
{
	const CcfDictionary *dictionary = &codec->dictionary;
	CcfColumn *column = codec->column;
	MemoryContext caller;
	SortItem *items;

	if (codec->sorted.count == dictionary->count)
		return &codec->sorted;

	items = palloc(dictionary->count * sizeof(SortItem));
	for (int i = 0; i < dictionary->count; i++)
	{
		items[i].value = dictionary->values[i];
		items[i].word = OidIsValid(column->btree_family) ?
							dictionary->tags[i] :
							ccf_hash_datum(&column->hasher, items[i].value);
		items[i].code = CCF_CODE_FIRST + i;
	}
	qsort_interruptible(items, dictionary->count, sizeof(SortItem), compare_items,
						column);

	caller = MemoryContextSwitchTo(dictionary->context);
	ccf_sorted_allocate(&codec->sorted, dictionary->count);
	codec->sorted_codes = palloc(dictionary->count * sizeof(uint16));
	MemoryContextSwitchTo(caller);
	for (int i = 0; i < dictionary->count; i++)
	{
		codec->sorted.values[i] = items[i].value;
		codec->sorted.words[i] = items[i].word;
		codec->sorted_codes[i] = items[i].code;
	}
	codec->sorted.count = dictionary->count;
	pfree(items);
	return &codec->sorted;
}

static CodeSet
empty_like(const CodeSet *model)
{
	CodeSet set = *model;

	set.words = palloc0(set.nwords * sizeof(uint32));
	return set;
}

/* Adds the codes from "first" up to, but not including, "end". */
static void
add_codes(CodeSet *set, int first, int end)
{
	Assert(first >= 0 && end <= set->nwords * 32);
	while (first < end)
	{
		int count = Min(end - first, 32 - first % 32);

		set->words[first / 32] |= (PG_UINT32_MAX >> (32 - count)) << (first % 32);
		first += count;
	}
}

static void
add_all_values(CodeSet *set)
{
	add_codes(set, CCF_CODE_FIRST, ccf_code_count(set->codec));
}

/* The same, for positions in the sorted dictionary. */
static void
add_entries(CodeSet *set, int first, int end)
{
	Assert(first >= end || (first >= 0 && end <= set->codec->sorted.count));
	for (int i = first; i < end; i++)
		ccf_codeset_add(set->words, set->codec->sorted_codes[i]);
}

/* The same, for the bins or buckets of the rest. */
static void
add_rest(CodeSet *set, int first, int end)
{
	int base = ccf_first_rest_code(set->codec);

	Assert(!set->codec->rest_in_use || (first >= 0 && end <= set->codec->nrest));
	if (set->codec->rest_in_use)
		add_codes(set, base + first, base + end);
}

/* Whether a look-up by the constant's bytes finds the only entry that can equal it. */
static bool
has_exact_image(const CcfOperand *operand)
{
	return operand->column->exact_image && operand->hasher != NULL &&
		   (operand->native || operand->hasher->kind != CCF_KEY_GENERIC);
}

static int
find_image(const CcfCodec *codec, const CcfOperand *operand, Datum value)
{
	Assert(has_exact_image(operand));
	if (operand->word_length > 0)
		return ccf_dictionary_find_word(&codec->dictionary,
										ccf_datum_integer(value, operand->word_length));
	if (operand->native)
		return ccf_dictionary_find(&codec->dictionary, value);
	return ccf_dictionary_find_bytes(&codec->dictionary,
									 ccf_datum_bytes(operand->hasher, value));
}

/*
 * The first bin with a value that is not less than the constant.  A constant of
 * another type can equal both a bound and values before it.
 */
static int
first_bin(const CcfOperand *operand, Place place)
{
	return operand->native || operand->word_length > 0 ? place.above : place.below;
}

static void
add_equal_entries(CodeSet *set, CcfOperand *operand, Datum value)
{
	const CcfSorted *sorted = sorted_entries(set->codec);
	Place place;

	if (!OidIsValid(operand->column->btree_family) && operand->hasher != NULL)
	{
		int64 hash = (int64) ccf_hash_datum(operand->hasher, value);

		place = place_words(sorted, hash, hash);
	}
	else
		place = place_value(sorted, operand, value);
	add_entries(set, place.below, place.above);
}

static void
add_equal(CodeSet *set, CcfOperand *operand, Datum value)
{
	CcfCodec *codec = set->codec;
	int entry;

	if (codec->finder != NULL && operand->hasher == NULL)
		add_codes(set, CCF_CODE_FIRST, ccf_first_rest_code(codec));
	else if (codec->finder != NULL)
		codec->finder(codec->finder_arg, ccf_hash_datum(operand->hasher, value),
					  set->words);
	else if (!has_exact_image(operand))
		add_equal_entries(set, operand, value);
	else if ((entry = find_image(codec, operand, value)) >= 0)
	{
		ccf_codeset_add(set->words, CCF_CODE_FIRST + entry);
		return;
	}

	if (!codec->rest_in_use)
		return;
	if (codec->bounds.count > 0)
	{
		Place place = place_value(&codec->bounds, operand, value);

		add_rest(set, first_bin(operand, place), place.above + 1);
	}
	else if (operand->hasher != NULL)
	{
		int bucket = ccf_hash_bucket(codec, ccf_hash_datum(operand->hasher, value));

		add_rest(set, bucket, bucket + 1);
	}
	else
		add_rest(set, 0, codec->nrest);
}

static void
add_unequal(CodeSet *set, CcfOperand *operand, Datum value)
{
	CcfCodec *codec = set->codec;

	if (has_exact_image(operand))
	{
		int entry = find_image(codec, operand, value);

		add_codes(set, CCF_CODE_FIRST, CCF_CODE_FIRST + entry);
		add_codes(set, CCF_CODE_FIRST + entry + 1, ccf_code_count(codec));
	}
	else
	{
		Place place = place_value(sorted_entries(codec), operand, value);

		add_entries(set, 0, place.equal ? place.below : place.above);
		add_entries(set, place.above, codec->dictionary.count);
		add_rest(set, 0, codec->nrest);
	}
}

/* How many entries of the sorted dictionary, and how many bins, a range covers. */
typedef struct Reach
{
	int entries;
	int bins;
} Reach;

/* Counts from the least value for < and <=, and from the greatest for > and >=. */
static Reach
range_reach(CcfCodec *codec, CcfOperand *operand, CcfPredicateKind kind, Datum value)
{
	const CcfSorted *bounds = &codec->bounds;
	Place entry = place_value(sorted_entries(codec), operand, value);
	Place bin = place_value(bounds, operand, value);
	bool strict = kind == CCF_PRED_LT || kind == CCF_PRED_GT;
	int first = first_bin(operand, bin);
	Reach reach;

	Assert(kind >= CCF_PRED_LT && kind <= CCF_PRED_GE);
	if (kind == CCF_PRED_LT || kind == CCF_PRED_LE)
	{
		reach.entries = strict && entry.equal ? entry.below : entry.above;
		reach.bins = (strict && bin.equal ? bin.below : bin.above) + 1;
	}
	else
	{
		/* For integers, "> c" is ">= c + 1", which may skip one more bin. */
		if (strict && operand->word_length > 0 && first < bounds->count &&
			bounds->words[first] - 1 == ccf_datum_integer(value, operand->word_length))
			first++;
		reach.entries =
			codec->dictionary.count - (strict && entry.equal ? entry.above : entry.below);
		reach.bins = codec->nrest - first;
	}
	if (bounds->count == 0)
		reach.bins = codec->nrest;
	return reach;
}

static void
add_range(CodeSet *set, CcfPredicateKind kind, Reach reach)
{
	int nentries = set->codec->dictionary.count;
	int nbins = set->codec->nrest;

	if (kind == CCF_PRED_LT || kind == CCF_PRED_LE)
	{
		add_entries(set, 0, reach.entries);
		add_rest(set, 0, reach.bins);
	}
	else
	{
		add_entries(set, nentries - reach.entries, nentries);
		add_rest(set, nbins - reach.bins, nbins);
	}
}

/*
 * Operators on "record" accept a row of any type, and raise an error if it is not
 * the column's.
 */
static bool
is_other_row_type(const CcfColumn *column, Datum value)
{
	return column->hasher.input_type == RECORDOID &&
		   HeapTupleHeaderGetTypeId(DatumGetHeapTupleHeader(value)) != column->type;
}

static void
add_comparison(CodeSet *set, const CcfPredicate *predicate)
{
	CcfColumn *column = set->codec->column;
	Reach widest = {0, 0};
	CcfOperand operand;

	ccf_operand_init(&operand, column, predicate->value_type);
	for (int i = 0; i < predicate->nvalues; i++)
	{
		Datum value = predicate->values[i];

		CHECK_FOR_INTERRUPTS();
		if (operand.hasher != NULL && operand.hasher->typlen == -1)
			value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));

		/* "<> ANY" of two or more constants is true of nearly any value. */
		if (is_other_row_type(column, value) || (predicate->kind == CCF_PRED_NE && i > 0))
		{
			add_all_values(set);
			return;
		}

		if (predicate->kind == CCF_PRED_EQ)
			add_equal(set, &operand, value);
		else if (predicate->kind == CCF_PRED_NE)
			add_unequal(set, &operand, value);
		else
		{
			Reach reach = range_reach(set->codec, &operand, predicate->kind, value);

			widest.entries = Max(widest.entries, reach.entries);
			widest.bins = Max(widest.bins, reach.bins);
		}
	}
	add_range(set, predicate->kind, widest);
}

static void
add_sifted(CodeSet *set, const CcfPredicate *predicate)
{
	const CcfDictionary *dictionary = &set->codec->dictionary;
	bool *pass = ccf_sift(predicate, set->codec);

	for (int i = 0; i < dictionary->count; i++)
	{
		if (pass[i])
			ccf_codeset_add(set->words, CCF_CODE_FIRST + i);
	}
	add_rest(set, 0, set->codec->nrest);
	pfree(pass);
}

static void add_matches(CodeSet *set, const CcfPredicate *predicate);

static void
add_conjunction(CodeSet *set, List *args)
{
	CodeSet common = empty_like(set);
	CodeSet one = empty_like(set);
	ListCell *cell;

	add_codes(&common, CCF_CODE_NULL, ccf_code_count(set->codec));
	foreach(cell, args)
	{
		add_matches(&one, lfirst(cell));
		for (int i = 0; i < set->nwords; i++)
		{
			common.words[i] &= one.words[i];
			one.words[i] = 0;
		}
	}
	for (int i = 0; i < set->nwords; i++)
		set->words[i] |= common.words[i];
	pfree(common.words);
	pfree(one.words);
}

/* Adds the codes that the set's column may have in a row that satisfies the predicate. */
static void
add_matches(CodeSet *set, const CcfPredicate *predicate)
{
	ListCell *cell;

	check_stack_depth();
	if (predicate->kind == CCF_PRED_AND)
		add_conjunction(set, predicate->args);
	else if (predicate->kind == CCF_PRED_OR)
	{
		foreach(cell, predicate->args)
			add_matches(set, lfirst(cell));
	}
	else if (predicate->attr != set->attr)
		add_codes(set, CCF_CODE_NULL, ccf_code_count(set->codec));
	else if (predicate->kind == CCF_PRED_IS_NULL)
		ccf_codeset_add(set->words, CCF_CODE_NULL);
	else if (predicate->kind == CCF_PRED_NOT_NULL)
		add_all_values(set);
	else if (predicate->kind == CCF_PRED_SIEVE)
		add_sifted(set, predicate);
	else
		add_comparison(set, predicate);
}

bool *
ccf_sift(const CcfPredicate *predicate, const CcfCodec *codec)
{
	const CcfDictionary *dictionary = &codec->dictionary;
	bool *pass = palloc(dictionary->count * sizeof(bool));

	memset(pass, true, dictionary->count * sizeof(bool));
	if (dictionary->count > 0)
		predicate->sieve(predicate->sieve_arg, dictionary->values, dictionary->count,
						 pass);
	return pass;
}

int
ccf_count_equalities(const CcfPredicate *predicate, int attr)
{
	int total = CCF_UNNAMED;
	ListCell *cell;

	check_stack_depth();
	if (predicate == NULL)
		return CCF_UNNAMED;
	if (predicate->kind != CCF_PRED_AND && predicate->kind != CCF_PRED_OR)
	{
		if (predicate->attr != attr)
			return CCF_UNNAMED;
		if (predicate->kind == CCF_PRED_IS_NULL || predicate->kind == CCF_PRED_NOT_NULL)
			return 0;
		return predicate->kind == CCF_PRED_EQ ? predicate->nvalues : CCF_NOT_ONLY_EQUAL;
	}

	/* An empty OR rules out every code, whatever the column. */
	if (predicate->kind == CCF_PRED_OR && predicate->args == NIL)
		return 0;
	foreach(cell, predicate->args)
	{
		int count = ccf_count_equalities(lfirst(cell), attr);

		if (count != CCF_UNNAMED)
			total = (int) Min((int64) Max(total, 0) + count, CCF_NOT_ONLY_EQUAL);
	}
	return total;
}

CcfQuery *
ccf_compile_query(const CcfPredicate *predicate, CcfCodec *const *codecs,
				  const CcfLayout *layout)
{
	CcfQuery *query = palloc0(sizeof(CcfQuery));

	if (predicate == NULL)
		return query;

	query->terms = palloc(layout->nattrs * sizeof(CcfTerm));
	for (int attr = 0; attr < layout->nattrs; attr++)
	{
		CodeSet set = {codecs[attr], attr};
		int bits;

		if (set.codec == NULL)
			continue;
		bits = Max(layout->code_bits[attr], ccf_codec_bits(set.codec));
		set.nwords = (int) ccf_codeset_words(bits);
		set = empty_like(&set);
		ccf_codeset_add(set.words, CCF_CODE_ANY);
		add_matches(&set, predicate);

		if (pg_popcount((char *) set.words, set.nwords * sizeof(uint32)) ==
			(uint64) ccf_code_count(set.codec))
			pfree(set.words);
		else
		{
			query->terms[query->nterms].attr = attr;
			query->terms[query->nterms++].codes = set.words;
		}
	}
	ccf_query_prepare(query, layout);
	return query;
}
