/*
 * shrink.h
 *		Giving an index's free pages back to the file system.
 */
#ifndef CCF_INDEX_SHRINK_H
#define CCF_INDEX_SHRINK_H

#include "utils/relcache.h"

/* Called once, when the library is loaded. */
extern void ccf_shrink_init(void);

/*
 * If the file is too large for an index of which this share is stale, moves its areas
 * to the front, and has it truncated when the transaction commits.  The caller holds
 * ShareUpdateExclusiveLock on the table.
 */
extern void ccf_shrink(Relation heap, Relation index, double stale);

#endif /* CCF_INDEX_SHRINK_H */
