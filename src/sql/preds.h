/*
 * preds.h
 *		Predicates written as JSON: the "preds" argument of the SQL functions.
 */
#ifndef CCF_SQL_PREDS_H
#define CCF_SQL_PREDS_H

#include "utils/jsonb.h"

#include "encode/predicate.h"
#include "sql/column_names.h"

/* The first nkeys columns are the key's.  A predicate on those is always true. */
extern CcfPredicate *ccf_parse_preds(Jsonb *preds, const CcfNamedColumn *columns,
									 int ncolumns, int nkeys);

extern CcfPredicate *ccf_view_preds(const CcfView *view, Jsonb *preds);

/*
 * A name that stands for two columns makes an OR across columns, which one probe
 * cannot test.  This splits the predicate into several without such an OR, of
 * which a row must satisfy any.  For NULL, the list has one NULL.
 */
extern List *ccf_split_preds(CcfPredicate *predicate);

/* Steps through the members of a JSON object.  Returns false after the last. */
extern bool ccf_next_member(JsonbIterator **iterator, char **name, JsonbValue *value);

#endif /* CCF_SQL_PREDS_H */
