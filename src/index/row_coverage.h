/*
 * row_coverage.h
 *		One row of a table against the segments of its index.
 */
#ifndef CCF_INDEX_ROW_COVERAGE_H
#define CCF_INDEX_ROW_COVERAGE_H

#include "index/page_copies.h"

typedef struct CcfRow
{
	const Datum *values; /* of all the index's columns */
	const bool *isnull;
	uint64 hash;
} CcfRow;

typedef enum CcfCoverage
{
	CCF_ROW_COVERED,
	CCF_ROW_MISSING,
	CCF_SEGMENT_GONE /* the view has been refreshed */
} CcfCoverage;

/* Returns false if the key has a NULL: such a row is not indexed. */
static inline bool
ccf_row_init(CcfRow *row, CcfSchema *schema, const Datum *values, const bool *isnull)
{
	row->values = values;
	row->isnull = isnull;
	return ccf_hash_key(schema->keys, schema->nkeys, values, isnull, &row->hash);
}

/* Whether the segment passes every probe that the row would satisfy. */
extern CcfCoverage ccf_row_coverage(const CcfRow *row, CcfView *view,
									const CcfSegment *segment, CcfPageCopies *copies);

/* Whether any does.  "copies" may be NULL in both. */
extern bool ccf_row_is_found(const CcfRow *row, CcfView *view, CcfPageCopies *copies);

#endif /* CCF_INDEX_ROW_COVERAGE_H */
