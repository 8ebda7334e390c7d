/*
 * search.h
 *		Choosing few indexes, each of which the planner uses and which pays beside the others.
 */
#ifndef CCF_ADVISOR_SEARCH_H
#define CCF_ADVISOR_SEARCH_H

#include "advisor/compare.h"

/*
 * Returns a design, the greatest gain first.  Sets *gains to what each index adds to those
 * before it.  Every such beginning of the design has been compared.
 */
extern List *ccf_choose_design(CcfWorkload *workload, double **gains);

#endif /* CCF_ADVISOR_SEARCH_H */
