/*
 * sort_records.c
 *		Encoded rows as a build sorts them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "index/sort_records.h"

/* More buckets than this would not stay in the processor's cache. */
#define MAX_RADIX_BITS 10
#define MAX_INSERTION_SORT 24
#define CACHE_LINE_BYTES 64

/*
 * A key with this many distinct rows has overflowed, so missing its repeats does
 * no harm.
 */
#define MAX_REMEMBERED (CCF_MAX_KEY_ENTRIES + 1)
#define SLOT_BITS 11
#define NUM_SLOTS (1 << SLOT_BITS)

StaticAssertDecl(MAX_REMEMBERED < NUM_SLOTS, "a search must end at an empty slot");

struct CcfRepeats
{
	int words;
	int count;
	uint64 generation; /* new for each key; a slot with an older one is empty */
	struct
	{
		uint64 generation;
		const uint64 *record;
	} slots[NUM_SLOTS];
	uint64 records[FLEXIBLE_ARRAY_MEMBER];
};

static pg_attribute_always_inline void
insertion_sort(uint64 *records, uint32 count, int words)
{
	for (Size i = 1; i < count; i++)
	{
		uint64 moving[CCF_MAX_RECORD_WORDS];
		uint64 *place = records + i * words;

		ccf_record_copy(moving, place, words);
		for (; place > records && place[-words] > (moving[0] | ~CCF_HASH_MASK);
			 place -= words)
			ccf_record_copy(place, place - words, words);
		ccf_record_copy(place, moving, words);
	}
}

/* Distributes by the highest bits in which the hashes differ, then sorts each bucket. */
static pg_attribute_always_inline void
radix_sort(uint64 *records, uint64 *scratch, uint32 count, int words)
{
	uint32 ends[1 << MAX_RADIX_BITS];
	uint64 differing = 0;
	uint32 start = 0;
	uint32 mask;
	int bits;
	int shift;

	for (Size i = 1; i < count; i++)
		differing |= records[i * words] ^ records[0];
	if ((differing & CCF_HASH_MASK) == 0)
		return;
	CHECK_FOR_INTERRUPTS();

	bits = Min(pg_leftmost_one_pos32(count), MAX_RADIX_BITS);
	shift = pg_leftmost_one_pos64(differing) + 1 - bits;
	mask = (1U << bits) - 1;
	memset(ends, 0, sizeof(uint32) << bits);
	for (Size i = 0; i < count; i++)
		ends[records[i * words] >> shift & mask]++;
	for (uint32 bucket = 0, total = 0; bucket <= mask; bucket++)
	{
		total += ends[bucket];
		ends[bucket] = total - ends[bucket];
	}
	for (Size i = 0; i < count; i++)
	{
		uint64 *place =
			scratch + (Size) ends[records[i * words] >> shift & mask]++ * words;

		/* The hardware prefetcher cannot follow this many streams of writes. */
		__builtin_prefetch((char *) place + CACHE_LINE_BYTES, 1);
		ccf_record_copy(place, records + i * words, words);
	}
	memcpy(records, scratch, (Size) count * words * sizeof(uint64));

	for (uint32 bucket = 0; bucket <= mask; start = ends[bucket++])
	{
		if (ends[bucket] - start > MAX_INSERTION_SORT)
			ccf_records_sort(records + (Size) start * words, scratch,
							 ends[bucket] - start, words);
	}

	/* No record is now outside its bucket, and only small buckets are out of order. */
	insertion_sort(records, count, words);
}

void
ccf_records_sort(uint64 *records, uint64 *scratch, uint32 count, int words)
{
	Assert(words >= 1 && words <= CCF_MAX_RECORD_WORDS);

	/* The usual widths get loops of their own. */
	if (words == 1)
		radix_sort(records, scratch, count, 1);
	else if (words == 2)
		radix_sort(records, scratch, count, 2);
	else
		radix_sort(records, scratch, count, words);
}

CcfRepeats *
ccf_repeats_create(int words)
{
	CcfRepeats *repeats =
		palloc0(offsetof(CcfRepeats, records) + MAX_REMEMBERED * words * sizeof(uint64));

	repeats->words = words;
	return repeats;
}

void
ccf_repeats_reset(CcfRepeats *repeats)
{
	repeats->count = 0;
}

bool
ccf_is_repeat(CcfRepeats *repeats, const uint64 *record)
{
	int words = repeats->words;
	uint64 mixed = 0;
	uint64 *copy;
	uint32 slot;

	Assert(repeats->count == 0 ||
		   (record[0] & CCF_HASH_MASK) >= (repeats->records[0] & CCF_HASH_MASK));
	if (repeats->count == 0 || ((record[0] ^ repeats->records[0]) & CCF_HASH_MASK) != 0)
	{
		repeats->generation++;
		repeats->count = 0;
	}

	for (int i = 0; i < words; i++)
		mixed = (mixed ^ record[i]) * CCF_GOLDEN;
	for (slot = mixed >> (64 - SLOT_BITS);
		 repeats->slots[slot].generation == repeats->generation;
		 slot = (slot + 1) % NUM_SLOTS)
	{
		if (ccf_records_equal(repeats->slots[slot].record, record, words))
			return true;
	}

	if (repeats->count < MAX_REMEMBERED)
	{
		copy = repeats->records + repeats->count++ * words;
		ccf_record_copy(copy, record, words);
		repeats->slots[slot].generation = repeats->generation;
		repeats->slots[slot].record = copy;
	}
	return false;
}
