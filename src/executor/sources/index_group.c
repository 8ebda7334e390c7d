/*
 * index_group.c
 *		The open ccf indexes of a table or of its partitions, each under a predicate.
 */
#include "postgres.h"

#include <float.h>

#include "access/genam.h"
#include "access/parallel.h"
#include "access/relation.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "executor/sources/index_group.h"
#include "executor/sources/key_sets.h"
#include "plan/costs.h"

/*
 * A predicate that passes more than this share of the keys is likely to be of no
 * use.  If the segment has more than so many pages, a trial is the cheaper way to tell.
 */
#define DOUBTFUL_PASS 0.9
#define DOUBTFUL_PAGES 256

/* The pages that making a segment's set reads. */
static uint32
count_pages(CcfView *view, int position)
{
	const CcfSegment *segment = &view->segments[position];
	CcfDelta *delta;

	if (segment->kind != CCF_DELTA)
		return segment->ntiles;
	delta = ccf_delta_open(view, segment);
	return delta != NULL ? ccf_delta_count_sheets(view, delta) : 0;
}

bool
ccf_group_open(CcfIndexGroup *group, CcfSourceState *source, List *indexes, int nkeys)
{
	Snapshot snapshot = source->statement->estate->es_snapshot;
	ListCell *cell;

	*group = (CcfIndexGroup){.members =
								 palloc0(sizeof(CcfGroupMember) * list_length(indexes))};
	source->look_up_time = source->sets_time = 0;
	foreach(cell, indexes)
	{
		CcfGroupMember *member = &group->members[group->count];

		/* A cursor's own session may have dropped the index. */
		member->index = try_relation_open(lfirst_oid(cell), AccessShareLock);
		if (member->index == NULL)
			return false;
		group->count++;
		member->view = ccf_view_open(member->index, snapshot);
		if (member->view->blind || member->view->schema->nkeys != nkeys)
			return false;
		if (!IsParallelWorker())
			pgstat_count_index_scan(member->index);

		for (int i = 0; i < member->view->nsegments; i++)
		{
			source->look_up_time += CCF_NS_INDEX_PROBE;
			source->sets_time += CCF_NS_INDEX_PAGE * count_pages(member->view, i);
			group->has_rows = true;
			if (ccf_is_base(&member->view->segments[i]))
				group->keys += (double) member->view->segments[i].keys;
		}
	}
	return group->count > 0;
}

void
ccf_group_close(CcfIndexGroup *group)
{
	for (int i = 0; i < group->count; i++)
		index_close(group->members[i].index, NoLock);
	*group = (CcfIndexGroup){0};
}

void
ccf_group_set_predicate(CcfIndexGroup *group, int member, const CcfPredicate *predicate)
{
	CcfGroupMember *chosen = &group->members[member];

	Assert(member < group->count && chosen->probe == NULL);
	chosen->predicate = predicate;
	if (chosen->view->nsegments > 0)
		chosen->probe = ccf_probe_create(chosen->view, predicate);
}

const CcfHasher *
ccf_group_key(const CcfIndexGroup *group, int column)
{
	Assert(group->count > 0 && column < group->members[0].view->schema->nkeys);
	return &group->members[0].view->schema->keys[column];
}

bool
ccf_group_look_up(CcfIndexGroup *group, uint64 key, bool integer)
{
	for (int i = 0; i < group->count; i++)
	{
		CcfProbe *probe = group->members[i].probe;

		if (probe != NULL && (integer ? ccf_probe_integer(probe, (int64) key) :
										ccf_probe_lookup(probe, key)))
			return true;
	}
	return false;
}

/* Adds a set for each segment that has keys that pass, and takes them off *budget. */
static CcfSetResult
add_member_sets(CcfGroupMember *member, CcfSetRequest request, CcfEffort effort,
				Size *budget, List **sets)
{
	CcfView *view = request.view = member->view;

	if (view->blind)
		return CCF_SET_TOO_BIG;

	/* A look-up then has no false positives outside a base's bounds. */
	request.exhaustive &= !ccf_probes_by_bounds(view);
	for (int i = 0; member->probe != NULL && i < view->nsegments; i++)
	{
		const CcfKeySet *set;

		if ((request.query = ccf_probe_query(member->probe, i)) == NULL)
			return CCF_SET_STALE;
		request.max_pass = effort == CCF_IF_SELECTIVE && member->predicate != NULL &&
								   i == 0 && view->segments[i].ntiles > DOUBTFUL_PAGES ?
							   DOUBTFUL_PASS :
							   DBL_MAX;

		/* The oldest is the largest as a rule, but must leave room for the others. */
		request.max_bytes = i + 1 < view->nsegments ? *budget / 4 * 3 : *budget;
		if ((set = ccf_keyset_find(&request)) == NULL)
		{
			CcfSetResult result = effort == CCF_IF_CACHED ?
									  CCF_SET_TOO_BIG :
									  ccf_keyset_build(&request, &set);

			if (result != CCF_SET_BUILT)
				return result;
		}
		*budget -= Min(*budget, ccf_keyset_size(set->nblocks, set->dense_count));
		if (!ccf_keyset_is_empty(set))
			*sets = lappend(*sets, unconstify(CcfKeySet *, set));
	}
	return CCF_SET_BUILT;
}

CcfSetsResult
ccf_group_make_sets(CcfIndexGroup *group, const CcfSourceState *source, bool exhaustive,
					CcfEffort effort, Size budget, List **sets)
{
	CcfSetRequest request = {.probes = source->probes, .exhaustive = exhaustive};
	MemoryContext caller = CurrentMemoryContext;
	CcfSetResult result;

	/* A compaction that overtakes us makes us start again. */
	do
	{
		MemoryContext context =
			AllocSetContextCreate(caller, "ccf key sets", ALLOCSET_SMALL_SIZES);
		Size left = budget;

		MemoryContextSwitchTo(context);
		*sets = NIL;
		result = CCF_SET_BUILT;
		for (int i = 0; i < group->count && result == CCF_SET_BUILT; i++)
			result = add_member_sets(&group->members[i], request, effort, &left, sets);
		if (result == CCF_SET_BUILT)
			*sets = ccf_keysets_unite(*sets, source->probes, left);
		MemoryContextSwitchTo(caller);
		if (result != CCF_SET_BUILT)
			MemoryContextDelete(context);
	} while (result == CCF_SET_STALE);

	if (result == CCF_SET_BUILT)
		return CCF_SETS_MADE;
	return result == CCF_SET_TOO_FULL ? CCF_SETS_DOUBTFUL : CCF_SETS_ABSENT;
}
