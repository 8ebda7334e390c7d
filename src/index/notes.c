/*
 * notes.c
 *		The heap blocks that rows went to while a delta took the inserts.
 */
#include "postgres.h"

#include "common/int.h"
#include "miscadmin.h"

#include "index/notes.h"

#define WORDS_PER_PAGE ((uint32) (CCF_PAGE_CAPACITY / sizeof(uint32)))

/* Pages of notes are "leaves".  The head has the positions of this many itself. */
#define DIRECT_LEAVES (WORDS_PER_PAGE / 2)
#define MAX_LEAVES \
	(DIRECT_LEAVES + (WORDS_PER_PAGE - CCF_HEAD_NOTES - DIRECT_LEAVES) * WORDS_PER_PAGE)

static uint32
blocks_per_leaf(const CcfDelta *delta)
{
	return delta->segment.has_ranges ? CCF_RANGES_PER_PAGE :
									   CCF_PAGE_CAPACITY * BITS_PER_BYTE;
}

/*
 * Leaves of ranges reach half of the greatest possible heap.  The blocks beyond share
 * the note of the last one that they do reach.
 */
static BlockNumber
last_noted_block(const CcfDelta *delta)
{
	return Min((uint64) MAX_LEAVES * blocks_per_leaf(delta) - 1, MaxBlockNumber);
}

static CcfKeyRange
load_note(const CcfDelta *delta, const uint8 *leaf, BlockNumber block)
{
	uint32 bit = block % blocks_per_leaf(delta);

	if (delta->segment.has_ranges)
		return ccf_range_load(&delta->segment.scale, leaf, block);
	return leaf[bit / BITS_PER_BYTE] >> bit % BITS_PER_BYTE & 1 ? CCF_FULL_RANGE :
																  CCF_EMPTY_RANGE;
}

static void
store_note(const CcfDelta *delta, CcfChange *change, BlockNumber block, CcfKeyRange range)
{
	uint32 bit = block % blocks_per_leaf(delta);
	Size offset = CCF_PAGE_START + bit / BITS_PER_BYTE;
	uint8 byte = change->page[offset] | 1 << bit % BITS_PER_BYTE;

	if (delta->segment.has_ranges)
		ccf_range_store(&delta->segment.scale, change, block, range);
	else
		ccf_change_bytes(change, offset, &byte, 1);
}

static CcfLoan
borrow_verified(CcfView *view, CcfDelta *delta, uint32 ordinal, int mode)
{
	CcfLoan loan = ccf_delta_borrow(NULL, view, delta, ordinal, mode);

	if (loan.contents != NULL)
		ccf_page_verify(view->index, loan.buffer);
	return loan;
}

/* Moves *ordinal to the page that one of its words leads to: 0 if there is none. */
static CcfOutcome
follow(CcfView *view, CcfDelta *delta, uint32 word, bool create, uint32 *ordinal)
{
	uint32 parent = *ordinal;
	Size offset = word * sizeof(uint32);
	CcfLoan loan = borrow_verified(view, delta, parent, BUFFER_LOCK_SHARE);
	CcfOutcome outcome;
	uint32 taken;

	if (loan.contents == NULL)
		return CCF_GONE;
	*ordinal = ccf_load32(loan.contents + offset);
	ccf_page_return(loan);
	if (*ordinal != 0 || !create)
		return CCF_DONE;

	if ((outcome = ccf_delta_take_page(view, delta, false, &taken)) != CCF_DONE)
		return outcome;
	loan = borrow_verified(view, delta, parent, BUFFER_LOCK_EXCLUSIVE);
	if (loan.contents == NULL)
		return CCF_GONE;
	if ((*ordinal = ccf_load32(loan.contents + offset)) != 0)
		delta->spare = taken;
	else
	{
		CcfChange change;

		ccf_change_begin(&change, loan.buffer);
		ccf_change_word(&change, CCF_PAGE_START + offset, taken);
		ccf_change_finish(&change, view->index);
		*ordinal = taken;
	}
	ccf_page_return(loan);
	return CCF_DONE;
}

