/*
 * settings.h
 *		The settings that users give the planner and the executor.
 */
#ifndef CCF_SETTINGS_H
#define CCF_SETTINGS_H

typedef enum CcfPushdown
{
	CCF_PUSHDOWN_OFF,
	CCF_PUSHDOWN_AUTO,
	CCF_PUSHDOWN_ALWAYS
} CcfPushdown;

typedef enum CcfRuntimeFilters
{
	CCF_RUNTIME_OFF,
	CCF_RUNTIME_INDEXED,
	CCF_RUNTIME_ALL
} CcfRuntimeFilters;

extern int ccf_pushdown;
extern int ccf_runtime_filters;
extern bool ccf_trace_planner;
extern bool ccf_cache_filters;

/* Called once, when the library is loaded. */
extern void ccf_settings_init(void);

#endif /* CCF_SETTINGS_H */
