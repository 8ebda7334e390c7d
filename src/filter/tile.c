/*
 * tile.c
 *		Probing one tile, and inserting into it.
 *
 * A key's chain goes on past a pair only while that pair is full of its
 * fingerprint.  Entries only ever move within their pair, so a full pair stays
 * full and whatever was reachable stays reachable.
 */
#include "filter/tile.h"

#include "filter/kick.h"

#define MAX_PAIR_SLOTS (2 * CCF_MAX_BUCKET_SIZE)

typedef struct TileRef
{
	const CcfLayout *layout;
	const uint8_t *tile;
} TileRef;

CCF_INLINE uint32_t
fingerprint_at(const CcfLayout *layout, const uint8_t *tile, uint32_t slot)
{
	return ccf_get_field(layout, tile, CCF_FIELD_FINGERPRINT, slot);
}

/* Lists the pair's slots that hold its fingerprint, as guests or as residents. */
static int
find_copies(const CcfLayout *layout, const uint8_t *tile, CcfPair pair, bool guests,
			uint32_t slots[MAX_PAIR_SLOTS])
{
	uint32_t size = layout->params.bucket_size;
	uint32_t hits = 0;
	int count = 0;

	for (uint32_t i = 0; i < size; i++)
	{
		hits |= (uint32_t) (fingerprint_at(layout, tile, pair.left * size + i) ==
							pair.fingerprint)
				<< i;
		hits |= (uint32_t) (fingerprint_at(layout, tile, pair.right * size + i) ==
							pair.fingerprint)
				<< (size + i);
	}
	for (; hits != 0; hits &= hits - 1)
	{
		uint32_t i = __builtin_ctz(hits);
		uint32_t slot = i < size ? pair.left * size + i : pair.right * size + i - size;

		if (!ccf_has_guests(layout) ||
			ccf_get_field(layout, tile, CCF_FIELD_FLAG, slot) == guests)
			slots[count++] = slot;
	}
	return count;
}

static bool
vector_matches(const CcfLayout *layout, const uint8_t *tile, uint32_t slot,
			   const CcfQuery *query)
{
	for (int i = 0; i < query->nterms; i++)
	{
		const CcfTerm *term = &query->terms[i];

		if (!ccf_codeset_has(
				term->codes,
				ccf_get_field(layout, tile, CCF_FIELD_LANES + term->attr, slot)))
			return false;
	}
	return true;
}

bool
ccf_tile_lookup(const CcfLayout *layout, const uint8_t *tile, uint32_t local,
				const CcfQuery *query)
{
	CcfPair pair = ccf_home_pair(layout, local);

	for (int link = 0; link < layout->chain_length; link++)
	{
		uint32_t slots[MAX_PAIR_SLOTS];
		int count = find_copies(layout, tile, pair, link > 0, slots);

		if (count == 0 || query->nterms == 0)
			return count > 0;
		if (layout->variant->is_sketch(
				ccf_get_field(layout, tile, CCF_FIELD_FLAG, slots[0])))
			return ccf_sketch_matches(layout, tile, slots, count, query);
		for (int i = 0; i < count; i++)
		{
			if (vector_matches(layout, tile, slots[i], query))
				return true;
		}
		if (count < layout->pair_copies)
			break;
		pair = ccf_step_pair(layout, pair, true);
	}

	/* Even at the end of a full chain: an overflow leaves an entry that matches all. */
	return false;
}

static void
read_entry(const CcfLayout *layout, const uint8_t *tile, uint32_t slot, CcfEntry *entry)
{
	for (int field = 0; field < layout->nfields; field++)
		entry->field[field] = ccf_get_field(layout, tile, field, slot);
}

/* Whether the entry satisfies every query that a row with these codes would. */
static bool
entry_covers(const CcfLayout *layout, const CcfEntry *entry, const uint16_t *codes)
{
	for (int attr = 0; attr < layout->nattrs; attr++)
	{
		uint16_t code;

		if (layout->variant->is_sketch(entry->field[CCF_FIELD_FLAG]))
			return false;
		code = entry->field[CCF_FIELD_LANES + attr];
		if (code != codes[attr] && code != CCF_CODE_ANY)
			return false;
	}
	return true;
}

static CcfEntry *
add_write(CcfEdit *edit, uint32_t slot)
{
	ccf_assert(edit->nwrites < CCF_MAX_WRITES);
	edit->writes[edit->nwrites].slot = slot;
	return &edit->writes[edit->nwrites++].entry;
}

static uint32_t
packed_other_bucket(const void *arg, uint32_t bucket, uint32_t slot)
{
	const TileRef *ref = arg;

	return ccf_other_bucket(ref->layout, bucket,
							fingerprint_at(ref->layout, ref->tile, slot));
}

