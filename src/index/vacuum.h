/*
 * vacuum.h
 *		The index's part in VACUUM: counting dead rows, and compacting when due.
 */
#ifndef CCF_INDEX_VACUUM_H
#define CCF_INDEX_VACUUM_H

#include "access/genam.h"

/* The access method's ambulkdelete and amvacuumcleanup. */
extern IndexBulkDeleteResult *ccf_bulk_delete(IndexVacuumInfo *info,
											  IndexBulkDeleteResult *stats,
											  IndexBulkDeleteCallback is_dead, void *arg);
extern IndexBulkDeleteResult *ccf_vacuum_cleanup(IndexVacuumInfo *info,
												 IndexBulkDeleteResult *stats);

#endif /* CCF_INDEX_VACUUM_H */
