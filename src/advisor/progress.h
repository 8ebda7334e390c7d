/*
 * progress.h
 *		Telling the caller how far the advisor has come.
 *
 * PostgreSQL's progress views have no room for an extension's commands.
 */
#ifndef CCF_ADVISOR_PROGRESS_H
#define CCF_ADVISOR_PROGRESS_H

#include "datatype/timestamp.h"

typedef struct CcfProgress
{
	TimestampTz told; /* or when the advisor began */
	const char *phase;
} CcfProgress;

/* The phase's name must outlast it. */
extern void ccf_begin_phase(CcfProgress *progress, const char *phase);

/* Checks for interrupts, and gives a notice if the last is some seconds ago. */
extern void ccf_report_progress(CcfProgress *progress, int done, int total);

#endif /* CCF_ADVISOR_PROGRESS_H */
