/*
 * word_set.c
 *		The values of a column that may satisfy a predicate.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "encode/codes.h"
#include "encode/operand.h"
#include "encode/word_set.h"

#define ALL_WORDS ((CcfSpan){PG_INT64_MIN, PG_INT64_MAX})

/* Where a constant falls: words below the span are less, and those above it greater. */
typedef struct Place
{
	CcfSpan span;
	bool equal; /* the span is one word, which equals it */
} Place;

static CcfWordSet
empty_set(int capacity)
{
	return (CcfWordSet){
		.spans = palloc_extended((Size) capacity * sizeof(CcfSpan), MCXT_ALLOC_HUGE)};
}

static CcfWordSet
all_values(bool has_null)
{
	CcfWordSet set = empty_set(1);

	set.has_null = has_null;
	set.spans[set.count++] = ALL_WORDS;
	return set;
}

static void
add_span(CcfWordSet *set, int64 low, int64 high)
{
	if (low <= high)
		set->spans[set->count++] = (CcfSpan){low, high};
}

static int
compare_spans(const void *a, const void *b, void *arg)
{
	int64 left = ((const CcfSpan *) a)->low;
	int64 right = ((const CcfSpan *) b)->low;

	return (left > right) - (left < right);
}

/* Sorts the spans, and joins those that overlap. */
static CcfWordSet
normalized(CcfWordSet set)
{
	int kept = 0;

	qsort_interruptible(set.spans, set.count, sizeof(CcfSpan), compare_spans, NULL);
	for (int i = 0; i < set.count; i++)
	{
		if (kept > 0 && set.spans[i].low <= set.spans[kept - 1].high)
			set.spans[kept - 1].high = Max(set.spans[kept - 1].high, set.spans[i].high);
		else
			set.spans[kept++] = set.spans[i];
	}
	set.count = kept;
	return set;
}

/* The words that a normalized set lacks, without NULL. */
static CcfWordSet
complement(CcfWordSet set)
{
	CcfWordSet result = empty_set(set.count + 1);
	int64 next = PG_INT64_MIN;

	for (int i = 0; i < set.count; i++)
	{
		if (set.spans[i].low > next)
			add_span(&result, next, set.spans[i].low - 1);
		if (set.spans[i].high == PG_INT64_MAX)
			return result;
		next = set.spans[i].high + 1;
	}
	add_span(&result, next, PG_INT64_MAX);
	return result;
}

/* Frees both. */
static CcfWordSet
intersection(CcfWordSet a, CcfWordSet b)
{
	CcfWordSet result = empty_set(a.count + b.count);
	int i = 0;
	int j = 0;

	result.has_null = a.has_null && b.has_null;
	while (i < a.count && j < b.count)
	{
		add_span(&result, Max(a.spans[i].low, b.spans[j].low),
				 Min(a.spans[i].high, b.spans[j].high));
		if (a.spans[i].high < b.spans[j].high)
			i++;
		else
			j++;
	}
	pfree(a.spans);
	pfree(b.spans);
	return result;
}

/* The least finite word that is at least the constant, or else above it; or the end. */
static int64
search_words(const CcfOperand *operand, CcfSpan finite, Datum value, bool above)
{
	int64 low = finite.low;
	int64 end = finite.high + 1;

	while (low < end)
	{
		int64 middle = low + (int64) (((uint64) end - (uint64) low) / 2);
		int order = DatumGetInt32(FunctionCall2(
			operand->compare, ccf_integer_datum(middle, operand->column->typlen), value));

		if (order < 0 || (order == 0 && above))
			low = middle + 1;
		else
			end = middle;
	}
	return low;
}

/* Between date, timestamp and timestamptz, whose comparisons raise no error. */
static Place
place_in_time(const CcfOperand *operand, Datum value)
{
	CcfSpan finite = {MIN_TIMESTAMP, END_TIMESTAMP - 1};
	CcfSpan span;

	if (operand->column->hasher.kind == CCF_KEY_DATE)
		finite = (CcfSpan){DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE,
						   DATE_END_JULIAN - POSTGRES_EPOCH_JDATE - 1};
	span.low = search_words(operand, finite, value, false);
	span.high = search_words(operand, finite, value, true) - 1;

	/* At either end, nothing is known of the infinity beyond it. */
	if (span.low == finite.low)
		span.low = PG_INT64_MIN;
	if (span.high == finite.high)
		span.high = PG_INT64_MAX;
	return (Place){span, span.low == span.high};
}

