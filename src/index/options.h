/*
 * options.h
 *		The options of an index and of its columns.
 */
#ifndef CCF_INDEX_OPTIONS_H
#define CCF_INDEX_OPTIONS_H

#include "utils/relcache.h"

#include "filter/layout.h"

/* The operator class's only support function, which declares a column's options. */
#define CCF_OPTIONS_PROC 1

/* Stored on disk. */
typedef struct CcfOptions
{
	CcfParams params;
	uint16 nkeys;
	uint8 encodings[CCF_MAX_ATTRS]; /* of the predicate columns: each a CcfEncoding */
	uint8 max_bits[CCF_MAX_ATTRS];
} CcfOptions;

extern void ccf_register_options(void);

/* The access method's amoptions. */
extern bytea *ccf_parse_options(Datum reloptions, bool validate);

/* What parsed options, or NULL for the defaults, mean for so many columns. */
extern CcfOptions ccf_resolve_options(const bytea *parsed, int ncolumns);

/* The options in the catalogs.  A built index goes by those in its metapage instead. */
extern CcfOptions ccf_declared_options(Relation index);

/* This one is only in the catalogs, and so takes effect without a build. */
extern bool ccf_filters_under_rls(Relation index);

/* Raises the error that a build would, if parsed options change which columns are the key. */
extern void ccf_check_new_options(Relation index, const bytea *parsed);

#endif /* CCF_INDEX_OPTIONS_H */
