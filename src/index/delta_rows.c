/*
 * delta_rows.c
 *		The rows of a delta: a trie of sheets, which splits one at a time.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/rel.h"

#include "index/delta_rows.h"

/* Hints take up to 512 kB.  Beyond, a key's way leads through a few more sheets. */
#define MAX_HINT_BITS 17
#define MAX_HINTS_PER_PAGE 8

/* Notes that "child" has the routes that share "bits" bits with this one. */
static void
add_hint(CcfDelta *delta, uint64 route, int bits, uint32 parent, uint32 child)
{
	uint32 first;

	while (delta->hint_bits < Min(bits, MAX_HINT_BITS) &&
		   (UINT64CONST(2) << delta->hint_bits) <=
			   (uint64) delta->segment.area.npages * MAX_HINTS_PER_PAGE)
	{
		delta->hints = repalloc(delta->hints, 2 * sizeof(uint32) << delta->hint_bits);
		for (int i = (2 << delta->hint_bits++) - 1; i >= 0; i--)
			delta->hints[i] = delta->hints[i / 2];
	}
	if (bits > delta->hint_bits)
		return;

	first = route >> (64 - bits) << (delta->hint_bits - bits);
	for (uint32 i = 0; i < 1U << (delta->hint_bits - bits); i++)
	{
		if (delta->hints[first + i] == parent)
			delta->hints[first + i] = child;
	}
}

static void
report_lost_way(const CcfView *view, const CcfDelta *delta, uint32 ordinal)
{
	ccf_report_damage(view->index, ccf_area_block(&delta->segment.area, ordinal),
					  "The page does not have the keys that lead to it.");
}

CcfLoan
ccf_delta_find_sheet(CcfPageCopies *copies, CcfView *view, CcfDelta *delta, uint64 route,
					 int mode, uint32 *ordinal)
{
	int last_exit = -1;

	ccf_delta_check_file(view, delta);
	*ordinal = delta->hints[route >> (64 - delta->hint_bits)];
	for (;;)
	{
		CcfLoan sheet = ccf_delta_borrow(copies, view, delta, *ordinal, mode);
		int exit = sheet.contents != NULL ? ccf_sheet_exit(sheet.contents, route) : -1;
		uint32 child;

		if (exit < 0)
			return sheet;
		if (BufferIsValid(sheet.buffer))
			ccf_page_verify(view->index, sheet.buffer);
		child = ((const CcfSheetHeader *) sheet.contents)->children[exit];
		ccf_page_return(sheet);
		if (exit <= last_exit || child <= delta->head)
			report_lost_way(view, delta, *ordinal);

		add_hint(delta, route, exit + 1, *ordinal, child);
		last_exit = exit;
		*ordinal = child;
	}
}

/*
 * Writes the child before its parent leads to it.  Returns false if the child's page
 * has been reused.  Nobody else knows of that page, so its lock cannot deadlock.
 */
static pg_noinline bool
split(CcfView *view, CcfDelta *delta, CcfLoan parent, uint32 child)
{
	CcfSheetImage low;
	CcfSheetImage high;
	Buffer buffer;

	ccf_page_verify(view->index, parent.buffer);
	ccf_sheet_split(&delta->layout, parent.contents, child, &low, &high);
	buffer =
		ccf_page_lock(view->index, &delta->segment.area, child, BUFFER_LOCK_EXCLUSIVE);
	if (!BufferIsValid(buffer))
		return false;
	ccf_page_rewrite(view->index, buffer, high.page.data, high.size);
	UnlockReleaseBuffer(buffer);
	ccf_page_rewrite(view->index, parent.buffer, low.page.data, low.size);
	return true;
}

static pg_noinline bool
blur(CcfView *view, CcfDelta *delta, CcfLoan sheet, uint64 route)
{
	CcfSheetImage image;

	ccf_page_verify(view->index, sheet.buffer);
	if (!ccf_sheet_blur(&delta->layout, sheet.contents, route, &image))
		return false;
	ccf_page_rewrite(view->index, sheet.buffer, image.page.data, image.size);
	return true;
}

static pg_noinline void
widen(CcfView *view, CcfDelta *delta, CcfLoan sheet, const CcfRecord *record)
{
	CcfSheetImage image;

	ccf_page_verify(view->index, sheet.buffer);
	ccf_sheet_widen(&delta->layout, sheet.contents, record, &image);
	ccf_page_rewrite(view->index, sheet.buffer, image.page.data, image.size);
}

/* Does all that takes no other page.  Returns false if the sheet must be split. */
static bool
add_to_sheet(CcfView *view, CcfDelta *delta, CcfLoan sheet, const CcfRecord *record)
{
	bool may_blur = true;
	CcfChange change;
	int slot;

	for (;;)
	{
		switch (
			ccf_sheet_examine(&delta->layout, sheet.contents, record, may_blur, &slot))
		{
			case CCF_SHEET_COVERS:
				return true;
			case CCF_SHEET_HAS_ROOM:
				ccf_change_begin(&change, sheet.buffer);
				ccf_sheet_append(&delta->layout, &change, slot, record);
				ccf_change_finish(&change, view->index);
				return true;
			case CCF_SHEET_MUST_WIDEN:
				widen(view, delta, sheet, record);
				break;
			case CCF_SHEET_MUST_BLUR:
				may_blur = blur(view, delta, sheet, record->route);
				break;
			case CCF_SHEET_MUST_SPLIT:
				return false;
		}
	}
}

