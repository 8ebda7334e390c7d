/*
 * portable_columns.h
 *		Columns and codecs in a form that another database can read.
 *
 * Types and collations go by name, and the values in a codec as text, so that
 * nothing from outside becomes a Datum except through an input function.
 * Digests tell whether the reader hashes and sorts as the writer did.
 */
#ifndef CCF_SQL_PORTABLE_COLUMNS_H
#define CCF_SQL_PORTABLE_COLUMNS_H

#include "encode/codec.h"
#include "filter/format.h"

/* The flags that describe this machine. */
#ifdef WORDS_BIGENDIAN
#define CCF_VALUE_OWN_FLAGS CCF_VALUE_BIG_ENDIAN
#else
#define CCF_VALUE_OWN_FLAGS 0
#endif

extern void ccf_write_column(StringInfo out, const char *name, const CcfHasher *hasher);
extern void ccf_write_codec(StringInfo out, const CcfCodec *codec);

/* Whether a value with this predicate column needs CCF_VALUE_HASHED_ENTRIES. */
extern bool ccf_needs_hashed_entries(const CcfHasher *hasher);

/* A name from the image, in this database's encoding. */
extern char *ccf_image_name(const CcfImage *image, CcfSlice name);

/* The keys that a value can rule out, in this database.  The others pass. */
typedef enum CcfKeyScope
{
	CCF_JUDGES_NONE,
	CCF_JUDGES_ASCII, /* those in which no "char" is beyond ASCII */
	CCF_JUDGES_ALL
} CcfKeyScope;

/*
 * Finds how a key column is hashed here, and for which keys that is known to be
 * how the image hashes it.  Returns NULL, or else a sentence that says why the
 * value is of no use here.
 */
extern const char *ccf_resolve_key(const CcfImage *image, int keyno, CcfHasher *hasher,
								   CcfKeyScope *scope);

/* Whether a key column that is recorded as text may have been varchar. */
extern bool ccf_may_be_varchar(const CcfImageColumn *column);

/* Whether a key column has the type "name". */
extern bool ccf_key_is_name(const CcfImage *image, int keyno);

/*
 * A value can come from anyone and name any type, so probing it must not run
 * code that the type's owner wrote: a domain's check, or a cast to the type.
 */
extern bool ccf_input_is_trusted(Oid type);
extern bool ccf_casts_are_trusted(Oid type);

/*
 * NULL if the predicate column's type or collation is missing here or not trusted,
 * or if the names in its dictionary may have come to mean something else.
 */
extern CcfColumn *ccf_resolve_attr(const CcfImage *image, int attr);

/* NULL if its codes would mean something else here. */
extern CcfCodec *ccf_resolve_codec(const CcfImage *image, const CcfPart *part, int attr,
								   CcfColumn *column);

#endif /* CCF_SQL_PORTABLE_COLUMNS_H */
