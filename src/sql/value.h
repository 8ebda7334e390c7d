/*
 * value.h
 *		Reading a value of type ccf.
 *
 * A value is a list of parts, each with a universe of its own.  A key passes if
 * it passes any part.  Everything here lives in the current memory context.
 */
#ifndef CCF_SQL_VALUE_H
#define CCF_SQL_VALUE_H

#include "utils/jsonb.h"

#include "encode/predicate.h"
#include "sql/portable_columns.h"

typedef struct CcfValue
{
	CcfImage image; /* nkeys, nattrs, nparts, and each part's universe and count */
	Size bytes;
	MemoryContext context;

	/* Looked up when a predicate first needs them; NULL where there is none */
	CcfColumn **attrs;
	CcfCodec **codecs; /* [part * nattrs + attr] */
} CcfValue;

/* Detoasts the Datum, and keeps a copy of it.  Raises an error if it is malformed. */
extern CcfValue *ccf_value_open(Datum datum);

/* Checks bytes as ccf_value_open does.  The image points into them. */
extern void ccf_value_decode(CcfImage *image, const char *bytes, Size size);

/*
 * How a key column is hashed, and which keys the value can rule out.  If this
 * database is known to hash them otherwise than the value's maker did, a lenient
 * value passes every key, and any other raises an error.
 */
extern CcfKeyScope ccf_value_key(const CcfValue *value, int keyno, CcfHasher *column);

typedef enum CcfKeyFit
{
	CCF_FIT_HASHED,	   /* the hasher is ready */
	CCF_FIT_PASSES,	   /* the value rules out no key: ccf_contains is true */
	CCF_FIT_ONE_BY_ONE /* ccf_contains must convert, check or refuse such keys */
} CcfKeyFit;

/* Prepares to hash values of this type and collation as that key column does. */
extern CcfKeyFit ccf_value_hasher(const CcfValue *value, int keyno, Oid type,
								  int32 typmod, Oid collation, CcfHasher *hasher);

/* The "preds" argument of ccf_contains, as a predicate on the value's columns. */
extern CcfPredicate *ccf_value_preds(CcfValue *value, Jsonb *preds);

/* Probes under one predicate, which may be NULL. */
typedef struct CcfValueProbe CcfValueProbe;

extern CcfValueProbe *ccf_value_probe(CcfValue *value, const CcfPredicate *predicate);

/* May the key have a row that satisfies the predicate? */
extern bool ccf_value_lookup(const CcfValueProbe *probe, uint64 hash);

/* Receives the signatures first + locals[i], as ccf_keyset_add takes them. */
typedef void (*CcfSignatureSink)(void *arg, uint64 first, const uint32 *locals, int n);

/* Lists the signatures for which a part answers "maybe", a few of them twice. */
extern void ccf_value_select(const CcfValueProbe *probe, int partno,
							 CcfSignatureSink sink, void *arg);

#endif /* CCF_SQL_VALUE_H */
