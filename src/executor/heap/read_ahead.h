/*
 * read_ahead.h
 *		Pins the pages that a scan asks for, in the quickest way for where they are.
 *
 * While they are in the buffer pool, they are pinned one by one.  Once some have
 * had to be read, a scan that only goes forward asks for blocks ahead of time.
 */
#ifndef CCF_EXECUTOR_HEAP_READ_AHEAD_H
#define CCF_EXECUTOR_HEAP_READ_AHEAD_H

#include "storage/bufmgr.h"
#include "utils/rel.h"

/* Gives the scan's next block, or InvalidBlockNumber. */
typedef BlockNumber (*CcfNextBlock)(void *arg);

typedef struct CcfStream CcfStream;

/* It lives in the current memory context.  With "bulk", it reads into a ring of buffers. */
extern CcfStream *ccf_stream_create(Relation table, bool bulk, bool forward_only,
									CcfNextBlock next_block, void *arg);

/* Returns InvalidBuffer at the end. */
extern Buffer ccf_stream_next(CcfStream *stream);

/* Gives up what has been read ahead.  The stream may be used again. */
extern void ccf_stream_reset(CcfStream *stream);

#endif /* CCF_EXECUTOR_HEAP_READ_AHEAD_H */
