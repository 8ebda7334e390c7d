/*
 * by_pages.h
 *		Which scans a CCF Scan can take the place of.
 */
#ifndef CCF_PLANNER_ANALYZE_BY_PAGES_H
#define CCF_PLANNER_ANALYZE_BY_PAGES_H

#include "planner/target.h"

extern bool ccf_can_scan_by_pages(const CcfTarget *target);

/* The RestrictInfos that the indexes of such a scan decide; NIL for a sequential one. */
extern List *ccf_index_quals_of(const Path *scan);

#endif /* CCF_PLANNER_ANALYZE_BY_PAGES_H */
