/*
 * test_format.c
 *		Lists of signatures against a plain array, and the decoder against damage.
 */
#include <inttypes.h>

#include "exercise.h"
#include "unit.h"

#define MUTATIONS 4000
#define MAX_SAMPLE_BYTES 2048

typedef struct Sample
{
	uint8_t bytes[MAX_SAMPLE_BYTES];
	size_t size;
} Sample;

/*
 * Makes one signature in each of "count" equal stretches, or crowds them all at
 * the end.
 */
static uint64_t *
make_signatures(uint64_t universe, uint32_t count, bool crowded)
{
	uint64_t *signatures = allocate(count * sizeof(uint64_t));
	uint64_t stretch = universe / count;

	for (uint32_t i = 0; i < count; i++)
		signatures[i] = crowded ? universe - count + i :
								  i * stretch + ccf_scale64(random64(), stretch);
	return signatures;
}

static void
test_list(uint64_t universe, uint32_t count, bool crowded)
{
	uint64_t *signatures = make_signatures(universe, count, crowded);
	CcfSigList list = ccf_siglist_shape(universe, count);
	uint8_t *data = allocate(list.bytes);
	uint32_t *marks = allocate(list.nmarks * sizeof(uint32_t));
	CcfSigCursor cursor = {0, 0};
	uint64_t listed;
	bool right;

	for (uint32_t i = 0; i < count; i++)
		ccf_siglist_put(&list, data, i, signatures[i]);
	right = ccf_siglist_open(&list, data, marks);
	for (uint32_t i = 0; right && i < count; i++)
	{
		uint64_t gap_start = i == 0 ? 0 : signatures[i - 1] + 1;
		uint64_t gap = signatures[i] - gap_start;

		right = ccf_siglist_next(&list, &cursor, &listed) && listed == signatures[i] &&
				ccf_siglist_has(&list, listed) &&
				(gap == 0 ||
				 !ccf_siglist_has(&list, gap_start + ccf_scale64(random64(), gap)));
	}
	ok(right && !ccf_siglist_next(&list, &cursor, &listed) &&
		   list.bytes <= count * (list.low_bits + 3.0) / 8 + 16,
	   "a list of %u %s signatures below %" PRIu64, count, crowded ? "crowded" : "spread",
	   universe);
	free(signatures);
	free(data);
	free(marks);
}

static void
put_numbers(Sample *sample, int count, const uint64_t *numbers)
{
	for (int i = 0; i < count; i++)
		sample->size += ccf_put_number(sample->bytes + sample->size, numbers[i]);
}

#define PUT(sample, ...) \
	put_numbers(sample, sizeof((uint64_t[]){__VA_ARGS__}) / 8, (uint64_t[]){__VA_ARGS__})

static void
put_list(Sample *sample)
{
	CcfSigList list = ccf_siglist_shape(5000, 20);
	uint64_t *signatures = make_signatures(list.universe, list.count, false);

	PUT(sample, CCF_PART_SIGNATURES, list.universe, list.count);
	for (uint32_t i = 0; i < list.count; i++)
		ccf_siglist_put(&list, sample->bytes + sample->size, i, signatures[i]);
	sample->size += list.bytes;
	free(signatures);
}

/* Any bytes are a tile.  With few bits to a fingerprint, random ones form chains. */
static void
put_tiles(Sample *sample, CcfVariantId variant)
{
	CcfParams params = {variant, 4, 20, 2, 4, 1, 8};
	uint8_t code_bits[] = {3, 9};
	CcfLayout layout;

	ccf_layout_init(&layout, &params, 2, code_bits, 200);
	PUT(sample, CCF_PART_TILES, UINT64_C(2) * layout.span, variant, 4, 20, 2, 4, 1, 8,
		layout.bytes);
	PUT(sample, code_bits[0], 0, code_bits[1], 0, UINT64_C(2) * (8 + layout.bytes));
	for (uint64_t tile = 0; tile < 2; tile++)
	{
		ccf_store64(sample->bytes + sample->size, tile * layout.span);
		sample->size += 8;
		for (uint32_t i = 0; i < layout.bytes; i++)
			sample->bytes[sample->size++] = (uint8_t) random64();
	}
}

static Sample
make_sample(CcfVariantId variant)
{
	Sample sample = {.size = CCF_VALUE_HEADER_BYTES};

	/* Every other variant gets version 2 of the format. */
	uint64_t flags = variant % 2 ? CCF_VALUE_NAMESAKES : 0;

	PUT(&sample, flags, 2, variant, 0, 1, 2);
	for (int column = 0; column < 3; column++)
		PUT(&sample, 1, 'a' + column, 0, 0, 0, 0, 1, 1, 0, 0);
	for (int column = 0; column < 3 && flags != 0; column++)
		PUT(&sample, CCF_KIN_ROUNDED, CCF_SPELT_AS_NUMBER, column);
	put_list(&sample);
	put_tiles(&sample, variant);
	ccf_image_seal(sample.bytes, sample.size);
	return sample;
}

static void
test_accidents(const Sample *sample, const char *name)
{
	int accepted = 0;

	for (size_t size = 0; size < sample->size; size++)
		accepted += exercise_value(sample->bytes, size, true) == CCF_DECODE_OK;
	accepted += exercise_value(sample->bytes, sample->size + 1, true) == CCF_DECODE_OK;
	ok(accepted == 0, "%s: no other length is accepted, even with a right checksum",
	   name);

	for (size_t bit = 0; bit < 8 * sample->size; bit++)
	{
		Sample copy = *sample;

		copy.bytes[bit / 8] ^= 1 << bit % 8;
		accepted += exercise_value(copy.bytes, copy.size, false) == CCF_DECODE_OK;
	}
	ok(accepted == 0, "%s: every flipped bit is noticed", name);
}

/*
 * Fails only through the sanitizers.  The counts show that decoding got past the
 * header.
 */
static void
test_mutations(const Sample *sample, const char *name)
{
	int accepted = 0;

	for (int i = 0; i < MUTATIONS; i++)
	{
		Sample copy = *sample;
		int reach = i % 2 ? (int) sample->size : 128;

		for (int n = random_between(1, 3); n > 0; n--)
			copy.bytes[random_between(CCF_VALUE_HEADER_BYTES, reach - 1)] =
				(uint8_t) random_between(0, i % 3 ? 17 : 255);
		accepted += exercise_value(copy.bytes, copy.size, true) == CCF_DECODE_OK;
	}
	ok(accepted > MUTATIONS / 10 && accepted < MUTATIONS * 9 / 10,
	   "%s: %d of %d resealed mutations are accepted, and are safe to probe", name,
	   accepted, MUTATIONS);
}

int
main(void)
{
	static const struct
	{
		uint64_t universe;
		uint32_t count;
	} lists[] = {{1, 1},
				 {64, 64},
				 {1000, 999},
				 {1000, 3},
				 {1 << 24, 20000},
				 {CCF_MAX_UNIVERSE, 1},
				 {CCF_MAX_UNIVERSE, 2000}};

	for (size_t i = 0; i < sizeof(lists) / sizeof(lists[0]); i++)
	{
		test_list(lists[i].universe, lists[i].count, false);
		test_list(lists[i].universe, lists[i].count, true);
	}

	for (int variant = 0; variant < CCF_NUM_VARIANTS; variant++)
	{
		Sample sample = make_sample(variant);
		const char *name = ccf_variant_name(variant);

		ok(exercise_value(sample.bytes, sample.size, false) == CCF_DECODE_OK,
		   "%s: a sound value is accepted", name);
		test_accidents(&sample, name);
		test_mutations(&sample, name);
	}
	return done_testing();
}