static CcfOutcome
find_leaf(CcfView *view, CcfDelta *delta, uint32 leaf, bool create, uint32 *ordinal)
{
	uint32 beyond = leaf - DIRECT_LEAVES;
	bool direct = leaf < DIRECT_LEAVES;
	CcfOutcome outcome;

	Assert(leaf < MAX_LEAVES);
	if (delta->last.leaf_ordinal != 0 && delta->last.leaf == leaf)
	{
		*ordinal = delta->last.leaf_ordinal;
		return CCF_DONE;
	}

	*ordinal = delta->head;
	outcome =
		follow(view, delta,
			   CCF_HEAD_NOTES + (direct ? leaf : DIRECT_LEAVES + beyond / WORDS_PER_PAGE),
			   create, ordinal);
	if (outcome == CCF_DONE && !direct && *ordinal != 0)
		outcome = follow(view, delta, beyond % WORDS_PER_PAGE, create, ordinal);
	if (outcome == CCF_DONE)
	{
		delta->last.leaf = leaf;
		delta->last.leaf_ordinal = *ordinal;
	}
	return outcome;
}

/* Moves a bound outwards, if that does not overflow. */
static int64
moved(int64 bound, uint64 distance, bool up)
{
	int64 result;

	if (distance > PG_INT64_MAX ||
		pg_add_s64_overflow(bound, up ? (int64) distance : -(int64) distance, &result))
		return bound;
	return result;
}

/*
 * The range to note for a key that the block's present note lacks.  Rising keys would
 * each cost a WAL record, so leave room for those to come: as much as the block before
 * took, and then a quarter more at a time.
 */
static CcfKeyRange
with_room(const CcfLastNote *last, BlockNumber block, CcfKeyRange noted, int64 key)
{
	CcfKeyRange before = noted.min <= noted.max ? noted : last->seen;
	uint64 width = (uint64) before.max - (uint64) before.min;
	uint64 room = noted.min <= noted.max ? width / 4 : width + width / 16;
	bool up = key >= before.max;
	uint64 step =
		up ? (uint64) key - (uint64) before.max : (uint64) before.min - (uint64) key;

	if (noted.min > noted.max &&
		(!BlockNumberIsValid(last->block) || block <= last->block))
		return (CcfKeyRange){key, key};

	/* A key that jumps is no sign of more like it. */
	if ((!up && key > before.min) || step > width)
		return (CcfKeyRange){key, key};
	return up ? (CcfKeyRange){key, moved(key, room, true)} :
				(CcfKeyRange){moved(key, room, false), key};
}

CcfOutcome
ccf_note_row(CcfView *view, CcfDelta *delta, BlockNumber block, int64 key)
{
	BlockNumber noted_block = Min(block, last_noted_block(delta));
	CcfLastNote *last = &delta->last;
	CcfKeyRange noted;
	CcfOutcome outcome;
	uint32 ordinal;
	CcfLoan leaf;

	outcome =
		find_leaf(view, delta, noted_block / blocks_per_leaf(delta), true, &ordinal);
	if (outcome != CCF_DONE)
		return outcome;
	leaf = ccf_delta_borrow(NULL, view, delta, ordinal, BUFFER_LOCK_EXCLUSIVE);
	if (leaf.contents == NULL)
		return CCF_GONE;

	noted = load_note(delta, leaf.contents, noted_block);
	if (!ccf_range_holds(noted, key))
	{
		CcfChange change;

		ccf_change_begin(&change, leaf.buffer);
		store_note(delta, &change, noted_block, with_room(last, block, noted, key));
		ccf_change_finish(&change, view->index);
		noted = load_note(delta, leaf.contents, noted_block);
	}
	ccf_page_return(leaf);

	if (last->block != block)
		last->seen = CCF_EMPTY_RANGE;
	last->block = block;
	last->noted = noted;
	ccf_range_add(&last->seen, key);
	return CCF_DONE;
}

