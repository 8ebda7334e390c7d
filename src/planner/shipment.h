/*
 * shipment.h
 *		A filter as a parameter of a plan: its size, its cost and its InitPlan.
 *
 * The foreign partitions of a table share a shipment, which is computed once,
 * when the first of them is scanned.
 */
#ifndef CCF_PLANNER_SHIPMENT_H
#define CCF_PLANNER_SHIPMENT_H

#include "planner/candidates.h"

typedef struct CcfShipment
{
	CcfCandidate *candidate;
	Oid key_type; /* as the foreign table declares it, less any domain */
	int32 key_typmod;
	double bytes;		/* estimated */
	double worth_bytes; /* a larger value would outweigh the rows of any scan */
	Cost build_cost;
	Param *param; /* NULL until a plan uses it */
} CcfShipment;

/* The shipment for a candidate whose key is one column of a foreign table. */
extern CcfShipment *ccf_shipment(CcfQueryInfo *info, CcfCandidate *candidate);

/* The qual "ccf_contains($n, column)".  The first call adds the InitPlan that sets $n. */
extern Expr *ccf_shipment_qual(PlannerInfo *root, CcfShipment *shipment,
							   const Var *column);

#endif /* CCF_PLANNER_SHIPMENT_H */
