/*
 * column_reader.c
 *		Finding one column in a heap tuple.
 */
#include "postgres.h"

#include "compat.h"
#include "executor/heap/column_reader.h"

CcfField
ccf_field(TupleDesc desc, AttrNumber attnum)
{
	CcfField field = {.desc = desc,
					  .attnum = attnum,
					  .typlen = TupleDescAttr(desc, attnum - 1)->attlen,
					  .byval = TupleDescAttr(desc, attnum - 1)->attbyval,
					  .shapes = palloc(sizeof(CcfShape) * attnum)};
	Size offsets_size;

	for (int i = 0; i < attnum; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);
		CcfShape shape = {column->attlen, att_align_nominal(1, column->attalign)};

		field.shapes[i] = shape;
		if (field.nleading == i && i < attnum - 1 && shape.typlen > 0)
		{
			field.nleading++;
			field.leading_bytes =
				(int) TYPEALIGN(shape.align, field.leading_bytes) + shape.typlen;
		}
	}

	/* Whether a value of variable length is aligned depends on its length. */
	field.fixed = field.nleading == attnum - 1 && field.typlen > 0;
	field.null_mask = field.fixed ? (1 << Min(attnum, BITS_PER_BYTE + 1)) - 1 : 0;
	offsets_size = sizeof(int16) * (field.null_mask + 1);
	field.offsets = memset(palloc(offsets_size), -1, offsets_size);
	return field;
}

Datum
ccf_field_walk(const CcfField *field, HeapTupleHeader tuple, bool *isnull)
{
	const char *data = (const char *) tuple + tuple->t_hoff;
	bool has_nulls = (tuple->t_infomask & HEAP_HASNULL) != 0;
	int last = field->attnum - 1;
	Size offset = has_nulls ? 0 : field->leading_bytes;

	if (unlikely(HeapTupleHeaderGetNatts(tuple) < field->attnum))
		return getmissingattr(field->desc, field->attnum, isnull);
	*isnull = has_nulls && att_isnull(last, tuple->t_bits);
	if (*isnull)
		return (Datum) 0;

	for (int i = has_nulls ? 0 : field->nleading;; i++)
	{
		CcfShape shape = field->shapes[i];

		if (has_nulls && att_isnull(i, tuple->t_bits))
			continue;
		if (shape.typlen > 0 || !VARATT_NOT_PAD_BYTE(data + offset))
			offset = TYPEALIGN(shape.align, offset);
		if (i == last)
			break;
		offset += shape.typlen > 0 ? shape.typlen : VARSIZE_ANY(data + offset);
	}

	if (field->fixed && (!has_nulls || field->attnum <= BITS_PER_BYTE))
		field->offsets[ccf_field_pattern(field, tuple)] = (int16) offset;
	return fetch_att(data + offset, field->byval, field->typlen);
}
