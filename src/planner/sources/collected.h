/*
 * collected.h
 *		What taps and prescans share: keys that a relation of the query gives at run time.
 */
#ifndef CCF_PLANNER_SOURCES_COLLECTED_H
#define CCF_PLANNER_SOURCES_COLLECTED_H

#include "plan/collect_spec.h"
#include "planner/analyze/join_graph.h"
#include "planner/sources/source.h"

typedef struct CcfCollected
{
	CcfSource source;
	List *terms; /* its key columns, over the relations that the level names */
	CcfCollectSpec spec;

	double all_rows; /* of its relation, before any condition */
	double all_keys; /* the distinct ones among those */
	double share;	 /* of the rows, that is left */
	bool guessed; /* no statistics tell, but they are likely to be fewer than a table's */

	/* The last estimate, which a table's partitions share */
	const RelOptInfo *last_top;
	List *last_keys;
	double last_pass;
} CcfCollected;

/* Links that lead to one target, one for each column of a key. */
typedef List CcfKeyLinks;

/*
 * The keys by which the relations "from" could filter the target: each column by itself,
 * and all together where there are several.
 */
extern List *ccf_find_key_links(const CcfTarget *target, Relids from);

/* Fills in what follows from the links, in a struct of zeroes. */
extern void ccf_start_collected(CcfCollected *collected, PlannerInfo *root,
								const CcfKeyLinks *links);

/* Whether it was started from the same columns, hashed alike. */
extern bool ccf_collected_serves(const CcfCollected *collected, const CcfKeyLinks *links);

/* Sets its counts, if so many rows are left of the relation of its first key column. */
extern void ccf_count_collected(CcfCollected *collected, PlannerInfo *root, double rows);

/* The key with its columns as "path" returns them, or NULL if it does not. */
extern Expr *ccf_key_in_output(PlannerInfo *root, Expr *term, const Path *path);

/* Tells ccf.trace_planner why the keys of a relation are not collected for the target. */
extern void ccf_trace_uncollected(const CcfTarget *target, Index source,
								  const CcfReason *reason);
extern const CcfReason ccf_keys_are_not_narrowed;

/* A filter by these links, or NULL if it is not worth weighing. */
extern CcfFilter *ccf_collected_filter(const CcfTarget *target, CcfCollected *collected,
									   const CcfKeyLinks *links, bool restricted);

/* Methods for both kinds */
extern void ccf_estimate_collected(const CcfTarget *target, CcfFilter *filter);
extern bool ccf_size_collected(CcfSource *source, Oid key_type, double *bytes,
							   double *time);
extern void ccf_adopt_collected(const CcfTarget *target, CcfFilter *filter);
extern char *ccf_name_collected(const CcfSource *source);

#endif /* CCF_PLANNER_SOURCES_COLLECTED_H */
