/*
 * index_text.h
 *		How EXPLAIN shows a source of kind CCF_SOURCE_INDEX.
 */
#ifndef CCF_EXECUTOR_SOURCES_INDEX_TEXT_H
#define CCF_EXECUTOR_SOURCES_INDEX_TEXT_H

#include "executor/sources/source.h"
#include "plan/index_spec.h"

extern CcfSourceText ccf_index_text(const CcfIndexSpec *spec, List *deparse_context,
									bool verbose);

#endif /* CCF_EXECUTOR_SOURCES_INDEX_TEXT_H */
