/*
 * column_reader.h
 *		Finding one column in a heap tuple: heap_getattr, prepared in advance.
 */
#ifndef CCF_EXECUTOR_HEAP_COLUMN_READER_H
#define CCF_EXECUTOR_HEAP_COLUMN_READER_H

#include "access/htup_details.h"

#include "compat.h"

/* How a column is stored. */
typedef struct CcfShape
{
	int16 typlen;
	uint16 align; /* in bytes */
} CcfShape;

/* A run of columns of fixed length, and perhaps then one of variable length. */
typedef struct CcfStride
{
	uint16 align; /* of the run, or 0 if it is empty; no column of it needs more */
	uint16 varlena_align; /* or 0 if there is none */
	int bytes;
} CcfStride;

typedef struct CcfColumnReader
{
	TupleDesc desc;
	AttrNumber attnum;
	int16 typlen;
	bool byval;
	CcfShape *shapes; /* of the columns up to it */

	/* The way to it if none of those is NULL: some strides, and a last run */
	int nstrides;
	CcfStride *strides;

	/*
	 * If all have a fixed length, its offset follows from which are NULL.  Offsets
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

static inline bool
ccf_has_first_columns(HeapTupleHeader tuple, int count)
{
	const uint8 *bits = tuple->t_bits;

	if ((tuple->t_infomask & HEAP_HASNULL) == 0)
		return true;
	for (; count > BITS_PER_BYTE; count -= BITS_PER_BYTE)
	{
		if (*bits++ != 0xFF)
			return false;
	}
	return (~*bits & ((1 << count) - 1)) == 0;
}

/* A value of variable length is aligned only if it is long. */
static inline Size
ccf_align_varlena(const char *data, Size offset, int align)
{
	return VARATT_NOT_PAD_BYTE(data + offset) ? offset : TYPEALIGN(align, offset);
}

static inline Size
ccf_skip_varlena(const char *data, Size offset, int align)
{
	if (likely(VARATT_IS_1B(data + offset) && !VARATT_IS_1B_E(data + offset)))
		return offset + VARSIZE_1B(data + offset);
	offset = ccf_align_varlena(data, offset, align);
	return offset + VARSIZE_ANY(data + offset);
}

static inline Size
ccf_reader_stride(const CcfColumnReader *reader, const char *data)
{
	const CcfStride *stride = reader->strides;
	const CcfStride *last = stride + reader->nstrides;
	Size offset = stride->bytes;

	while (stride < last)
	{
		if (stride->varlena_align > 0)
			offset = ccf_skip_varlena(data, offset, stride->varlena_align);
		if ((++stride)->align > 0)
			offset = TYPEALIGN(stride->align, offset) + stride->bytes;
	}
	return last->varlena_align == 0 ?
			   offset :
			   ccf_align_varlena(data, offset, last->varlena_align);
}

/* Where the column is in this tuple, or NULL if the tuple must be walked. */
static pg_attribute_always_inline const char *
ccf_reader_address(const CcfColumnReader *reader, HeapTupleHeader tuple)
{
	const char *data = (const char *) tuple + tuple->t_hoff;
	int offset = reader->offsets[ccf_reader_pattern(reader, tuple)];

	if (unlikely(HeapTupleHeaderGetNatts(tuple) < reader->attnum))
		return NULL;
	if (offset >= 0)
		return data + offset;
	return ccf_has_first_columns(tuple, reader->attnum) ?
			   data + ccf_reader_stride(reader, data) :
			   NULL;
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
