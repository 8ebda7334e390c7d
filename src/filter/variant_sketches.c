/*
 * variant_sketches.c
 *		The variants that keep Bloom sketches of attributes: bloom and mixed.
 *
 * A sketch has one part in each of the entries that it is spread over, in the
 * first 64 bits of the entry's lanes.  Kicks reorder entries, so in the mixed
 * variant the flag numbers the parts from 1; 0 marks a vector.
 */
#include "filter/variant.h"

#define LANE_BITS 16
#define MAX_PART_BITS 64
#define LN_2 0.6931

/* How many (attribute, code) pairs there are before those of "attr". */
static uint32_t
codes_before(const CcfLayout *layout, int attr)
{
	uint32_t count = 0;

	for (int i = 0; i < attr; i++)
		count += 1U << layout->code_bits[i];
	return count;
}

/*
 * Where a code's nth bit lies in the sketch, as part * 64 + bit.  The first is not
 * hashed, so a sketch with a bit for every code has no false positives.
 */
static uint16_t
sketch_position(const CcfLayout *layout, int attr, uint32_t code, int nth)
{
	uint32_t total = layout->sketch_parts * layout->sketch_bits;
	uint32_t number = codes_before(layout, attr) + code;
	uint32_t bit = nth == 0 ? number % total :
							  ccf_scale32(ccf_fingerprint_hash(number * 8 + nth), total);

	return bit / layout->sketch_bits * MAX_PART_BITS + bit % layout->sketch_bits;
}

static void
sketch_set(uint64_t *parts, uint16_t position)
{
	parts[position / MAX_PART_BITS] |= UINT64_C(1) << (position % MAX_PART_BITS);
}

static void
sketch_add(const CcfLayout *layout, uint64_t *parts, const uint16_t *codes)
{
	for (int attr = 0; attr < layout->nattrs; attr++)
	{
		if (codes[attr] == CCF_CODE_ANY)
			memset(parts, 0xFF, layout->sketch_parts * sizeof(*parts));
		for (int nth = 0; nth < layout->sketch_hashes; nth++)
			sketch_set(parts, sketch_position(layout, attr, codes[attr], nth));
	}
}

/* A damaged flag must not lead outside the parts. */
static int
part_number(const CcfLayout *layout, uint32_t flag)
{
	return flag == 0 ? 0 : (int) (flag - 1) % layout->sketch_parts;
}

static void
merge_part(const CcfLayout *layout, CcfEntry *entry, uint64_t part)
{
	for (int field = CCF_FIELD_LANES; field < layout->nfields; field++)
	{
		entry->field[field] |= part & ((1U << layout->width[field]) - 1);
		part >>= layout->width[field];
	}
}

static void
merge_sketch(const CcfLayout *layout, CcfGroup *group, const uint64_t *parts)
{
	for (int i = 0; i < group->count; i++)
	{
		CcfEntry *entry = &group->entries[i];

		merge_part(layout, entry,
				   parts[part_number(layout, entry->field[CCF_FIELD_FLAG])]);
	}
}

static void
clear_entry(const CcfLayout *layout, CcfEntry *entry, uint16_t flag)
{
	entry->field[CCF_FIELD_FLAG] = flag;
	for (int field = CCF_FIELD_LANES; field < layout->nfields; field++)
		entry->field[field] = 0;
}

static bool
term_matches(const CcfLayout *layout, const CcfTerm *term, const uint64_t *parts)
{
	uint64_t common = 0;

	for (int part = 0; part < layout->sketch_parts; part++)
		common |= parts[part] & term->first_bits[part];
	if (common == 0 || term->nneedles > CCF_MAX_NEEDLES)
		return common != 0;

	for (int i = 0; i < term->nneedles; i++)
	{
		uint64_t found = 1;

		for (int nth = 0; nth < layout->sketch_hashes; nth++)
		{
			uint16_t position = term->needles[i][nth];

			found &= parts[position / MAX_PART_BITS] >> (position % MAX_PART_BITS);
		}
		if (found)
			return true;
	}
	return false;
}

bool
ccf_sketch_matches(const CcfLayout *layout, const uint8_t *tile, const uint32_t *slots,
				   int nslots, const CcfQuery *query)
{
	uint64_t parts[CCF_MAX_MAX_DUPES] = {0};

	for (int i = 0; i < nslots; i++)
	{
		int part =
			part_number(layout, ccf_get_field(layout, tile, CCF_FIELD_FLAG, slots[i]));
		int shift = 0;

		for (int field = CCF_FIELD_LANES;
			 field < layout->nfields && shift < MAX_PART_BITS; field++)
		{
			parts[part] |= (uint64_t) ccf_get_field(layout, tile, field, slots[i])
						   << shift;
			shift += layout->width[field];
		}
	}
	for (int i = 0; i < query->nterms; i++)
	{
		if (!term_matches(layout, &query->terms[i], parts))
			return false;
	}
	return true;
}

