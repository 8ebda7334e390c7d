/*
 * witnesses.c
 *		A sample of a base's rows, which tells how stale the base has become.
 */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/rel.h"

#include "compat.h"
#include "index/segment.h"
#include "index/witnesses.h"

#define ALL_WITNESSES ((int) lengthof(((CcfWitnessPage *) NULL)->witnesses))

/* A column with more values than this has witnesses only for NULL. */
#define MAX_VALUES 32
#define DRAWN_CODES (CCF_CODE_FIRST + MAX_VALUES)

/*
 * A HOT update can take a row out of a partial index and leave no trace, so every
 * upkeep looks for so many witnesses.  If one has gone, it looks for all.
 */
#define SENTINELS 32

StaticAssertDecl(sizeof(CcfWitnessPage) <= CCF_PAGE_CAPACITY,
				 "witnesses must fit a page");

typedef struct ValueDraw
{
	uint64 rows;
	CcfWitness witnesses[CCF_VALUE_WITNESSES];
} ValueDraw;

struct CcfDraw
{
	int nattrs;
	uint64 rows;
	CcfWitness witnesses[CCF_ROW_WITNESSES];
	ValueDraw values[FLEXIBLE_ARRAY_MEMBER]; /* [attr * DRAWN_CODES + code] */
};

Size
ccf_draw_size(int nattrs)
{
	return offsetof(CcfDraw, values) + (Size) nattrs * DRAWN_CODES * sizeof(ValueDraw);
}

CcfDraw *
ccf_draw_create(int nattrs)
{
	CcfDraw *draw = palloc0(ccf_draw_size(nattrs));

	draw->nattrs = nattrs;
	return draw;
}

static uint8
digest_values(CcfSchema *schema, const CcfHeapScan *scan)
{
	uint64 digest = 0;

	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		int column = schema->nkeys + attr;

		digest = hash_combine64(digest, scan->isnull[column] ?
											0 :
											ccf_hash_datum(&schema->attrs[attr].hasher,
														   scan->values[column]));
	}
	return (uint8) (digest * CCF_GOLDEN >> 56);
}

static CcfWitnessState
state_of_row(const CcfHeapScan *scan)
{
	return ccf_heap_scan_row_is_ending(scan) ? CCF_WITNESS_SUSPECT : CCF_WITNESS_LIVE;
}

/* Reservoir sampling: the place that the nth row takes, if it is below "size". */
static inline uint64
draw_place(uint64 *rows, int size, uint64 random)
{
	uint64 nth = (*rows)++;

	return nth < (uint64) size ? nth : ccf_scale64(random, nth + 1);
}

static pg_noinline void
make_witness(CcfWitness *witness, CcfSchema *schema, const CcfHeapScan *scan, uint64 hash)
{
	*witness = (CcfWitness){ItemPointerGetBlockNumber(&scan->tuple.t_self), (uint16) hash,
							digest_values(schema, scan), state_of_row(scan)};
}

void
ccf_draw_row(CcfDraw *draw, CcfSchema *schema, const CcfHeapScan *scan, uint64 hash,
			 const uint16 *codes)
{
	uint64 random = (draw->rows + hash) * CCF_GOLDEN;
	uint64 place;

	random = (random ^ random >> 32) * CCF_GOLDEN;
	place = draw_place(&draw->rows, CCF_ROW_WITNESSES, random);
	if (place < CCF_ROW_WITNESSES)
		make_witness(&draw->witnesses[place], schema, scan, hash);

	for (int attr = 0; attr < draw->nattrs; attr++)
	{
		ValueDraw *value = &draw->values[attr * DRAWN_CODES];

		if (codes[attr] >= DRAWN_CODES)
			continue;
		value += codes[attr];
		place = draw_place(&value->rows, CCF_VALUE_WITNESSES, random);
		if (place < CCF_VALUE_WITNESSES)
			make_witness(&value->witnesses[place], schema, scan, hash);
	}
}

/* Takes from each side in proportion to its rows. */
static void
merge_samples(CcfWitness *own, uint64 *rows, const CcfWitness *other, uint64 other_rows,
			  int size)
{
	uint64 total = *rows + other_rows;
	uint64 count = Min(total, (uint64) size);
	uint64 taken = total > 0 ? (other_rows * count + total / 2) / total : 0;

	memcpy(own + count - taken, other, taken * sizeof(CcfWitness));
	*rows = total;
}

