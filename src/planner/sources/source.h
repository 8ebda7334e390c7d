/*
 * source.h
 *		Sources of keys and filters in the planner, and what each kind of source provides.
 */
#ifndef CCF_PLANNER_SOURCES_SOURCE_H
#define CCF_PLANNER_SOURCES_SOURCE_H

#include "encode/key.h"
#include "plan/collect_spec.h"
#include "planner/target.h"

typedef struct CcfSourcePlanner CcfSourcePlanner;

/* Each kind has a struct that begins with this.  Many filters may share one. */
typedef struct CcfSource
{
	const CcfSourcePlanner *methods;
	PlannerInfo *root; /* of its own level, which is not an inherited filter's */
	Index relid;	   /* the relation whose join would drop the rows that fail, or 0 */
	Relids relids;	   /* all whose conditions narrow it, that one included */
	Relids decided;	   /* the relations of which it applies every condition */
	const CcfHasher *hashers; /* for the type and collation of each key column */
	bool collected;			  /* its keys are gathered as the statement runs */
	double keys;			  /* and are expected to be so many */
	List *operands;			  /* expressions */
	bool parallel_safe;
	bool guarded;		  /* a stock plan may never evaluate one of its parameters */
	bool has_hidden_keys; /* it knows of rows that a policy hides */
	int nparts;			  /* each key is tested against so many sets */

	/* In nanoseconds */
	double open_time;
	double look_up_time; /* for one key */
	double sets_time;

	bool chosen; /* a scan of the plan has a filter of it */

	/* Once it is in a plan */
	int number;	  /* among the statement's sources, from 1; or 0 before */
	List *params; /* the executor's Params in its operands */
} CcfSource;

#define CCF_MAX_SAMPLE 128
#define CCF_MIN_PASS 1e-6

typedef struct CcfEstimate
{
	double pass;	 /* the fraction of the target's keys that pass; never zero */
	double in_range; /* and that the source's range alone lets through */
	double counted;	 /* and that the target's own quals are known to leave of those */

	/* Filters on one key are tried on the same sample, so they can be compared. */
	int nsampled;
	uint64 passed[CCF_MAX_SAMPLE / 64];
} CcfEstimate;

/* Where a filter is applied. */
typedef enum CcfPlace
{
	CCF_IN_SCAN,	/* by a CCF Scan */
	CCF_ABOVE_SCAN, /* by a CCF Probe */
	CCF_ON_SHARD,
	CCF_NUM_PLACES
} CcfPlace;

/* A source, and the keys of a target that it may test. */
typedef struct CcfFilter
{
	/* Set by the source's kind */
	CcfSource *source;
	Index relid; /* the source's; beyond the level's own relids, if it is inherited */
	Relids relids;
	List *keys;		   /* over the target's own relation, or constants */
	List *top_keys;	   /* the same over its top */
	AttrNumber column; /* that the key is, or that its first constant stands for; or 0 */
	bool constant;	   /* no key column depends on the row */
	CcfUseMask allowed;
	double sharers; /* the partitions that are likely to share the source's set-up */
	CcfPull pull;	/* the most that it may do to get a tap's keys */
	bool estimated;
	CcfEstimate estimate;
	void *private;

	/* Set by ccf_weigh_scan and ccf_filter_fits */
	bool parallel_safe;
	CcfUseMask fitting[CCF_NUM_PLACES];
	struct CcfPickSpec *pick; /* if that use fits */

	/* Set by ccf_choose */
	CcfUseMask uses; /* none if it is not chosen */
	CcfPlace place;
	double pass;	   /* of the rows that the filters before it leave */
	double kept;	   /* the same of the rows that the scan returns, as counted on */
	double probes;	   /* in all loops and processes */
	double row_time;   /* saved by dropping a row */
	double test_time;  /* spent on testing one */
	int max_tried;	   /* keys, against the bounds of a partition; or 0 */
	bool weighed;	   /* it fits, and no other makes it needless */
	CcfReason refusal; /* why it is not chosen, unless it just does not pay */
} CcfFilter;

/* One for a target that is its own top, and that has the source to itself. */
extern CcfFilter *ccf_make_filter(CcfSource *source, List *keys, CcfUseMask allowed);

/* The same with keys over the target's top, and for all uses. */
extern CcfFilter *ccf_make_join_filter(const CcfTarget *target, CcfSource *source,
									   List *top_keys);

/* Those of every kind, from the target's own level. */
extern List *ccf_find_filters(const CcfTarget *target);

/* That of a source with neither a range nor a sample. */
extern CcfEstimate ccf_plain_estimate(double pass);

struct CcfSourcePlanner
{
	/* The CcfFilters that are correct for the target, whether they pay or not. */
	List *(*find_filters)(const CcfTarget *target);

	/* Whether the source's keys can come in time for this scan.  May be NULL. */
	bool (*reaches)(const CcfTarget *target, CcfFilter *filter);

	/* Fills in the estimate.  This may read indexes, so it is called only when needed. */
	void (*estimate)(const CcfTarget *target, CcfFilter *filter);

	/*
	 * The size of its keys as a value, and the time to make that; or false if another
	 * server might hash such keys otherwise.  NULL for a kind that is never sent.
	 */
	bool (*size_value)(CcfSource *source, Oid key_type, double *bytes, double *time);

	/* Told of each filter that goes into the plan.  May be NULL. */
	void (*adopt)(const CcfTarget *target, CcfFilter *filter);

	void (*write_spec)(const CcfSource *source, CcfSourceSpec *spec);

	/* Adds any subplan of its own, once the source has its number.  May be NULL. */
	void (*add_plan)(CcfSource *source);

	/* How ccf.trace_planner names it. */
	char *(*name)(const CcfSource *source);
};

#define CCF_DECLARE_SOURCE_PLANNER(NAME, name) \
	extern const CcfSourcePlanner ccf_##name##_source_planner;

CCF_SOURCE_KINDS(CCF_DECLARE_SOURCE_PLANNER)

#endif /* CCF_PLANNER_SOURCES_SOURCE_H */