static uint32_t
packed_empty_slot(const void *arg, uint32_t bucket)
{
	const TileRef *ref = arg;
	uint32_t size = ref->layout->params.bucket_size;

	for (uint32_t slot = bucket * size; slot < (bucket + 1) * size; slot++)
	{
		if (fingerprint_at(ref->layout, ref->tile, slot) == 0)
			return slot;
	}
	return CCF_NO_SLOT;
}

/* Plans to put an entry in the pair, and the kicks that this takes. */
static bool
plan_placement(const CcfLayout *layout, const uint8_t *tile, CcfPair pair,
			   const CcfEntry *entry, CcfEdit *edit)
{
	TileRef ref = {layout, tile};
	uint32_t size = layout->params.bucket_size;
	uint32_t left = packed_empty_slot(&ref, pair.left);
	uint32_t right = packed_empty_slot(&ref, pair.right);
	uint32_t path[CCF_MAX_KICKS + 1];
	int length = 1;

	/* Buckets fill from the front, so this picks the emptier. */
	if (left != CCF_NO_SLOT && (right == CCF_NO_SLOT || left % size <= right % size))
		path[0] = left;
	else if (right != CCF_NO_SLOT)
		path[0] = right;
	else
		length = ccf_find_kicks(layout, pair, packed_other_bucket, packed_empty_slot,
								&ref, path);
	if (length == 0)
		return false;

	for (int i = 1; i < length; i++)
		read_entry(layout, tile, path[i], add_write(edit, path[i - 1]));
	*add_write(edit, path[length - 1]) = *entry;
	return true;
}

static CcfInsertResult
plan_insert(const CcfLayout *layout, const uint8_t *tile, uint32_t local,
			const uint16_t *codes, bool may_add, CcfEdit *edit)
{
	CcfPair pair = ccf_home_pair(layout, local);
	uint32_t home_slots[MAX_PAIR_SLOTS];
	int nhome = 0;
	int found;
	CcfGroup group;

	/* Gather the key's entries; "pair" ends where the next one belongs. */
	group.count = 0;
	group.saturated = false;
	for (int link = 0; link < layout->chain_length; link++)
	{
		uint32_t guest_slots[MAX_PAIR_SLOTS];
		uint32_t *slots = link == 0 ? home_slots : guest_slots;
		int count = find_copies(layout, tile, pair, link > 0, slots);

		/* Chains of one fingerprint can share a pair, so count may exceed the limit. */
		for (int i = 0; i < count; i++)
		{
			CcfEntry entry;

			read_entry(layout, tile, slots[i], &entry);
			if (entry_covers(layout, &entry, codes))
				return CCF_INSERT_COVERED;
			if (i < layout->pair_copies)
				group.entries[group.count++] = entry;
		}
		count = CCF_MIN(count, layout->pair_copies);
		if (link == 0)
			nhome = count;
		if (count < layout->pair_copies)
			break;
		pair = ccf_step_pair(layout, pair, true);
	}

	found = group.count;
	layout->variant->absorb(layout, &group, codes);
	ccf_assert(group.count <= found + 1);
	edit->nwrites = 0;
	edit->new_key = found == 0;
	edit->saturated = group.saturated;
	edit->new_entry = group.count > found;

	if (edit->new_entry)
	{
		group.entries[found].field[CCF_FIELD_FINGERPRINT] = pair.fingerprint;
		return may_add &&
					   plan_placement(layout, tile, pair, &group.entries[found], edit) ?
				   CCF_INSERT_PLANNED :
				   CCF_INSERT_FULL;
	}

	/*
	 * No entry was added.  Write back those of the home pair that changed; guests
	 * never do, as other chains may rely on them.
	 */
	for (int i = 0; i < nhome && i < group.count; i++)
	{
		CcfEntry old;

		read_entry(layout, tile, home_slots[i], &old);
		if (memcmp(old.field, group.entries[i].field,
				   layout->nfields * sizeof(uint16_t)) != 0)
			*add_write(edit, home_slots[i]) = group.entries[i];
	}
	return edit->nwrites > 0 ? CCF_INSERT_PLANNED : CCF_INSERT_COVERED;
}

CcfInsertResult
ccf_tile_plan_insert(const CcfLayout *layout, const uint8_t *tile, uint32_t local,
					 const uint16_t *codes, CcfEdit *edit)
{
	return plan_insert(layout, tile, local, codes, true, edit);
}

bool
ccf_tile_covers(const CcfLayout *layout, const uint8_t *tile, uint32_t local,
				const uint16_t *codes)
{
	CcfEdit edit;

	return plan_insert(layout, tile, local, codes, false, &edit) == CCF_INSERT_COVERED;
}

void
ccf_tile_apply(const CcfLayout *layout, uint8_t *tile, const CcfEdit *edit)
{
	for (int i = 0; i < edit->nwrites; i++)
	{
		for (int field = 0; field < layout->nfields; field++)
			ccf_set_bits(tile + layout->offset[field],
						 edit->writes[i].slot * layout->width[field],
						 layout->width[field], edit->writes[i].entry.field[field]);
	}
}
