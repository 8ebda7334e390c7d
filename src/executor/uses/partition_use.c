/*
 * partition_use.c
 *		Skipping a partition whose bounds admit none of a filter's keys.
 */
#include "postgres.h"

#include "executor/nodes/node.h"
#include "executor/uses/partition_bounds.h"
#include "plan/expr.h"

/* Each filter's answer stands for as long as its source stays open. */
typedef struct Answer
{
	uint64 version;
	bool admitted;
} Answer;

static void
begin_use(CcfUseState *use)
{
	use->private = palloc0(sizeof(Answer) * list_length(use->filters));
}

static bool
admits_scan(CcfUseState *use)
{
	Answer *answers = use->private;

	for (int i = 0;
		 i < list_length(use->filters) && !((CcfNode *) use->node)->holding_back; i++)
	{
		const CcfFilterState *filter = list_nth(use->filters, i);

		if (!ccf_filter_has_keys(filter))
			continue;
		if (answers[i].version != filter->version)
			answers[i] = (Answer){
				filter->version,
				ccf_partition_admits(use->node->ss_currentRelation,
									 ccf_expr_column(linitial(filter->spec->keys)),
									 filter, list_nth_int(use->details, i))};
		if (!answers[i].admitted)
			return false;
	}
	return true;
}

const CcfUseExecutor ccf_partition_use_executor = {.begin = begin_use,
												   .admits_scan = admits_scan};
