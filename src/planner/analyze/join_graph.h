/*
 * join_graph.h
 *		Which way a filter may travel through a query's joins.
 *
 * A link says that a row of one relation, "to", can be dropped unless an
 * expression over it equals one over some row that the scan of another,
 * "from", returns.  Links compose: dropping rows by one leaves the rest true.
 */
#ifndef CCF_PLANNER_ANALYZE_JOIN_GRAPH_H
#define CCF_PLANNER_ANALYZE_JOIN_GRAPH_H

#include "nodes/pathnodes.h"

typedef struct CcfTermRef
{
	Index relid;
	Expr *expr;
	Oid type; /* as the operator takes it */
} CcfTermRef;

typedef struct CcfLink
{
	CcfTermRef from;
	CcfTermRef to;
	const JoinExpr *join; /* the outer or anti join that it crosses, or NULL */
	Oid collation;
	Oid opno;		  /* or InvalidOid, and then ... */
	List *opfamilies; /* ... it is the equality of these B-tree families */

	/* If it is composed of others, which only ccf_links_into does */
	const struct CcfLink *first;
	const struct CcfLink *rest;
} CcfLink;

/* A relation that a key reaches. */
typedef struct CcfReach
{
	Index relid;
	List *keys;		  /* the key's columns, as expressions over it or constants */
	List *join_quals; /* conditions on the way that the source's row must meet */
} CcfReach;

extern List *ccf_find_links(PlannerInfo *root);

/* The links that end at a relation, those through others included. */
extern List *ccf_links_into(List *links, Index relid);

/* The relations whose columns no outer join can null. */
extern Relids ccf_preserved_rels(PlannerInfo *root);

/* Whether the link's two sides, when equal, hash alike in such a key column. */
extern bool ccf_link_keeps_hash(const CcfLink *link, Oid type, Oid collation);

/*
 * Every other relation that may be filtered by "keys" of relation "source",
 * hashed as the first columns of "index" are.
 */
extern List *ccf_follow_links(List *links, Index source, List *keys,
							  const IndexOptInfo *index);

/* Whether a row for which the expression is NULL can be dropped. */
extern bool ccf_links_reject_null(List *links, PlannerInfo *root, RelOptInfo *rel,
								  Expr *expr);

#endif /* CCF_PLANNER_ANALYZE_JOIN_GRAPH_H */
