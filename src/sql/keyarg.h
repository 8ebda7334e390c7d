/*
 * keyarg.h
 *		The "key" argument of ccf_contains, which can be of any type.
 *
 * A key is hashed as it is if its type shares a hash operator family with the
 * key column's, and is converted first if not.  It passes if SQL would call it equal
 * to values that the column hashes apart.  A composite key comes as a row.
 */
#ifndef CCF_SQL_KEYARG_H
#define CCF_SQL_KEYARG_H

#include "sql/value.h"

typedef struct CcfKeyArg CcfKeyArg;

typedef enum CcfKeyOutcome
{
	CCF_KEY_IS_HASHED,
	CCF_KEY_IS_NULL,   /* in one of its columns */
	CCF_KEY_IS_ABSENT, /* no value of the column's type equals it */
	CCF_KEY_PASSES	   /* the filter cannot tell */
} CcfKeyOutcome;

/* What they are given must last as long as the current memory context. */
extern CcfKeyArg *ccf_keyarg_for_index(const CcfHasher *columns, int nkeys, Oid type,
									   Oid collation);
extern CcfKeyArg *ccf_keyarg_for_value(const CcfValue *value, Oid type, int32 typmod,
									   Oid collation);

extern CcfKeyOutcome ccf_keyarg_hash(CcfKeyArg *arg, Datum key, uint64 *hash);

/* The key that was hashed last, if its column is one integer. */
extern int64 ccf_keyarg_integer(const CcfKeyArg *arg);

#endif /* CCF_SQL_KEYARG_H */
