/*
 * base_writer.h
 *		From a scan's sorted rows to the pages of a base.
 *
 * Pages can only be allocated once it is known how many tiles there are, so the tiles
 * wait in a tuplestore.
 */
#ifndef CCF_INDEX_BASE_WRITER_H
#define CCF_INDEX_BASE_WRITER_H

#include "utils/tuplestore.h"

#include "index/build_scan.h"

/* Asked before each tile is kept.  After false, the base is of no use. */
typedef bool (*CcfTileGate)(void *arg);

typedef struct CcfBaseWriter
{
	CcfSegment base; /* the caller fills in the area */
	CcfLayout layout;
	StringInfoData directory;
	CcfWitnessPage witnesses;
	Tuplestorestate *tiles;
	TupleDesc tile_desc;
	CcfTileGate gate;
	void *gate_arg;
} CcfBaseWriter;

/* "writer" starts as zeroes, but for its gate.  Tiles get "budget" bytes of memory. */
extern void ccf_base_pack(CcfBaseWriter *writer, CcfGather *gather, bool with_witnesses,
						  Size budget);

/* 0 if there were no rows. */
extern uint64 ccf_base_pages(const CcfBaseWriter *writer);

extern void ccf_base_write(CcfBaseWriter *writer, Relation index, bool reports_progress);

extern void ccf_base_end(CcfBaseWriter *writer);

#endif /* CCF_INDEX_BASE_WRITER_H */
