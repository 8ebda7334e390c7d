/*
 * insert.h
 *		Adding a row to an index, and deltas as they are needed.
 */
#ifndef CCF_INDEX_INSERT_H
#define CCF_INDEX_INSERT_H

#include "access/genam.h"
#include "nodes/execnodes.h"

/* The access method's aminsert. */
extern bool ccf_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid,
					   Relation heap, IndexUniqueCheck check_unique, bool unchanged,
					   IndexInfo *info);

#endif /* CCF_INDEX_INSERT_H */
