/*
 * attempt.h
 *		Running code that may raise an error, without failing the statement.
 */
#ifndef CCF_UTIL_ATTEMPT_H
#define CCF_UTIL_ATTEMPT_H

typedef void (*CcfTask)(void *arg);

/*
 * False in parallel mode.  Before PostgreSQL 17 no subtransaction can start there,
 * and in any version a worker's error could be mistaken for the task's own.
 */
extern bool ccf_can_attempt(void);

/*
 * Runs the task in the current memory context, and in a subtransaction that is
 * rolled back in any case.  Returns its error, or NULL.  An error that is not
 * the task's own fault, such as a cancel or a deadlock, is raised again.
 */
extern ErrorData *ccf_attempt(CcfTask task, void *arg);

#endif /* CCF_UTIL_ATTEMPT_H */
