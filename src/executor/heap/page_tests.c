/*
 * page_tests.c
 *		Testing a scan's simple quals on the heap page.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "compat.h"
#include "encode/key.h"
#include "encode/numeric_rank.h"
#include "executor/heap/page_tests.h"
#include "plan/key_bounds.h"
#include "plan/page_quals.h"

/* A longer list is searched by halves. */
#define MAX_LINEAR_MEMBERS 8

/* Comparing a string or a numeric takes about as long as passing so many. */
#define VALUE_STRIDES 4

typedef enum Outcome
{
	AS_TESTED,
	ALL_PASS,  /* another test stands for it, or none is needed */
	UNDECIDED, /* its operand is unknown, or a numeric with too many digits */
	NONE_PASS
} Outcome;

typedef struct Test
{
	CcfPageQual qual;
	CcfColumnReader reader;
	CcfStage stage;
	int number; /* among the quals */

	/* Once it is bound */
	Outcome outcome;
	bool outside;	   /* of the range or the list */
	CcfKeyRange range; /* for a comparison of integers; never empty */
	int nmembers;	   /* otherwise, in order: */
	int64 *integers;
	CcfBytes *strings;
	Size longest;
} Test;

static int
compare_integers(const void *a, const void *b)
{
	return (*(const int64 *) a > *(const int64 *) b) -
		   (*(const int64 *) a < *(const int64 *) b);
}

static inline int
compare_strings(const void *a, const void *b)
{
	const CcfBytes *left = a;
	const CcfBytes *right = b;

	if (left->size != right->size)
		return left->size < right->size ? -1 : 1;
	return memcmp(left->data, right->data, left->size);
}

static inline CcfBytes
bytes_of(Datum value, int typlen, bool padded)
{
	CcfBytes bytes = {DatumGetPointer(value), typlen};

	if (typlen == -1)
		bytes = (CcfBytes){VARDATA_ANY(bytes.data), VARSIZE_ANY_EXHDR(bytes.data)};
	while (padded && bytes.size > 0 && bytes.data[bytes.size - 1] == ' ')
		bytes.size--;
	return bytes;
}

static bool
has_integers(const Test *test)
{
	return test->qual.form == CCF_AS_INTEGERS || test->qual.form == CCF_AS_RANKS;
}

static CcfKeyRange
range_of(Test *test, Datum value)
{
	const CcfPageQual *qual = &test->qual;

	if (qual->value_type == BOOLOID)
		return (CcfKeyRange){DatumGetBool(value), DatumGetBool(value)};
	if (qual->form == CCF_AS_RANKS)
	{
		value = Int64GetDatum(ccf_numeric_rank(value));
		if (!ccf_rank_is_exact(DatumGetInt64(value)))
			test->outcome = UNDECIDED;
	}
	return ccf_bound_range(qual->kind, qual->value_type, value);
}

static void
add_member(Test *test, Datum value, Oid type)
{
	CcfKeyRange range;
	CcfBytes bytes;

	if (has_integers(test))
	{
		range = range_of(test, value);
		test->integers[test->nmembers] = range.min;
		test->nmembers += range.min == range.max;
		return;
	}
	bytes = type == NAMEOID ?
				(CcfBytes){DatumGetCString(value), strlen(DatumGetCString(value))} :
				bytes_of(value, get_typlen(type), test->qual.form == CCF_AS_PADDED);
	test->strings[test->nmembers++] = bytes;
	test->longest = Max(test->longest, bytes.size);
}

