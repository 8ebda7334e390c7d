/*
 * export.c
 *		ccf_filter and ccf_export: a value of type ccf from an index.
 *
 * Each segment of the index, or of each of its partitions, becomes a part.
 */
#include "postgres.h"

#include "access/genam.h"
#include "miscadmin.h"
#include "utils/rel.h"

#include "compat.h"
#include "filter/tile.h"
#include "index/segment_cache.h"
#include "sql/export_delta.h"
#include "sql/index_access.h"
#include "sql/export.h"
#include "sql/preds.h"
#include "sql/value_writer.h"

typedef struct Export
{
	CcfWriter *writer;
	bool whole;		  /* copy the tiles, instead of listing the keys that pass */
	List *predicates; /* a key is listed if it passes any; NULL passes all */
} Export;

/* Namesakes need version 2 of the format, so they are written only if one matters. */
static void
write_namesakes(CcfWriter *writer, const CcfNamedColumn *columns, int ncolumns)
{
	bool needed = false;

	for (int i = 0; i < ncolumns; i++)
		needed |= columns[i].namesake.kinship != CCF_KIN_SAME;
	for (int i = 0; i < ncolumns && needed; i++)
		ccf_writer_namesake(writer, &columns[i].namesake);
}

static void
begin_export(Export *export, const CcfView *view, Oid named_index)
{
	const CcfSchema *schema = view->schema;
	CcfNamedColumn *columns = ccf_view_columns(view, named_index);
	int nattrs = export->whole ? schema->nattrs : 0;

	ccf_writer_begin(export->writer, 0, schema->params.variant, schema->nkeys, nattrs);
	for (int i = 0; i < schema->nkeys; i++)
		ccf_writer_column(export->writer, columns[i].name, &schema->keys[i]);
	for (int i = 0; i < nattrs; i++)
		ccf_writer_column(export->writer, columns[schema->nkeys + i].name,
						  &schema->attrs[i].hasher);
	if (nattrs > 0)
		write_namesakes(export->writer, columns, schema->nkeys + nattrs);
}

/* These three return false if compaction took the segment away, or the writer gave up. */
static bool
copy_tiles(Export *export, CcfView *view, const CcfSegment *segment,
		   const CcfTiles *tiles, uint8 *tile)
{
	CcfCodec *codecs[CCF_MAX_ATTRS];

	if (!ccf_segment_codecs(view, segment, codecs))
		return false;
	ccf_writer_begin_tiles(export->writer, segment->universe, &tiles->layout, codecs);
	for (uint32 i = 0; i < segment->ntiles; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (!ccf_read_tile(view, segment, tiles, i, tile))
			return false;
		ccf_writer_tile(export->writer, tiles->firsts[i], tile, tiles->layout.bytes);
	}
	ccf_writer_end_tiles(export->writer);
	return true;
}

static bool
select_from_tiles(Export *export, CcfView *view, const CcfSegment *segment,
				  const CcfTiles *tiles, uint8 *tile)
{
	const CcfLayout *layout = &tiles->layout;
	uint32 *locals = palloc(ccf_select_capacity(layout) * sizeof(uint32) *
							list_length(export->predicates));
	List *queries = NIL;
	ListCell *cell;
	uint32 i;

	Assert(export->predicates != NIL);
	foreach(cell, export->predicates)
	{
		queries = lappend(queries, ccf_segment_compile(view, segment, lfirst(cell)));
		if (llast(queries) == NULL)
			return false;
	}
	ccf_writer_begin_list(export->writer, segment->universe);
	for (i = 0; i < segment->ntiles && ccf_read_tile(view, segment, tiles, i, tile); i++)
	{
		uint64 first = tiles->firsts[i];
		uint64 end = i + 1 < segment->ntiles ? tiles->firsts[i + 1] : segment->universe;
		int n = 0;

		foreach(cell, queries)
			n += ccf_tile_select(layout, tile, lfirst(cell), locals + n);
		n = ccf_sort_locals(locals, n);

		CHECK_FOR_INTERRUPTS();
		if (export->writer->flags & CCF_VALUE_PASSES_ALL)
			break;
		for (int j = 0; j < n && first + locals[j] < end; j++)
			ccf_writer_signature(export->writer, first + locals[j]);
	}
	ccf_writer_end_list(export->writer);
	pfree(locals);
	return i == segment->ntiles;
}

