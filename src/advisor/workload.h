/*
 * workload.h
 *		From the text of a query to what indexes would gain it, without running it.
 */
#ifndef CCF_ADVISOR_WORKLOAD_H
#define CCF_ADVISOR_WORKLOAD_H

#include "advisor/benefits.h"

/*
 * The CcfBenefits of the statements in a text, which may have parameters.  Gives a
 * warning and NIL if it cannot be planned, or the caller may not run it.
 */
extern List *ccf_examine_text(const char *text, int number);

#endif /* CCF_ADVISOR_WORKLOAD_H */
