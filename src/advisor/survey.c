/*
 * survey.c
 *		The first planning of a statement, which finds the indexes that are worth imagining.
 *
 * A parameter counts as an average value, as in a generic plan.  That is misleading for one
 * that fixes a join key, as a tenant does: the time goes to the largest tenants.  So such a
 * statement is also planned with the commonest value.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_statistic.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/selfuncs.h"

#include "advisor/levels.h"
#include "advisor/proposals.h"
#include "advisor/survey.h"
#include "plan/expr.h"
#include "planner/analyze/roots.h"

typedef struct Survey
{
	int nparams;
	CcfProposer proposer;
	List *tables;
	bool has_target; /* a scan that is worth a look */
	Const **values;	 /* for its parameters, if any is found */
	CcfLevelTimes *times;
	double time;
} Survey;

typedef struct Surveying
{
	CcfAdvisedStatement *statement;
	MemoryContext context; /* of the statement */
} Surveying;

/* NULL if the statistics have none, or are not for this role to see. */
static Const *
commonest_value(PlannerInfo *root, Expr *column, const Param *param)
{
	Const *value = NULL;
	VariableStatData stats;
	AttStatsSlot slot;

	examine_variable(root, (Node *) column, 0, &stats);
	if (HeapTupleIsValid(stats.statsTuple) && stats.acl_ok &&
		get_attstatsslot(&slot, stats.statsTuple, STATISTIC_KIND_MCV, InvalidOid,
						 ATTSTATSSLOT_VALUES))
	{
		value = makeNullConst(param->paramtype, -1, param->paramcollid);
		value->constisnull = false;
		value->constvalue = datumCopy(slot.values[0], value->constbyval, value->constlen);
		free_attstatsslot(&slot);
	}
	ReleaseVariableStats(stats);
	return value;
}

static void
find_value(Survey *survey, PlannerInfo *root, const EquivalenceClass *class, Param *param)
{
	ListCell *cell;

	foreach(cell, class->ec_members)
	{
		Expr *column = lfirst_node(EquivalenceMember, cell)->em_expr;
		Const *value;

		if (ccf_expr_column(column) == InvalidAttrNumber ||
			exprType((Node *) column) != param->paramtype ||
			(value = commonest_value(root, column, param)) == NULL)
			continue;
		if (survey->values == NULL)
			survey->values = palloc0(sizeof(Const *) * (survey->nparams + 1));
		survey->values[param->paramid] = value;
		return;
	}
}

static void
find_values(Survey *survey, PlannerInfo *root)
{
	ListCell *cell;
	ListCell *member;

	foreach(cell, root->eq_classes)
	{
		EquivalenceClass *class = lfirst(cell);

		foreach(member, bms_num_members(class->ec_relids) > 1 ? class->ec_members : NIL)
		{
			Param *param = (Param *) lfirst_node(EquivalenceMember, member)->em_expr;

			if (IsA(param, Param) && param->paramkind == PARAM_EXTERN)
				find_value(survey, root, class, param);
		}
	}
}

static void
find_tables(Survey *survey, PlannerInfo *root)
{
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		Oid table =
			rel != NULL && IS_SIMPLE_REL(rel) ? ccf_indexed_table(root, rel) : InvalidOid;

		if (OidIsValid(table))
			survey->tables = list_append_unique_oid(survey->tables, table);
	}
}

static CcfThinned
survey_scan(CcfTarget *target, void *arg)
{
	Survey *survey = arg;

	survey->has_target = true;
	ccf_propose_for_scan(&survey->proposer, target);
	return (CcfThinned){target->path};
}

static void
survey_query(PlannerInfo *top, void *arg)
{
	Survey *survey = arg;
	ListCell *cell;

	foreach(cell, ccf_list_roots(top))
	{
		find_tables(survey, lfirst(cell));
		find_values(survey, lfirst(cell));
	}
	survey->times = ccf_walk_levels(top, &(CcfLevel){.advising = true}, survey_scan,
									survey, &(CcfTimer){0});
}

static Survey
make_survey(const CcfAdvisedStatement *statement)
{
	Survey survey = {statement->reading.nparams};
	ListCell *cell;

	foreach(cell, ccf_statement_queries(statement))
	{
		PlannedStmt *plan;

		/* Another extension may plan a query all by itself. */
		survey.times = NULL;
		plan = ccf_plan_statement(statement, lfirst(cell), survey_query, &survey);
		if (survey.times != NULL)
			survey.time += ccf_sum_levels(plan, survey.times);
	}
	return survey;
}

static bool
is_nearer(double time, double other, double measured)
{
	return fabs(log(Max(time, 1) / measured)) < fabs(log(Max(other, 1) / measured));
}

static void
keep_findings(CcfAdvisedStatement *statement, const Survey *survey)
{
	CcfReading *reading = &statement->reading;
	Size size = sizeof(Oid) * (reading->nparams + 1);
	Const **values = reading->values;
	ListCell *cell;

	reading->types = memcpy(palloc(size), reading->types, size);
	if (values != NULL)
		reading->values = palloc(sizeof(Const *) * (reading->nparams + 1));
	for (int number = 0; values != NULL && number <= reading->nparams; number++)
		reading->values[number] = copyObject(values[number]);

	statement->stock_time = survey->time;
	statement->tables = list_copy(survey->tables);
	foreach(cell, survey->proposer.proposals)
	{
		CcfProposal *proposal = palloc(sizeof(CcfProposal));

		*proposal = *(CcfProposal *) lfirst(cell);
		proposal->keys = bms_copy(proposal->keys);
		proposal->attrs = bms_copy(proposal->attrs);
		statement->proposals = lappend(statement->proposals, proposal);
	}
	if (survey->tables == NIL)
		statement->standing = CCF_NO_TABLE;
	else if (!survey->has_target)
		statement->standing = CCF_QUICK;
}

static void
survey_statement(void *arg)
{
	Surveying *surveying = arg;
	CcfAdvisedStatement *statement = surveying->statement;
	Survey survey;

	MemoryContextSwitchTo(CurTransactionContext);
	if (!ccf_infer_types(&statement->reading))
	{
		statement->standing = CCF_NO_QUERY;
		return;
	}
	survey = make_survey(statement);
	if ((statement->reading.values = survey.values) != NULL)
	{
		Survey bound = make_survey(statement);

		if (statement->mean_time == 0 ||
			is_nearer(bound.time, survey.time, statement->mean_time))
			survey = bound;
		else
			statement->reading.values = NULL;
	}
	MemoryContextSwitchTo(surveying->context);
	keep_findings(statement, &survey);
}

void
ccf_survey_statement(CcfAdvisedStatement *statement)
{
	Assert(statement->standing == CCF_OPEN);
	(void) ccf_try_for_statement(statement, survey_statement,
								 &(Surveying){statement, CurrentMemoryContext});
}
