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

#endif /* CCF_INDEX_VACUUM_H */