void
ccf_draw_merge(CcfDraw *draw, const CcfDraw *other, uint16 *const *recode)
{
	merge_samples(draw->witnesses, &draw->rows, other->witnesses, other->rows,
				  CCF_ROW_WITNESSES);
	for (int i = 0; i < draw->nattrs * DRAWN_CODES; i++)
	{
		int attr = i / DRAWN_CODES;
		ValueDraw *own = &draw->values[attr * DRAWN_CODES];

		if (other->values[i].rows == 0 || recode[attr][i % DRAWN_CODES] >= DRAWN_CODES)
			continue;
		own += recode[attr][i % DRAWN_CODES];
		merge_samples(own->witnesses, &own->rows, other->values[i].witnesses,
					  other->values[i].rows, CCF_VALUE_WITNESSES);
	}
}

static void
add_value(CcfWitnessPage *page, int attr, uint32 hash, const ValueDraw *value)
{
	if (value->rows == 0 || page->nvalues == CCF_WITNESSED_VALUES)
		return;
	memcpy(page->witnesses + CCF_ROW_WITNESSES +
			   (Size) page->nvalues * CCF_VALUE_WITNESSES,
		   value->witnesses, sizeof(value->witnesses));
	page->values[page->nvalues++] = (CcfWitnessedValue){attr, hash, (float4) value->rows};
}

void
ccf_draw_finish(const CcfDraw *draw, CcfSchema *schema, CcfCodec *const *codecs,
				CcfWitnessPage *page)
{
	memset(page, 0, sizeof(*page));
	page->rows = (float8) draw->rows;
	memcpy(page->witnesses, draw->witnesses, sizeof(draw->witnesses));
	for (int attr = 0; attr < draw->nattrs; attr++)
		add_value(page, attr, 0, &draw->values[attr * DRAWN_CODES + CCF_CODE_NULL]);

	/* The fewer values a column has, the more it looks like a status. */
	for (int size = 1; size <= MAX_VALUES; size++)
	{
		for (int attr = 0; attr < draw->nattrs; attr++)
		{
			int count;
			const Datum *values = ccf_codec_entries(codecs[attr], &count);

			for (int i = 0; count == size && i < count; i++)
				add_value(page, attr,
						  (uint32) ccf_hash_datum(&schema->attrs[attr].hasher, values[i]),
						  &draw->values[attr * DRAWN_CODES + CCF_CODE_FIRST + i]);
		}
	}
}

bool
ccf_witnesses_read(CcfView *view, const CcfSegment *base, CcfWitnessPage *page)
{
	Buffer buffer =
		ccf_view_lock_page(view, &base->area, base->area.npages - 1, BUFFER_LOCK_SHARE);

	Assert(base->has_witnesses);
	if (!BufferIsValid(buffer))
		return false;
	ccf_page_verify(view->index, buffer);
	memcpy(page, ccf_page_contents(buffer), sizeof(*page));
	UnlockReleaseBuffer(buffer);
	page->nvalues = Min(page->nvalues, CCF_WITNESSED_VALUES);
	return true;
}

void
ccf_witnesses_write(Relation index, const CcfSegment *base, const CcfWitnessPage *page)
{
	Assert(base->has_witnesses);
	ccf_page_write(index, MAIN_FORKNUM, &base->area, base->area.npages - 1, page,
				   sizeof(*page), 0);
}

double
ccf_witnesses_share(const CcfWitnessPage *page, int value, CcfWitnessState state)
{
	int first = value < 0 ? 0 : CCF_ROW_WITNESSES + value * CCF_VALUE_WITNESSES;
	int end = first + (value < 0 ? CCF_ROW_WITNESSES : CCF_VALUE_WITNESSES);
	int count = 0;
	int reached = 0;

	for (int i = first; i < end; i++)
	{
		count += page->witnesses[i].state != CCF_WITNESS_NONE;
		reached += page->witnesses[i].state >= state;
	}
	return (double) reached / Max(count, 1);
}

int
ccf_count_dead_rows(BlockNumber block, IndexBulkDeleteCallback is_dead, void *arg)
{
	int count = 0;

	CHECK_FOR_INTERRUPTS();
	for (OffsetNumber offset = FirstOffsetNumber; offset <= MaxHeapTuplesPerPage;
		 offset++)
	{
		ItemPointerData tid;

		ItemPointerSet(&tid, block, offset);
		count += is_dead(&tid, arg);
	}
	return count;
}

