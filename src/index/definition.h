/*
 * definition.h
 *		What an index reads and runs, found out without running any of it.
 *
 * The relation cache simplifies an index's expressions when it is first asked for
 * them, which calls and inlines users' functions.  These functions read the
 * expressions as the catalog has them, so VACUUM can use them.
 */
#ifndef CCF_INDEX_DEFINITION_H
#define CCF_INDEX_DEFINITION_H

#include "nodes/bitmapset.h"
#include "utils/relcache.h"

extern bool ccf_index_is_partial(Relation index);

/* The table's columns that the index reads, offset as pull_varattnos does. */
extern Bitmapset *ccf_indexed_columns(Relation index);

/*
 * Whether a row's entry is computed by built-in code alone, and is the same under
 * any settings and snapshot.  That covers the hashes and the order of its types.
 * A function that the table's owner may not execute counts as a user's.
 */
extern bool ccf_index_is_built_in(Relation index);

#endif /* CCF_INDEX_DEFINITION_H */
