/*
 * format.h
 *		The bytes of a self-contained filter, as docs/value-format.md gives them.
 *
 * The decoder trusts nothing: what it accepts is safe to probe.  Names and
 * codecs are left as bytes, for the layers that know about types.
 */
#ifndef CCF_FILTER_FORMAT_H
#define CCF_FILTER_FORMAT_H

#include "filter/query.h"
#include "filter/siglist.h"
#include "filter/wire.h"

#define CCF_VALUE_MAGIC "CCF"
#define CCF_VALUE_NEWEST_VERSION 2
#define CCF_VALUE_CHECKSUM_OFFSET 4
#define CCF_VALUE_HEADER_BYTES 12

#define CCF_MAX_VALUE_SIZE (256 * 1024 * 1024)
#define CCF_MAX_VALUE_COLUMNS (CCF_MAX_ATTRS + 1)
#define CCF_MAX_PARTS 1024
#define CCF_MAX_NAME_BYTES 255
#define CCF_MAX_TILE_BYTES 32768

/* Stored: never renumber. */
#define CCF_VALUE_LENIENT 0x1		  /* passes every key where it would raise an error */
#define CCF_VALUE_PASSES_ALL 0x2	  /* rules out no key */
#define CCF_VALUE_BIG_ENDIAN 0x4	  /* made on a big-endian machine */
#define CCF_VALUE_NAMESAKES 0x8		  /* a CcfNamesake follows for each column */
#define CCF_VALUE_HASHED_ENTRIES 0x10 /* entries that name OIDs begin with their hash */
#define CCF_VALUE_FIRST_FLAGS 0x7	  /* those of version 1 */
#define CCF_VALUE_ALL_FLAGS 0x1F

typedef enum CcfPartKind
{
	CCF_PART_SIGNATURES = 0,
	CCF_PART_TILES = 1
} CcfPartKind;

/*
 * How a filter's column relates to the table's column of the same name, as the
 * expression (ts::date) does to ts.  Each preserves less than the one before.
 * Stored: never renumber.
 */
typedef enum CcfKinship
{
	CCF_KIN_SAME = 0,	   /* they compare alike, or the table has no such column */
	CCF_KIN_ROUNDED = 1,   /* it keeps their order, but may make values equal */
	CCF_KIN_CONVERTED = 2, /* it keeps only that equal values are equal */
	CCF_KIN_UNRELATED = 3
} CcfKinship;

/* Roughly, the JSON values that a type can take.  Stored. */
typedef enum CcfSpelling
{
	CCF_SPELT_ANYHOW = 0,
	CCF_SPELT_AS_INTEGER = 1,
	CCF_SPELT_AS_NUMBER = 2,
	CCF_SPELT_AS_STRING = 3,
	CCF_SPELT_IN_BRACKETS = 4,
	CCF_SPELT_AS_DATE = 5,
	CCF_SPELT_AS_TIME = 6
} CcfSpelling;

/* A column of the table that has the name of a filter's column, and is not in the filter. */
typedef struct CcfNamesake
{
	CcfKinship kinship;
	CcfSpelling spelling; /* of the table's column */
	int32_t typmod;		  /* of the cast from it to the filter's column, or -1 */
} CcfNamesake;

typedef struct CcfImageColumn
{
	CcfSlice name;
	CcfSlice type_schema;
	CcfSlice type_name;
	CcfSlice collation_schema; /* both empty if it has none */
	CcfSlice collation_name;
	uint32_t hash_kind;
	uint32_t hash_digest;
	uint32_t last_label;
	uint32_t surroundings_digest;
	CcfNamesake namesake;
} CcfImageColumn;

/* One of the filters that make up a value.  A key passes if it passes any. */
typedef struct CcfPart
{
	CcfPartKind kind;
	uint64_t universe;
	uint64_t count; /* signatures; for tiles, slots, as an upper bound */
	CcfSigList list;

	CcfLayout layout;
	CcfSlice codecs[CCF_MAX_ATTRS];
	uint32_t ntiles;
	uint64_t *firsts;
	const uint8_t *tiles; /* each is preceded by its first signature */
} CcfPart;

/* A decoded value. */
typedef struct CcfImage
{
	int version;
	uint32_t flags;
	CcfVariantId variant;
	CcfSlice encoding; /* of names and of text keys */
	int nkeys;
	int nattrs;
	CcfImageColumn columns[CCF_MAX_VALUE_COLUMNS];
	int32_t key_typmod; /* a lenient value filters only keys with this typmod; or -1 */
	int nparts;
	CcfPart *parts;
} CcfImage;

typedef enum CcfDecodeResult
{
	CCF_DECODE_OK,
	CCF_DECODE_TOO_LARGE,
	CCF_DECODE_NOT_CCF,
	CCF_DECODE_VERSION,
	CCF_DECODE_CHECKSUM,
	CCF_DECODE_MALFORMED
} CcfDecodeResult;

/* Must not return NULL.  The decoder asks for at most 2 MB plus the size of its input. */
typedef void *(*CcfAllocator)(size_t size);

/* The image points into "bytes". */
extern CcfDecodeResult ccf_image_decode(CcfImage *image, CcfSlice bytes,
										CcfAllocator allocate);

/*
 * Fills in the header, for which the first bytes were left free.  The version is
 * the oldest that has the value's flags, so that older releases read what they can.
 */
extern void ccf_image_seal(uint8_t *bytes, size_t size);

static inline const uint8_t *
ccf_part_tile(const CcfPart *part, uint32_t tileno)
{
	ccf_assert(part->kind == CCF_PART_TILES && tileno < part->ntiles);
	return part->tiles + (size_t) tileno * (8 + part->layout.bytes) + 8;
}

/* The query is for the part's layout, and is ignored by a list of signatures. */
extern bool ccf_part_lookup(const CcfPart *part, uint64_t hash, const CcfQuery *query);

#endif /* CCF_FILTER_FORMAT_H */
