/*
 * partition_bounds.h
 *		Whether a partition's bounds admit any of a filter's keys.
 */
#ifndef CCF_EXECUTOR_USES_PARTITION_BOUNDS_H
#define CCF_EXECUTOR_USES_PARTITION_BOUNDS_H

#include "utils/rel.h"

#include "executor/filter.h"

/* As values of that column.  Says yes if there are too many keys to try. */
extern bool ccf_partition_admits(Relation table, AttrNumber attnum,
								 const CcfFilterState *filter, int max_tried);

#endif /* CCF_EXECUTOR_USES_PARTITION_BOUNDS_H */
