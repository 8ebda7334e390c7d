/*
 * build_parallel.h
 *		Workers that share a build's scan and sort.
 *
 * Each worker starts from a copy of the leader's codecs, and leaves a file with
 * its own codecs, which may have grown, and its sorted rows.  The leader merges
 * the files and packs the tiles.
 */
#ifndef CCF_INDEX_BUILD_PARALLEL_H
#define CCF_INDEX_BUILD_PARALLEL_H

#include "access/parallel.h"

#include "index/build_scan.h"

/*
 * Starts workers on the chunks of this scan, each with a spool of "budget"
 * bytes.  Returns NULL if none could be started.
 */
extern ParallelContext *ccf_workers_start(CcfGather *gather, int nworkers, Size budget);

/* Waits for the workers, and adds what they gathered to the leader's. */
extern void ccf_workers_collect(ParallelContext *workers, CcfGather *gather);

/* Removes their files, so the leader's spool must have ended. */
extern void ccf_workers_end(ParallelContext *workers);

extern PGDLLEXPORT void ccf_worker_main(dsm_segment *segment, shm_toc *toc);

#endif /* CCF_INDEX_BUILD_PARALLEL_H */
