/*
 * export.h
 *		Making a value of type ccf from an index.
 */
#ifndef CCF_SQL_EXPORT_H
#define CCF_SQL_EXPORT_H

#include "index/view.h"

/*
 * The keys that may have a row that satisfies the predicate, which may be NULL.
 * A lenient value is for a server that nobody asked how it hashes keys: where
 * it cannot be used it passes them all, and so it does if it would be larger
 * than a value may be.
 */
extern Datum ccf_filter_view(CcfView *view, const CcfPredicate *predicate, bool lenient);

/*
 * Opens an index that ccf_lock_for_reading gave, for the current statement, and
 * counts a scan of it.  The caller closes view->index.
 */
extern CcfView *ccf_open_for_statement(Oid index_oid);

#endif /* CCF_SQL_EXPORT_H */
