/*
 * drift.h
 *		Noticing that values have moved away from the codes that were chosen for them.
 */
#ifndef CCF_INDEX_DRIFT_H
#define CCF_INDEX_DRIFT_H

#include "index/heapscan.h"
#include "index/view.h"

/* Counts the codes of a sample of the rows, for a base that is made from this scan. */
extern void ccf_take_profile(CcfProfile *profile, CcfHeapScan *scan,
							 const CcfSchema *schema, CcfCodec *const *codecs);

/* For VACUUM: samples the same pages again.  False if it may not read their rows. */
extern bool ccf_has_drifted(const CcfView *view, Relation heap);

#endif /* CCF_INDEX_DRIFT_H */
