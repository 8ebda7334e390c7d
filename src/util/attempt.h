/*
 * attempt.h
 *		Running code that may raise an error, without failing the statement.
 */
#ifndef CCF_UTIL_ATTEMPT_H
#define CCF_UTIL_ATTEMPT_H

typedef void (*CcfTask)(void *arg);

/*
 * Not in parallel mode.  Before PostgreSQL 17 that allows no subtransaction, and
 * in any version a worker's error could be taken for the task's own.
 */
extern bool ccf_can_attempt(void);

/*
 * Runs the task in the current memory context, and in a subtransaction that is
 * rolled back in any case.  Returns its error, or NULL.  An error that is not
 * the task's own fault, such as a cancel or a deadlock, is raised again.
 */
extern ErrorData *ccf_attempt(CcfTask task, void *arg);

#endif /* CCF_UTIL_ATTEMPT_H */
