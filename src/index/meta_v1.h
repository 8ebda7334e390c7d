/*
 * meta_v1.h
 *		Reading the metapage of format 1.
 *
 * That is all the migration there is: the other pages are read as they are, until
 * a compaction drops them.  The next write of the metapage stores the new format.
 */
#ifndef CCF_INDEX_META_V1_H
#define CCF_INDEX_META_V1_H

#include "index/meta_format.h"

/* A count that is out of range stays so, for the caller to report. */
extern void ccf_meta_from_v1(const void *contents, CcfMeta *meta);

#endif /* CCF_INDEX_META_V1_H */
