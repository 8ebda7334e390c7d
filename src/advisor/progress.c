/*
 * progress.c
 *		Telling the caller how far the advisor has come.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "advisor/progress.h"

#define INTERVAL_MS 5000

void
ccf_begin_phase(CcfProgress *progress, const char *phase)
{
	if (progress->phase == NULL)
		progress->told = GetCurrentTimestamp();
	progress->phase = phase;
	ereport(DEBUG1, (errmsg_internal("ccf_advise is %s", phase)));
}

void
ccf_report_progress(CcfProgress *progress, int done, int total)
{
	TimestampTz now = GetCurrentTimestamp();

	CHECK_FOR_INTERRUPTS();
	if (!TimestampDifferenceExceeds(progress->told, now, INTERVAL_MS))
		return;
	progress->told = now;
	ereport(NOTICE,
			(errmsg("ccf_advise is %s: %d of %d done", progress->phase, done, total)));
}
