/*
 * row_coverage.c
 *		One row of a table against the segments of its index.
 */
#include "postgres.h"

#include "index/delta_rows.h"
#include "index/row_coverage.h"
#include "index/segment_cache.h"

static CcfCoverage
coverage_by_tiles(const CcfRow *row, CcfView *view, const CcfSegment *segment,
				  CcfPageCopies *copies)
{
	const CcfSchema *schema = view->schema;
	const CcfTiles *tiles = ccf_segment_tiles(view, segment);
	CcfCodec *codecs[CCF_MAX_ATTRS];
	uint16 codes[CCF_MAX_ATTRS];
	uint32 tileno;
	uint32 local;
	CcfLoan tile;
	bool covered;

	if (tiles == NULL || !ccf_segment_codecs(view, segment, codecs))
		return CCF_SEGMENT_GONE;
	if (!ccf_segment_locate(segment, tiles, row->hash, &tileno, &local))
		return CCF_ROW_MISSING;
	for (int attr = 0; attr < schema->nattrs; attr++)
		codes[attr] = ccf_codec_encode(codecs[attr], row->values[schema->nkeys + attr],
									   row->isnull[schema->nkeys + attr]);

	tile = ccf_page_borrow(copies, view, &segment->area,
						   ccf_segment_ordinal(segment, tileno), BUFFER_LOCK_SHARE);
	if (tile.contents == NULL)
		return CCF_SEGMENT_GONE;
	covered = ccf_tile_covers(&tiles->layout, tile.contents, local, codes);
	ccf_page_return(tile);
	return covered ? CCF_ROW_COVERED : CCF_ROW_MISSING;
}

static CcfCoverage
coverage_by_sheets(const CcfRow *row, CcfView *view, const CcfSegment *segment,
				   CcfPageCopies *copies)
{
	CcfDelta *delta = ccf_delta_open(view, segment);
	CcfSheetVerdict verdict;
	CcfRecord record;
	uint32 ordinal;
	CcfLoan sheet;
	int slot;

	if (delta == NULL)
		return CCF_SEGMENT_GONE;
	ccf_sheet_record(&delta->layout, delta->codecs, view->schema->nkeys, row->values,
					 row->isnull, row->hash, &record);
	sheet = ccf_delta_find_sheet(copies, view, delta, record.route, BUFFER_LOCK_SHARE,
								 &ordinal);
	if (sheet.contents == NULL)
		return CCF_SEGMENT_GONE;
	verdict = ccf_sheet_examine(&delta->layout, sheet.contents, &record, false, &slot);
	ccf_page_return(sheet);
	return verdict == CCF_SHEET_COVERS ? CCF_ROW_COVERED : CCF_ROW_MISSING;
}

CcfCoverage
ccf_row_coverage(const CcfRow *row, CcfView *view, const CcfSegment *segment,
				 CcfPageCopies *copies)
{
	/*
	 * Readers skip a base for keys outside its bounds, so a matching signature would
	 * not be enough for such a key.
	 */
	if (ccf_is_base(segment) && ccf_has_integer_key(view->schema))
	{
		int64 key = ccf_integer_key(view->schema, row->values);

		if (key < segment->min_key || key > segment->max_key)
			return CCF_ROW_MISSING;
	}
	if (segment->kind == CCF_DELTA)
		return coverage_by_sheets(row, view, segment, copies);
	return coverage_by_tiles(row, view, segment, copies);
}

/* The newest first: they are the smallest, and have the rows that a compaction reads. */
bool
ccf_row_is_found(const CcfRow *row, CcfView *view, CcfPageCopies *copies)
{
	int position = view->nsegments;

	while (position > 0)
	{
		CcfCoverage coverage =
			ccf_row_coverage(row, view, &view->segments[position - 1], copies);

		if (coverage == CCF_ROW_COVERED)
			return true;
		position = coverage == CCF_SEGMENT_GONE ? view->nsegments : position - 1;
	}
	return false;
}