static Place
place_constant(const CcfOperand *operand, Datum value)
{
	CcfKeyKind kind = operand->column->hasher.kind;

	if (operand->word_length > 0)
	{
		int64 word = ccf_datum_integer(value, operand->word_length);

		return (Place){{word, word}, true};
	}
	if (kind == CCF_KEY_TIMESTAMP && operand->type == TIMESTAMPTZOID)
	{
		CcfSpan span = ccf_instant_span(DatumGetTimestampTz(value));

		return (Place){span, span.low == span.high};
	}
	if (kind != CCF_KEY_INT && operand->compare != NULL &&
		(operand->type == DATEOID || operand->type == TIMESTAMPOID ||
		 operand->type == TIMESTAMPTZOID))
		return place_in_time(operand, value);
	return (Place){ALL_WORDS, false};
}

/* Adds up to two spans. */
static void
add_comparison(CcfWordSet *set, CcfPredicateKind kind, Place place)
{
	CcfSpan span = place.span;

	if (kind == CCF_PRED_EQ)
		add_span(set, span.low, span.high);
	if (kind == CCF_PRED_LE || kind == CCF_PRED_LT || kind == CCF_PRED_NE)
	{
		if (kind == CCF_PRED_LE || !place.equal)
			add_span(set, PG_INT64_MIN, span.high);
		else if (span.low > PG_INT64_MIN)
			add_span(set, PG_INT64_MIN, span.low - 1);
	}
	if (kind == CCF_PRED_GE || kind == CCF_PRED_GT || kind == CCF_PRED_NE)
	{
		if (kind == CCF_PRED_GE || !place.equal)
			add_span(set, span.low, PG_INT64_MAX);
		else if (span.high < PG_INT64_MAX)
			add_span(set, span.high + 1, PG_INT64_MAX);
	}
}

static CcfWordSet
compile_comparison(const CcfPredicate *predicate, CcfColumn *column)
{
	CcfWordSet set = empty_set(2 * predicate->nvalues);
	CcfOperand operand;

	ccf_operand_init(&operand, column, predicate->value_type);
	for (int i = 0; i < predicate->nvalues; i++)
	{
		CHECK_FOR_INTERRUPTS();
		add_comparison(&set, predicate->kind,
					   place_constant(&operand, predicate->values[i]));
	}
	return normalized(set);
}

static CcfWordSet
compile_sieve(const CcfPredicate *predicate, const CcfCodec *codec)
{
	const CcfDictionary *dictionary = &codec->dictionary;
	CcfWordSet rejected = empty_set(dictionary->count);
	bool *pass = ccf_sift(predicate, codec);

	for (int i = 0; i < dictionary->count; i++)
	{
		int64 word = ccf_datum_integer(dictionary->values[i], codec->column->typlen);

		if (!pass[i])
			add_span(&rejected, word, word);
	}
	pfree(pass);
	return complement(normalized(rejected));
}

static CcfWordSet
compile_disjunction(List *args, int attr, CcfCodec *codec)
{
	CcfWordSet set = empty_set(0);
	Size capacity = 0;
	ListCell *cell;

	foreach(cell, args)
	{
		CcfWordSet one = ccf_compile_words(lfirst(cell), attr, codec);

		if ((Size) set.count + one.count > capacity)
		{
			capacity = 2 * ((Size) set.count + one.count);
			set.spans = repalloc_huge(set.spans, capacity * sizeof(CcfSpan));
		}
		memcpy(set.spans + set.count, one.spans, one.count * sizeof(CcfSpan));
		set.count += one.count;
		set.has_null |= one.has_null;
		pfree(one.spans);
	}
	return normalized(set);
}

CcfWordSet
ccf_compile_words(const CcfPredicate *predicate, int attr, CcfCodec *codec)
{
	CcfWordSet set;
	ListCell *cell;

	Assert(ccf_key_is_linear(codec->column->hasher.kind));
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (predicate->kind == CCF_PRED_OR)
		return compile_disjunction(predicate->args, attr, codec);
	if (predicate->kind == CCF_PRED_AND)
	{
		set = all_values(true);
		foreach(cell, predicate->args)
			set = intersection(set, ccf_compile_words(lfirst(cell), attr, codec));
		return set;
	}

	if (predicate->attr != attr || predicate->kind == CCF_PRED_NOT_NULL)
		return all_values(predicate->attr != attr);
	if (predicate->kind == CCF_PRED_SIEVE)
		return compile_sieve(predicate, codec);
	if (predicate->kind != CCF_PRED_IS_NULL)
		return compile_comparison(predicate, codec->column);
	set = empty_set(0);
	set.has_null = true;
	return set;
}
