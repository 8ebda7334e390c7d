/*
 * export.h
 *		Making a value of type ccf from an index.
 */
#ifndef CCF_SQL_EXPORT_H
#define CCF_SQL_EXPORT_H

#include "index/view.h"
#include "sql/value_writer.h"

/* Adds the keys that may have a row that satisfies the predicate, which may be NULL. */
extern void ccf_filter_view(CcfWriter *writer, CcfView *view,
							const CcfPredicate *predicate);

#endif /* CCF_SQL_EXPORT_H */
