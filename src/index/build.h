/*
 * build.h
 *		Making a base from the heap, for a new index or to compact one.
 */
#ifndef CCF_INDEX_BUILD_H
#define CCF_INDEX_BUILD_H

#include "access/genam.h"
#include "nodes/execnodes.h"

#include "index/obstacle.h"

/* The access method's ambuild, ambuildempty and ambuildphasename. */
extern IndexBuildResult *ccf_build(Relation heap, Relation index, IndexInfo *info);
extern void ccf_build_empty(Relation index);
extern char *ccf_build_phase_name(int64 phase);

typedef struct CcfCompaction
{
	int first;		 /* it replaces the segments from this one on */
	bool whole_heap; /* it reads every block, and not only theirs */
	bool in_vacuum;
	bool
		checks_rows; /* it raises an error if a row now needs another entry than it has */

	/* Set if it went on with a cancelled one instead, which may have replaced fewer. */
	bool resumed;
} CcfCompaction;

/*
 * Makes a new base, while others read and write.  The caller holds
 * ShareUpdateExclusiveLock on the table, and runs as its owner.  Returns what made
 * it give up, if anything; outside VACUUM that can only be a full disk.
 */
extern CcfObstacle ccf_compact_index(Relation heap, Relation index,
									 CcfCompaction *compaction);

#endif /* CCF_INDEX_BUILD_H */