CcfOutcome
ccf_delta_insert(CcfView *view, CcfDelta *delta, const CcfRecord *record)
{
	for (;;)
	{
		uint32 ordinal;
		CcfLoan sheet = ccf_delta_find_sheet(NULL, view, delta, record->route,
											 BUFFER_LOCK_EXCLUSIVE, &ordinal);
		uint32 child = delta->spare;
		CcfOutcome outcome = CCF_DONE;

		if (sheet.contents == NULL)
			return CCF_GONE;
		if (add_to_sheet(view, delta, sheet, record))
		{
			ccf_page_return(sheet);
			return CCF_DONE;
		}

		/* After an error, the spare page might be neither empty nor in use. */
		delta->spare = 0;
		if (((const CcfSheetHeader *) sheet.contents)->depth >= CCF_ROUTE_BITS)
			outcome = CCF_FULL; /* of different keys with the same route */
		else if (child != 0 && !split(view, delta, sheet, child))
			outcome = CCF_GONE;
		ccf_page_return(sheet);

		if (outcome == CCF_GONE)
		{
			ccf_view_refresh(view);
			ccf_confirm_gone(view->index, view->meta, &delta->segment.area, child);
		}
		else if (outcome == CCF_DONE && child == 0)
		{
			outcome = ccf_delta_take_page(view, delta, true, &child);
			delta->spare = child;
		}
		if (outcome != CCF_DONE)
			return outcome;
		CHECK_FOR_INTERRUPTS();
	}
}

CcfSheetQuery *
ccf_delta_compile(CcfDelta *delta, const CcfPredicate *predicate)
{
	const CcfField *fields = delta->layout.widest.fields;
	int nattrs = delta->code_layout.nattrs;
	CcfSheetQuery *query =
		palloc0(offsetof(CcfSheetQuery, terms) + nattrs * sizeof(CcfSheetTerm));
	CcfCodec *codecs[CCF_MAX_ATTRS] = {0};
	const CcfQuery *on_codes;

	for (int attr = 0; attr < nattrs; attr++)
	{
		if (ccf_count_equalities(predicate, attr) == CCF_UNNAMED)
			continue;
		if (fields[CCF_LANE(attr)].whole)
			query->terms[query->nterms++] = (CcfSheetTerm){
				.field = CCF_LANE(attr),
				.words = ccf_compile_words(predicate, attr, delta->codecs[attr])};
		else
			codecs[attr] = delta->codecs[attr];
	}

	on_codes = ccf_compile_query(predicate, codecs, &delta->code_layout);
	for (int i = 0; i < on_codes->nterms; i++)
	{
		const CcfTerm *term = &on_codes->terms[i];
		const CcfField *lane = &fields[CCF_LANE(term->attr)];

		/* The set has a bit for anything that the lane could hold. */
		uint32 *codes =
			palloc0(ccf_codeset_words(lane->width * BITS_PER_BYTE) * sizeof(uint32));

		memcpy(codes, term->codes,
			   ccf_codeset_words(delta->code_layout.code_bits[term->attr]) *
				   sizeof(uint32));
		query->terms[query->nterms++] =
			(CcfSheetTerm){.field = CCF_LANE(term->attr), .codes = codes};
	}
	return query;
}

void
ccf_walk_begin(CcfSheetWalk *walk, CcfView *view, CcfDelta *delta)
{
	ccf_delta_check_file(view, delta);
	*walk = (CcfSheetWalk){view, delta, false, 1, {{delta->head + 1, 0}}};
}

/* A sheet that is split after it was read had its child's records then. */
CcfLoan
ccf_walk_next(CcfSheetWalk *walk)
{
	const CcfSheetHeader *header;
	uint32 ordinal;
	uint32 depth;
	CcfLoan sheet;

	if (walk->npending == 0 || walk->gone)
		return (CcfLoan){NULL, InvalidBuffer};
	CHECK_FOR_INTERRUPTS();
	ordinal = walk->pending[--walk->npending].ordinal;
	depth = walk->pending[walk->npending].depth;
	sheet = ccf_delta_borrow(NULL, walk->view, walk->delta, ordinal, BUFFER_LOCK_SHARE);
	walk->gone = sheet.contents == NULL;
	if (walk->gone)
		return sheet;

	ccf_page_verify(walk->view->index, sheet.buffer);
	header = (const CcfSheetHeader *) sheet.contents;
	if (header->depth < depth || header->depth > CCF_ROUTE_BITS)
		report_lost_way(walk->view, walk->delta, ordinal);

	/* The depths on the stack only rise, which bounds it. */
	for (; depth < header->depth; depth++)
	{
		walk->pending[walk->npending].ordinal = header->children[depth];
		walk->pending[walk->npending++].depth = depth + 1;
	}
	return sheet;
}