static void
bind_members(Test *test, Datum operand)
{
	Oid type = getBaseType(exprType((Node *) test->qual.operand));
	Datum *values = &operand;
	bool *nulls = NULL;
	int count = 1;

	if (test->qual.listed)
	{
		ArrayType *array = DatumGetArrayTypeP(operand);
		int16 typlen;
		bool typbyval;
		char typalign;

		get_typlenbyvalalign(ARR_ELEMTYPE(array), &typlen, &typbyval, &typalign);
		deconstruct_array(array, ARR_ELEMTYPE(array), typlen, typbyval, typalign, &values,
						  &nulls, &count);
		type = getBaseType(ARR_ELEMTYPE(array));
	}

	/* Even a NULL is not in an empty list. */
	if (count == 0)
		test->outcome = test->qual.negated ? ALL_PASS : NONE_PASS;
	test->nmembers = 0;
	test->longest = 0;
	if (has_integers(test))
		test->integers = palloc(sizeof(int64) * count);
	else
		test->strings = palloc_extended(sizeof(CcfBytes) * count, MCXT_ALLOC_HUGE);
	for (int i = 0; i < count; i++)
	{
		if (nulls == NULL || !nulls[i])
			add_member(test, values[i], type);
		else if (test->qual.negated)
			test->outcome = NONE_PASS;
	}
	if (has_integers(test))
		qsort(test->integers, test->nmembers, sizeof(int64), compare_integers);
	else
		qsort(test->strings, test->nmembers, sizeof(CcfBytes), compare_strings);
}

static bool
is_range(const Test *test)
{
	return has_integers(test) && !test->qual.listed;
}

/* To be within an empty range is to be outside the full one. */
static void
bind_range(Test *test, Datum operand)
{
	test->range = range_of(test, operand);
	if (test->range.min <= test->range.max)
		return;
	test->range = CCF_FULL_RANGE;
	test->outside = !test->outside;
}

/* Folds a range into an earlier one on its column. */
static void
merge_range(List *tests, Test *next)
{
	for (int i = 0; list_nth(tests, i) != next; i++)
	{
		Test *test = list_nth(tests, i);
		CcfKeyRange both;

		if (!is_range(test) || test->outcome != AS_TESTED || test->outside ||
			test->stage != next->stage || test->qual.attnum != next->qual.attnum)
			continue;
		both = ccf_range_intersect(test->range, next->range);
		next->outcome = both.min <= both.max ? ALL_PASS : NONE_PASS;
		if (both.min <= both.max)
			test->range = both;
		return;
	}
}

static void
bind_tests(CcfPageTests *tests)
{
	MemoryContext caller;
	ListCell *cell;

	ccf_operands_forget(&tests->operands);
	MemoryContextReset(tests->context);
	caller = MemoryContextSwitchTo(tests->context);
	tests->complete = ccf_operands_evaluate(&tests->operands);
	foreach(cell, tests->tests)
	{
		Test *test = lfirst(cell);
		CcfOperandValue operand = tests->operands.values[foreach_current_index(cell)];

		test->outcome = AS_TESTED;
		test->outside = test->qual.negated;
		if (test->qual.form == CCF_AS_NULLS)
			continue;
		if (!operand.known || operand.isnull)
			test->outcome = operand.known ? NONE_PASS : UNDECIDED;
		else if (!is_range(test))
			bind_members(test, operand.datum);
		else
		{
			bind_range(test, operand.datum);
			if (!test->outside && test->outcome == AS_TESTED)
				merge_range(tests->tests, test);
		}
		tests->complete &= test->outcome != UNDECIDED;
	}
	MemoryContextSwitchTo(caller);
	tests->stale = false;
}

/* By the strides to its column, and a string or a numeric counts as some more. */
static int
compare_efforts(const ListCell *a, const ListCell *b)
{
	const Test *tests[] = {lfirst(a), lfirst(b)};
	int efforts[2];

	for (int i = 0; i < 2; i++)
		efforts[i] = tests[i]->qual.form == CCF_AS_NULLS ?
						 0 :
						 tests[i]->reader.nstrides +
							 (tests[i]->qual.form == CCF_AS_INTEGERS ? 0 : VALUE_STRIDES);
	return efforts[0] != efforts[1] ? efforts[0] - efforts[1] :
									  tests[0]->number - tests[1]->number;
}

