/*
 * pick_spec.h
 *		The details of CCF_USE_PICK: one of these for each filter.
 */
#ifndef CCF_PLAN_PICK_SPEC_H
#define CCF_PLAN_PICK_SPEC_H

#include "nodes/pg_list.h"

/* How the target's B-tree or BRIN index is asked for a filter's keys. */
typedef struct CcfPickSpec
{
	Oid index;

	/* For each of its first columns.  The last is a key column, and is given ranges. */
	List *places;	 /* in the filter's key, or -1 for a constant */
	List *constants; /* expressions, or NULL */
	List *types;	 /* OIDs, of the values */

	bool summarizes;	 /* it is a BRIN index */
	double key_rows;	 /* the table's rows with one key, and those constants */
	double look_up_time; /* nanoseconds for one range of keys, apart from its rows */
	double scan_time;	 /* and for the scan in one process, if nothing is picked */
} CcfPickSpec;

extern List *ccf_pick_spec_write(const CcfPickSpec *spec);
extern CcfPickSpec ccf_pick_spec_read(List *nodes);

/* What the index takes to find so many ranges, with so many keys in them. */
extern double ccf_pick_time(const CcfPickSpec *spec, double ranges, double keys);

#endif /* CCF_PLAN_PICK_SPEC_H */
