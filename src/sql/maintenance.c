/*
 * maintenance.c
 *		ccf_check and ccf_compact.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "catalog/index.h"
#include "fmgr.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "index/check.h"
#include "index/vacuum.h"
#include "sql/index_access.h"

static void
check_task(Relation heap, Relation index, void *rows)
{
	*(int64 *) rows += ccf_check_index(heap, index, GetActiveSnapshot());
}

PG_FUNCTION_INFO_V1(ccf_check);

Datum
ccf_check(PG_FUNCTION_ARGS)
{
	int64 rows = 0;

	ccf_maintain(PG_GETARG_OID(0), AccessShareLock, check_task, &rows);
	PG_RETURN_INT64(rows);
}

static void
compact_task(Relation heap, Relation index, void *arg)
{
	/* Its file may be that of the table as it was, to which a rollback returns. */
	if (ReindexIsProcessingIndex(RelationGetRelid(index)))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_IN_USE),
						errmsg("cannot compact index \"%s\" while it is being reindexed",
							   RelationGetRelationName(index))));
	if (ccf_compact_now(heap, index) != CCF_NO_OBSTACLE)
		ereport(
			ERROR,
			(errcode(ERRCODE_DISK_FULL),
			 errmsg("not enough disk space to compact index \"%s\"",
					RelationGetRelationName(index)),
			 errdetail(
				 "The new entries are written beside the old ones, which are still in use."),
			 errhint("Check free disk space.")));
}

PG_FUNCTION_INFO_V1(ccf_compact);

Datum
ccf_compact(PG_FUNCTION_ARGS)
{
	if (RecoveryInProgress())
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("recovery is in progress"),
						errhint("Compact the index on the primary server.")));
	ccf_maintain(PG_GETARG_OID(0), ShareUpdateExclusiveLock, compact_task, NULL);
	PG_RETURN_VOID();
}
