/*
 * index_access.h
 *		The one way in which a SQL function opens an index that a user named.
 *
 * A table that is locked is locked before its index.  Anything but a valid ccf index that
 * the caller may use in the way asked for is an error.  A partitioned index
 * stands for the indexes of its leaf partitions, under the parent's privileges.
 */
#ifndef CCF_SQL_INDEX_ACCESS_H
#define CCF_SQL_INDEX_ACCESS_H

#include "nodes/pg_list.h"
#include "storage/lockdefs.h"

#include "index/view.h"

/* The relation that a possibly qualified name stands for.  Takes no lock. */
extern Oid ccf_index_by_name(text *name);

/* Whether the caller has SELECT on the column, or on all of its table. */
extern bool ccf_may_read_column(Oid table, AttrNumber column);

/*
 * Checks that the caller may read the indexed columns of every row, and returns
 * the OIDs of the indexes that hold the data: the index itself, or its leaves.
 * They and their tables stay locked until the transaction ends, so that
 * index_open(oid, NoLock) is safe.
 */
extern List *ccf_lock_for_reading(Oid index_oid);

/* The same, but NIL where that would raise an error. */
extern List *ccf_try_lock_for_reading(Oid index_oid);

/*
 * Opens an index that ccf_lock_for_reading gave, for the current statement, and
 * counts a scan of it.  The caller closes view->index.
 */
extern CcfView *ccf_open_for_statement(Oid index_oid);

typedef void (*CcfInspection)(CcfView *view, BlockNumber heap_pages, void *arg);

/*
 * Checks as ccf_lock_for_reading does, and runs the inspection on each index that
 * holds data.  It holds one lock at a time, and never waits for a table's, so
 * monitoring gets in nobody's way.  With "quiet", it returns false for an error.
 */
extern bool ccf_inspect(Oid index_oid, bool quiet, CcfInspection inspection, void *arg);

typedef void (*CcfMaintenanceTask)(Relation heap, Relation index, void *arg);

/*
 * Checks that the caller owns the index, and runs the task on each index that
 * holds data, as its table's owner and in a restricted security context.  Each
 * is unlocked when its task is done.
 */
extern void ccf_maintain(Oid index_oid, LOCKMODE lockmode, CcfMaintenanceTask task,
						 void *arg);

#endif /* CCF_SQL_INDEX_ACCESS_H */
