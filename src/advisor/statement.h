/*
 * statement.h
 *		One statement of the workload, and planning it as its role would.
 */
#ifndef CCF_ADVISOR_STATEMENT_H
#define CCF_ADVISOR_STATEMENT_H

#include "advisor/parse.h"
#include "planner/hooks.h"
#include "util/attempt.h"

/* Why a statement may get no advice.  Only the last kind is planned with imagined indexes. */
typedef enum CcfStanding
{
	CCF_HIDDEN,		/* pg_stat_statements does not show the caller its text */
	CCF_OTHER_ROLE, /* the caller may not act as its role */
	CCF_FAILED,
	CCF_NO_QUERY,
	CCF_QUICK,
	CCF_NO_TABLE, /* it reads none that could have an index */
	CCF_SERVED,	  /* as the next, and today's indexes speed it up */
	CCF_OPEN,
	CCF_NUM_STANDINGS
} CcfStanding;

typedef struct CcfAdvisedStatement
{
	int64 label;	  /* its place in the array, or its queryid */
	Oid role;		  /* InvalidOid for the caller, as things are */
	double weight;	  /* the milliseconds that it has taken, or 1 */
	double mean_time; /* nanoseconds, as measured; or 0 */
	CcfReading reading;
	CcfStanding standing;

	/* From its survey */
	double stock_time; /* nanoseconds, as estimated */
	List *tables;	   /* the OIDs of those that could have an index */
	List *proposals;
} CcfAdvisedStatement;

static inline bool
ccf_is_weighed(const CcfAdvisedStatement *statement)
{
	return statement->standing >= CCF_SERVED;
}

/*
 * Runs a task as the statement's role, in a subtransaction that takes its locks and
 * settings with it.  If that fails, warns, marks the statement and returns false.
 */
extern bool ccf_try_for_statement(CcfAdvisedStatement *statement, CcfTask task,
								  void *arg);

/* Within such a task: the queries that the statement is rewritten to. */
extern List *ccf_statement_queries(const CcfAdvisedStatement *statement);

/* And planning one of them.  Raises an error if the role may not run it. */
extern PlannedStmt *ccf_plan_statement(const CcfAdvisedStatement *statement, Query *query,
									   CcfInspector inspect, void *arg);

#endif /* CCF_ADVISOR_STATEMENT_H */
