/*
 * upkeep.c
 *		Deciding whether to compact, and how many segments.
 */
#include "postgres.h"

#include <math.h>

#include "index/delta_rows.h"
#include "index/notes.h"
#include "index/segment.h"
#include "index/upkeep.h"
#include "index/witnesses.h"

/* Compaction is due once this share of the entries, rows or heap pages has changed. */
#define CHANGE_THRESHOLD 0.1

/* A delta is due for its dead rows, and a small table's for its size, from so many. */
#define MIN_DEAD_ROWS 100
#define MIN_DELTA_ROWS 1000

/* Every base makes a probe dearer. */
#define MAX_BASES 4

/*
 * A new base takes in an older one that has up to so many times its blocks, while they
 * stay within this share of the heap.  A tiny one it takes in anyway.
 */
#define MERGE_RATIO 4
#define MERGE_HEAP_SHARE 0.3
#define TINY_BASE_PAGES 32

/* The oldest base is replaced once the others repeat this share of its blocks. */
#define MAX_OVERLAP 0.3

/*
 * A value is too stale once so many of its rows have gone for each that it has.  But
 * no more than so many heap pages are read to be rid of one.
 */
#define MAX_STALE_PER_LIVE 1.2
#define MAX_PAGES_PER_STALE_ROW 100

#define MAX_COUNTED_SHEETS 8

/* What is known of the segments. */
typedef struct Survey
{
	BlockNumber heap_pages;
	int nbases;
	bool incremental; /* the oldest base can stay */
	bool has_old_deltas;
	double base_entries;
	double delta_rows;
	CcfBlockSet *changed;

	/* If it is incremental */
	CcfBlockSet *blocks[CCF_MAX_SEGMENTS];
	CcfWitnessPage *witnesses;
} Survey;

/* These return false if a segment is gone. */
static bool
add_blocks(CcfView *view, const CcfSegment *segment, CcfBlockSet *set)
{
	CcfBlockSet *own = NULL;
	CcfDelta *delta;

	if (segment->kind == CCF_DELTA)
		return (delta = ccf_delta_open(view, segment)) != NULL &&
			   ccf_read_noted_blocks(view, delta, set);
	own = ccf_is_of_format_1(segment) ? ccf_blockset_create(0, InvalidBlockNumber) :
										ccf_read_blocks(view, segment);
	if (own != NULL)
		ccf_blockset_unite(set, own);
	return own != NULL;
}

static bool
count_rows(CcfView *view, const CcfSegment *segment, double *rows)
{
	CcfDelta *delta = ccf_delta_open(view, segment);
	double counted = 0;
	double found = 0;
	CcfSheetWalk walk;
	CcfLoan sheet;

	if (delta == NULL)
		return false;

	/* Hashing spreads the rows evenly, and a sheet's depth tells its share of them. */
	ccf_walk_begin(&walk, view, delta);
	for (int i = 0; i < MAX_COUNTED_SHEETS && (sheet = ccf_walk_next(&walk)).contents;
		 i++)
	{
		found += ccf_sheet_count(&delta->layout, sheet.contents);
		counted += ldexp(1, -(int) ((const CcfSheetHeader *) sheet.contents)->depth);
		ccf_page_return(sheet);
	}
	if (!walk.gone)
		*rows += found / counted;
	return !walk.gone;
}

