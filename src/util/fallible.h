/*
 * fallible.h
 *		Whether an expression can raise an error.
 */
#ifndef CCF_UTIL_FALLIBLE_H
#define CCF_UTIL_FALLIBLE_H

#include "nodes/primnodes.h"

/*
 * Whether some values of its columns and parameters could make it raise an error, other
 * than for want of memory.  Any node or function that we do not know could.
 */
extern bool ccf_expr_may_fail(Node *node);

/* The same for its top node alone, once the arguments have their values. */
extern bool ccf_node_may_fail(Node *node);

#endif /* CCF_UTIL_FALLIBLE_H */
