/*
 * export_delta.h
 *		A delta as a part of a ccf value, which has lists and tiles but no sheets.
 *
 * Both return false if the delta is gone, or the writer gave up.
 */
#ifndef CCF_SQL_EXPORT_DELTA_H
#define CCF_SQL_EXPORT_DELTA_H

#include "index/delta.h"
#include "sql/value_writer.h"

/* Lists the keys that pass any of the predicates, of which NULL passes all. */
extern bool ccf_filter_delta(CcfWriter *writer, CcfView *view, CcfDelta *delta,
							 List *predicates);

/* Packs its rows into tiles. */
extern bool ccf_export_delta(CcfWriter *writer, CcfView *view, CcfDelta *delta);

#endif /* CCF_SQL_EXPORT_DELTA_H */