static bool
export_segment(Export *export, CcfView *view, const CcfSegment *segment, uint8 *tile)
{
	const CcfTiles *tiles;
	CcfDelta *delta;

	if (segment->kind != CCF_DELTA)
		return (tiles = ccf_segment_tiles(view, segment)) != NULL &&
			   (export->whole ? copy_tiles : select_from_tiles)(export, view, segment,
																tiles, tile);
	if ((delta = ccf_delta_open(view, segment)) == NULL)
		return false;
	return export->whole ?
			   ccf_export_delta(export->writer, view, delta) :
			   ccf_filter_delta(export->writer, view, delta, export->predicates);
}

static void
export_view(Export *export, CcfView *view)
{
	CcfWriterMark start = ccf_writer_mark(export->writer);
	uint8 *tile = palloc(BLCKSZ);
	int position = 0;

	while (!view->blind && !(export->writer->flags & CCF_VALUE_PASSES_ALL) &&
		   position < view->nsegments)
	{
		if (export_segment(export, view, &view->segments[position++], tile))
			continue;
		ccf_writer_rewind(export->writer, start);
		position = 0;
	}
	if (view->blind)
		export->writer->flags |= CCF_VALUE_PASSES_ALL;
	pfree(tile);
}

void
ccf_filter_view(CcfWriter *writer, CcfView *view, const CcfPredicate *predicate)
{
	Export export = {.writer = writer,
					 .predicates = list_make1(unconstify(CcfPredicate *, predicate))};

	export_view(&export, view);
}

/* A partitioned index has no storage, and so no metapage to tell its columns. */
static CcfView
declared_view(Oid index_oid)
{
	CcfView view = {.index = index_open(index_oid, NoLock)};
	CcfOptions options = ccf_declared_options(view.index);

	view.schema = ccf_schema_create(view.index, &options);
	return view;
}

static Datum
export_index(Oid index_oid, bool whole, Jsonb *preds)
{
	List *leaves = ccf_lock_for_reading(index_oid);
	CcfWriter writer;
	Export export = {.writer = &writer, .whole = whole};
	int nkeys = 0;
	ListCell *cell;

	if (leaves == NIL)
	{
		CcfView view = declared_view(index_oid);

		begin_export(&export, &view, index_oid);
		index_close(view.index, NoLock);
	}
	foreach(cell, leaves)
	{
		CcfView *view = ccf_open_for_statement(lfirst_oid(cell));

		if (nkeys == 0)
		{
			nkeys = view->schema->nkeys;
			begin_export(&export, view, index_oid);
			export.predicates =
				ccf_split_preds(preds != NULL ? ccf_view_preds(view, preds) : NULL);
		}
		else if (view->schema->nkeys != nkeys)
			ereport(
				ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("index \"%s\" has %d key columns, and another partition's has %d",
						RelationGetRelationName(view->index), view->schema->nkeys, nkeys),
				 errhint("Give every partition's index the same key_columns.")));
		export_view(&export, view);
		index_close(view->index, NoLock);
	}
	return ccf_writer_finish(&writer);
}

PG_FUNCTION_INFO_V1(ccf_filter);

Datum
ccf_filter(PG_FUNCTION_ARGS)
{
	return export_index(PG_GETARG_OID(0), false, PG_GETARG_JSONB_P(1));
}

PG_FUNCTION_INFO_V1(ccf_export);

Datum
ccf_export(PG_FUNCTION_ARGS)
{
	return export_index(PG_GETARG_OID(0), true, NULL);
}
