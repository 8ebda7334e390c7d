/*
 * use.c
 *		What the uses of keys share.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "executor/uses/use.h"

void
ccf_explain_indexes(const char *label, List *indexes, ExplainState *es)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, indexes)
	{
		char *name = get_rel_name(lfirst_oid(cell));

		/* A function of the query may have dropped it. */
		if (name != NULL)
			names = lappend(names, es->format == EXPLAIN_FORMAT_TEXT ?
									   pstrdup(quote_identifier(name)) :
									   name);
	}
	ExplainPropertyList(label, names, es);
}
