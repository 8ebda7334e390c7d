/*
 * column_names.h
 *		The names by which "preds" knows a filter's columns.
 *
 * A plain column goes by its name in the table, and an expression by its name in
 * the index.  The two can collide: PostgreSQL calls the expression (ts::date)
 * "ts".  A user who writes that name may mean either, so a row must pass if it
 * satisfies either.
 *
 * If the filter has both columns, each is tested.  If it has only the expression,
 * the table's column is called its "namesake", and a row is rejected only if the
 * predicate must be false of both.  A plain column that is indexed under another
 * collation is its own namesake.
 */
#ifndef CCF_SQL_COLUMN_NAMES_H
#define CCF_SQL_COLUMN_NAMES_H

#include "filter/format.h"
#include "index/view.h"

typedef struct CcfNamedColumn
{
	const char *name;
	const char *alias; /* the index's name for it, or NULL */
	bool alias_taken;  /* by a column of the table that the filter lacks */
	bool is_expression;
	Oid type; /* InvalidOid if its values cannot be read here */
	CcfNamesake namesake;
} CcfNamedColumn;

/*
 * Describes an index's columns, under their current names in the table.  A
 * partition's index may call an expression by another name than its parent does.
 * The name is then taken from named_index, or from the topmost parent if that is
 * InvalidOid, and the partition's own becomes the alias.
 */
extern CcfNamedColumn *ccf_view_columns(const CcfView *view, Oid named_index);

/* Gives a value's columns the aliases that an index would: x, x1, x2. */
extern void ccf_number_repeated_names(CcfNamedColumn *columns, int ncolumns);

/*
 * The numbers of the columns that a name may stand for, of which the first nkeys
 * are the key's.  Raises an error if there is none.
 */
extern List *ccf_find_columns(const char *name, const CcfNamedColumn *columns,
							  int ncolumns, int nkeys);

#endif /* CCF_SQL_COLUMN_NAMES_H */
