/*
 * spec.h
 *		What the planner tells the executor.
 *
 * A plan is copied, and sent to workers, as nodes.  So these travel as Lists in
 * the two fields that a CustomScan has for that: expressions in custom_exprs,
 * where PostgreSQL finds their columns and parameters, and all else in
 * custom_private.
 */
#ifndef CCF_PLAN_SPEC_H
#define CCF_PLAN_SPEC_H

#include "nodes/plannodes.h"
#include "storage/dsm.h"

#include "plan/kinds.h"

#define CCF_SCAN_NAME "CCF Scan"
#define CCF_PROBE_NAME "CCF Probe"
#define CCF_COLLECT_NAME "CCF Collect"
#define CCF_REMOTE_NAME "CCF Remote Filter"

/* The subplan that holds a statement's sources.  It never runs, so EXPLAIN omits it. */
#define CCF_SOURCES_NAME "CCF Sources"

typedef struct CcfSourceSpec
{
	CcfSourceKind kind;
	List *details;	/* nodes whose meaning the kind knows */
	List *operands; /* the expressions that it evaluates when it opens */
	double probes;	/* expected, of all its filters; 0 if they may well stop early */
} CcfSourceSpec;

typedef struct CcfFilterSpec
{
	int source;			  /* its number among the statement's */
	CcfUseMask uses;	  /* none in a CCF Collect, whose keys go into the source */
	List *keys;			  /* an expression for each key column */
	double row_time;	  /* nanoseconds saved by dropping a row */
	double test_time;	  /* and spent on testing one against key sets */
	bool pulls_after_row; /* its scan's first row lets it pull its tap */
} CcfFilterSpec;

/* The filters of one plan node. */
typedef struct CcfNodeSpec
{
	int sources_plan; /* the plan_id of the statement's sources */
	int slot;		  /* for its counts in EXPLAIN ANALYZE; those of its filters follow */
	bool joined;	  /* so no cursor's WHERE CURRENT OF looks at the node's row */
	bool merged;	  /* a merge join may stop reading it, on seeing a later key */
	bool in_workers;
	bool holds_back; /* it drops no row until it has returned one */
	bool guarded;	 /* no filter may see a row before the tests on the page have */
	int nindex_quals; /* in place of a Bitmap Heap Scan: its first quals, which the child decides */
	bool dense;		 /* and nearly every page is expected to have a row that meets them */
	List *constants; /* a CCF Collect reads no row early unless these can be evaluated */
	char *key_name;	 /* for EXPLAIN, if the node does not see its filter's key */
	List *filters;
	List *use_details[CCF_NUM_USE_KINDS]; /* nodes whose meaning the use knows */
} CcfNodeSpec;

/* As a node, which floatVal reads. */
extern Node *ccf_write_amount(double amount);

/* The subplan of sources keeps its state in a parameter of the executor's. */
extern void ccf_sources_start(CustomScan *plan, int param);
extern int ccf_sources_param(const CustomScan *plan);

/* It numbers the slots of all the statement's nodes.  Adding some returns the first. */
extern int ccf_sources_add_slots(CustomScan *plan, int count);
extern int ccf_sources_slots(const CustomScan *plan);

/* A copy for parallel workers, which names the shared memory that has those slots. */
extern CustomScan *ccf_sources_with_tally(const CustomScan *plan, dsm_handle handle);
extern dsm_handle ccf_sources_tally(const CustomScan *plan);

/* The empty index that each run counts as a scan of; InvalidOid for none. */
extern void ccf_sources_set_switch(CustomScan *plan, Oid index);
extern Oid ccf_sources_switch(const CustomScan *plan);

/* Returns the source's number.  If "plan" has its like already, the two become one. */
extern int ccf_source_spec_add(CustomScan *plan, const CcfSourceSpec *spec);

/* Notes the probes of one more filter of a source. */
extern void ccf_source_spec_share(CustomScan *plan, int number, double probes);

extern CcfSourceSpec ccf_source_spec_read(const CustomScan *plan, int number);

/* "params" are the Params of its sources, on whose change the node must be rescanned. */
extern void ccf_node_spec_write(CustomScan *plan, const CcfNodeSpec *spec, List *params);
extern CcfNodeSpec ccf_node_spec_read(const CustomScan *plan);

/* The details of CCF_USE_PAGES: the index that has each page's range, and its column. */
enum
{
	CCF_PAGES_INDEX,
	CCF_PAGES_COLUMN
};

/* Those of CCF_USE_PARTITION are the most keys to try, for each filter. */

/* Those of CCF_USE_SEEK: the rows that take as long to read as a seek does. */
enum
{
	CCF_SEEK_MIN_GAP
};

/* Those of CCF_USE_SHARD: the value's likely and greatest size. */
enum
{
	CCF_SHARD_ESTIMATED_BYTES,
	CCF_SHARD_MAX_BYTES,
	CCF_SHARD_PARTITIONS /* from here on, for each that the keys may rule out: */
};

enum
{
	CCF_PARTITION_OID,
	CCF_PARTITION_COLUMN,
	CCF_PARTITION_MAX_TRIED,
	CCF_NUM_PARTITION_DETAILS
};

/* Those of CCF_SOURCE_CALL, whose operands are the arguments other than the key. */
enum
{
	CCF_CALL_FUNCTION
};

#endif /* CCF_PLAN_SPEC_H */