/* Copies a page, so that others can be read meanwhile. */
static bool
copy_page(CcfView *view, CcfDelta *delta, uint32 ordinal, uint8 *copy)
{
	CcfLoan loan;

	CHECK_FOR_INTERRUPTS();
	loan = borrow_verified(view, delta, ordinal, BUFFER_LOCK_SHARE);
	if (loan.contents == NULL)
		return false;
	memcpy(copy, loan.contents, CCF_PAGE_CAPACITY);
	ccf_page_return(loan);
	return true;
}

/* Adds the blocks of the leaves whose positions are listed, from number "first" on. */
static bool
add_leaves(CcfView *view, CcfDelta *delta, const uint8 *positions, uint32 first,
		   uint32 count, CcfBlockSet *set)
{
	BlockNumber last = last_noted_block(delta);
	PGAlignedBlock leaf;

	for (uint32 i = 0; i < count; i++)
	{
		uint32 ordinal = ccf_load32(positions + i * sizeof(uint32));
		uint64 start = (uint64) (first + i) * blocks_per_leaf(delta);

		if (ordinal == 0)
			continue;
		if (!copy_page(view, delta, ordinal, (uint8 *) leaf.data))
			return false;
		for (uint64 block = start;
			 block < start + blocks_per_leaf(delta) && block <= last; block++)
		{
			CcfKeyRange range = load_note(delta, (uint8 *) leaf.data, block);

			if (range.min <= range.max)
				ccf_blockset_append(set, block,
									block < last ? block + 1 : InvalidBlockNumber);
		}
	}
	return true;
}

bool
ccf_read_noted_blocks(CcfView *view, CcfDelta *delta, CcfBlockSet *set)
{
	CcfBlockSet *noted = ccf_blockset_create(0, 0);
	PGAlignedBlock head;
	PGAlignedBlock positions;
	const uint8 *word = (uint8 *) head.data + CCF_HEAD_NOTES * sizeof(uint32);

	if (!copy_page(view, delta, delta->head, (uint8 *) head.data) ||
		!add_leaves(view, delta, word, 0, DIRECT_LEAVES, noted))
		return false;

	word += DIRECT_LEAVES * sizeof(uint32);
	for (uint32 first = DIRECT_LEAVES; first < MAX_LEAVES; first += WORDS_PER_PAGE)
	{
		uint32 ordinal = ccf_load32(word);

		word += sizeof(uint32);
		if (ordinal != 0 && (!copy_page(view, delta, ordinal, (uint8 *) positions.data) ||
							 !add_leaves(view, delta, (uint8 *) positions.data, first,
										 WORDS_PER_PAGE, noted)))
			return false;
	}
	ccf_blockset_unite(set, noted);
	return true;
}

bool
ccf_read_noted_ranges(CcfView *view, CcfDelta *delta, BlockNumber first, int n,
					  CcfKeyRange *ranges)
{
	BlockNumber last = last_noted_block(delta);

	for (int done = 0; done < n;)
	{
		uint32 number = Min(first + done, last) / blocks_per_leaf(delta);
		CcfLoan leaf = {NULL, InvalidBuffer};
		uint32 ordinal;

		if (find_leaf(view, delta, number, false, &ordinal) != CCF_DONE)
			return false;
		if (ordinal != 0 &&
			(leaf = borrow_verified(view, delta, ordinal, BUFFER_LOCK_SHARE)).contents ==
				NULL)
			return false;
		for (; done < n && Min(first + done, last) / blocks_per_leaf(delta) == number;
			 done++)
		{
			if (leaf.contents != NULL)
				ccf_range_merge(&ranges[done],
								load_note(delta, leaf.contents, Min(first + done, last)));
		}
		ccf_page_return(leaf);
	}
	return true;
}
