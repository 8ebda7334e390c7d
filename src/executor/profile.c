/*
 * profile.c
 *		What EXPLAIN ANALYZE tells of a source: the form and size of its keys, and their time.
 */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "executor/profile.h"
#include "filter/keyset.h"
#include "filter/simd.h"

static bool
supersedes(CcfForm form, Size bytes, const CcfSourceProfile *profile)
{
	CcfForm rank = Min(form, CCF_FORM_HASHED);
	CcfForm held = Min(profile->form, CCF_FORM_HASHED);

	return rank > held || (rank == held && bytes > profile->bytes);
}

void
ccf_profile_note_form(CcfSourceProfile *profile, CcfForm form, Size bytes)
{
	Assert(form < CCF_FORM_HASHED);
	if (supersedes(form, bytes, profile))
		*profile = (CcfSourceProfile){form, 0, bytes, profile->milliseconds};
}

static double
count_bits(const uint64_t *words, uint64 nwords)
{
	uint64 bits = 0;

	for (uint64 i = 0; i < nwords; i++)
		bits += pg_popcount64(words[i]);
	return (double) bits;
}

/* If a set has both forms, the hashed one has all of its keys. */
static double
count_keys(const CcfKeySet *set)
{
	uint64 nwords = set->nblocks * CCF_KEYSET_BLOCK_BYTES / sizeof(uint64);
	double nbits = (double) nwords * 64;

	if (set->nblocks == 0)
		return count_bits(set->words, (set->dense_count + 63) / 64);

	/* After n keys, a bit is still clear with a chance of exp(-n * bits a key / nbits). */
	return nbits / CCF_BLOCK_WORDS *
		   log(nbits / Max(nbits - count_bits(set->words, nwords), 1));
}

void
ccf_profile_note_sets(CcfSourceProfile *profile, List *sets)
{
	CcfForm form = CCF_FORM_BITMAP;
	Size bytes = 0;
	ListCell *cell;

	Assert(sets != NIL);
	foreach(cell, sets)
	{
		const CcfKeySet *set = lfirst(cell);

		bytes += ccf_keyset_size(set->nblocks, set->dense_count);
		if (set->dense_count == 0)
			form = CCF_FORM_HASHED;
	}

	/* A source that is opened for every row of a query must not be counted as often. */
	if (!supersedes(form, bytes, profile))
		return;
	*profile = (CcfSourceProfile){form, 0, bytes, profile->milliseconds};
	foreach(cell, sets)
		profile->keys += count_keys(lfirst(cell));
}

void
ccf_profile_merge(CcfSourceProfile *profile, const CcfSourceProfile *other)
{
	double milliseconds = Max(profile->milliseconds, other->milliseconds);

	if (supersedes(other->form, other->bytes, profile))
		*profile = *other;
	profile->milliseconds = milliseconds;
}

const char *
ccf_form_name(CcfForm form)
{
	static const char *const names[] = {
		[CCF_FORM_UNOPENED] = "not opened",	  [CCF_FORM_UNUSABLE] = "unusable",
		[CCF_FORM_AWAITED] = "not collected", [CCF_FORM_ABANDONED] = "abandoned",
		[CCF_FORM_RANGE] = "range",			  [CCF_FORM_LOOK_UPS] = "index look-ups",
		[CCF_FORM_EMPTY] = "empty",			  [CCF_FORM_HASHED] = "hashed",
		[CCF_FORM_BITMAP] = "bitmap"};

	return names[form];
}
