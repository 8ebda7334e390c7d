/*
 * am.c
 *		The access method's entry points.
 *
 * A ccf index finds no rows, so it offers the planner no scan of its own.
 */
#include "postgres.h"

#include <limits.h>

#include "access/amapi.h"
#include "commands/vacuum.h"
#include "optimizer/cost.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "compat.h"
#include "index/alter.h"
#include "index/am.h"
#include "index/build.h"
#include "index/insert.h"
#include "index/shrink.h"
#include "index/steps.h"
#include "index/vacuum.h"
#include "index/validate.h"
#include "index/view.h"

void
ccf_index_init(void)
{
	ccf_register_options();
	ccf_alter_init();
	ccf_shrink_init();
	ccf_view_init();
	DefineCustomIntVariable(
		"ccf.debug_compaction_lock",
		"Makes builds and compactions wait for an advisory lock after each step.",
		"The lock's keys are this value and the step's number. Zero turns this off.",
		&ccf_debug_compaction_lock, 0, 0, INT_MAX, PGC_SUSET,
		GUC_NOT_IN_SAMPLE | GUC_NO_SHOW_ALL, NULL, NULL, NULL);
}

static void
estimate_cost(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
			  Cost *total_cost, Selectivity *selectivity, double *correlation,
			  double *pages)
{
	*startup_cost = *total_cost = disable_cost;
	*selectivity = 1;
	*correlation = 0;
	*pages = path->indexinfo->pages;
}

static IndexScanDesc
begin_scan(Relation index, int nkeys, int norderbys)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("ccf index \"%s\" cannot be scanned",
						   RelationGetRelationName(index))));
}

/* The server insists on these two, though no scan ever begins. */
static void
rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
}

static void
end_scan(IndexScanDesc scan)
{
}

bool
ccf_is_index(Relation rel)
{
	return rel->rd_indam != NULL && rel->rd_indam->ambuild == ccf_build;
}

bool
ccf_is_index_info(const IndexOptInfo *info)
{
	return (void (*)(void)) info->amcostestimate == (void (*)(void)) estimate_cost &&
		   !info->hypothetical;
}

PG_FUNCTION_INFO_V1(ccf_handler);

Datum
ccf_handler(PG_FUNCTION_ARGS)
{
	static IndexAmRoutine storage;
	IndexAmRoutine *routine = ccf_am_routine(&storage);

	routine->amsupport = CCF_OPTIONS_PROC;
	routine->amoptsprocnum = CCF_OPTIONS_PROC;
	routine->amcanmulticol = true;
	routine->amusemaintenanceworkmem = true;
	routine->amparallelvacuumoptions = VACUUM_OPTION_NO_PARALLEL;
	ccf_set_newer_am_flags(routine);

	routine->ambuild = ccf_build;
	routine->ambuildempty = ccf_build_empty;
	routine->ambuildphasename = ccf_build_phase_name;
	routine->aminsert = ccf_insert;
	routine->ambulkdelete = ccf_bulk_delete;
	routine->amvacuumcleanup = ccf_vacuum_cleanup;
	routine->amcostestimate = estimate_cost;
	routine->amoptions = ccf_parse_options;
	routine->amvalidate = ccf_validate;
	routine->ambeginscan = begin_scan;
	routine->amrescan = rescan;
	routine->amendscan = end_scan;
	PG_RETURN_POINTER(routine);
}
