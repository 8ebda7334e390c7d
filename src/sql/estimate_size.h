/*
 * estimate_size.h
 *		Predicting the size of an index before it is built.
 */
#ifndef CCF_SQL_ESTIMATE_SIZE_H
#define CCF_SQL_ESTIMATE_SIZE_H

#include "index/options.h"

typedef struct CcfIndexSize
{
	double keys;
	double entries;
	double bytes;
} CcfIndexSize;

/*
 * For an index on these columns, a list of String nodes, of a table or of all its
 * partitions.  Reads them once.  Raises an error if the caller may not.
 */
extern CcfIndexSize ccf_estimate_index(Oid relid, List *columns,
									   const CcfOptions *options);

#endif /* CCF_SQL_ESTIMATE_SIZE_H */
