/*
 * page_copies.c
 *		Private copies of an index's pages, for looking up every row of a table.
 */
#include "postgres.h"

#include "utils/hsearch.h"

#include "index/page_copies.h"

typedef struct Stamp
{
	uint64 area_id;
	uint64 ordinal;
} Stamp;

typedef struct Copy
{
	Stamp stamp;
	uint8 *contents;
} Copy;

struct CcfPageCopies
{
	MemoryContext context;
	HTAB *table;
	Size room; /* in pages */
};

CcfPageCopies *
ccf_copies_create(Size budget)
{
	CcfPageCopies *copies = palloc(sizeof(CcfPageCopies));
	HASHCTL control = {.keysize = sizeof(Stamp),
					   .entrysize = sizeof(Copy),
					   .hcxt = CurrentMemoryContext};

	copies->context = CurrentMemoryContext;
	copies->table = hash_create("ccf page copies", 64, &control,
								HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	copies->room = budget / BLCKSZ;
	return copies;
}

CcfLoan
ccf_page_borrow(CcfPageCopies *copies, CcfView *view, const CcfArea *area, uint32 ordinal,
				int mode)
{
	Stamp stamp = {area->id, ordinal};
	Copy *copy = copies ? hash_search(copies->table, &stamp, HASH_FIND, NULL) : NULL;
	uint8 *contents;
	Buffer buffer;

	Assert(copies == NULL || mode == BUFFER_LOCK_SHARE);
	if (copy != NULL)
		return (CcfLoan){copy->contents, InvalidBuffer};
	buffer = ccf_view_lock_page(view, area, ordinal, mode);
	if (!BufferIsValid(buffer))
		return (CcfLoan){NULL, InvalidBuffer};
	if (copies == NULL || copies->room == 0)
		return (CcfLoan){ccf_page_contents(buffer), buffer};

	ccf_page_verify(view->index, buffer);
	contents = memcpy(MemoryContextAlloc(copies->context, CCF_PAGE_CAPACITY),
					  ccf_page_contents(buffer), CCF_PAGE_CAPACITY);
	UnlockReleaseBuffer(buffer);
	copy = hash_search(copies->table, &stamp, HASH_ENTER, NULL);
	copy->contents = contents;
	copies->room--;
	return (CcfLoan){contents, InvalidBuffer};
}
