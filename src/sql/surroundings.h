/*
 * surroundings.h
 *		What a column's hashes and order depend on, besides its type's definition.
 *
 * A type of the same name and definition can hash or sort otherwise in another
 * database.  A value keeps a digest of these "surroundings" for each column.
 */
#ifndef CCF_SQL_SURROUNDINGS_H
#define CCF_SQL_SURROUNDINGS_H

#include "encode/key.h"

/* Each of these may be anywhere within an array, a row or a range. */
typedef struct CcfSurroundings
{
	bool has_enum;
	bool has_oids;		   /* hashed by OID, and written by name: regclass and the like */
	bool has_char;		   /* "char", which is hashed with or without a sign */
	bool hashes_by_locale; /* citext, or a nondeterministic collation */

	uint32 digest;
	uint32 collation_digest; /* of the column's collation; often the whole digest */
} CcfSurroundings;

extern CcfSurroundings ccf_surroundings(const CcfHasher *hasher);

/* Whether this type is an OID under another name, and so takes a number as input. */
extern bool ccf_is_oid_alias(Oid type);

#endif /* CCF_SQL_SURROUNDINGS_H */
