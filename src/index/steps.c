/*
 * steps.c
 *		Where a test can hold a build or compaction, by holding an advisory lock.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lock.h"

#include "index/steps.h"

int ccf_debug_compaction_lock = 0;

void
ccf_reach_step(CcfStep step)
{
	LOCKTAG tag;

	if (ccf_debug_compaction_lock == 0)
		return;

	/* The tag of pg_advisory_lock(integer, integer). */
	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, ccf_debug_compaction_lock, step, 2);
	(void) LockAcquire(&tag, ShareLock, false, false);
	LockRelease(&tag, ShareLock, false);
}
