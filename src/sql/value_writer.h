/*
 * value_writer.h
 *		Putting together a value of type ccf: its columns, then part after part.
 */
#ifndef CCF_SQL_VALUE_WRITER_H
#define CCF_SQL_VALUE_WRITER_H

#include "encode/codec.h"
#include "filter/format.h"

/* A place between parts. */
typedef struct CcfWriterMark
{
	int offset;
	int nparts;
} CcfWriterMark;

typedef struct CcfWriter
{
	StringInfoData out; /* the whole varlena */
	uint32 flags;
	Size limit;
	int keys_to_come; /* key columns not yet written */
	int nparts;
	CcfWriterMark first_part;

	/* The part being written */
	uint64 universe;
	StringInfoData gaps; /* differences between signatures, until the list ends */
	uint32 count;
	uint64 last;
	int tiles_offset;
} CcfWriter;

/* Follow with ccf_writer_column for each key column and each predicate column. */
extern void ccf_writer_begin(CcfWriter *writer, uint32 flags, CcfVariantId variant,
							 int nkeys, int nattrs);
extern void ccf_writer_column(CcfWriter *writer, const char *name,
							  const CcfHasher *hasher);

/* Follows the columns: called once for each of them, or not at all. */
extern void ccf_writer_namesake(CcfWriter *writer, const CcfNamesake *namesake);

/*
 * For a lenient value, after its columns: sets the typmod that probing keys must
 * have, and the size beyond which the value passes every key.
 */
extern void ccf_writer_terms(CcfWriter *writer, int32 key_typmod, Size limit);

/* Signatures come in ascending order, and may repeat. */
extern void ccf_writer_begin_list(CcfWriter *writer, uint64 universe);
extern void ccf_writer_signature(CcfWriter *writer, uint64 signature);
extern void ccf_writer_end_list(CcfWriter *writer);

extern void ccf_writer_begin_tiles(CcfWriter *writer, uint64 universe,
								   const CcfLayout *layout, CcfCodec *const *codecs);
extern void ccf_writer_tile(CcfWriter *writer, uint64 first, const uint8 *tile,
							Size size);
extern void ccf_writer_end_tiles(CcfWriter *writer);

/* Appends parts that another writer made for the same columns. */
extern void ccf_writer_parts(CcfWriter *writer, const char *bytes, Size size, int nparts);

/* Rewinding forgets what was written after the mark. */
extern CcfWriterMark ccf_writer_mark(const CcfWriter *writer);
extern void ccf_writer_rewind(CcfWriter *writer, CcfWriterMark mark);

extern Datum ccf_writer_finish(CcfWriter *writer);

/* Sorts what ccf_tile_select gave, and drops repeats.  Returns how many are left. */
extern int ccf_sort_locals(uint32 *locals, int n);

#endif /* CCF_SQL_VALUE_WRITER_H */
