/*
 * remote_value.h
 *		The plan node that turns a filter into a value for the shards.
 *
 * It is the whole of an InitPlan, and returns one row.  Wherever filtering would
 * be wrong or too costly, the value is one that passes every key.
 */
#ifndef CCF_EXECUTOR_NODES_REMOTE_VALUE_H
#define CCF_EXECUTOR_NODES_REMOTE_VALUE_H

#include "nodes/extensible.h"

extern const CustomScanMethods ccf_remote_methods;

#endif /* CCF_EXECUTOR_NODES_REMOTE_VALUE_H */
