/*
 * attempt.c
 *		Running code that may raise an error, without failing the statement.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "util/attempt.h"

bool
ccf_can_attempt(void)
{
	return !IsInParallelMode();
}

static bool
is_fault_of_task(int sqlerrcode)
{
	int category = ERRCODE_TO_CATEGORY(sqlerrcode);

	return category != ERRCODE_OPERATOR_INTERVENTION &&
		   category != ERRCODE_TRANSACTION_ROLLBACK;
}

ErrorData *
ccf_attempt(CcfTask task, void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	/*
	 * Deferred triggers and held cursors run during COMMIT, where the server asserts
	 * that no subtransaction of the top level is rolled back.  So this one gets a parent.
	 */
	bool needs_parent = IsTransactionBlock() && !IsSubTransaction();

	Assert(ccf_can_attempt());
	if (needs_parent)
		BeginInternalSubTransaction(NULL);
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(caller);
	PG_TRY();
	{
		task(arg);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	RollbackAndReleaseCurrentSubTransaction();
	if (needs_parent)
		ReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;

	if (error != NULL && !is_fault_of_task(error->sqlerrcode))
		ReThrowError(error);
	return error;
}