static bool
take_survey(CcfView *view, BlockNumber heap_pages, Survey *survey)
{
	*survey = (Survey){.heap_pages = heap_pages,
					   .incremental = ccf_view_base(view) != NULL,
					   .changed = ccf_blockset_create(0, 0)};
	for (int i = 0; i < view->nsegments; i++)
	{
		const CcfSegment *segment = &view->segments[i];

		survey->nbases += ccf_is_base(segment);
		survey->base_entries += (double) segment->entries;
		survey->has_old_deltas |= segment->kind == CCF_OLD_DELTA;
		if (segment->kind != CCF_DELTA)
			survey->incremental &= segment->has_witnesses;
		else if (!count_rows(view, segment, &survey->delta_rows) ||
				 !add_blocks(view, segment, survey->changed))
			return false;
	}
	ccf_blockset_clip(survey->changed, heap_pages);

	if (survey->incremental)
		survey->witnesses = palloc(survey->nbases * sizeof(CcfWitnessPage));
	for (int i = 0; i < survey->nbases && survey->incremental; i++)
	{
		if ((survey->blocks[i] = ccf_read_blocks(view, &view->segments[i])) == NULL ||
			!ccf_witnesses_read(view, &view->segments[i], &survey->witnesses[i]))
			return false;
		ccf_blockset_clip(survey->blocks[i], heap_pages);
	}
	return true;
}

CcfBlockSet *
ccf_segments_blocks(CcfView *view, int first, BlockNumber heap_pages)
{
	CcfBlockSet *set = ccf_blockset_create(0, 0);

	for (int i = first; i < view->nsegments;)
		i = add_blocks(view, &view->segments[i], set) ? i + 1 : first;
	ccf_blockset_clip(set, heap_pages);
	return set;
}

/* How many blocks a compaction from this base on would read. */
static double
blocks_from(const Survey *survey, int first)
{
	CcfBlockSet *set = ccf_blockset_create(0, 0);

	ccf_blockset_unite(set, survey->changed);
	for (int i = first; i < survey->nbases; i++)
		ccf_blockset_unite(set, survey->blocks[i]);
	return ccf_blockset_count(set);
}

/* The oldest base goes when the rest outweigh it, or repeat much of it. */
static bool
outgrows_oldest(const CcfView *view, const Survey *survey)
{
	double oldest = ccf_blockset_count(survey->blocks[0]);
	double others = blocks_from(survey, 1);
	uint64 other_entries = 0;

	for (int i = 1; i < survey->nbases; i++)
		other_entries += view->segments[i].entries;
	return others >= oldest || other_entries > view->segments[0].entries ||
		   oldest + others - blocks_from(survey, 0) > MAX_OVERLAP * oldest;
}

static int
first_to_merge(const CcfView *view, const Survey *survey)
{
	int first = survey->nbases;

	if (outgrows_oldest(view, survey))
		return 0;
	for (; first > 1; first--)
	{
		double older = ccf_blockset_count(survey->blocks[first - 1]);

		if (first < MAX_BASES && older > TINY_BASE_PAGES &&
			(older > MERGE_RATIO * blocks_from(survey, first) ||
			 blocks_from(survey, first - 1) > MERGE_HEAP_SHARE * survey->heap_pages))
			break;
	}
	return first;
}

/* The oldest base with too many rows in this state or beyond, or else nbases. */
static int
first_stale_base(const Survey *survey, CcfWitnessState state)
{
	int first = 0;

	while (first < survey->nbases &&
		   ccf_witnesses_share(&survey->witnesses[first], -1, state) <= CHANGE_THRESHOLD)
		first++;
	return first;
}

/* The base from which a compaction would leave few enough stale rows of a value. */
static int
first_stale_for(const Survey *survey, const CcfWitnessedValue *value,
				CcfWitnessState state)
{
	double stale[CCF_MAX_SEGMENTS] = {0};
	double all_stale = 0;
	double live = 0;
	double kept = 0;
	int first = 0;

	for (int base = 0; base < survey->nbases; base++)
	{
		const CcfWitnessPage *page = &survey->witnesses[base];

		for (int i = 0; i < (int) page->nvalues; i++)
		{
			if (page->values[i].attr != value->attr ||
				page->values[i].hash != value->hash)
				continue;
			stale[base] += page->values[i].rows * ccf_witnesses_share(page, i, state);
			live += page->values[i].rows;
		}
		all_stale += stale[base];
		live -= stale[base];
	}
	if (all_stale <= MAX_STALE_PER_LIVE * live)
		return survey->nbases;

	while (first + 1 < survey->nbases && kept + stale[first] <= MAX_STALE_PER_LIVE * live)
		kept += stale[first++];

	/* If the older bases cost too much, the newer ones may still be worth it. */
	while (first < survey->nbases &&
		   (stale[first] == 0 ||
			(all_stale - kept) * MAX_PAGES_PER_STALE_ROW < blocks_from(survey, first)))
		kept += stale[first++];
	return first;
}

