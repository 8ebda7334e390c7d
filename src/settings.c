/*
 * settings.c
 *		The settings that users give the planner and the executor.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "settings.h"

int ccf_pushdown = CCF_PUSHDOWN_AUTO;
int ccf_runtime_filters = CCF_RUNTIME_INDEXED;
bool ccf_trace_planner = false;
bool ccf_cache_filters = true;

/*
 * The library may be loaded by a function that a parallel query calls.  Without this flag,
 * a value that was set before would be refused then, and lost.  SET itself stays refused.
 * Early minor versions of 15 and 16 lack it.
 */
#ifdef GUC_ALLOW_IN_PARALLEL
#define KEPT_ON_LOADING GUC_ALLOW_IN_PARALLEL
#else
#define KEPT_ON_LOADING 0
#endif

static const struct config_enum_entry pushdown_values[] = {
	{"off", CCF_PUSHDOWN_OFF, false},
	{"auto", CCF_PUSHDOWN_AUTO, false},
	{"always", CCF_PUSHDOWN_ALWAYS, false},
	{NULL, 0, false}};

static const struct config_enum_entry runtime_values[] = {
	{"off", CCF_RUNTIME_OFF, false},
	{"indexed", CCF_RUNTIME_INDEXED, false},
	{"all", CCF_RUNTIME_ALL, false},
	{NULL, 0, false}};

void
ccf_settings_init(void)
{
	DefineCustomEnumVariable(
		"ccf.pushdown", "Chooses where the planner filters scans with ccf indexes.",
		"\"auto\" filters where it is expected to pay, \"always\" wherever it is correct.",
		&ccf_pushdown, CCF_PUSHDOWN_AUTO, pushdown_values, PGC_USERSET,
		GUC_EXPLAIN | KEPT_ON_LOADING, NULL, NULL, NULL);
	DefineCustomEnumVariable(
		"ccf.runtime_filters",
		"Chooses the statements that may collect keys as they run.",
		"\"indexed\" means those that read some table with a ccf index.",
		&ccf_runtime_filters, CCF_RUNTIME_INDEXED, runtime_values, PGC_USERSET,
		GUC_EXPLAIN | KEPT_ON_LOADING, NULL, NULL, NULL);
	DefineCustomBoolVariable("ccf.trace_planner", "Reports why a join is not filtered.",
							 NULL, &ccf_trace_planner, false, PGC_USERSET,
							 KEPT_ON_LOADING, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"ccf.cache_filters", "Keeps the filters of one query for the next.",
		"They are kept within work_mem, in each connection.", &ccf_cache_filters, true,
		PGC_USERSET, KEPT_ON_LOADING, NULL, NULL, NULL);
}
