/*
 * build.h
 *		Making a base from the heap, for a new index or to compact one.
 */
#ifndef CCF_INDEX_BUILD_H
#define CCF_INDEX_BUILD_H

#include "access/genam.h"
#include "nodes/execnodes.h"

#include "index/obstacle.h"

/* The setting ccf.debug_compaction_lock. */
extern int ccf_debug_compaction_lock;

/* The access method's ambuild, ambuildempty and ambuildphasename. */
extern IndexBuildResult *ccf_build(Relation heap, Relation index, IndexInfo *info);
extern void ccf_build_empty(Relation index);
extern char *ccf_build_phase_name(int64 phase);

/*
 * Replaces the segments by a new base, while others read and write.  The caller
 * holds ShareUpdateExclusiveLock on the table, and runs as its owner.  Returns
 * what made it give up, if anything; outside VACUUM that can only be a full disk.
 */
extern CcfObstacle ccf_compact_index(Relation heap, Relation index, bool in_vacuum);

#endif /* CCF_INDEX_BUILD_H */