List *
ccf_page_tests_init(CcfPageTests *tests, List *quals, int nleading, TupleDesc desc,
					EState *estate, CcfEarlyRehearsals *early)
{
	List *others = NIL;
	ListCell *cell;

	*tests =
		(CcfPageTests){.operands = {.estate = estate, .early = early}, .complete = true};
	foreach(cell, quals)
	{
		Test *test = palloc0(sizeof(Test));

		if (!ccf_read_page_qual(lfirst(cell), &test->qual))
		{
			others = lappend(others, lfirst(cell));
			continue;
		}
		test->number = foreach_current_index(cell);
		test->reader = ccf_column_reader(desc, test->qual.attnum);
		test->stage = test->number < nleading ? CCF_LEADING_TESTS :
					  test->reader.fixed || test->qual.form == CCF_AS_NULLS ?
												CCF_CHEAP_TESTS :
												CCF_DEAR_TESTS;
		tests->tests = lappend(tests->tests, test);
		tests->operands.exprs = lappend(tests->operands.exprs, test->qual.operand);
		tests->complete &=
			test->qual.operand == NULL ||
			(IsA(test->qual.operand, Const) && test->qual.form != CCF_AS_RANKS);
	}
	if (tests->tests == NIL)
		return others;
	tests->in_order = list_copy(tests->tests);
	list_sort(tests->in_order, compare_efforts);
	tests->context = AllocSetContextCreate(estate->es_query_cxt, "ccf page tests",
										   ALLOCSET_SMALL_SIZES);
	tests->stale = true;
	ccf_operands_init(&tests->operands);
	return others;
}

void
ccf_page_tests_prepare(CcfPageTests *tests)
{
	if (tests->stale ||
		(tests->operands.awaited != NULL && ccf_operands_have_arrived(&tests->operands)))
		bind_tests(tests);
}

void
ccf_page_tests_rescan(CcfPageTests *tests, const Bitmapset *changed_params)
{
	if (!bms_overlap(tests->operands.params, changed_params))
		return;
	tests->stale = true;
	tests->complete = false;
}

static void
read_values(const Test *test, CcfBatch *batch, uint64 *values, bool *isnull)
{
	if (test->qual.form == CCF_AS_RANKS)
		ccf_batch_ranks(batch, &test->reader, values, isnull);
	else
		(void) ccf_batch_integers(batch, &test->reader, values, isnull);
}

static int
keep_within(const Test *test, CcfBatch *batch)
{
	uint64 values[MaxHeapTuplesPerPage];
	bool isnull[MaxHeapTuplesPerPage];
	uint64 min = (uint64) test->range.min;
	uint64 width = (uint64) test->range.max - min;
	bool outside = test->outside;
	int count = batch->count;
	int kept = 0;

	read_values(test, batch, values, isnull);
	for (int i = 0; i < count; i++)
	{
		batch->rows[kept] = batch->rows[i];
		kept += ((values[i] - min <= width) ^ outside) & !isnull[i];
	}
	batch->count = kept;
	return count - kept;
}

static void
find_integers(const Test *test, CcfBatch *batch, uint8 *found, bool *isnull)
{
	uint64 values[MaxHeapTuplesPerPage];

	read_values(test, batch, values, isnull);
	memset(found, 0, batch->count);
	if (test->nmembers > MAX_LINEAR_MEMBERS)
	{
		for (int i = 0; i < batch->count; i++)
		{
			const int64 *first = test->integers;

			for (int n = test->nmembers; n > 1; n -= n / 2)
				first += first[n / 2] <= (int64) values[i] ? n / 2 : 0;
			found[i] = *first == (int64) values[i];
		}
		return;
	}
	for (int member = 0; member < test->nmembers; member++)
	{
		for (int i = 0; i < batch->count; i++)
			found[i] |= (int64) values[i] == test->integers[member];
	}
}

