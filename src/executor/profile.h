/*
 * profile.h
 *		What EXPLAIN ANALYZE tells of a source: the form and size of its keys, and their time.
 *
 * A source may be opened many times, and in several processes.  As for a hash
 * table, the largest of its forms is the one that is kept.
 */
#ifndef CCF_EXECUTOR_PROFILE_H
#define CCF_EXECUTOR_PROFILE_H

#include "nodes/pg_list.h"

/* A later one takes the place of an earlier; the last two go by their size. */
typedef enum CcfForm
{
	CCF_FORM_UNOPENED,
	CCF_FORM_UNUSABLE,
	CCF_FORM_AWAITED,
	CCF_FORM_ABANDONED,
	CCF_FORM_RANGE,
	CCF_FORM_LOOK_UPS,
	CCF_FORM_EMPTY,
	CCF_FORM_HASHED,
	CCF_FORM_BITMAP
} CcfForm;

typedef struct CcfSourceProfile
{
	CcfForm form;
	double keys; /* in the last three forms; an estimate, if they are hashed */
	Size bytes;
	double
		milliseconds; /* in opening it and making sets; in the process that took longest */
} CcfSourceProfile;

/* Notes a form that has no sets. */
extern void ccf_profile_note_form(CcfSourceProfile *profile, CcfForm form, Size bytes);

/* Notes a list of CcfKeySets, which is not empty. */
extern void ccf_profile_note_sets(CcfSourceProfile *profile, List *sets);

/* Takes in that of another process. */
extern void ccf_profile_merge(CcfSourceProfile *profile, const CcfSourceProfile *other);

extern const char *ccf_form_name(CcfForm form);

#endif /* CCF_EXECUTOR_PROFILE_H */
