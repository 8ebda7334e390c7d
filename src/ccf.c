/*
 * ccf.c
 *		Loading the library.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "executor/node.h"
#include "executor/remote.h"
#include "index/am.h"
#include "planner/planner.h"
#include "settings.h"
#include "sql/contains.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	ccf_settings_init();
	ccf_index_init();
	ccf_contains_init();
	ccf_planner_init();
	RegisterCustomScanMethods(&ccf_scan_methods);
	RegisterCustomScanMethods(&ccf_probe_methods);
	RegisterCustomScanMethods(&ccf_remote_methods);
	MarkGUCPrefixReserved("ccf");
}
