/*
 * row_coverage.c
 *		One row of a table against the segments of its index.
 */
#include "postgres.h"

#include "index/row_coverage.h"
#include "index/segment.h"

void
ccf_row_encode(const CcfRow *row, const CcfSchema *schema, const CcfSegment *segment,
			   uint16 *codes)
{
	for (int attr = 0; attr < schema->nattrs; attr++)
		codes[attr] =
			ccf_codec_encode(segment->codecs[attr], row->values[schema->nkeys + attr],
							 row->isnull[schema->nkeys + attr]);
}

CcfCoverage
ccf_row_coverage(const CcfRow *row, CcfView *view, const CcfSegment *segment)
{
	uint16 codes[CCF_MAX_ATTRS];
	uint32 tileno;
	uint32 local;
	Buffer buffer;
	bool covered;

	/*
	 * Readers skip a base for keys outside its bounds, so a matching signature would
	 * not be enough for such a key.
	 */
	if (segment->immutable && ccf_has_integer_key(view->schema))
	{
		int64 key = ccf_integer_key(view->schema, row->values);

		if (key < segment->min_key || key > segment->max_key)
			return CCF_ROW_MISSING;
	}
	if (!ccf_segment_locate(segment, row->hash, &tileno, &local))
		return CCF_ROW_MISSING;

	ccf_row_encode(row, view->schema, segment, codes);
	buffer = ccf_segment_lock_tile(view, segment, tileno, BUFFER_LOCK_SHARE);
	if (!BufferIsValid(buffer))
		return CCF_SEGMENT_GONE;
	covered = ccf_tile_covers(&segment->layout, ccf_page_contents(buffer), local, codes);
	UnlockReleaseBuffer(buffer);
	return covered ? CCF_ROW_COVERED : CCF_ROW_MISSING;
}
