/*
 * tally.h
 *		How the counts and profiles of parallel workers reach EXPLAIN ANALYZE in the leader.
 *
 * PostgreSQL gives shared memory only to a parallel-aware node, and others run in
 * workers too.  So an instrumented parallel statement has a small segment of its own,
 * whose handle goes to the workers in the subplan of sources.  No other statement has.
 */
#ifndef CCF_EXECUTOR_TALLY_H
#define CCF_EXECUTOR_TALLY_H

#include "nodes/execnodes.h"

#include "executor/profile.h"

/* The counts that fit in one slot.  Each node has a slot, and so has each of its filters. */
#define CCF_SLOT_COUNTS 4

typedef struct CcfTally CcfTally;

/* Call while the subplan of sources is being initialized.  NULL if none is needed. */
extern CcfTally *ccf_tally_begin(EState *estate, const CustomScan *sources, int flags);

/* In a worker, these hand in what it has; in the leader, they take in what was handed in. */
extern void ccf_tally_count(CcfTally *tally, int slot, int place, uint64 *count);
extern void ccf_tally_profile(CcfTally *tally, int source, CcfSourceProfile *profile);

/* A worker may go on handing in after this. */
extern void ccf_tally_end(CcfTally *tally);

#endif /* CCF_EXECUTOR_TALLY_H */