static int
first_stale_value(const Survey *survey, CcfWitnessState state)
{
	int first = survey->nbases;

	for (int base = 0; base < survey->nbases; base++)
	{
		const CcfWitnessPage *page = &survey->witnesses[base];

		for (uint32 i = 0; i < page->nvalues; i++)
		{
			int own = first_stale_for(survey, &page->values[i], state);

			first = Min(first, own);
		}
	}
	return first;
}

static double
stale_share(const Survey *survey)
{
	double rows = 0;
	double stale = 0;

	for (int i = 0; i < survey->nbases; i++)
	{
		const CcfWitnessPage *page = &survey->witnesses[i];

		rows += page->rows;
		stale += page->rows * ccf_witnesses_share(page, -1, CCF_WITNESS_GONE);
	}
	return stale / Max(rows, 1);
}

/* Adds what the bases' blocks and witnesses say. */
static void
plan_by_bases(const CcfView *view, const Survey *survey, bool just_compacted,
			  CcfUpkeep *upkeep)
{
	bool has_deltas = view->nsegments > survey->nbases;
	int first_stale = first_stale_base(survey, CCF_WITNESS_GONE);
	int first_merged = first_to_merge(view, survey);

	/* Until upkeep has looked for them, the suspects may all have gone. */
	upkeep->due |= first_stale_base(survey, CCF_WITNESS_SUSPECT) < survey->nbases ||
				   first_stale_value(survey, CCF_WITNESS_SUSPECT) < survey->nbases;
	if (just_compacted || !has_deltas)
	{
		int first = first_stale_value(survey, CCF_WITNESS_GONE);

		first_stale = Min(first_stale, first);
	}
	upkeep->first = Min(first_stale, first_merged);
	upkeep->too_stale = first_stale < survey->nbases;
	upkeep->worthwhile |= has_deltas || upkeep->too_stale;
	upkeep->stale = stale_share(survey);
}

CcfUpkeep
ccf_plan_upkeep(CcfView *view, BlockNumber heap_pages, bool just_compacted)
{
	CcfUpkeep upkeep = {0};
	const CcfMeta *meta;
	bool many_dead;
	Survey survey;

	while (!take_survey(view, heap_pages, &survey))
		;
	meta = view->meta;
	upkeep.changed = survey.changed;
	if (view->outdated)
		return upkeep;

	many_dead = meta->dead_rows > CHANGE_THRESHOLD * meta->rows && survey.nbases > 0;
	upkeep.due =
		many_dead || meta->compaction_id != 0 || survey.has_old_deltas ||
		survey.delta_rows > CHANGE_THRESHOLD * survey.base_entries ||
		ccf_blockset_count(survey.changed) > Max(CHANGE_THRESHOLD * heap_pages, 1) ||
		(survey.delta_rows >= MIN_DEAD_ROWS &&
		 meta->dead_rows > Max(CHANGE_THRESHOLD * survey.delta_rows, MIN_DEAD_ROWS));
	upkeep.worthwhile = upkeep.due || (survey.delta_rows >= MIN_DELTA_ROWS &&
									   heap_pages < CCF_SMALL_HEAP_PAGES);
	if (survey.incremental)
		plan_by_bases(view, &survey, just_compacted, &upkeep);
	else if (survey.nbases > 0)
		upkeep.stale = Min(meta->dead_rows / Max(meta->rows, 1), 1);
	if (many_dead || heap_pages < CCF_SMALL_HEAP_PAGES)
		upkeep.first = 0;
	return upkeep;
}
