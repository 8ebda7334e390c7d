/*
 * remote.c
 *		Filters that go to a shard, in the query that postgres_fdw sends it.
 *
 * postgres_fdw ships any qual that it is handed when a path becomes a plan, so
 * "ccf_contains($n, column)" is slipped in at that moment, and only for a path
 * that was costed with it.  Remote estimates, look-ups from a nested loop, and
 * joins or aggregates that the shard does by itself never see the filter.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "foreign/fdwapi.h"
#include "foreign/foreign.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "compat.h"
#include "planner/choose.h"
#include "planner/estimate.h"
#include "planner/analyze/exprs.h"
#include "planner/paths.h"
#include "planner/remote.h"
#include "planner/shipment.h"
#include "planner/analyze/subqueries.h"
#include "settings.h"
#include "sql/contains.h"

/* A row's message, apart from its columns; and what base64 makes of a filter's byte. */
#define ROW_OVERHEAD_BYTES 11
#define TEXT_EXPANSION (4.0 / 3)

/*
 * Printing, sending and parsing a row, with no network in between.  Before
 * PostgreSQL 17 fdw_tuple_cost is a small part of that, so it cannot decide.
 */
#define ROW_COST (100 * cpu_operator_cost)

/* The same for a byte of a filter, with the shard's making a key set of it. */
#define BYTE_COST (2 * cpu_operator_cost)

/* On the shard, for each part of a value: any row, and a row that passes. */
#define PROBE_COST cpu_operator_cost
#define RECHECK_COST (30 * cpu_operator_cost)

typedef struct RemoteFilter
{
	CcfShipment *shipment;
	Var *column;
	CcfEstimate estimate;
} RemoteFilter;

/* Takes the place of a relation's own copy of postgres_fdw's callbacks. */
typedef struct RemoteScan
{
	FdwRoutine routine;
	GetForeignPlan_function get_plan;
	List *paths; /* those that have the filters */
	List *filters;
	double pass;
	Cost startup;
	Cost per_row;
} RemoteScan;

static char *
server_option(const ForeignServer *server, const char *name)
{
	ListCell *cell;

	foreach(cell, server->options)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, name) == 0)
			return defGetString(lfirst(cell));
	}
	return NULL;
}

static bool
server_takes_filters(const ForeignServer *server)
{
	char *handler = get_func_name(GetForeignDataWrapper(server->fdwid)->fdwhandler);
	char *extensions = server_option(server, "extensions");
	List *names;
	ListCell *cell;

	if (handler == NULL || strcmp(handler, "postgres_fdw_handler") != 0 ||
		extensions == NULL || !SplitIdentifierString(pstrdup(extensions), ',', &names))
		return false;
	foreach(cell, names)
	{
		if (strcmp(lfirst(cell), "ccf") == 0)
			return true;
	}
	return false;
}

/* What postgres_fdw has charged for each row that it fetches. */
static Cost
transfer_cost(const ForeignServer *server)
{
	char *option = server_option(server, "fdw_tuple_cost");
	double cost = CCF_DEFAULT_FDW_TUPLE_COST;

	if (option != NULL)
		(void) parse_real(option, &cost, 0, NULL);
	return cost + cpu_tuple_cost;
}

/* Whether a subquery would have to make the filter, and read the shard, for each call. */
static bool
is_correlated(PlannerInfo *root, const CcfCandidate *candidate)
{
	ListCell *cell;

	foreach(cell, root->query_level > 1 ? ccf_spec_comparisons(&candidate->spec) : NIL)
	{
		if (ccf_expr_params((Node *) ((CcfClause *) lfirst(cell))->value) != NULL)
			return true;
	}
	return false;
}

