/*
 * false_rows.h
 *		Whether a filter could make the plan fail on a row that stock never has.
 */
#ifndef CCF_PLANNER_ANALYZE_FALSE_ROWS_H
#define CCF_PLANNER_ANALYZE_FALSE_ROWS_H

#include "planner/target.h"

/* For a filter at "site" that anticipates the joins with "sources". */
extern bool ccf_false_rows_may_fail(const CcfSite *site, Relids sources);

#endif /* CCF_PLANNER_ANALYZE_FALSE_ROWS_H */
