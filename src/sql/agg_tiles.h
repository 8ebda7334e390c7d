/*
 * agg_tiles.h
 *		From a pile of rows to the tiles of a value of type ccf.
 */
#ifndef CCF_SQL_AGG_TILES_H
#define CCF_SQL_AGG_TILES_H

#include "executor/tuptable.h"

#include "sql/agg_pile.h"
#include "sql/value_writer.h"

/*
 * Writes one part, unless there are no rows.  Each record's payload is a MinimalTuple
 * of the predicate columns, which the slot is for.
 */
extern void ccf_agg_write_tiles(CcfPile *rows, TupleTableSlot *slot, CcfColumn *attrs,
								const CcfParams *params, CcfWriter *writer);

#endif /* CCF_SQL_AGG_TILES_H */
