/*
 * workload.h
 *		The statements to advise on: the caller's texts, or those of pg_stat_statements.
 */
#ifndef CCF_ADVISOR_WORKLOAD_H
#define CCF_ADVISOR_WORKLOAD_H

#include "utils/array.h"

/* Both return CcfAdvisedStatements, of which the open ones parse. */
extern List *ccf_workload_of_texts(ArrayType *texts);
extern List *ccf_recorded_workload(void);

#endif /* CCF_ADVISOR_WORKLOAD_H */
