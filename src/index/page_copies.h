/*
 * page_copies.h
 *		Private copies of an index's pages, for looking up every row of a table.
 *
 * A copy answers for the rows whose inserts had finished when it was made.
 */
#ifndef CCF_INDEX_PAGE_COPIES_H
#define CCF_INDEX_PAGE_COPIES_H

#include "index/view.h"

typedef struct CcfPageCopies CcfPageCopies;

/* Keeps the first pages that are asked for, in "budget" bytes of the current context. */
extern CcfPageCopies *ccf_copies_create(Size budget);

/* A page's contents, and the buffer that is locked for them, if any. */
typedef struct CcfLoan
{
	const uint8 *contents; /* NULL if the area is gone, and the view has been refreshed */
	Buffer buffer;
} CcfLoan;

/* "copies" may be NULL.  Only a copy has been verified. */
extern CcfLoan ccf_page_borrow(CcfPageCopies *copies, CcfView *view, const CcfArea *area,
							   uint32 ordinal, int mode);

static inline void
ccf_page_return(CcfLoan loan)
{
	if (BufferIsValid(loan.buffer))
		UnlockReleaseBuffer(loan.buffer);
}

#endif /* CCF_INDEX_PAGE_COPIES_H */
