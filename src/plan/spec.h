/*
 * spec.h
 *		What the planner tells the executor: which filters a scan applies.
 */
#ifndef CCF_PLAN_SPEC_H
#define CCF_PLAN_SPEC_H

#include "nodes/execnodes.h"

#include "encode/predicate.h"

#define CCF_SCAN_NAME "CCF Scan"
#define CCF_PROBE_NAME "CCF Probe"
#define CCF_REMOTE_NAME "CCF Remote Filter"

typedef enum CcfQuantifier
{
	CCF_SCALAR,
	CCF_ANY, /* the value is an array */
	CCF_ALL
} CcfQuantifier;

/* The "attr" of a comparison with the key, which precedes the predicate columns. */
#define CCF_KEY_ATTR (-1)

/*
 * A predicate whose values are still expressions.  A sieve is the filter of a
 * table that the column is joined to: "index", under the one clause in "args".
 */
typedef struct CcfClause
{
	CcfPredicateKind kind;
	List *args;
	int attr;
	Oid value_type;
	CcfQuantifier quantifier;
	Oid index;
	Expr *value;
	ExprState *state; /* the executor's */
} CcfClause;

typedef struct CcfSourceSpec
{
	Oid index;
	CcfClause *clause; /* NULL asks for the key alone */
} CcfSourceSpec;

typedef enum CcfRole
{
	CCF_ROLE_JOIN,	/* another table's index tests rows and pages */
	CCF_ROLE_PAGES, /* the table's own index tests pages */
	CCF_ROLE_GATE,	/* the table's own index tests one constant key */
	CCF_ROLE_CALL	/* a qual calls ccf_contains; its arguments are the source */
} CcfRole;

typedef struct CcfFilterSpec
{
	CcfRole role;
	List *keys;	   /* an expression for each key column */
	List *sources; /* a key passes if any of them lets it ... */
	List *range;   /* ... and it satisfies these CcfClauses, on a key of one integer */
	FuncExpr *call;
	int expected;		  /* probes; 0 if the scan may well stop early */
	const char *key_name; /* for EXPLAIN, where the plan node does not see the key */
} CcfFilterSpec;

typedef struct CcfScanSpec
{
	List *filters;
	Oid ranges_index; /* knows the keys on each page; or InvalidOid */
	AttrNumber ranges_column;
	bool joined; /* so no cursor's WHERE CURRENT OF looks at the scan's row */
} CcfScanSpec;

/* What the InitPlan that makes a shard's filter needs besides a CcfScanSpec of one filter. */
typedef struct CcfRemoteSpec
{
	char *key_name;
	int estimated_bytes;
	int max_bytes;
} CcfRemoteSpec;

/* To and from the two lists of a CustomScan. */
extern void ccf_spec_write(const CcfScanSpec *spec, List **custom_private, List **exprs);
extern CcfScanSpec *ccf_spec_read(List *custom_private, List *exprs);

/* Goes after what ccf_spec_write has written. */
extern List *ccf_remote_spec_write(const CcfRemoteSpec *spec, List *custom_private);
extern CcfRemoteSpec ccf_remote_spec_read(List *custom_private);

/* The clauses that "clause", which may be NULL, is the AND of. */
extern List *ccf_clause_conjuncts(CcfClause *clause);

/* The comparisons of a filter: its clauses that have a value. */
extern List *ccf_spec_comparisons(const CcfFilterSpec *filter);

/* A table's own index has all of its keys, so without a clause it is not probed. */
static inline bool
ccf_spec_is_range_only(const CcfFilterSpec *filter)
{
	return filter->role == CCF_ROLE_PAGES &&
		   ((CcfSourceSpec *) linitial(filter->sources))->clause == NULL;
}

#endif /* CCF_PLAN_SPEC_H */
