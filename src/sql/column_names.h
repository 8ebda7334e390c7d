/*
 * column_names.h
 *		The names by which "preds" knows a filter's columns.
 *
 * A plain column has the table's name for it, and an expression the index's.  The
 * two can collide: PostgreSQL calls the expression (ts::date) "ts".  Whoever writes
 * that name may mean either, so a row must pass if it satisfies either.  If the
 * filter has both columns, each is asked.  If not, the table's is the "namesake" of
 * the filter's, which decides only what would be false of both.  A plain column
 * that is indexed under another collation is its own namesake.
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
 * An index's columns, under the names that its table now has for them.  A partition's
 * index can name an expression otherwise than its parent does.  Its own name is then
 * the alias, and the name is that in named_index, or if that is InvalidOid, at the top.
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