static inline bool
has_string(const Test *test, CcfBytes bytes)
{
	if (test->nmembers > MAX_LINEAR_MEMBERS)
		return bsearch(&bytes, test->strings, test->nmembers, sizeof(CcfBytes),
					   compare_strings) != NULL;
	for (int i = 0; i < test->nmembers; i++)
	{
		const CcfBytes *member = &test->strings[i];

		if (member->size == bytes.size &&
			(bytes.size == 0 || (member->data[0] == bytes.data[0] &&
								 memcmp(member->data, bytes.data, bytes.size) == 0)))
			return true;
	}
	return false;
}

/* As in texteq, one that is too long is not fetched. */
static pg_noinline bool
has_toasted_string(const Test *test, Datum value)
{
	bool padded = test->qual.form == CCF_AS_PADDED;
	struct varlena *plain;
	bool found;

	if (!padded && toast_raw_datum_size(value) - VARHDRSZ > test->longest)
		return false;
	plain = PG_DETOAST_DATUM_PACKED(value);
	found = has_string(test, bytes_of(PointerGetDatum(plain), -1, padded));
	pfree(plain);
	return found;
}

static void
find_strings(const Test *test, CcfBatch *batch, uint8 *found, bool *isnull)
{
	CcfPrefetcher prefetcher = ccf_batch_prefetcher(batch);
	int typlen = test->reader.typlen;

	for (int i = 0; i < batch->count; i++)
	{
		Datum value =
			ccf_reader_datum(&test->reader, ccf_batch_header(batch, i), &isnull[i]);

		ccf_prefetch_for_row(&prefetcher);
		if (isnull[i])
			found[i] = false;
		else if (typlen == -1 && unlikely(VARATT_IS_EXTERNAL(DatumGetPointer(value)) ||
										  VARATT_IS_COMPRESSED(DatumGetPointer(value))))
			found[i] = has_toasted_string(test, value);
		else
			found[i] = has_string(
				test, bytes_of(value, typlen, test->qual.form == CCF_AS_PADDED));
	}
}

/* The bitmap tells, unless the column was added after the row. */
static void
find_nulls(const Test *test, CcfBatch *batch, uint8 *found)
{
	CcfPrefetcher prefetcher = ccf_batch_prefetcher(batch);
	AttrNumber attnum = test->qual.attnum;

	for (int i = 0; i < batch->count; i++)
	{
		HeapTupleHeader tuple = ccf_batch_header(batch, i);
		bool isnull;

		ccf_prefetch_for_row(&prefetcher);
		if (unlikely(HeapTupleHeaderGetNatts(tuple) < attnum))
			(void) ccf_reader_walk(&test->reader, tuple, &isnull);
		else
			isnull = (tuple->t_infomask & HEAP_HASNULL) != 0 &&
					 att_isnull(attnum - 1, tuple->t_bits);
		found[i] = isnull;
	}
}

static int
apply_test(const Test *test, CcfBatch *batch)
{
	uint8 found[MaxHeapTuplesPerPage];
	bool isnull[MaxHeapTuplesPerPage];

	if (test->outcome == NONE_PASS)
		return ccf_batch_keep(batch, memset(found, 0, batch->count));
	if (is_range(test))
		return keep_within(test, batch);
	if (test->qual.form == CCF_AS_NULLS)
	{
		memset(isnull, 0, batch->count);
		find_nulls(test, batch, found);
	}
	else if (has_integers(test))
		find_integers(test, batch, found, isnull);
	else
		find_strings(test, batch, found, isnull);
	for (int i = 0; i < batch->count; i++)
		found[i] = (found[i] ^ test->outside) & !isnull[i];
	return ccf_batch_keep(batch, found);
}

int
ccf_page_tests_apply(CcfPageTests *tests, CcfBatch *batch, CcfStage stage)
{
	int removed = 0;
	ListCell *cell;

	Assert(!tests->stale);
	foreach(cell, tests->in_order)
	{
		const Test *test = lfirst(cell);

		if ((test->outcome == AS_TESTED || test->outcome == NONE_PASS) &&
			batch->count > 0 && test->stage == stage)
			removed += apply_test(test, batch);
	}
	return removed;
}
