/*
 * key.h
 *		From a Datum to its hash.
 *
 * Values that the type's hash operator family calls equal hash alike, across
 * the types of the family too.
 */
#ifndef CCF_ENCODE_KEY_H
#define CCF_ENCODE_KEY_H

#include "catalog/pg_type_d.h"
#include "fmgr.h"
#include "utils/datum.h"

/* How values are hashed.  Stored on disk: never renumber. */
typedef enum CcfKeyKind
{
	CCF_KEY_GENERIC = 0, /* through the type's hash function; the rest are portable */
	CCF_KEY_INT = 1,
	CCF_KEY_DATE = 2,
	CCF_KEY_TIMESTAMP = 3,
	CCF_KEY_TIMESTAMPTZ = 4,
	CCF_KEY_TEXT = 5,
	CCF_KEY_BPCHAR = 6,
	CCF_KEY_BYTEA = 7,
	CCF_KEY_UUID = 8
} CcfKeyKind;

typedef struct CcfHasher
{
	CcfKeyKind kind;
	Oid type;		/* of the values; never a domain */
	Oid input_type; /* the type as its hash operator family knows it */
	int16 typlen;
	Oid collation;
	bool extended; /* "proc" gives 64 bits */
	FmgrInfo proc; /* for CCF_KEY_GENERIC */
} CcfHasher;

typedef bool (*CcfTypeTest)(Oid type);

/* Whether the test is true of the type, or of any type nested in it. */
extern bool ccf_type_holds(Oid type, CcfTypeTest test);

/*
 * Prepares to hash values of value_type as a column of column_type hashes its
 * own.  Returns false if no hash operator family has both types.
 */
extern bool ccf_hasher_init(CcfHasher *hasher, Oid column_type, Oid collation,
							Oid value_type);

/* Whether values that this operator calls equal hash alike in such a column. */
extern bool ccf_equality_is_hashed(Oid opno, Oid input_collation, Oid column_type,
								   Oid column_collation);

/* Whether equality under one collation is equality under the column's. */
extern bool ccf_collations_agree(CcfKeyKind kind, Oid input_collation,
								 Oid column_collation);

/* Whether a key can equal, under its own collation, values that the column hashes apart. */
extern bool ccf_collation_is_looser(Oid key_collation, Oid column_collation);

/*
 * A digest of all that hashes and sort order depend on, and that DDL can change
 * after a filter is stored: the functions of default operator classes, and the
 * fields of composite types.
 *
 * Unless last_label is NULL, it also covers the enum labels with OIDs up to
 * *last_label, or all of them if that is InvalidOid, and sets *last_label to the
 * greatest OID covered.
 */
extern uint32 ccf_hasher_digest(const CcfHasher *hasher, Oid *last_label);

/*
 * The same over all labels, with their OIDs shifted so that the greatest is
 * last_label.  This recognises an enum that a dump and restore has renumbered.
 */
extern uint32 ccf_hasher_digest_renumbered(const CcfHasher *hasher, Oid last_label);

/*
 * Copies a value.  A varlena is detoasted and gets a 4-byte header, so that the
 * functions that it is passed to need not copy it again.
 */
static inline Datum
ccf_copy_datum(Datum value, bool typbyval, int typlen)
{
	return typlen == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value)) :
						  datumCopy(value, typbyval, typlen);
}

typedef struct CcfBytes
{
	const char *data;
	Size size;
} CcfBytes;

/* The bytes that decide equality, of a value passed by reference and not toasted. */
extern CcfBytes ccf_datum_bytes(const CcfHasher *hasher, Datum value);

/* May leave detoasted copies in the current memory context. */
extern uint64 ccf_hash_datum(CcfHasher *hasher, Datum value);

/* Hashes a key of one or more columns.  Returns false if any is NULL. */
extern bool ccf_hash_key(CcfHasher *hashers, int nkeys, const Datum *values,
						 const bool *isnull, uint64 *hash);

/* Whether the hash is ccf_hash_int() of a number, so that ranges of keys can be listed. */
static inline bool
ccf_key_is_integer(CcfKeyKind kind)
{
	return kind == CCF_KEY_INT || kind == CCF_KEY_DATE;
}

/*
 * Whether the server's 64-bit hash, which places rows in hash partitions, is the
 * same for all equal values.
 */
static inline bool
ccf_partition_hash_is_sound(const CcfHasher *hasher)
{
	return hasher->kind != CCF_KEY_GENERIC ||
		   (hasher->extended && hasher->input_type != NAMEOID);
}

/* Whether values are stored as integers, and sort as those do. */
static inline bool
ccf_key_is_linear(CcfKeyKind kind)
{
	return kind >= CCF_KEY_INT && kind <= CCF_KEY_TIMESTAMPTZ;
}

/* Of the integers that a linear kind's values are stored as.  Includes both ends. */
typedef struct CcfSpan
{
	int64 low;
	int64 high;
} CcfSpan;

/* The integer that a value of a linear kind is stored as. */
static inline int64
ccf_datum_integer(Datum value, int typlen)
{
	Assert(typlen == 2 || typlen == 4 || typlen == 8);
	return typlen == 4 ? DatumGetInt32(value) :
		   typlen == 8 ? DatumGetInt64(value) :
						 DatumGetInt16(value);
}

static inline Datum
ccf_integer_datum(int64 number, int typlen)
{
	Assert(typlen == 2 || typlen == 4 || typlen == 8);
	return typlen == 4 ? Int32GetDatum((int32) number) :
		   typlen == 8 ? Int64GetDatum(number) :
						 Int16GetDatum((int16) number);
}

#endif /* CCF_ENCODE_KEY_H */
