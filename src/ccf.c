/*
 * ccf.c
 *		Loading the library.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "executor/node.h"
#include "index/am.h"
#include "planner/planner.h"
#include "sql/contains.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	ccf_index_init();
	ccf_contains_init();
	ccf_planner_init();
	ccf_executor_init();
	MarkGUCPrefixReserved("ccf");
}
