/*
 * timing.c
 *		How long a whole path would take, with the filters that a walk has given it.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "advisor/timing.h"
#include "plan/costs.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/paths/layout.h"
#include "planner/scan.h"
#include "planner/sources/collected.h"

/* One run of a scan. */
typedef struct ScanTime
{
	const Path *path;
	double start;
	double rest; /* if all its rows are read */
} ScanTime;

static const ScanTime *
find_replaced(const CcfTimer *timer, const Path *path)
{
	ListCell *cell;

	foreach(cell, timer->scans)
	{
		if (((ScanTime *) lfirst(cell))->path == path)
			return lfirst(cell);
	}
	return NULL;
}

static ScanTime
scan_time(const CcfTimer *timer, PlannerInfo *root, const Path *path)
{
	const ScanTime *replaced = find_replaced(timer, path);
	double fetched;

	if (replaced != NULL)
		return *replaced;
	if (IsA(path, IndexPath) || (IsA(path, BitmapHeapPath) && path->param_info != NULL))
		return (ScanTime){path, CCF_NS_DESCENT,
						  ccf_look_up_time(root, path, &fetched) - CCF_NS_DESCENT};
	return (ScanTime){path, 0, ccf_path_time(path)};
}

/* What is collected is collected once.  The planner charges a prescan more than its time. */
static double
setup_time(const CcfFilter *filter)
{
	const CcfSource *source = filter->source;

	if (!source->collected)
		return ccf_setup_time(filter);
	if (source->chosen)
		return 0;
	return source->methods == &ccf_prescan_source_planner ?
			   ((const CcfCollected *) source)->spec.time :
			   source->open_time;
}

/* Adds the tests of filters that so many rows reach. */
static void
add_tests(ScanTime *time, List *filters, double rows)
{
	ListCell *cell;

	foreach(cell, filters)
	{
		const CcfFilter *filter = lfirst(cell);

		if (filter->uses == CCF_USE_BIT(CCF_USE_VETO))
			time->start += filter->test_time;
		else if ((filter->uses & CCF_USE_BIT(CCF_USE_ROWS)) != 0)
		{
			time->rest += rows * filter->test_time;
			rows *= filter->pass;
		}
	}
}

static ScanTime
filtered_time(const CcfTimer *timer, const CcfTarget *target, const CcfChoice *choice,
			  const Path *path)
{
	const CcfFlow *flow = &choice->flow;
	List *above = choice->filters[CCF_ABOVE_SCAN];
	const Path *scan =
		above != NIL ? linitial(((CustomPath *) path)->custom_paths) : path;
	ScanTime time = scan_time(timer, target->level->root, target->path);
	double rows = target->path->rows * choice->scan_rows;

	if (choice->filters[CCF_ON_SHARD] != NIL)
		time.rest -= (target->path->rows - rows) * CCF_NS_REMOTE_ROW;
	else if (scan != target->path)
	{
		time = (ScanTime){NULL, flow->picks_time, ccf_page_scan_time(target, flow)};
		add_tests(&time, choice->filters[CCF_IN_SCAN],
				  target->tuples * target->page_quals_pass *
					  Min(flow->pages, flow->picked));
	}
	else
	{
		time.start *= flow->runs;
		time.rest *= flow->runs * flow->pages;
		rows *= flow->pages;
	}
	add_tests(&time, above, rows);
	time.path = path;
	return time;
}

CcfThinned
ccf_adopt_and_time(CcfTimer *timer, const CcfTarget *target, CcfChoice choice,
				   List *filters)
{
	CcfThinned thinned;
	ListCell *cell;

	foreach(cell, filters)
	{
		if (((CcfFilter *) lfirst(cell))->uses != 0)
			timer->setup_time += setup_time(lfirst(cell));
	}
	thinned = ccf_adopt_choice(target, choice, filters);
	if (thinned.path != target->path)
	{
		ScanTime *time = palloc(sizeof(ScanTime));

		*time = filtered_time(timer, target, &choice, thinned.path);
		timer->scans = lappend(timer->scans, time);
	}
	return thinned;
}

/* What a path spends on a row of an input, apart from running its other inputs. */
static double
row_time(const PlannerInfo *root, const Path *path, int input, double rows)
{
	if (IsA(path, NestPath))
		return CCF_NS_JOIN_ROW;
	if (IsA(path, SortPath) || (IsA(path, MergePath) && ccf_path_drains(path, input)))
		return CCF_NS_STORE_ROW + log2(Max(rows, 1)) * 2 * CCF_NS_OPERATOR;
	if (IsA(path, AggPath))
		return (((const AggPath *) path)->groupClause != NIL ? CCF_NS_STORE_ROW : 0) +
			   list_length(root->aggtransinfos) * CCF_NS_JOIN_ROW;
	return ccf_input_row_time(path, input);
}

static double path_time(const CcfTimer *timer, PlannerInfo *root, Path *path,
						const CcfSite *site);

/* A min() or max() takes the first row of a path of its own. */
static double
min_max_time(const CcfTimer *timer, const MinMaxAggPath *path, const CcfSite *site)
{
	double time = 0;
	ListCell *cell;

	foreach(cell, path->mmaggregates)
	{
		MinMaxAggInfo *info = lfirst(cell);
		CcfSite below = ccf_top_site(info->subroot, info->path, 1);

		below.loops = site->loops;
		time += path_time(timer, info->subroot, info->path, &below);
	}
	return time;
}

static double
input_time(const CcfTimer *timer, PlannerInfo *root, Path *path, const CcfSite *site,
		   int input)
{
	const JoinPath *loop = IsA(path, NestPath) ? (JoinPath *) path : NULL;
	Path *child = list_nth(ccf_path_inputs(path), input);
	CcfSite below =
		ccf_input_site(root, site, path, input, loop ? loop->outerjoinpath->rows : 0);

	/* These stop at the first row that they find. */
	if (loop != NULL && input == 1 && child->param_info != NULL &&
		(loop->jointype == JOIN_SEMI || loop->jointype == JOIN_ANTI))
		below.share /= Max(child->rows, 1);
	return ccf_site_runs(&below) * child->rows *
			   row_time(root, path, input, child->rows) +
		   path_time(timer, IsA(path, SubqueryScanPath) ? path->parent->subroot : root,
					 child, &below);
}

static double
path_time(const CcfTimer *timer, PlannerInfo *root, Path *path, const CcfSite *site)
{
	int ninputs = list_length(ccf_path_inputs(path));
	double time = 0;

	check_stack_depth();
	if (IsA(path, MinMaxAggPath))
		return min_max_time(timer, (MinMaxAggPath *) path, site);

	/* A tap's own time is in its source's set-up. */
	if (IsA(path, CustomPath) && list_length(((CustomPath *) path)->custom_paths) == 1 &&
		find_replaced(timer, path) == NULL)
		return path_time(timer, root, linitial(((CustomPath *) path)->custom_paths),
						 site);
	if (ninputs == 0)
	{
		ScanTime scan = scan_time(timer, root, path);

		return site->loops * (scan.start + site->share * scan.rest);
	}
	if (IsA(path, GatherPath) || IsA(path, GatherMergePath))
		time = site->loops * CCF_WORKERS_START;
	for (int input = 0; input < ninputs; input++)
		time += input_time(timer, root, path, site, input);
	return time;
}

double
ccf_take_time(CcfTimer *timer, PlannerInfo *root, Path *path, const CcfSite *site)
{
	double time = timer->setup_time + path_time(timer, root, path, site) +
				  ccf_site_runs(site) * path->rows * CCF_NS_STORE_ROW;

	*timer = (CcfTimer){0};
	return time;
}
