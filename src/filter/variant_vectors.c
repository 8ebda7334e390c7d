/*
 * variant_vectors.c
 *		The variants that keep one attribute vector an entry: chained and plain.
 */
#include "filter/variant.h"

void
ccf_group_append(const CcfLayout *layout, CcfGroup *group, const uint16_t *codes,
				 uint16_t flag)
{
	uint16_t *field = group->entries[group->count].field;

	ccf_assert(group->count < ccf_key_capacity(layout));
	field[CCF_FIELD_FLAG] = flag;
	for (int attr = 0; attr < layout->nattrs; attr++)
		field[CCF_FIELD_LANES + attr] = codes[attr];
	group->count++;
}

static void
saturate(const CcfLayout *layout, CcfGroup *group)
{
	for (int field = CCF_FIELD_LANES; field < layout->nfields; field++)
		group->entries[0].field[field] = CCF_CODE_ANY;
	group->count = 1;
	group->saturated = true;
}

static void
vectors_absorb(const CcfLayout *layout, CcfGroup *group, const uint16_t *codes)
{
	if (group->saturated)
		return;
	if (group->count == ccf_key_capacity(layout))
		saturate(layout, group);
	else
		ccf_group_append(layout, group, codes, group->count >= layout->pair_copies);
}

static bool
never_sketch(uint32_t flag)
{
	(void) flag;
	return false;
}

static void
chained_shape(CcfLayout *layout)
{
	layout->width[CCF_FIELD_FLAG] = 1;
	layout->pair_copies = layout->params.max_dupes;
	layout->chain_length = layout->params.max_chain;
}

static void
plain_shape(CcfLayout *layout)
{
	layout->pair_copies = 2 * layout->params.bucket_size;
}

const CcfVariant ccf_chained_variant = {"chained", chained_shape, vectors_absorb,
										never_sketch};
const CcfVariant ccf_plain_variant = {"plain", plain_shape, vectors_absorb, never_sketch};
