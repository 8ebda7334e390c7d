/*
 * am.h
 *		The access method's entry points.
 */
#ifndef CCF_INDEX_AM_H
#define CCF_INDEX_AM_H

#include "nodes/pathnodes.h"
#include "utils/relcache.h"

/* Registers the index options and the settings of this layer. */
extern void ccf_index_init(void);

extern bool ccf_is_index(Relation rel);

/* Needs no catalog look-up, so it is cheap enough to ask of every index. */
extern bool ccf_is_index_info(const IndexOptInfo *info);

#endif /* CCF_INDEX_AM_H */
