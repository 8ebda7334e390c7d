/*
 * check.h
 *		Verifying an index against itself and against its table.
 */
#ifndef CCF_INDEX_CHECK_H
#define CCF_INDEX_CHECK_H

#include "utils/relcache.h"
#include "utils/snapshot.h"

#include "index/heapscan.h"
#include "index/row_coverage.h"

/*
 * Raises an error unless every page is sound and every row that the snapshot
 * sees is found.  Returns how many it sees.  The caller is the table's owner.
 */
extern int64 ccf_check_index(Relation heap, Relation index, Snapshot snapshot);

/* Raises the error that ccf_check would, unless the scan's current row has an entry. */
extern void ccf_check_entry(CcfView *view, CcfHeapScan *scan, const CcfRow *row,
							CcfPageCopies *copies);

#endif /* CCF_INDEX_CHECK_H */
