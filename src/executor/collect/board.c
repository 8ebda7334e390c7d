/*
 * board.c
 *		Where the processes of a parallel plan post collected keys for each other.
 */
#include "postgres.h"

#include "compat.h"
#include "executor/collect/board.h"

/* A collection follows, aligned for its set. */
typedef struct Post
{
	dsa_pointer next;
} Post;

/* Segments are mapped at page boundaries, so every process aligns alike. */
static CcfCollection *
collection_of(Post *post)
{
	return (CcfCollection *) TYPEALIGN(CCF_KEYSET_ALIGN, post + 1);
}

void
ccf_board_init(CcfSharedBoard *shared, bool in_use)
{
	shared->in_use = in_use;
	pg_atomic_init_u32(&shared->complete, 0);
	SpinLockInit(&shared->mutex);
	shared->unposted = 0;
	shared->posts = InvalidDsaPointer;
}

void
ccf_board_restart(CcfBoard *board)
{
	CcfSharedBoard *shared = board->shared;

	if (ccf_board_is_complete(board))
		return;
	while (DsaPointerIsValid(shared->posts))
	{
		dsa_pointer first = shared->posts;

		shared->posts = ((Post *) dsa_get_address(board->area, first))->next;
		dsa_free(board->area, first);
	}
	shared->unposted = 0;
}

bool
ccf_board_join(CcfBoard *board)
{
	CcfSharedBoard *shared = board->shared;
	bool joined;

	SpinLockAcquire(&shared->mutex);
	joined = !ccf_board_is_complete(board);
	shared->unposted += joined;
	SpinLockRelease(&shared->mutex);
	return joined;
}

void
ccf_board_post(CcfBoard *board, const CcfCollection *collection)
{
	CcfSharedBoard *shared = board->shared;
	dsa_pointer pointer =
		dsa_allocate(board->area, sizeof(Post) + CCF_KEYSET_ALIGN + VARSIZE(collection));
	Post *post = dsa_get_address(board->area, pointer);

	memcpy(collection_of(post), collection, VARSIZE(collection));
	SpinLockAcquire(&shared->mutex);
	Assert(shared->unposted > 0);
	post->next = shared->posts;
	shared->posts = pointer;
	if (--shared->unposted == 0)
		pg_atomic_write_u32(&shared->complete, 1);
	SpinLockRelease(&shared->mutex);
}

List *
ccf_board_read(CcfBoard *board)
{
	List *collections = NIL;
	dsa_pointer next;

	Assert(ccf_board_is_complete(board));
	SpinLockAcquire(&board->shared->mutex);
	next = board->shared->posts;
	SpinLockRelease(&board->shared->mutex);
	while (DsaPointerIsValid(next))
	{
		Post *post = dsa_get_address(board->area, next);

		collections = lappend(collections, collection_of(post));
		next = post->next;
	}
	return collections;
}
