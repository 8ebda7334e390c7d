/*
 * column_reader.c
 *		Finding one column in a heap tuple.
 */
#include "postgres.h"

#include "executor/heap/column_reader.h"

/* The reader's own column is aligned, but not passed. */
static void
plan_strides(CcfColumnReader *reader)
{
	CcfStride *stride = reader->strides =
		palloc0(sizeof(CcfStride) * (reader->attnum + 1));

	stride->align = MAXIMUM_ALIGNOF;
	for (int i = 0; i < reader->attnum; i++)
	{
		CcfShape shape = reader->shapes[i];
		bool passed = i < reader->attnum - 1;

		if (shape.typlen < 0)
		{
			stride->varlena_align = shape.align;
			stride += passed;
			continue;
		}
		if (stride->align > 0 && shape.align > stride->align)
			stride++;
		stride->align = Max(stride->align, shape.align);
		stride->bytes =
			(int) TYPEALIGN(shape.align, stride->bytes) + (passed ? shape.typlen : 0);
	}
	reader->nstrides = (int) (stride - reader->strides);
}

CcfColumnReader
ccf_column_reader(TupleDesc desc, AttrNumber attnum)
{
	CcfColumnReader reader = {.desc = desc,
							  .attnum = attnum,
							  .typlen = TupleDescAttr(desc, attnum - 1)->attlen,
							  .byval = TupleDescAttr(desc, attnum - 1)->attbyval,
							  .shapes = palloc(sizeof(CcfShape) * attnum)};
	Size offsets_size;

	for (int i = 0; i < attnum; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		reader.shapes[i] =
			(CcfShape){column->attlen, att_align_nominal(1, column->attalign)};
	}
	plan_strides(&reader);

	reader.fixed = reader.nstrides == 0 && reader.typlen > 0;
	reader.null_mask = reader.fixed ? (1 << Min(attnum, BITS_PER_BYTE + 1)) - 1 : 0;
	offsets_size = sizeof(int16) * (reader.null_mask + 1);
	reader.offsets = memset(palloc(offsets_size), -1, offsets_size);
	if (reader.fixed && reader.strides->bytes < BLCKSZ)
		reader.offsets[reader.null_mask] = (int16) reader.strides->bytes;
	return reader;
}

Datum
ccf_reader_walk(const CcfColumnReader *reader, HeapTupleHeader tuple, bool *isnull)
{
	const char *data = (const char *) tuple + tuple->t_hoff;
	bool has_nulls = (tuple->t_infomask & HEAP_HASNULL) != 0;
	int last = reader->attnum - 1;
	Size offset = 0;

	if (unlikely(HeapTupleHeaderGetNatts(tuple) < reader->attnum))
		return getmissingattr(reader->desc, reader->attnum, isnull);
	*isnull = has_nulls && att_isnull(last, tuple->t_bits);
	if (*isnull)
		return (Datum) 0;

	for (int i = 0;; i++)
	{
		CcfShape shape = reader->shapes[i];

		if (has_nulls && att_isnull(i, tuple->t_bits))
			continue;
		if (shape.typlen > 0 || !VARATT_NOT_PAD_BYTE(data + offset))
			offset = TYPEALIGN(shape.align, offset);
		if (i == last)
			break;
		offset += shape.typlen > 0 ? shape.typlen : VARSIZE_ANY(data + offset);
	}

	if (reader->fixed && reader->attnum <= BITS_PER_BYTE)
		reader->offsets[ccf_reader_pattern(reader, tuple)] = (int16) offset;
	return fetch_att(data + offset, reader->byval, reader->typlen);
}