/* Why the candidate is not for sending, or NULL. */
static const char *
find_obstacle(PlannerInfo *root, const CcfCandidate *candidate)
{
	IndexOptInfo *index = ((CcfSource *) linitial(candidate->spec.sources))->index;
	Expr *key = linitial(candidate->spec.keys);
	Oid type = getBaseType(exprType((Node *) ccf_strip_expr(key)));
	CcfHasher hasher;

	/* postgres_fdw ships no ROW(), and a function may give another result there. */
	if (list_length(candidate->spec.keys) > 1 ||
		ccf_expr_column(key) == InvalidAttrNumber)
		return "its key is not one plain column";

	/* Reading a "name" may cut it short. */
	if (type == NAMEOID ||
		!ccf_hasher_init(&hasher, exprType((Node *) ccf_index_column(index, 0)),
						 index->indexcollations[0], type) ||
		hasher.kind == CCF_KEY_GENERIC)
		return "another server might hash its key differently";

	if (ccf_pushdown == CCF_PUSHDOWN_AUTO && is_correlated(root, candidate))
		return "its predicates may change with each call of the subquery";
	if (ccf_has_guarded_params(root, &candidate->spec) && ccf_has_subqueries(root))
		return "a guard may keep a subquery in its predicates from running";
	return NULL;
}

static void
trace_unsent(PlannerInfo *root, const RelOptInfo *rel, const CcfCandidate *candidate,
			 const char *reason)
{
	ccf_trace("ccf index \"%s\" does not filter \"%s\": %s",
			  get_rel_name(((CcfSourceSpec *) linitial(candidate->spec.sources))->index),
			  ccf_rel_name(root, rel), reason);
}

static int
compare_filters(const ListCell *a, const ListCell *b)
{
	double left = ((RemoteFilter *) lfirst(a))->estimate.pass;
	double right = ((RemoteFilter *) lfirst(b))->estimate.pass;

	return (left > right) - (left < right);
}

/* Those that may be sent, the most selective first. */
static List *
list_filters(CcfQueryInfo *info, RelOptInfo *rel, List *candidates)
{
	List *filters = NIL;
	ListCell *cell;

	foreach(cell, candidates)
	{
		CcfCandidate *candidate = lfirst(cell);
		const char *obstacle = find_obstacle(info->root, candidate);
		RemoteFilter *filter;

		if (obstacle != NULL)
		{
			trace_unsent(info->root, rel, candidate, obstacle);
			continue;
		}
		filter = palloc(sizeof(RemoteFilter));
		filter->shipment = ccf_shipment(info, candidate);
		filter->column = (Var *) ccf_strip_expr(linitial(candidate->spec.keys));
		ccf_estimate_filter(info->root, rel, candidate, &filter->estimate);
		filters = lappend(filters, filter);
	}
	list_sort(filters, compare_filters);
	return filters;
}

/* Of the rows that the scan's filters let through so far, the fraction that passes. */
static double
pass_after(const RemoteScan *scan, const RemoteFilter *filter)
{
	List *earlier = NIL;
	ListCell *cell;

	foreach(cell, scan->filters)
	{
		RemoteFilter *other = lfirst(cell);

		if (other->column->varattno == filter->column->varattno)
			earlier = lappend(earlier, &other->estimate);
	}
	return ccf_estimate_after(&filter->estimate, earlier);
}

/* Adds the filter if it saves both bytes and time.  Every shard gets all of its bytes. */
static void
consider_filter(PlannerInfo *root, RelOptInfo *rel, RemoteScan *scan,
				RemoteFilter *filter)
{
	CcfShipment *shipment = filter->shipment;
	const CcfCandidate *candidate = shipment->candidate;
	double rows = rel->rows * scan->pass;
	double pass = pass_after(scan, filter);
	double sharers = candidate->partitionwise ?
						 1 :
						 Max(ccf_top_rel(root, rel)->rows / Max(rel->rows, 1), 1);
	double row_bytes = (rel->reltarget->width + ROW_OVERHEAD_BYTES) / TEXT_EXPANSION;
	Cost startup = shipment->build_cost / sharers + shipment->bytes * BYTE_COST;
	Cost per_row =
		list_length(candidate->spec.sources) * (PROBE_COST + pass * RECHECK_COST);

	if (ccf_pushdown == CCF_PUSHDOWN_AUTO)
	{
		if (shipment->bytes > work_mem * 1024.0)
		{
			trace_unsent(root, rel, candidate, "the filter would exceed work_mem");
			return;
		}
		if (shipment->bytes >= rows * (1 - pass) * row_bytes ||
			startup + rows * per_row >= rows * (1 - pass) * ROW_COST)
		{
			trace_unsent(root, rel, candidate,
						 psprintf("sending %.0f bytes would not pay, to save %.0f rows",
								  shipment->bytes, rows * (1 - pass)));
			return;
		}
	}

	shipment->worth_bytes = Max(shipment->worth_bytes, rows * row_bytes);
	scan->filters = lappend(scan->filters, filter);
	scan->startup += startup;
	scan->per_row += scan->pass * per_row;
	scan->pass *= pass;
}

