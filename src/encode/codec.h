/*
 * codec.h
 *		From a predicate column's value to the few bits that a filter keeps of it.
 *
 * Those bits are the value's "code", and a "codec" is the mapping: a dictionary,
 * bins of ordered values, hash buckets, or a dictionary with one of the other two.
 */
#ifndef CCF_ENCODE_CODEC_H
#define CCF_ENCODE_CODEC_H

#include "lib/stringinfo.h"

#include "encode/key.h"

/* Stored on disk: never renumber. */
typedef enum CcfEncoding
{
	CCF_ENCODING_AUTO = 0,
	CCF_ENCODING_HASH = 1,
	CCF_ENCODING_DICTIONARY = 2,
	CCF_ENCODING_BINS = 3,
	CCF_ENCODING_DYADIC = 4
} CcfEncoding;

/* These follow CCF_CODE_ANY. */
#define CCF_CODE_NULL 1
#define CCF_CODE_FIRST 2

/* A predicate column: its type, and what the user asked for. */
typedef struct CcfColumn
{
	Oid type; /* never a domain */
	int16 typlen;
	bool typbyval;
	Oid collation;
	CcfHasher hasher;
	Oid btree_family; /* InvalidOid if the type has no order that agrees with its hash */
	Oid btree_type;	  /* the type as that family knows it */
	FmgrInfo compare;
	bool exact_image; /* equal values have the same bytes */
	CcfEncoding encoding;
	int max_bits;
} CcfColumn;

/* Raises an error if the type is not hashable, or does not suit the encoding. */
extern void ccf_column_init(CcfColumn *column, const char *name, Oid type, Oid collation,
							CcfEncoding encoding, int max_bits);

/* Lives in the memory context that it was made in, and points to its column. */
typedef struct CcfCodec CcfCodec;

/*
 * Chooses an encoding from a sample of the column's values, detoasted and not
 * NULL.  The dictionary and the bins take at most max_bytes, now and later.
 */
extern CcfCodec *ccf_codec_train(CcfColumn *column, const Datum *sample, int nvalues,
								 Size max_bytes);

/*
 * Makes the codec of a delta, which is fixed before its values are known.  It
 * copies the dictionary and bins of "base", unless that is NULL, and gives other
 * values shared codes.
 */
extern CcfCodec *ccf_codec_extend(CcfColumn *column, const CcfCodec *base);

/*
 * Encodes a value, first adding it to the dictionary if that can still grow.  This
 * may raise ccf_codec_bits.
 */
extern uint16 ccf_codec_learn(CcfCodec *codec, Datum value, bool isnull);

/* Encodes a value and leaves the codec as it is. */
extern uint16 ccf_codec_encode(CcfCodec *codec, Datum value, bool isnull);

/*
 * For two copies of a codec whose dictionaries have grown separately.  Adds the
 * values of "other" to "codec", and returns an array of 2^max_bits members that
 * maps the codes of "other" to those of "codec".
 */
extern uint16 *ccf_codec_merge(CcfCodec *codec, const CcfCodec *other);

/*
 * Ends the last bin at the greatest value that has a code, so that greater ones
 * fall in a bin of their own.  Does nothing unless the column's kind is linear.
 */
extern void ccf_codec_close_bins(CcfCodec *codec, int64 greatest);

/* The dictionary's values.  The code of the ith is CCF_CODE_FIRST + i. */
extern const Datum *ccf_codec_entries(const CcfCodec *codec, int *count);

/* How many hash buckets follow the dictionary; -1 if bins do. */
extern int ccf_codec_buckets(const CcfCodec *codec);

/* Adds to a set the codes of the dictionary's values that may have this hash. */
typedef void (*CcfCodeFinder)(void *arg, uint64 hash, uint32 *codes);

/*
 * Stands in for a codec that has no bins, without its values.  It serves only to
 * compile equalities and tests for NULL.
 */
extern CcfCodec *ccf_codec_outline(CcfColumn *column, int nentries, int nbuckets,
								   CcfCodeFinder finder, void *arg);

extern const CcfColumn *ccf_codec_column(const CcfCodec *codec);

/* The width of the codes given out so far; at least 1. */
extern int ccf_codec_bits(const CcfCodec *codec);

/* Whether some codes stand for bins or hash buckets, and not for one value each. */
extern bool ccf_codec_shares_codes(const CcfCodec *codec);

/* The encoding in effect, never CCF_ENCODING_AUTO. */
extern CcfEncoding ccf_codec_encoding(const CcfCodec *codec);
extern const char *ccf_encoding_name(CcfEncoding encoding);

/* The form kept in an index.  Reading advances "in", and gives NULL if it is malformed. */
extern void ccf_codec_write(const CcfCodec *codec, StringInfo out);
extern CcfCodec *ccf_codec_read(CcfColumn *column, StringInfo in);

/* The same, with the caller's own form for the values in the dictionary and bins. */
typedef void (*CcfDatumWriter)(const CcfColumn *column, Datum value, StringInfo out);
typedef bool (*CcfDatumReader)(void *arg, const CcfColumn *column, CcfBytes bytes,
							   Datum *value);

extern void ccf_codec_write_with(const CcfCodec *codec, CcfDatumWriter writer,
								 StringInfo out);
extern CcfCodec *ccf_codec_read_with(CcfColumn *column, CcfDatumReader reader, void *arg,
									 StringInfo in);

/* Appends a number, or counted bytes, as filter/wire.h reads them. */
extern void ccf_append_number(StringInfo out, uint64 number);
extern void ccf_append_bytes(StringInfo out, const void *bytes, Size size);

#endif /* CCF_ENCODE_CODEC_H */
