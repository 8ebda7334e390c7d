/*
 * column_reader.h
 *		Finding one column in a heap tuple: heap_getattr, prepared in advance.
 */
#ifndef CCF_EXECUTOR_HEAP_COLUMN_READER_H
#define CCF_EXECUTOR_HEAP_COLUMN_READER_H

#include "access/htup_details.h"

/* How a column is stored. */
typedef struct CcfShape
{
	int16 typlen;
	uint16 align; /* in bytes */
} CcfShape;

typedef struct CcfColumnReader
{
	TupleDesc desc;
	AttrNumber attnum;
	int16 typlen;
	bool byval;
	CcfShape *shapes; /* of the columns up to it */

	/* The columns before it that have a fixed length, up to the first that has not */
	int nleading;
	int leading_bytes;

	/*
	 * If that is all of them, its offset follows from which are NULL.  Offsets
	 * are learnt as tuples are walked, by the null bitmap's first byte.
	 */
	bool fixed;
	uint16 null_mask;
	int16 *offsets; /* -1 where unknown */
} CcfColumnReader;

extern CcfColumnReader ccf_column_reader(TupleDesc desc, AttrNumber attnum);

/* The slow way, which always works.  A NULL is given as 0. */
extern Datum ccf_reader_walk(const CcfColumnReader *reader, HeapTupleHeader tuple,
							 bool *isnull);

/* Without a bitmap, that byte is padding and all bits count as set, a ninth too. */
static inline uint32
ccf_reader_pattern(const CcfColumnReader *reader, HeapTupleHeader tuple)
{
	return (tuple->t_bits[0] | (uint32) ((tuple->t_infomask & HEAP_HASNULL) - 1)) &
		   reader->null_mask;
}

/* Where the column is in this tuple, or NULL if the tuple must be walked. */
static inline const char *
ccf_reader_address(const CcfColumnReader *reader, HeapTupleHeader tuple)
{
	int offset = reader->offsets[ccf_reader_pattern(reader, tuple)];

	if (unlikely(offset < 0 || HeapTupleHeaderGetNatts(tuple) < reader->attnum))
		return NULL;
	return (const char *) tuple + tuple->t_hoff + offset;
}

static inline Datum
ccf_reader_datum(const CcfColumnReader *reader, HeapTupleHeader tuple, bool *isnull)
{
	const char *address = ccf_reader_address(reader, tuple);

	if (address == NULL)
		return ccf_reader_walk(reader, tuple, isnull);
	*isnull = false;
	return fetch_att(address, reader->byval, reader->typlen);
}

#endif /* CCF_EXECUTOR_HEAP_COLUMN_READER_H */
