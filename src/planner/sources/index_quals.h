/*
 * index_quals.h
 *		The part of a table's restrictions that its ccf index can decide.
 */
#ifndef CCF_PLANNER_SOURCES_INDEX_QUALS_H
#define CCF_PLANNER_SOURCES_INDEX_QUALS_H

#include "nodes/pathnodes.h"

#include "index/view.h"
#include "plan/clause.h"

/*
 * A clause that every row satisfying "quals" satisfies, or NULL.  The quals,
 * bare or RestrictInfos, that it draws on are appended to *used.
 */
extern CcfClause *ccf_match_quals(PlannerInfo *root, const IndexOptInfo *index,
								  const CcfSchema *schema, List *quals, List **used);

/* Adds to "clause", which may be NULL, that a column passes "index" under "other". */
extern CcfClause *ccf_add_sieve(CcfClause *clause, int attr, Oid key_type, Oid index,
								CcfClause *other);

/* The constant that a restriction of "rel" equates a key column to, or NULL. */
extern Expr *ccf_match_constant_key(PlannerInfo *root, const IndexOptInfo *index,
									int column);

/* The same for one run of a pure scan, whose outer row may give the value. */
extern Expr *ccf_match_look_up_key(PlannerInfo *root, const IndexOptInfo *index,
								   int column, const Path *scan);

/*
 * The quals, bare or RestrictInfos, that bound "key", as CcfClauses.  They are
 * appended to *used as they were given.
 */
extern List *ccf_match_bounds(PlannerInfo *root, Expr *key, List *quals, List **used);

#endif /* CCF_PLANNER_SOURCES_INDEX_QUALS_H */
