/*
 * page_tests.h
 *		Testing a scan's simple quals on the heap page: see plan/page_quals.h.
 */
#ifndef CCF_EXECUTOR_HEAP_PAGE_TESTS_H
#define CCF_EXECUTOR_HEAP_PAGE_TESTS_H

#include "executor/heap/page_batch.h"
#include "executor/operands.h"

typedef enum CcfStage
{
	CCF_LEADING_TESTS, /* the first so many quals */
	CCF_CHEAP_TESTS,
	CCF_DEAR_TESTS /* of a column that must be searched for */
} CcfStage;

typedef struct CcfPageTests
{
	List *tests;
	CcfOperands operands; /* one for each */
	List *in_order;		  /* the same, from the quickest on */
	MemoryContext context;
	bool stale;	   /* they must be bound before they are used */
	bool complete; /* no test leaves rows undecided, as for an unknown operand */
} CcfPageTests;

/*
 * Makes tests of the quals that it can, and returns the others.  Unless "tests" is known
 * to be complete from the start, the caller must be ready to test them all itself.
 */
extern List *ccf_page_tests_init(CcfPageTests *tests, List *quals, int nleading,
								 TupleDesc desc, EState *estate,
								 CcfEarlyRehearsals *early);

/* Call before each page. */
extern void ccf_page_tests_prepare(CcfPageTests *tests);

extern void ccf_page_tests_rescan(CcfPageTests *tests, const Bitmapset *changed_params);

/* Returns how many rows it removed. */
extern int ccf_page_tests_apply(CcfPageTests *tests, CcfBatch *batch, CcfStage stage);

#endif /* CCF_EXECUTOR_HEAP_PAGE_TESTS_H */