static void
prepare_term(CcfTerm *term, const CcfLayout *layout)
{
	memset(term->first_bits, 0, sizeof(term->first_bits));
	term->nneedles = 0;

	/* Skip CCF_CODE_ANY: it sets every bit of a sketch, so any other code finds it. */
	for (uint32_t code = 1; code < 1U << layout->code_bits[term->attr]; code++)
	{
		if (!ccf_codeset_has(term->codes, code))
			continue;
		sketch_set(term->first_bits, sketch_position(layout, term->attr, code, 0));
		for (int nth = 0; nth < layout->sketch_hashes && term->nneedles < CCF_MAX_NEEDLES;
			 nth++)
			term->needles[term->nneedles][nth] =
				sketch_position(layout, term->attr, code, nth);
		term->nneedles++;
	}

	/* With no other code, look for CCF_CODE_ANY itself. */
	if (term->nneedles == 0)
	{
		for (int nth = 0; nth < layout->sketch_hashes; nth++)
			term->needles[0][nth] =
				sketch_position(layout, term->attr, CCF_CODE_ANY, nth);
		sketch_set(term->first_bits, term->needles[0][0]);
		term->nneedles = 1;
	}
}

void
ccf_query_prepare(CcfQuery *query, const CcfLayout *layout)
{
	for (int i = 0; i < query->nterms && layout->sketch_parts > 0; i++)
		prepare_term(&query->terms[i], layout);
}

static void
shape_sketch(CcfLayout *layout, int parts, int bits, int hashes)
{
	bool exact = codes_before(layout, layout->nattrs) <= (uint32_t) (parts * bits);

	layout->sketch_parts = parts;
	layout->sketch_bits = bits;
	layout->sketch_hashes = exact ? 1 : CCF_MIN(CCF_MAX(hashes, 1), CCF_MAX_BLOOM_HASHES);
}

static void
bloom_shape(CcfLayout *layout)
{
	layout->nfields = CCF_FIELD_LANES;
	for (int left = layout->params.bloom_bits; left > 0; left -= LANE_BITS)
		layout->width[layout->nfields++] = CCF_MIN(left, LANE_BITS);
	shape_sketch(layout, 1, layout->params.bloom_bits, layout->params.bloom_hashes);
}

static void
bloom_absorb(const CcfLayout *layout, CcfGroup *group, const uint16_t *codes)
{
	uint64_t parts[CCF_MAX_MAX_DUPES] = {0};

	if (group->count == 0)
		clear_entry(layout, &group->entries[group->count++], 0);
	sketch_add(layout, parts, codes);
	merge_sketch(layout, group, parts);
}

static bool
bloom_is_sketch(uint32_t flag)
{
	(void) flag;
	return true;
}

static void
mixed_shape(CcfLayout *layout)
{
	int d = layout->params.max_dupes;
	int bits = 0;

	for (int attr = 0; attr < layout->nattrs; attr++)
		bits = CCF_MIN(bits + layout->code_bits[attr], MAX_PART_BITS);
	layout->width[CCF_FIELD_FLAG] = ccf_bit_width(d);
	layout->pair_copies = d;

	/*
	 * The paper's number of hashes, which is best for a key with d + 1 rows.  It is
	 * rounded down because most sketches hold more rows, and so want fewer hashes.
	 */
	shape_sketch(layout, d, bits, (int) (LN_2 * bits * d / ((d + 1) * layout->nattrs)));
}

static void
mixed_absorb(const CcfLayout *layout, CcfGroup *group, const uint16_t *codes)
{
	uint64_t parts[CCF_MAX_MAX_DUPES] = {0};

	if (group->count < layout->pair_copies)
	{
		ccf_group_append(layout, group, codes, 0);
		return;
	}

	if (group->entries[0].field[CCF_FIELD_FLAG] == 0)
	{
		for (int i = 0; i < group->count; i++)
		{
			sketch_add(layout, parts, &group->entries[i].field[CCF_FIELD_LANES]);
			clear_entry(layout, &group->entries[i], i + 1);
		}
	}
	sketch_add(layout, parts, codes);
	merge_sketch(layout, group, parts);
}

static bool
mixed_is_sketch(uint32_t flag)
{
	return flag != 0;
}

const CcfVariant ccf_bloom_variant = {"bloom", bloom_shape, bloom_absorb,
									  bloom_is_sketch};
const CcfVariant ccf_mixed_variant = {"mixed", mixed_shape, mixed_absorb,
									  mixed_is_sketch};
