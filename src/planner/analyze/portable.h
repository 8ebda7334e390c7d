/*
 * portable.h
 *		Keys that another server can compute, whatever its version, platform and locale.
 *
 * They use only PostgreSQL's own integer functions, so a shard needs nothing of ccf but
 * the ccf_contains that every release has.
 */
#ifndef CCF_PLANNER_ANALYZE_PORTABLE_H
#define CCF_PLANNER_ANALYZE_PORTABLE_H

#include "nodes/primnodes.h"

typedef struct CcfPortableKey
{
	Expr *key;	 /* hashes as the original does, and is of no domain */
	Expr *guard; /* where this is false, computing the key could fail; or NULL */
} CcfPortableKey;

/* Its key is NULL if there is none. */
extern CcfPortableKey ccf_portable_key(Expr *key);

/* One portable integer that is equal wherever all these are, or NULL. */
extern Expr *ccf_fold_integers(List *keys);

#endif /* CCF_PLANNER_ANALYZE_PORTABLE_H */
