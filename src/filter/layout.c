/*
 * layout.c
 *		Fitting a tile into a given number of bytes.
 */
#include "filter/layout.h"

#include "filter/variant.h"

/* Vector loads read 16 bytes from any field's position. */
#define TILE_PADDING 16

/* A key may take at most one slot in this many, so that tiles pack densely. */
#define MIN_KEYS_PER_TILE 16

CcfParams
ccf_default_params(void)
{
	CcfParams params = {.variant = CCF_CHAINED,
						.key_bits = CCF_DEFAULT_KEY_BITS,
						.bloom_bits = CCF_DEFAULT_BLOOM_BITS,
						.bloom_hashes = CCF_DEFAULT_BLOOM_HASHES,
						.bucket_size = CCF_DEFAULT_BUCKET_SIZE,
						.max_dupes = CCF_DEFAULT_MAX_DUPES,
						.max_chain = CCF_DEFAULT_MAX_CHAIN};

	return params;
}

static const CcfVariant *const variants[CCF_NUM_VARIANTS] = {
	[CCF_CHAINED] = &ccf_chained_variant,
	[CCF_MIXED] = &ccf_mixed_variant,
	[CCF_BLOOM] = &ccf_bloom_variant,
	[CCF_PLAIN] = &ccf_plain_variant};

const char *
ccf_variant_name(CcfVariantId variant)
{
	return variants[variant]->name;
}

static bool
between(int value, int min, int max)
{
	return value >= min && value <= max;
}

static bool
params_are_valid(const CcfParams *params)
{
	return params->variant < CCF_NUM_VARIANTS &&
		   between(params->key_bits, CCF_MIN_KEY_BITS, CCF_MAX_KEY_BITS) &&
		   between(params->bloom_bits, CCF_MIN_BLOOM_BITS, CCF_MAX_BLOOM_BITS) &&
		   between(params->bloom_hashes, CCF_MIN_BLOOM_HASHES, CCF_MAX_BLOOM_HASHES) &&
		   between(params->bucket_size, CCF_MIN_BUCKET_SIZE, CCF_MAX_BUCKET_SIZE) &&
		   between(params->max_dupes, CCF_MIN_MAX_DUPES, params->bucket_size) &&
		   between(params->max_chain, CCF_MIN_MAX_CHAIN, CCF_MAX_MAX_CHAIN);
}

static uint32_t
gcd(uint32_t a, uint32_t b)
{
	while (b != 0)
	{
		uint32_t rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

static void
choose_strides(CcfLayout *layout)
{
	for (uint32_t i = 0; i < CCF_NUM_STRIDES; i++)
	{
		uint32_t stride = 1 + i * (layout->half - 1) / CCF_NUM_STRIDES;

		/* H - 1 is coprime to H, so this stops there at the latest. */
		while (gcd(layout->half, stride) != 1)
			stride++;
		layout->strides[i] = (uint16_t) stride;
	}
}

/* Chooses H to fit max_bytes, and gives each field's column its offset. */
static bool
place_fields(CcfLayout *layout, uint32_t max_bytes)
{
	uint32_t pair_slots = 2U * layout->params.bucket_size;
	uint32_t slot_bits = layout->width[CCF_FIELD_FINGERPRINT];
	uint64_t fitting;

	for (int field = CCF_FIELD_FLAG; field < layout->nfields; field++)
		slot_bits += layout->width[field];
	if (max_bytes < TILE_PADDING)
		return false;

	/* Eight slots take whole bytes in every column. */
	fitting = (uint64_t) ((max_bytes - TILE_PADDING) / slot_bits) * 8;
	layout->half = CCF_MIN(CCF_MIN(fitting, CCF_MAX_SLOTS) / pair_slots, CCF_MAX_HALF);
	layout->nslots = layout->half * pair_slots;
	layout->span = layout->half * ((1U << layout->params.key_bits) - 1);

	for (int field = 0; field < layout->nfields; field++)
	{
		layout->offset[field] = layout->bytes;
		layout->bytes += (layout->nslots + 7) / 8 * layout->width[field];
	}
	layout->bytes += TILE_PADDING;
	return layout->half >= 2;
}

bool
ccf_layout_init(CcfLayout *layout, const CcfParams *params, int nattrs,
				const uint8_t *code_bits, uint32_t max_bytes)
{
	int most_entries;

	if (!params_are_valid(params) || !between(nattrs, 0, CCF_MAX_ATTRS))
		return false;

	memset(layout, 0, sizeof(*layout));
	layout->params = *params;
	layout->nattrs = nattrs;
	layout->width[CCF_FIELD_FINGERPRINT] = params->key_bits;
	layout->nfields = CCF_FIELD_LANES + nattrs;
	layout->pair_copies = 1;
	layout->chain_length = 1;
	for (int attr = 0; attr < nattrs; attr++)
	{
		if (!between(code_bits[attr], 1, CCF_MAX_ATTR_BITS))
			return false;
		layout->code_bits[attr] = code_bits[attr];
		layout->width[CCF_FIELD_LANES + attr] = code_bits[attr];
	}

	/* Without attributes, every variant is an ordinary cuckoo filter. */
	layout->variant = nattrs > 0 ? variants[params->variant] : &ccf_plain_variant;
	if (nattrs > 0)
		layout->variant->shape(layout);
	if (!place_fields(layout, max_bytes))
		return false;

	most_entries = CCF_MIN((int) layout->nslots / MIN_KEYS_PER_TILE, CCF_MAX_KEY_ENTRIES);
	layout->chain_length =
		CCF_MIN(layout->chain_length, most_entries / layout->pair_copies);
	layout->chain_length = CCF_MIN(layout->chain_length, (int) layout->half);
	layout->chain_length = CCF_MAX(layout->chain_length, 1);
	choose_strides(layout);

	ccf_assert(layout->bytes <= max_bytes);
	ccf_assert(ccf_key_capacity(layout) <= CCF_MAX_KEY_ENTRIES);
	return true;
}
