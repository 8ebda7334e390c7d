/*
 * estimate.h
 *		Predicting the size of an index before it is built.
 */
#ifndef CCF_SQL_ESTIMATE_H
#define CCF_SQL_ESTIMATE_H

#include "index/options.h"

typedef struct CcfEstimate
{
	double keys;
	double entries;
	double bytes;
} CcfEstimate;

/*
 * For an index on these columns, a list of C strings, of a table or of all its
 * partitions.  Reads them once.  Raises an error if the caller may not.
 */
extern CcfEstimate ccf_estimate_index(Oid table, List *columns,
									  const CcfOptions *options);

#endif /* CCF_SQL_ESTIMATE_H */
