/*
 * census.h
 *		What a sample of a table tells of the indexes that it could have on one key.
 *
 * Sets of predicate columns are masks over the columns that the census was taken of.
 */
#ifndef CCF_ADVISOR_CENSUS_H
#define CCF_ADVISOR_CENSUS_H

#include "filter/layout.h"
#include "nodes/pg_list.h"

/* A column with more values than this shares its codes among them. */
#define CCF_EXACT_VALUES ((1 << CCF_DEFAULT_ATTR_BITS) - 2)

typedef struct CcfCensus
{
	int nattrs;
	int nleaves;
	double pages;
	double rows;
	double keys;				  /* each partition's count again */
	double values[CCF_MAX_ATTRS]; /* the distinct ones of each column */
	double page_span;			  /* the keys on a page; 0 if no ranges would be kept */

	/* The columns in which two rows differ, for rows of one key and for any two */
	int nkin;
	uint32 *kin;
	int nstrangers;
	uint32 *strangers;

	/* The codes of some rows */
	int nrows;
	uint16 *codes;
} CcfCensus;

/*
 * Of the named columns, the key's first.  Reads a bounded number of pages, or only the
 * statistics if the caller may not see every row.  NULL if that fails, with a warning.
 */
extern CcfCensus *ccf_take_census(Oid table, List *columns, int nkeys);

/* A key's rows are worth so many independent draws of these columns' values. */
extern double ccf_census_draws(const CcfCensus *census, uint32 attrs);

/* The entries that a key would have, if there were no limit to them. */
extern double ccf_census_entries(const CcfCensus *census, uint32 attrs);

extern double ccf_census_bytes(const CcfCensus *census, uint32 attrs);

#define CCF_MOST_ENTRIES (CCF_DEFAULT_MAX_DUPES * CCF_DEFAULT_MAX_CHAIN)

#endif /* CCF_ADVISOR_CENSUS_H */
