/*
 * read_ahead.c
 *		Pins the pages that a scan asks for.
 */
#include "postgres.h"

#include "executor/instrument.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "utils/spccache.h"

#include "compat.h"
#include "executor/heap/read_ahead.h"

/* A buffer with a lower usage count is pinned the usual way, which raises it. */
#define MIN_USAGE_TO_GUESS 2

/* After this many pages were not in the buffer pool, start to read ahead. */
#define MAX_MISSES 16

typedef struct ReadAhead ReadAhead;

struct CcfStream
{
	Relation table;
	BufferAccessStrategy strategy;
	bool forward_only;
	CcfNextBlock next_block;
	void *arg;
	int64 buffer_offset; /* the last buffer's number minus its block's */
	int64 misses;
	MemoryContext context;
	ReadAhead *ahead; /* or NULL */
};

static Buffer
read_block(const CcfStream *stream, BlockNumber block)
{
	return ReadBufferExtended(stream->table, MAIN_FORKNUM, block, RBM_NORMAL,
							  stream->strategy);
}

#if CCF_HAS_READ_STREAMS

static BlockNumber
supply_block(ReadStream *reads, void *arg, void *per_buffer)
{
	CcfStream *stream = arg;

	return stream->next_block(stream->arg);
}

static ReadAhead *
begin_ahead(CcfStream *stream)
{
	return (ReadAhead *) read_stream_begin_relation(READ_STREAM_DEFAULT, stream->strategy,
													stream->table, MAIN_FORKNUM,
													supply_block, stream, 0);
}

#define next_ahead(stream) read_stream_next_buffer((ReadStream *) (stream)->ahead, NULL)
#define end_ahead(ahead) read_stream_end((ReadStream *) (ahead))

#else

/*
 * The kernel reads ahead within a long run of blocks, so advise it only of the
 * start of each.  Short gaps do not end a run: advice makes one read of each block,
 * which is slower than reading through them.
 */
#define MAX_GAP_BLOCKS 4
#define QUEUE_BLOCKS 64
#define ADVISED_BLOCKS 16

struct ReadAhead
{
	bool advise;
	BlockNumber last;
	uint32 run; /* blocks since the last long gap */
	uint32 queued;
	uint32 taken;
	BlockNumber queue[QUEUE_BLOCKS];
};

static ReadAhead *
begin_ahead(CcfStream *stream)
{
	ReadAhead *ahead = palloc0(sizeof(ReadAhead));

	ahead->advise =
		get_tablespace_io_concurrency(stream->table->rd_rel->reltablespace) > 0;
	return ahead;
}

static Buffer
next_ahead(CcfStream *stream)
{
	ReadAhead *ahead = stream->ahead;

	while (BlockNumberIsValid(ahead->last) && ahead->queued - ahead->taken < QUEUE_BLOCKS)
	{
		BlockNumber block = stream->next_block(stream->arg);

		ahead->run = block - ahead->last - 1 <= MAX_GAP_BLOCKS ? ahead->run + 1 : 0;
		ahead->last = block;
		if (!BlockNumberIsValid(block))
			break;
		if (ahead->advise && ahead->run < ADVISED_BLOCKS)
			PrefetchBuffer(stream->table, MAIN_FORKNUM, block);
		ahead->queue[ahead->queued++ % QUEUE_BLOCKS] = block;
	}
	if (ahead->taken == ahead->queued)
		return InvalidBuffer;
	return read_block(stream, ahead->queue[ahead->taken++ % QUEUE_BLOCKS]);
}

#define end_ahead(ahead) pfree(ahead)

#endif

CcfStream *
ccf_stream_create(Relation table, bool bulk, bool forward_only, CcfNextBlock next_block,
				  void *arg)
{
	CcfStream *stream = palloc(sizeof(CcfStream));

	*stream = (CcfStream){.table = table,
						  .forward_only = forward_only,
						  .next_block = next_block,
						  .arg = arg,
						  .context = CurrentMemoryContext};

	if (bulk && !RelationUsesLocalBuffers(table))
		stream->strategy = GetAccessStrategy(BAS_BULKREAD);
	return stream;
}

/*
 * Pins the block if it is in this buffer.  A table that was read in order lies in
 * consecutive buffers, so trying the next one often spares the look-up in the
 * buffer mapping.  Such a pin does not raise the usage count, so a buffer that is
 * close to eviction is left to ReadBufferExtended.  The header is read without its
 * lock, as a hint: ReadRecentBuffer checks it again.
 *
 * With ReadBufferExtended alone, a filtered scan of 18,000 or 26,000 cached pages
 * took 1.25 to 1.7 times the CPU when freshly loaded, 1.07 to 1.2 times when read
 * back after eviction, and 0.98 to 1.02 times with its pages in random buffers
 * (medians of 41 alternating pairs).
 */
static bool
pin_by_guess(const CcfStream *stream, BlockNumber block, int64 buffer)
{
	Relation table = stream->table;
	BufferDesc *header;

	if (buffer < 1 || buffer + 1 > NBuffers || RelationUsesLocalBuffers(table))
		return false;
	header = GetBufferDescriptor(buffer - 1);
	__builtin_prefetch(GetBufferDescriptor(buffer));
	if (header->tag.blockNum != block ||
		BUF_STATE_GET_USAGECOUNT(ccf_buffer_state(header)) <
			(stream->strategy ? 1 : MIN_USAGE_TO_GUESS) ||
		!ReadRecentBuffer(ccf_relation_file(table), MAIN_FORKNUM, block, (Buffer) buffer))
		return false;
	pgstat_count_buffer_read(table);
	pgstat_count_buffer_hit(table);
	return true;
}

static Buffer
pin_block(CcfStream *stream, BlockNumber block)
{
	int64 buffer = block + stream->buffer_offset;

	if (!pin_by_guess(stream, block, buffer))
	{
		int64 before = pgBufferUsage.shared_blks_read + pgBufferUsage.local_blks_read;

		buffer = read_block(stream, block);
		stream->misses +=
			pgBufferUsage.shared_blks_read + pgBufferUsage.local_blks_read - before;
	}
	stream->buffer_offset = buffer - block;
	return (Buffer) buffer;
}

Buffer
ccf_stream_next(CcfStream *stream)
{
	BlockNumber block;

	if (stream->ahead == NULL && stream->misses >= MAX_MISSES && stream->forward_only)
	{
		MemoryContext outer = MemoryContextSwitchTo(stream->context);

		stream->ahead = begin_ahead(stream);
		MemoryContextSwitchTo(outer);
	}
	if (stream->ahead != NULL)
		return next_ahead(stream);
	block = stream->next_block(stream->arg);
	return BlockNumberIsValid(block) ? pin_block(stream, block) : InvalidBuffer;
}

void
ccf_stream_reset(CcfStream *stream)
{
	if (stream->ahead != NULL)
		end_ahead(stream->ahead);
	stream->ahead = NULL;
	stream->misses = 0;
}
