/*
 * preds.h
 *		Predicates written as JSON: the "preds" argument of the SQL functions.
 */
#ifndef CCF_SQL_PREDS_H
#define CCF_SQL_PREDS_H

#include "utils/jsonb.h"

#include "index/view.h"

typedef struct CcfNamedColumn
{
	const char *name;
	const char *alias; /* another name that it answers to, or NULL */
	Oid type;		   /* InvalidOid if its values cannot be read here */
} CcfNamedColumn;

/* The first nkeys columns are the key's.  A predicate on those is always true. */
extern CcfPredicate *ccf_parse_preds(Jsonb *preds, const CcfNamedColumn *columns,
									 int ncolumns, int nkeys);

/* An index's columns, under the names that its table now has for them. */
extern CcfNamedColumn *ccf_view_columns(const CcfView *view);

extern CcfPredicate *ccf_view_preds(const CcfView *view, Jsonb *preds);

/* Steps through the members of a JSON object.  Returns false after the last. */
extern bool ccf_next_member(JsonbIterator **iterator, char **name, JsonbValue *value);

#endif /* CCF_SQL_PREDS_H */
