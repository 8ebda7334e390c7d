/*
 * schema.h
 *		A filter's columns, ready to hash and encode values.
 */
#ifndef CCF_INDEX_SCHEMA_H
#define CCF_INDEX_SCHEMA_H

#include "utils/relcache.h"

#include "encode/codec.h"
#include "index/options.h"

typedef struct CcfSchema
{
	CcfParams params;
	int nkeys;
	int nattrs;
	CcfHasher *keys;
	CcfColumn *attrs; /* the index's columns from nkeys on */
} CcfSchema;

/* Raises an error if a column's type does not suit. */
extern CcfSchema *ccf_schema_create(Relation index, const CcfOptions *options);

/* The same for an index that is built, whose types may have ceased to suit. */
extern CcfSchema *ccf_schema_restore(Relation index, const CcfOptions *options);

/* Changes if DDL changes how a column's values hash.  Never 0. */
extern uint64 ccf_schema_digest(const CcfSchema *schema);

/* Whether the key is a single integer or date column. */
static inline bool
ccf_has_integer_key(const CcfSchema *schema)
{
	return schema->nkeys == 1 && ccf_key_is_integer(schema->keys[0].kind);
}

/* That column's value in a row. */
static inline int64
ccf_integer_key(const CcfSchema *schema, const Datum *values)
{
	return ccf_datum_integer(values[0], schema->keys[0].typlen);
}

#endif /* CCF_INDEX_SCHEMA_H */
