/*
 * board.h
 *		Where the processes of a parallel plan post collected keys for each other.
 *
 * Each process that reads a share of the rows joins before it takes the first, and
 * posts after the last.  Once one has posted, no rows are left for a newcomer.  So when
 * all who joined have posted, the posts together have every key.  Nobody waits.
 */
#ifndef CCF_EXECUTOR_COLLECT_BOARD_H
#define CCF_EXECUTOR_COLLECT_BOARD_H

#include "nodes/pg_list.h"
#include "port/atomics.h"
#include "storage/spin.h"
#include "utils/dsa.h"

#include "executor/collect/collector.h"

typedef struct CcfSharedBoard
{
	bool in_use;
	pg_atomic_uint32 complete;
	slock_t mutex; /* protects the rest */
	int unposted;
	dsa_pointer posts;
} CcfSharedBoard;

/* One process's handle on it. */
typedef struct CcfBoard
{
	CcfSharedBoard *shared;
	dsa_area *area;
	void *owner;
} CcfBoard;

extern void ccf_board_init(CcfSharedBoard *shared, bool in_use);

/* Call between two runs of the workers.  A complete board stays so. */
extern void ccf_board_restart(CcfBoard *board);

/* Returns false if it is complete already. */
extern bool ccf_board_join(CcfBoard *board);
extern void ccf_board_post(CcfBoard *board, const CcfCollection *collection);

static inline bool
ccf_board_is_complete(CcfBoard *board)
{
	return pg_atomic_read_u32(&board->shared->complete) != 0;
}

/* The CcfCollections on a complete board.  They last as long as it does. */
extern List *ccf_board_read(CcfBoard *board);

#endif /* CCF_EXECUTOR_COLLECT_BOARD_H */
