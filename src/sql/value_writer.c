/*
 * value_writer.c
 *		Putting together a value of type ccf.
 */
#include "postgres.h"

#include "lib/qunique.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "compat.h"
#include "sql/portable_columns.h"
#include "sql/value_writer.h"

static inline int
compare_locals(const void *a, const void *b)
{
	return (*(const uint32 *) a > *(const uint32 *) b) -
		   (*(const uint32 *) a < *(const uint32 *) b);
}

#define ST_SORT sort_locals
#define ST_ELEMENT_TYPE uint32
#define ST_COMPARE(a, b) compare_locals(a, b)
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* Numbers that are known only later get a fixed width, and are filled in. */
#define FLAGS_OFFSET (VARHDRSZ + CCF_VALUE_HEADER_BYTES)
#define FLAGS_WIDTH 1
#define NPARTS_OFFSET (FLAGS_OFFSET + FLAGS_WIDTH)
#define NPARTS_WIDTH 2
#define LENGTH_WIDTH 5

static uint8 *
append_zeroes(StringInfo out, Size size)
{
	enlargeStringInfo(out, (int) size);
	out->len += (int) size;
	return memset(out->data + out->len - size, 0, size);
}

static void
fill_in_number(CcfWriter *writer, int offset, int width, uint64 number)
{
	Assert(offset + width <= writer->out.len && number >> (7 * width) == 0);
	for (int i = 0; i < width; i++, number >>= 7)
		writer->out.data[offset + i] =
			(char) ((number & 0x7F) | (i < width - 1 ? 0x80 : 0));
}

/*
 * Checks that "size" more bytes are within the limit.  If not, a lenient value is
 * marked to pass every key and this returns false; any other raises an error.
 */
static bool
make_room(CcfWriter *writer, uint64 size)
{
	if (writer->flags & CCF_VALUE_PASSES_ALL)
		return false;
	if (writer->out.len + size <= VARHDRSZ + writer->limit)
		return true;
	if (!(writer->flags & CCF_VALUE_LENIENT))
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("ccf value would be larger than the limit of %d bytes",
							   CCF_MAX_VALUE_SIZE),
						errhint("Make one value for each partition or range of keys.")));
	writer->flags |= CCF_VALUE_PASSES_ALL;
	return false;
}

void
ccf_writer_begin(CcfWriter *writer, uint32 flags, CcfVariantId variant, int nkeys,
				 int nattrs)
{
	const char *encoding = GetDatabaseEncodingName();

	*writer = (CcfWriter){.flags = flags | CCF_VALUE_OWN_FLAGS,
						  .limit = CCF_MAX_VALUE_SIZE,
						  .keys_to_come = nkeys};
	initStringInfo(&writer->out);
	append_zeroes(&writer->out, NPARTS_OFFSET + NPARTS_WIDTH);
	ccf_append_number(&writer->out, variant);
	ccf_append_bytes(&writer->out, encoding, strlen(encoding));
	ccf_append_number(&writer->out, nkeys);
	ccf_append_number(&writer->out, nattrs);
}

void
ccf_writer_column(CcfWriter *writer, const char *name, const CcfHasher *hasher)
{
	Assert(writer->nparts == 0);
	if (writer->keys_to_come > 0)
		writer->keys_to_come--;
	else if (ccf_needs_hashed_entries(hasher))
		writer->flags |= CCF_VALUE_HASHED_ENTRIES;
	ccf_write_column(&writer->out, name, hasher);
	writer->first_part = ccf_writer_mark(writer);
}

void
ccf_writer_namesake(CcfWriter *writer, const CcfNamesake *namesake)
{
	/* A shard may run a release that reads only version 1. */
	Assert(!(writer->flags & CCF_VALUE_LENIENT));
	Assert(writer->keys_to_come == 0 && writer->nparts == 0);
	writer->flags |= CCF_VALUE_NAMESAKES;
	ccf_append_number(&writer->out, namesake->kinship);
	ccf_append_number(&writer->out, namesake->spelling);
	ccf_append_number(&writer->out, namesake->typmod + 1);
	writer->first_part = ccf_writer_mark(writer);
}

void
ccf_writer_terms(CcfWriter *writer, int32 key_typmod, Size limit)
{
	Assert(writer->flags & CCF_VALUE_LENIENT);
	Assert(writer->keys_to_come == 0 && writer->nparts == 0);
	ccf_append_number(&writer->out, key_typmod + 1);
	writer->first_part = ccf_writer_mark(writer);
	writer->limit = Min(limit, CCF_MAX_VALUE_SIZE);
}

void
ccf_writer_begin_list(CcfWriter *writer, uint64 universe)
{
	initStringInfo(&writer->gaps);
	writer->universe = universe;
	writer->count = 0;
	writer->last = 0;
}

