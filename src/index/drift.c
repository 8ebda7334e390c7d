/*
 * drift.c
 *		Noticing that values have moved away from the codes that were chosen for them.
 *
 * A table is compared with itself as the last compaction found it, and on the
 * same pages.  So one that has not changed never seems to have drifted, however
 * poorly its codes suit it.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "common/hashfn.h"
#include "utils/rel.h"

#include "index/drift.h"

#define PROFILE_PAGES 400
#define PROFILE_ROWS_PER_PAGE 16

/* A count has moved if it differs by this factor, and by a margin beyond that. */
#define DRIFT_FACTOR 1.5
#define MARGIN_SHARE 0.03
#define MIN_MARGIN_ROWS 10

/* The cell that counts CCF_CODE_ANY: values that the codec has no code for. */
#define UNPLACED_CELL 0

static int
cell_of(uint16 code)
{
	return code == CCF_CODE_ANY ? UNPLACED_CELL : 1 + code % (CCF_PROFILE_CELLS - 1);
}

static void
count_page(CcfProfile *profile, CcfHeapScan *scan, const CcfSchema *schema,
		   CcfCodec *const *codecs)
{
	while (profile->rows < PG_UINT16_MAX && ccf_heap_scan_next(scan))
	{
		MemoryContext caller;

		if (memchr(scan->isnull, true, schema->nkeys) != NULL)
			continue;
		caller = MemoryContextSwitchTo(scan->row_context);
		for (int attr = 0; attr < schema->nattrs; attr++)
		{
			uint16 code =
				ccf_codec_encode(codecs[attr], scan->values[schema->nkeys + attr],
								 scan->isnull[schema->nkeys + attr]);

			profile->cells[attr][cell_of(code)]++;
		}
		profile->rows++;
		MemoryContextSwitchTo(caller);
	}
}

/*
 * Samples one page from each of about PROFILE_PAGES equal stretches of the table.
 * The stretch's length depends on base_pages alone, so the same pages are sampled
 * again after the table has grown.
 */
static void
count_codes(CcfProfile *profile, CcfHeapScan *scan, BlockNumber base_pages,
			const CcfSchema *schema, CcfCodec *const *codecs)
{
	uint64 stretch = base_pages / PROFILE_PAGES + 1;

	memset(profile, 0, sizeof(*profile));
	for (uint32 i = 0; schema->nattrs > 0 || scan->predicate != NULL; i++)
	{
		uint64 block = i * stretch + murmurhash32(i) % stretch;

		if (block >= scan->nblocks)
			break;
		ccf_heap_scan_page(scan, block, PROFILE_ROWS_PER_PAGE);
		count_page(profile, scan, schema, codecs);
	}
}

void
ccf_take_profile(CcfProfile *profile, CcfHeapScan *scan, const CcfSchema *schema,
				 CcfCodec *const *codecs)
{
	double live_rows = scan->live_rows;

	count_codes(profile, scan, scan->nblocks, schema, codecs);
	scan->live_rows = live_rows;
}

static bool
far_exceeds(int count, int other, double margin)
{
	return count > DRIFT_FACTOR * other + margin;
}

/*
 * A count that shrank means stale entries, which pass keys needlessly.  One that
 * grew matters only for a code that many values share: a bin, or CCF_CODE_ANY.
 */
static bool
column_has_drifted(const CcfCodec *codec, const uint16 *before, const uint16 *now,
				   double margin)
{
	CcfEncoding encoding = ccf_codec_encoding(codec);
	bool binned = encoding == CCF_ENCODING_BINS || encoding == CCF_ENCODING_DYADIC;

	for (int cell = 0; cell < CCF_PROFILE_CELLS; cell++)
	{
		if (far_exceeds(before[cell], now[cell], margin) ||
			((binned || cell == UNPLACED_CELL) &&
			 far_exceeds(now[cell], before[cell], margin)))
			return true;
	}
	return false;
}

bool
ccf_has_drifted(const CcfView *view, Relation heap)
{
	const CcfProfile *before = &view->meta->profile;
	const CcfSegment *base = ccf_view_base(view);
	double margin = Max(MARGIN_SHARE * before->rows, MIN_MARGIN_ROWS);
	CcfHeapScan *scan;
	CcfProfile now;
	bool is_whole;

	if (base == NULL || before->rows == 0)
		return false;

	scan = ccf_heap_scan_begin(heap, BuildIndexInfo(view->index), NULL);
	ccf_heap_scan_for_compaction(scan, view->index, view->meta->horizon, true);
	count_codes(&now, scan, view->meta->heap_pages, view->schema, base->codecs);
	is_whole = !scan->met_out_of_line;
	ccf_heap_scan_end(scan);
	if (!is_whole)
		return false;

	for (int attr = 0; attr < view->schema->nattrs; attr++)
	{
		if (column_has_drifted(base->codecs[attr], before->cells[attr], now.cells[attr],
							   margin))
			return true;
	}

	/* A HOT update can take a row out of a partial index, and no other count shows it. */
	return far_exceeds(before->rows, now.rows, margin);
}
