/*
 * key_range.c
 *		How a range of integer keys is stored for a heap page.
 */
#include "postgres.h"

#include "common/int.h"

#include "index/key_range.h"

/*
 * The expected keys are mapped into the second quarter of the offsets, which leaves
 * room for later keys on both sides.
 */
#define EXPECTED_OFFSETS (UINT64CONST(1) << 30)

CcfRangeScale
ccf_range_scale(CcfKeyRange expected)
{
	uint64 width = (uint64) expected.max - (uint64) expected.min;
	CcfRangeScale scale = {0};

	Assert(expected.min <= expected.max);
	while (scale.shift < 32 && width >> scale.shift >= EXPECTED_OFFSETS)
		scale.shift++;
	if (scale.shift == 32 ||
		pg_sub_s64_overflow(expected.min, EXPECTED_OFFSETS << scale.shift, &scale.origin))
		scale.origin = PG_INT64_MIN;
	return scale;
}

static uint32
key_offset(const CcfRangeScale *scale, int64 key)
{
	if (key <= scale->origin)
		return 0;
	return Min(((uint64) key - (uint64) scale->origin) >> scale->shift, PG_UINT32_MAX);
}

/* The least key that has this offset.  Not for offset 0, which has no lower bound. */
static int64
offset_key(const CcfRangeScale *scale, uint32 offset)
{
	return (int64) ((uint64) scale->origin + ((uint64) offset << scale->shift));
}

CcfKeyRange
ccf_range_load(const CcfRangeScale *scale, const uint8 *contents, BlockNumber block)
{
	const uint8 *bytes = contents + block % CCF_RANGES_PER_PAGE * CCF_RANGE_BYTES;
	uint32 low = ~ccf_load32(bytes);
	uint32 high = ccf_load32(bytes + 4);
	CcfKeyRange range = CCF_FULL_RANGE;

	if (low > high)
		return CCF_EMPTY_RANGE;
	if (low > 0)
		range.min = offset_key(scale, low);
	if (high < key_offset(scale, PG_INT64_MAX))
		range.max = offset_key(scale, high + 1) - 1;
	return range;
}

static void
raise_word(CcfChange *change, Size offset, uint32 value)
{
	if (value > ccf_load32(change->page + offset))
		ccf_change_word(change, offset, value);
}

void
ccf_range_store(const CcfRangeScale *scale, CcfChange *change, BlockNumber block,
				CcfKeyRange range)
{
	Size offset = CCF_PAGE_START + block % CCF_RANGES_PER_PAGE * CCF_RANGE_BYTES;

	if (range.min > range.max)
		return;
	raise_word(change, offset, ~key_offset(scale, range.min));
	raise_word(change, offset + 4, key_offset(scale, range.max));
}