void
ccf_writer_signature(CcfWriter *writer, uint64 signature)
{
	Assert(signature >= writer->last && signature < writer->universe);

	/*
	 * Check the limit early: the list will take about half the bytes of the gaps, or
	 * more.
	 */
	if ((writer->count > 0 && signature == writer->last) ||
		!make_room(writer, writer->gaps.len / 2))
		return;
	ccf_append_number(&writer->gaps, signature - writer->last);
	writer->last = signature;
	writer->count++;
}

static void
begin_part(CcfWriter *writer, CcfPartKind kind)
{
	Assert(writer->keys_to_come == 0);
	ccf_append_number(&writer->out, kind);
	ccf_append_number(&writer->out, writer->universe);
	writer->nparts++;
}

static void
write_list(CcfWriter *writer)
{
	CcfSigList list = ccf_siglist_shape(writer->universe, writer->count);
	CcfReader gaps = {{(uint8 *) writer->gaps.data, writer->gaps.len}};
	uint64 signature = 0;
	uint8 *data;

	begin_part(writer, CCF_PART_SIGNATURES);
	ccf_append_number(&writer->out, writer->count);
	if (!make_room(writer, list.bytes))
		return;
	data = append_zeroes(&writer->out, list.bytes);
	for (uint32 i = 0; i < writer->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		signature += ccf_read_number(&gaps, writer->universe);
		ccf_siglist_put(&list, data, i, signature);
	}
}

void
ccf_writer_end_list(CcfWriter *writer)
{
	if (writer->count > 0)
		write_list(writer);
	pfree(writer->gaps.data);
}

void
ccf_writer_begin_tiles(CcfWriter *writer, uint64 universe, const CcfLayout *layout,
					   CcfCodec *const *codecs)
{
	const CcfParams *params = &layout->params;
	uint32 numbers[] = {params->variant,	  params->key_bits,	   params->bloom_bits,
						params->bloom_hashes, params->bucket_size, params->max_dupes,
						params->max_chain,	  layout->bytes};

	writer->universe = universe;
	begin_part(writer, CCF_PART_TILES);
	for (size_t i = 0; i < lengthof(numbers); i++)
		ccf_append_number(&writer->out, numbers[i]);
	for (int attr = 0; attr < layout->nattrs; attr++)
	{
		ccf_append_number(&writer->out, layout->code_bits[attr]);
		ccf_write_codec(&writer->out, codecs[attr]);
	}
	append_zeroes(&writer->out, LENGTH_WIDTH);
	writer->tiles_offset = writer->out.len;
}

void
ccf_writer_tile(CcfWriter *writer, uint64 first, const uint8 *tile, Size size)
{
	Assert(writer->tiles_offset > 0 && writer->tiles_offset <= writer->out.len);
	if (!make_room(writer, sizeof(first) + size))
		return;
	ccf_store64(append_zeroes(&writer->out, sizeof(first)), first);
	appendBinaryStringInfo(&writer->out, (const char *) tile, (int) size);
}

void
ccf_writer_end_tiles(CcfWriter *writer)
{
	fill_in_number(writer, writer->tiles_offset - LENGTH_WIDTH, LENGTH_WIDTH,
				   writer->out.len - writer->tiles_offset);
}

void
ccf_writer_parts(CcfWriter *writer, const char *bytes, Size size, int nparts)
{
	if (!make_room(writer, size))
		return;
	appendBinaryStringInfo(&writer->out, bytes, (int) size);
	writer->nparts += nparts;
}

CcfWriterMark
ccf_writer_mark(const CcfWriter *writer)
{
	return (CcfWriterMark){writer->out.len, writer->nparts};
}

void
ccf_writer_rewind(CcfWriter *writer, CcfWriterMark mark)
{
	Assert(mark.offset >= writer->first_part.offset && mark.offset <= writer->out.len);
	Assert(mark.nparts <= writer->nparts);
	writer->out.len = mark.offset;
	writer->nparts = mark.nparts;
}

Datum
ccf_writer_finish(CcfWriter *writer)
{
	if (writer->nparts > CCF_MAX_PARTS && (writer->flags & CCF_VALUE_LENIENT))
		writer->flags |= CCF_VALUE_PASSES_ALL;
	if (!make_room(writer, 0))
		ccf_writer_rewind(writer, writer->first_part);
	if (writer->nparts > CCF_MAX_PARTS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("ccf value would have %d parts, and the limit is %d",
							   writer->nparts, CCF_MAX_PARTS),
						errhint("Make one value for each partition.")));

	fill_in_number(writer, FLAGS_OFFSET, FLAGS_WIDTH, writer->flags);
	fill_in_number(writer, NPARTS_OFFSET, NPARTS_WIDTH, writer->nparts);
	SET_VARSIZE(writer->out.data, writer->out.len);
	ccf_image_seal((uint8 *) writer->out.data + VARHDRSZ, writer->out.len - VARHDRSZ);
	return PointerGetDatum(writer->out.data);
}

int
ccf_sort_locals(uint32 *locals, int n)
{
	sort_locals(locals, n);
	return (int) qunique(locals, n, sizeof(uint32), compare_locals);
}
