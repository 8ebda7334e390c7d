/*
 * index_group.h
 *		The open ccf indexes of a table or of its partitions, each under a predicate.
 *
 * A key passes if any of them lets it.  Everything here lives in the memory
 * context of the source that the group serves.
 */
#ifndef CCF_EXECUTOR_SOURCES_INDEX_GROUP_H
#define CCF_EXECUTOR_SOURCES_INDEX_GROUP_H

#include "executor/sources/source.h"
#include "index/probe.h"

typedef struct CcfGroupMember
{
	Relation index;
	CcfView *view;
	const CcfPredicate *predicate;
	CcfProbe *probe; /* NULL until the predicates are set, and for an empty index */
} CcfGroupMember;

typedef struct CcfIndexGroup
{
	int count;
	CcfGroupMember *members;
	bool has_rows;
	double keys; /* in its bases */
} CcfIndexGroup;

/* Sets the source's two times, as if no key passed.  Returns false if an index cannot be relied on. */
extern bool ccf_group_open(CcfIndexGroup *group, CcfSourceState *source, List *indexes,
						   int nkeys);
extern void ccf_group_close(CcfIndexGroup *group);

/* Each member needs one, which may be NULL, before any of what follows. */
extern void ccf_group_set_predicate(CcfIndexGroup *group, int member,
									const CcfPredicate *predicate);

/* The members' key columns are alike, so one hash serves them all. */
extern const CcfHasher *ccf_group_key(const CcfIndexGroup *group, int column);

extern bool ccf_group_look_up(CcfIndexGroup *group, uint64 key, bool integer);

/* With "exhaustive", the sets pass every false positive that a look-up does. */
extern CcfSetsResult ccf_group_make_sets(CcfIndexGroup *group,
										 const CcfSourceState *source, bool exhaustive,
										 CcfEffort effort, Size budget, List **sets);

#endif /* CCF_EXECUTOR_SOURCES_INDEX_GROUP_H */
