/*
 * column_reader.c
 *		Finding one column in a heap tuple.
 */
#include "postgres.h"

#include "compat.h"
#include "executor/heap/column_reader.h"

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
		CcfShape shape = {column->attlen, att_align_nominal(1, column->attalign)};

		reader.shapes[i] = shape;
		if (reader.nleading == i && i < attnum - 1 && shape.typlen > 0)
		{
			reader.nleading++;
			reader.leading_bytes =
				(int) TYPEALIGN(shape.align, reader.leading_bytes) + shape.typlen;
		}
	}

	/* Whether a value of variable length is aligned depends on its length. */
	reader.fixed = reader.nleading == attnum - 1 && reader.typlen > 0;
	reader.null_mask = reader.fixed ? (1 << Min(attnum, BITS_PER_BYTE + 1)) - 1 : 0;
	offsets_size = sizeof(int16) * (reader.null_mask + 1);
	reader.offsets = memset(palloc(offsets_size), -1, offsets_size);
	return reader;
}

Datum
ccf_reader_walk(const CcfColumnReader *reader, HeapTupleHeader tuple, bool *isnull)
{
	const char *data = (const char *) tuple + tuple->t_hoff;
	bool has_nulls = (tuple->t_infomask & HEAP_HASNULL) != 0;
	int last = reader->attnum - 1;
	Size offset = has_nulls ? 0 : reader->leading_bytes;

	if (unlikely(HeapTupleHeaderGetNatts(tuple) < reader->attnum))
		return getmissingattr(reader->desc, reader->attnum, isnull);
	*isnull = has_nulls && att_isnull(last, tuple->t_bits);
	if (*isnull)
		return (Datum) 0;

	for (int i = has_nulls ? 0 : reader->nleading;; i++)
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

	if (reader->fixed && (!has_nulls || reader->attnum <= BITS_PER_BYTE))
		reader->offsets[ccf_reader_pattern(reader, tuple)] = (int16) offset;
	return fetch_att(data + offset, reader->byval, reader->typlen);
}
