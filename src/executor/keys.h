/*
 * keys.h
 *		Reading a filter's key from a row: on a heap page, or in a child's slot.
 */
#ifndef CCF_EXECUTOR_KEYS_H
#define CCF_EXECUTOR_KEYS_H

#include "executor/filter.h"
#include "executor/heap/column_reader.h"
#include "plan/key_steps.h"

/* Where one column of a key comes from.  All is zero if it is constant. */
typedef struct CcfKeyColumn
{
	/* A column of the row, perhaps with arithmetic on it */
	AttrNumber attnum;
	CcfKeySteps *steps;

	/* Or an expression that cannot fail */
	ExprState *state;
	TupleTableSlot *slot; /* in a CCF Scan, for the columns that it reads */

	/* In a CCF Scan, for the columns of either */
	int nreaders;
	CcfColumnReader *readers;
} CcfKeyColumn;

/* One for each column of the filter's key. */
extern CcfKeyColumn *ccf_key_columns(ScanState *node, const CcfFilterState *filter);

/*
 * Sets the values that are not constant, from the tuple if there is one, or else from
 * the context's scan slot.  Returns false if the key is not known, as when it overflows.
 * Call in a context that is soon reset.
 */
extern bool ccf_read_key(const CcfFilterState *filter, const CcfKeyColumn *columns,
						 HeapTupleHeader tuple, ExprContext *econtext, Datum *values,
						 bool *isnull);

#endif /* CCF_EXECUTOR_KEYS_H */
