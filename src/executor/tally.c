/*
 * tally.c
 *		How the counts and profiles of parallel workers reach EXPLAIN ANALYZE in the leader.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "executor/executor.h"
#include "storage/dsm.h"
#include "storage/spin.h"

#include "executor/tally.h"
#include "plan/spec.h"

/* A profile for each source follows the counts. */
typedef struct SharedTally
{
	slock_t mutex;
	uint64 counts[FLEXIBLE_ARRAY_MEMBER];
} SharedTally;

struct CcfTally
{
	dsm_segment *segment;
	SharedTally *shared;
	int nslots;
};

static Size
profiles_offset(int nslots)
{
	return offsetof(SharedTally, counts) + sizeof(uint64) * CCF_SLOT_COUNTS * nslots;
}

/* Workers are sent the subplans that the EState has.  The plan itself may be a cached one. */
static void
announce_segment(EState *estate, const CustomScan *sources, dsm_handle handle)
{
	PlannedStmt *copy = makeNode(PlannedStmt);
	ListCell *cell;

	*copy = *estate->es_plannedstmt;
	copy->subplans = list_copy(copy->subplans);
	foreach(cell, copy->subplans)
	{
		if (lfirst(cell) == sources)
			lfirst(cell) = ccf_sources_with_tally(sources, handle);
	}
	estate->es_plannedstmt = copy;
}

/* If there is none to be had, there will hardly be one for the workers either. */
static dsm_segment *
create_segment(EState *estate, const CustomScan *sources)
{
	Size size = profiles_offset(ccf_sources_slots(sources)) +
				sizeof(CcfSourceProfile) * list_length(sources->custom_exprs);
	dsm_segment *segment = dsm_create(size, DSM_CREATE_NULL_IF_MAXSEGMENTS);
	SharedTally *shared;

	if (segment == NULL)
		return NULL;
	shared = memset(dsm_segment_address(segment), 0, size);
	SpinLockInit(&shared->mutex);
	announce_segment(estate, sources, dsm_segment_handle(segment));
	return segment;
}

/* It stays mapped until the worker exits: nodes of later subplans end after the sources. */
static dsm_segment *
attach_segment(const CustomScan *sources)
{
	dsm_handle handle = ccf_sources_tally(sources);
	dsm_segment *segment = handle != DSM_HANDLE_INVALID ? dsm_attach(handle) : NULL;

	if (segment != NULL)
		dsm_pin_mapping(segment);
	return segment;
}

CcfTally *
ccf_tally_begin(EState *estate, const CustomScan *sources, int flags)
{
	dsm_segment *segment = NULL;
	CcfTally *tally;

	if (estate->es_instrument == 0 || (flags & EXEC_FLAG_EXPLAIN_ONLY) != 0 ||
		estate->es_epq_active != NULL)
		return NULL;
	if (IsParallelWorker())
		segment = attach_segment(sources);
	else if (estate->es_plannedstmt->parallelModeNeeded)
		segment = create_segment(estate, sources);
	if (segment == NULL)
		return NULL;
	tally = palloc(sizeof(CcfTally));
	*tally =
		(CcfTally){segment, dsm_segment_address(segment), ccf_sources_slots(sources)};
	return tally;
}

void
ccf_tally_count(CcfTally *tally, int slot, int place, uint64 *count)
{
	uint64 *shared = &tally->shared->counts[slot * CCF_SLOT_COUNTS + place];
	uint64 *from = IsParallelWorker() ? count : shared;
	uint64 *to = IsParallelWorker() ? shared : count;

	Assert(slot < tally->nslots && place < CCF_SLOT_COUNTS);
	SpinLockAcquire(&tally->shared->mutex);
	*to += *from;
	*from = 0;
	SpinLockRelease(&tally->shared->mutex);
}

void
ccf_tally_profile(CcfTally *tally, int source, CcfSourceProfile *profile)
{
	CcfSourceProfile *shared =
		(CcfSourceProfile *) ((char *) tally->shared + profiles_offset(tally->nslots)) +
		source;

	SpinLockAcquire(&tally->shared->mutex);
	ccf_profile_merge(profile, shared);
	*shared = *profile;
	SpinLockRelease(&tally->shared->mutex);
}

void
ccf_tally_end(CcfTally *tally)
{
	if (!IsParallelWorker())
		dsm_detach(tally->segment);
}
