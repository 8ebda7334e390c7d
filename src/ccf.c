/*
 * ccf.c
 *		Loading the library.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "executor/nodes/node.h"
#include "executor/statement.h"
#include "index/am.h"
#include "planner/hooks.h"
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
	RegisterCustomScanMethods(&ccf_sources_methods);
	RegisterCustomScanMethods(&ccf_scan_methods);
	RegisterCustomScanMethods(&ccf_probe_methods);
	RegisterCustomScanMethods(&ccf_collect_methods);
	RegisterCustomScanMethods(&ccf_remote_methods);
	MarkGUCPrefixReserved("ccf");
}
