/*
 * shard_use.c
 *		Planning to send a filter to a shard, in the query that postgres_fdw sends it.
 */
#include "postgres.h"

#include <limits.h>

#include "commands/defrem.h"
#include "foreign/foreign.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "plan/costs.h"
#include "plan/expr.h"
#include "planner/analyze/bounds.h"
#include "planner/analyze/portable.h"
#include "planner/analyze/subqueries.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/uses/use.h"
#include "settings.h"
#include "sql/contains.h"

/* A row's message, apart from its columns; and what base64 makes of a filter's byte. */
#define ROW_OVERHEAD_BYTES 11
#define TEXT_EXPANSION (4.0 / 3)

static bool
server_takes_filters(const ForeignServer *server)
{
	char *handler = get_func_name(GetForeignDataWrapper(server->fdwid)->fdwhandler);
	List *names = NIL;
	ListCell *cell;

	if (handler == NULL || strcmp(handler, "postgres_fdw_handler") != 0)
		return false;
	foreach(cell, server->options)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, "extensions") == 0 &&
			!SplitIdentifierString(pstrdup(defGetString(lfirst(cell))), ',', &names))
			return false;
	}
	foreach(cell, names)
	{
		if (strcmp(lfirst(cell), "ccf") == 0)
			return true;
	}
	return false;
}

static bool
size_value(const CcfFilter *filter, double *bytes, double *time)
{
	CcfSource *source = filter->source;
	Oid type = exprType((Node *) ccf_portable_key(linitial(filter->keys)).key);

	/* Reading a "name" may cut it short. */
	return type != NAMEOID && source->methods->size_value(source, type, bytes, time);
}

/* Why the filter is not for sending, if it is not. */
static CcfReason
find_obstacle(const CcfTarget *target, const CcfFilter *filter)
{
	const CcfLevel *level = target->level;
	ForeignServer *server = GetForeignServer(target->rel->serverid);
	double bytes;
	double time;

	if (!server_takes_filters(server))
		return (CcfReason){
			psprintf("server \"%s\" does not list ccf among its extensions",
					 server->servername),
			"Create the extension there, and add it to the server's option \"extensions\"."};

	/* postgres_fdw ships no ROW(), and a function may give another result there. */
	if (list_length(filter->keys) > 1 ||
		ccf_portable_key(linitial(filter->keys)).key == NULL)
		return (CcfReason){"its key is neither one column nor arithmetic on integers"};
	if (filter->source->has_hidden_keys)
		return (CcfReason){"the shard would be told of rows that a policy hides"};
	if (!size_value(filter, &bytes, &time))
		return (CcfReason){"another server might hash its key differently"};
	if (!level->always && level->correlated &&
		ccf_expr_params((Node *) filter->source->operands) != NULL)
		return (CcfReason){"its predicates may change with each call of the subquery"};
	if (filter->source->guarded && ccf_has_subqueries(level->root))
		return (CcfReason){"a guard may keep a subquery in its predicates from running",
						   "Take the subquery out of any OR or CASE."};
	if (!level->always && bytes > work_mem * 1024.0)
		return (CcfReason){"the filter would exceed work_mem", "Raise work_mem."};
	return (CcfReason){NULL};
}

/* A look-up would carry the whole filter each time. */
static bool
fits(CcfTarget *target, CcfFilter *filter, List *filters)
{
	Oid ccf_type;

	if (filter->place != CCF_ON_SHARD || !IsA(target->path, ForeignPath) ||
		target->path->param_info != NULL || !target->filter_first ||
		filter->source->methods->size_value == NULL ||
		!OidIsValid(ccf_contains_value_oid(&ccf_type)))
		return false;
	filter->refusal = find_obstacle(target, filter);
	return filter->refusal.text == NULL;
}

/* Rows on the wire, in the bytes of a filter that would take as much room there. */
static double
bytes_of_rows(const CcfTarget *target, double rows)
{
	return rows * (target->path->pathtarget->width + ROW_OVERHEAD_BYTES) / TEXT_EXPANSION;
}

/* It must save bytes as well as time, since a network may be slower than ours. */
static double
weigh(const CcfTarget *target, CcfFilter *filter, CcfFlow *flow)
{
	const CcfSource *source = filter->source;
	double rows = target->site->share * target->path->rows * flow->rows;
	double saved = rows * (1 - filter->pass);
	double bytes;
	double time;
	double gain;

	(void) size_value(filter, &bytes, &time);
	if (ccf_keys_suit_bounds(target, filter))
		filter->max_tried = ccf_max_tried(target, ccf_path_time(target->path));

	/* The shard tests each row, and calls ccf_contains for those that pass. */
	filter->row_time =
		CCF_NS_REMOTE_ROW + ccf_row_worth(target->site, filter->relid, flow->sources);
	filter->test_time =
		ccf_hash_time(filter->keys) +
		source->nparts * (CCF_NS_PAGE_TEST + filter->pass * CCF_NS_INDEX_PROBE);
	gain = saved * filter->row_time - rows * filter->test_time - time / filter->sharers -
		   bytes * CCF_NS_SHARD_BYTE;
	if (bytes >= bytes_of_rows(target, saved))
		gain = Min(gain, 0);
	if (gain <= ccf_setup_time(filter) && ccf_trace_planner)
		filter->refusal.text =
			psprintf("sending %.0f bytes would not pay, to save %.0f rows", bytes, saved);
	flow->rows *= filter->pass;
	return gain;
}

static List *
details(const CcfTarget *target, const CcfFilter *filter)
{
	double limit =
		target->level->always ? INT_MAX : bytes_of_rows(target, target->path->rows);
	double bytes;
	double time;

	(void) size_value(filter, &bytes, &time);
	return list_make2_int((int) Min(bytes, INT_MAX), (int) Min(limit, INT_MAX));
}

const CcfUsePlanner ccf_shard_use_planner = {
	.fits = fits, .weigh = weigh, .details = details};
