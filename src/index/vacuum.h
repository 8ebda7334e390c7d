/*
 * vacuum.h
 *		The index's part in VACUUM: counting dead rows, and compacting when due.
 */
#ifndef CCF_INDEX_VACUUM_H
#define CCF_INDEX_VACUUM_H

#include "access/genam.h"

#include "index/view.h"

/* The access method's ambulkdelete and amvacuumcleanup. */
extern IndexBulkDeleteResult *ccf_bulk_delete(IndexVacuumInfo *info,
											  IndexBulkDeleteResult *stats,
											  IndexBulkDeleteCallback is_dead, void *arg);
extern IndexBulkDeleteResult *ccf_vacuum_cleanup(IndexVacuumInfo *info,
												 IndexBulkDeleteResult *stats);

/* What keeps VACUUM from compacting the index, as far as is known without trying. */
extern CcfObstacle ccf_vacuum_obstacle(const CcfView *view);

/*
 * What ccf_compact does.  An index that waits for it gets the upkeep that VACUUM gives
 * the others, and those are made anew from the whole table.
 */
extern CcfObstacle ccf_compact_now(Relation heap, Relation index);

#endif /* CCF_INDEX_VACUUM_H */
