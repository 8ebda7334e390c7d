/*
 * tabulate.h
 *		From a sort of rows to the tables of a value of type ccf.
 */
#ifndef CCF_SQL_TABULATE_H
#define CCF_SQL_TABULATE_H

#include "utils/tuplesort.h"

#include "sql/writer.h"

/* Rows of a key's hash and then the predicate columns, in order of hash. */
typedef struct CcfSortedRows
{
	Tuplesortstate *sort; /* performed, and with random access */
	TupleTableSlot *slot;
	int64 count;
} CcfSortedRows;

/* A hash as a bigint that sorts in the same order. */
static inline Datum
ccf_hash_to_sortable(uint64 hash)
{
	return Int64GetDatum((int64) (hash ^ (UINT64CONST(1) << 63)));
}

static inline uint64
ccf_sortable_to_hash(Datum sortable)
{
	return (uint64) DatumGetInt64(sortable) ^ (UINT64CONST(1) << 63);
}

/* Writes one part, unless there are no rows. */
extern void ccf_tabulate(CcfSortedRows *rows, CcfColumn *attrs, int nattrs,
						 const CcfParams *params, CcfWriter *writer);

#endif /* CCF_SQL_TABULATE_H */
