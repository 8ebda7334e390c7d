/*
 * rivals.h
 *		Keeps a filtered scan from displacing an index scan that is faster.
 */
#ifndef CCF_PLANNER_RIVALS_H
#define CCF_PLANNER_RIVALS_H

#include "nodes/pathnodes.h"

/*
 * Lowers the costs of the index scans among "rivals", now that "filtered"
 * replaces "seqscan" and reads the fraction "pages_read" of the table.
 */
extern void ccf_discount_rivals(List *rivals, const Path *seqscan, const Path *filtered,
								double pages_read);

#endif /* CCF_PLANNER_RIVALS_H */