static ForeignScan *
get_foreign_plan(PlannerInfo *root, RelOptInfo *rel, Oid table, ForeignPath *path,
				 List *tlist, List *quals, Plan *outer_plan)
{
	/* Joins and upper relations take their callbacks from a base relation. */
	RemoteScan *scan = (RemoteScan *) rel->fdwroutine;
	List *calls = NIL;
	ForeignScan *plan;
	ListCell *cell;

	quals = list_copy(quals);
	foreach(cell, IS_SIMPLE_REL(rel) && list_member_ptr(scan->paths, path) ?
					  scan->filters :
					  NIL)
	{
		RemoteFilter *filter = lfirst(cell);
		Expr *call = ccf_shipment_qual(root, filter->shipment, filter->column);

		calls = lappend(calls, call);
		quals = lappend(quals, make_simple_restrictinfo(root, call));
	}
	plan = scan->get_plan(root, rel, table, path, tlist, quals, outer_plan);

	/* Only the shard applies a filter: here, the join is about to do better. */
	plan->fdw_recheck_quals = list_difference_ptr(plan->fdw_recheck_quals, calls);
	plan->scan.plan.qual = list_difference_ptr(plan->scan.plan.qual, calls);
	return plan;
}

static Path *
filtered_path(const ForeignPath *original, const RemoteScan *scan, Cost row_cost)
{
	Path *path = memcpy(palloc(sizeof(ForeignPath)), original, sizeof(ForeignPath));
	double rows = path->rows;
	Cost run_cost = path->total_cost - path->startup_cost;

	path->rows = clamp_row_est(Max(rows * scan->pass, Min(rows, CCF_MIN_ROWS)));
	path->startup_cost += scan->startup;
	path->total_cost =
		path->startup_cost + rows * scan->per_row +
		Max(run_cost - (rows - path->rows) * row_cost, run_cost * scan->pass);
	return path;
}

static void
replace_paths(RelOptInfo *rel, RemoteScan *scan, Cost row_cost)
{
	List *paths = rel->pathlist;
	ListCell *cell;

	rel->pathlist = NIL;
	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		/* A look-up would carry the whole filter each time. */
		if (IsA(path, ForeignPath) && path->param_info == NULL)
		{
			scan->paths =
				lappend(scan->paths, filtered_path((ForeignPath *) path, scan, row_cost));

			/* A query that stops early may be done before a filter is made. */
			if (!rel->consider_startup || ccf_pushdown == CCF_PUSHDOWN_ALWAYS)
				continue;
		}
		add_path(rel, path);
	}
	foreach(cell, scan->paths)
		add_path(rel, lfirst(cell));
	scan->paths =
		list_difference_ptr(scan->paths, list_difference_ptr(scan->paths, rel->pathlist));
}

void
ccf_filter_foreign_paths(CcfQueryInfo *info, RelOptInfo *rel)
{
	PlannerInfo *root = info->root;
	List *candidates = ccf_join_candidates(info, rel);
	ForeignServer *server;
	RemoteScan *scan;
	Oid ccf_type;
	ListCell *cell;

	if (candidates == NIL || !ccf_rel_may_filter_first(root, rel) ||
		!OidIsValid(ccf_contains_value_oid(&ccf_type)))
		return;
	server = GetForeignServer(rel->serverid);
	if (!server_takes_filters(server))
	{
		ccf_trace(
			"\"%s\" is not filtered: server \"%s\" does not list ccf among its extensions",
			ccf_rel_name(root, rel), server->servername);
		return;
	}

	scan = palloc(sizeof(RemoteScan));
	*scan = (RemoteScan){.routine = *rel->fdwroutine,
						 .get_plan = rel->fdwroutine->GetForeignPlan,
						 .pass = 1};
	foreach(cell, list_filters(info, rel, candidates))
		consider_filter(root, rel, scan, lfirst(cell));
	if (scan->filters == NIL)
		return;

	replace_paths(rel, scan, transfer_cost(server));
	scan->routine.GetForeignPlan = get_foreign_plan;
	rel->fdwroutine = &scan->routine;
}
