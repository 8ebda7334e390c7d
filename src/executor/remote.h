/*
 * remote.h
 *		The plan node that turns a filter into a value for the shards.
 *
 * It is the whole of an InitPlan, and returns one row.  Wherever filtering would
 * be wrong or too costly, the value is one that passes every key.
 */
#ifndef CCF_EXECUTOR_REMOTE_H
#define CCF_EXECUTOR_REMOTE_H

#include "nodes/extensible.h"

/* What the node needs besides a CcfScanSpec of one filter. */
typedef struct CcfRemoteSpec
{
	char *key_name;
	int estimated_bytes;
	int max_bytes;
} CcfRemoteSpec;

extern const CustomScanMethods ccf_remote_methods;

/* Appends to the custom_private that ccf_spec_write made. */
extern List *ccf_remote_spec_write(List *custom_private, const CcfRemoteSpec *spec);

#endif /* CCF_EXECUTOR_REMOTE_H */
