/*
 * disk.h
 *		Whether a write would find room, for code that must not raise an error.
 *
 * The answers hold for the moment of asking, and know nothing of quotas.
 */
#ifndef CCF_UTIL_DISK_H
#define CCF_UTIL_DISK_H

#include "storage/block.h"
#include "utils/relcache.h"

/* Whether the relation's main fork can have this many blocks.  Reads no catalog. */
extern bool ccf_relation_can_grow(Relation rel, uint64 nblocks);

/* Whether this process can write so many bytes of temporary files. */
extern bool ccf_temp_files_fit(double bytes);

#endif /* CCF_UTIL_DISK_H */
