/*
 * report.h
 *		Putting the advice into words, or why there is none.
 */
#ifndef CCF_ADVISOR_REPORT_H
#define CCF_ADVISOR_REPORT_H

#include "advisor/compare.h"

typedef struct CcfAdvice
{
	char *ddl; /* NULL if the table has been dropped meanwhile */
	char *reason;
	List *replaced; /* the OIDs of indexes */
} CcfAdvice;

/* For one index of a design that ccf_choose_design has returned. */
extern CcfAdvice ccf_write_advice(const CcfWorkload *workload, List *design,
								  int position);

/* Gives a notice. */
extern void ccf_report_no_advice(List *statements);

/* Warns if the caller has learned nothing of some statements, for lack of rights. */
extern void ccf_report_unread(List *statements);

/* As a statement must name it whatever the search_path, or NULL if it has been dropped. */
extern char *ccf_qualified_name(Oid relid);

#endif /* CCF_ADVISOR_REPORT_H */
