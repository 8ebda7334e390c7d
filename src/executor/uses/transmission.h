/*
 * transmission.h
 *		The session's own settings, inside a parameter of postgres_fdw.
 *
 * postgres_fdw evaluates a query's parameters under the settings that it prints
 * values with.  A local table's predicates mean something else under those.
 */
#ifndef CCF_EXECUTOR_USES_TRANSMISSION_H
#define CCF_EXECUTOR_USES_TRANSMISSION_H

/* Puts back what postgres_fdw has changed.  Returns the level to give to AtEOXact_GUC. */
extern int ccf_leave_transmission_modes(void);

#endif /* CCF_EXECUTOR_USES_TRANSMISSION_H */