/* A dead HOT chain is reported by its root, so a witness's own TID would not do. */
void
ccf_witnesses_suspect(CcfView *view, const CcfSegment *base,
					  IndexBulkDeleteCallback is_dead, void *arg)
{
	CcfWitnessPage page;
	bool changed = false;

	if (!ccf_witnesses_read(view, base, &page))
		return;
	for (int i = 0; i < ALL_WITNESSES; i++)
	{
		CcfWitness *witness = &page.witnesses[i];

		if (witness->state == CCF_WITNESS_LIVE &&
			ccf_count_dead_rows(witness->block, is_dead, arg) > 0)
		{
			witness->state = CCF_WITNESS_SUSPECT;
			changed = true;
		}
	}
	if (changed)
		ccf_witnesses_write(view->index, base, &page);
}

static int
compare_blocks(const void *a, const void *b)
{
	BlockNumber left = (*(CcfWitness *const *) a)->block;
	BlockNumber right = (*(CcfWitness *const *) b)->block;

	return (left > right) - (left < right);
}

/* Sets the states of witnesses that share a block. */
static void
look_in_block(CcfSchema *schema, CcfHeapScan *scan, CcfWitness **witnesses, int count)
{
	for (int i = 0; i < count; i++)
		witnesses[i]->state = CCF_WITNESS_GONE;
	if (witnesses[0]->block >= scan->nblocks)
		return;

	ccf_heap_scan_page(scan, witnesses[0]->block, MaxHeapTuplesPerPage);
	while (ccf_heap_scan_next(scan))
	{
		MemoryContext caller = MemoryContextSwitchTo(scan->row_context);
		CcfRow row;
		bool has_key = ccf_row_init(&row, schema, scan->values, scan->isnull);

		for (int i = 0; i < count && has_key; i++)
		{
			if (witnesses[i]->key_digest == (uint16) row.hash &&
				witnesses[i]->values_digest == digest_values(schema, scan))
				witnesses[i]->state = Min(witnesses[i]->state, state_of_row(scan));
		}
		MemoryContextSwitchTo(caller);
	}
}

/* Looks for those that "wanted" selects, block by block.  Returns how many have gone. */
static int
look_for(CcfSchema *schema, CcfHeapScan *scan, CcfWitnessPage *page, const bool *wanted)
{
	CcfWitness *sought[ALL_WITNESSES];
	int count = 0;
	int gone = 0;

	for (int i = 0; i < ALL_WITNESSES; i++)
	{
		if (page->witnesses[i].state == CCF_WITNESS_SUSPECT ||
			(page->witnesses[i].state == CCF_WITNESS_LIVE && wanted[i]))
			sought[count++] = &page->witnesses[i];
	}
	qsort(sought, count, sizeof(CcfWitness *), compare_blocks);
	for (int first = 0, end = 0; first < count; first = end)
	{
		while (end < count && sought[end]->block == sought[first]->block)
			end++;
		look_in_block(schema, scan, sought + first, end - first);
	}
	for (int i = 0; i < count; i++)
		gone += sought[i]->state == CCF_WITNESS_GONE;
	return gone;
}

/*
 * A block that is not all-visible may have dead rows that nobody has reported: VACUUM
 * skips the indexes if it finds few.
 */
bool
ccf_witnesses_recheck(CcfView *view, const CcfSegment *base, CcfHeapScan *scan,
					  const CcfBlockSet *changed)
{
	bool has_sentinels = CCF_IS_SUMMARIZING && scan->predicate != NULL;
	Buffer map = InvalidBuffer;
	bool wanted[ALL_WITNESSES];
	CcfWitnessPage before;
	CcfWitnessPage page;

	if (!ccf_witnesses_read(view, base, &before))
		return false;
	page = before;
	for (int i = 0; i < ALL_WITNESSES; i++)
	{
		BlockNumber block = page.witnesses[i].block;

		wanted[i] =
			page.witnesses[i].state == CCF_WITNESS_LIVE &&
			((has_sentinels && i < SENTINELS) || ccf_blockset_have(changed, block) ||
			 !VM_ALL_VISIBLE(scan->heap, block, &map));
	}
	if (BufferIsValid(map))
		ReleaseBuffer(map);

	if (look_for(view->schema, scan, &page, wanted) > 0 && has_sentinels)
	{
		for (int i = 0; i < ALL_WITNESSES; i++)
			wanted[i] = !wanted[i];
		(void) look_for(view->schema, scan, &page, wanted);
	}
	if (memcmp(page.witnesses, before.witnesses, sizeof(page.witnesses)) == 0)
		return false;
	ccf_witnesses_write(view->index, base, &page);
	return true;
}
