/*
 * target.h
 *		A scan that may be filtered, and where it stands in its plan.
 *
 * These last for one walk over a statement's chosen path.  See README for the terms.
 */
#ifndef CCF_PLANNER_TARGET_H
#define CCF_PLANNER_TARGET_H

#include "nodes/pathnodes.h"

#include "plan/kinds.h"

typedef struct CcfSite CcfSite;

/* Why there is no filter, in a user's words, for ccf.trace_planner. */
typedef struct CcfReason
{
	const char *text; /* a clause; NULL for no reason */
	const char *hint; /* sentences on what would change it, if anything would */
} CcfReason;

/* One level of a query: the statement itself, or a subquery that is planned apart. */
typedef struct CcfLevel
{
	PlannerInfo *root;
	bool always;   /* filter wherever it is correct, whatever that costs */
	bool advising; /* filter nowhere: the advisor is asking what could be done */
	bool imagines; /* a table of its statement has an index that the advisor imagines */
	bool may_run_in_workers; /* it is a parallel-safe subquery, and must stay one */
	bool correlated; /* its parameters may change from one run of it to the next */

	/* For a subquery in FROM: where its rows go */
	struct CcfLevel *parent;
	Path *scan;
	const CcfSite *scan_site;
	bool behind_barrier; /* it is a security barrier, and takes filters from outside */

	/* For a sublink or a min() or max() that is walked for its look-ups: see sublinks.c */
	struct CcfLevel *caller;
	const SubPlan *call; /* may be NULL */
	bool vetoes_only;
	bool planned;	 /* its path has become a plan already */
	bool plans_once; /* and some part of it cannot become one again */

	List *calls;	  /* CcfCalls: its own, and those of its subqueries in FROM */
	bool has_prescan; /* or a subquery in its FROM has */

	/* Found when the first scan is worth a look */
	bool analyzed;
	bool has_index; /* one of its tables has a ccf index */
	bool collects;	/* ccf.runtime_filters lets its statement collect keys */
	List *links;
	List **links_into;		   /* by relid, once they are asked for */
	struct CcfLeaves **leaves; /* the same */
	bool has_inherited;
	List *inherited; /* the parent's CcfFilters, with their keys as this level has them */
	Relids prescanning; /* those whose prescans are being planned */
	Relids
		well_indexed; /* those whose last partition had index filters, and needed no others */
	Relids source_rels;					 /* those that could filter another */
	void *sources[CCF_NUM_SOURCE_KINDS]; /* whatever each kind keeps for all its scans */
	void *uses[CCF_NUM_USE_KINDS];

	/* For ccf.trace_planner alone: see trace/notes.h */
	List *hindrances;
	List *uninherited; /* the parent's CcfFilters whose keys could not be rewritten */
	List *notes;	   /* in the level at the top of the walk */
	List *filtered;	   /* there too: the CcfJoinedPairs that do have a filter */
} CcfLevel;

/* The place of a path in a tree of paths. */
struct CcfSite
{
	/* What its parent does with a row from here */
	const Path *parent; /* NULL at the top of the walk */
	int input;			/* which of that one's this is */
	const CcfSite *above;
	int nrels;			  /* if the parent is a subquery's scan: that subquery's relids */
	struct CcfSide *side; /* if it is a join: the other input, if that may be tapped */
	double row_time;
	double fan_out;	 /* the rows that come of it */
	Relids joined;	 /* the other side, if the parent is a join */
	bool drained;	 /* the parent takes all rows before it returns one */
	bool merged;	 /* it is a merge join that stops at the other side's last key */
	bool remembered; /* that join goes back to rows that it has seen */

	/* How the path is run */
	double loops;
	double calls; /* the loops that its level has new parameters for */
	double share; /* of its rows that each loop is expected to take */
	bool may_stop_early;
	bool ordered; /* something above may rely on the order of its rows */
	bool in_workers;
	Relids kept;	/* the innermost part of the plan whose rows are kept for rescans */
	bool rescanned; /* it may be run more than once */
	List *outer_thinnings; /* of the rows for which a nested loop runs it */
	List *prescanned;	   /* in a prescan, the keys that it collects */
};

/* What an index knows of the keys on its table's pages. */
typedef struct CcfPageMap
{
	Oid index;
	AttrNumber column; /* InvalidAttrNumber if there is no map */
	double span;	   /* the keys that a page spans */
	double covered;	   /* the fraction of the pages that have a range */
} CcfPageMap;

typedef struct CcfTarget
{
	CcfLevel *level;
	RelOptInfo *rel;
	RelOptInfo *top; /* what the query names, of which it may be a partition */
	Path *path;
	const CcfSite *site;
	bool pure;		   /* nothing volatile notices if it is asked for fewer rows */
	bool guarded;	   /* a policy or a security barrier hides some of its rows */
	bool filter_first; /* pure and not guarded, so a filter may come ahead of it */
	bool by_pages;	   /* a CCF Scan can take its place */
	bool well_indexed; /* as its siblings are, so no collected keys are looked for */

	/* For one run of that scan in one process */
	double pages;
	double tuples;
	double processes;
	double bitmap_time;		/* if it is a Bitmap Heap Scan whose bitmap is to be made */
	bool dense;				/* or one that is likely to read every page anyway */
	int npage_quals;		/* quals that a CCF Scan tests on the page */
	double page_quals_pass; /* the fraction of the tuples that passes them */
	double qual_time;		/* of the other quals, for a row */

	bool map_known;
	CcfPageMap map;
} CcfTarget;

#endif /* CCF_PLANNER_TARGET_H */
