/*
 * steps.h
 *		Where a test can hold a build or compaction, by holding an advisory lock.
 */
#ifndef CCF_INDEX_STEPS_H
#define CCF_INDEX_STEPS_H

typedef enum CcfStep
{
	CCF_STEP_SEALED = 1,
	CCF_STEP_SCANNED,
	CCF_STEP_WRITTEN,
	CCF_STEP_SWITCHED,
	CCF_STEP_COPIED /* an area, to the front of the file */
} CcfStep;

/* The setting ccf.debug_compaction_lock. */
extern int ccf_debug_compaction_lock;

extern void ccf_reach_step(CcfStep step);

#endif /* CCF_INDEX_STEPS_H */
