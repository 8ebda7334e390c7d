/*
 * candidate.h
 *		An index that the advisor may name.
 *
 * A SWITCH is an index of no rows.  It costs next to nothing, and turns on what ccf does
 * without an index, for the statements that read its table.
 */
#ifndef CCF_ADVISOR_CANDIDATE_H
#define CCF_ADVISOR_CANDIDATE_H

#include "nodes/bitmapset.h"

#include "advisor/census.h"

/* The candidates on one key of one table. */
typedef struct CcfFamily
{
	Oid table;
	Bitmapset *keys;
	Bitmapset *attrs; /* the columns that any of them may have, as the census has them */
	List *columns;	  /* the names of both */
	CcfCensus *census;
	const struct CcfCandidate *table_switch;
	List *proposals;	   /* in the order of the statements */
	Bitmapset *statements; /* that made them; to the others, its index is a switch */
} CcfFamily;

typedef struct CcfCandidate
{
	int number;
	Oid table;
	const CcfFamily *family; /* NULL for a switch */
	Bitmapset *attrs;
	bool under_rls;
	List *columns; /* the names of the key's and the others */
	int nkeys;
	double entries; /* for each key */
	double bytes;
	double table_pages;
	Oid index; /* that it stands for, if it exists */
} CcfCandidate;

/* The census's mask for some of the family's columns. */
static inline uint32
ccf_family_mask(const CcfFamily *family, const Bitmapset *attrs)
{
	uint32 mask = 0;

	for (int column = -1, bit = 0; (column = bms_next_member(family->attrs, column)) >= 0;
		 bit++)
		mask |= (uint32) bms_is_member(column, attrs) << bit;
	return mask;
}

#endif /* CCF_ADVISOR_CANDIDATE_H */
