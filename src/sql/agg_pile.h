/*
 * agg_pile.h
 *		Where the groups of an aggregate keep their input until they are finished.
 *
 * A hash aggregate has many groups under way at once, and never takes memory back
 * from one that it has begun, so a tuplesort for each would take work_mem many times
 * over.  Instead each puts its records on a "pile".  All the piles of a plan node
 * share half of work_mem and, beyond that, a temporary file.  The other half is for
 * sorting and merging.  A pile may drop a record that repeats another.
 */
#ifndef CCF_SQL_AGG_PILE_H
#define CCF_SQL_AGG_PILE_H

#include "fmgr.h"

#include "sql/agg_runs.h"

typedef struct CcfPile CcfPile;

/* From a support function of an aggregate.  It lasts as long as the group's state. */
extern CcfPile *ccf_pile_create(FunctionCallInfo fcinfo, bool has_payloads);

/* Keeps the bits of the hash that signatures use, and a copy of the payload, if any. */
extern void ccf_pile_add(CcfPile *pile, uint64 hash, const void *payload);

/*
 * Gives the records in order of hash, and may be repeated.  Nothing may be added to
 * any pile until the merge has ended.
 */
extern CcfMerge *ccf_pile_read(CcfPile *pile);

/* How many records reading gives, and their bytes. */
extern int64 ccf_pile_count(CcfPile *pile);
extern uint64 ccf_pile_bytes(CcfPile *pile);

#endif /* CCF_SQL_AGG_PILE_H */
