/*
 * sheet.h
 *		One page of a delta's rows.
 *
 * A tile keeps so little of a key that it can never be split.  A sheet keeps a
 * "record" for each row: an integer key whole, or else 32 bits of its hash, and then
 * a "lane" for each predicate column.  That is the value itself for a linear type, so
 * that new values need no new codes, and a code for any other.  Each sheet makes its
 * fields only as wide as its values need.
 *
 * A key's "route" is the top 40 bits of its hash.  A sheet has the routes that share
 * their first "depth" bits with its own first.  When it is split, a child takes those
 * whose next bit is set.  The last 8 bits of a route are its "tag", which is never 0.
 * The tags lie apart from the records, where memchr finds them and their end.
 *
 * All zeroes is an empty sheet for every route.  Damaged bytes may give wrong
 * answers, but are safe to read as a sheet.
 */
#ifndef CCF_INDEX_SHEET_H
#define CCF_INDEX_SHEET_H

#include "encode/word_set.h"
#include "index/page.h"
#include "index/schema.h"

#define CCF_ROUTE_BITS 40

/* Sheets tell this many keys apart, unless they are integers. */
#define CCF_SHEET_UNIVERSE (UINT64CONST(1) << 32)

/* A record and its tag take at least 3 bytes. */
#define CCF_MAX_SHEET_SLOTS ((int) CCF_PAGE_CAPACITY / 3)

/* A record's fields are the key, and then the lanes. */
#define CCF_LANE(attr) (1 + (attr))
#define CCF_MAX_RECORD_FIELDS CCF_LANE(CCF_MAX_ATTRS)

/* Stored on disk, before the tags and the records. */
typedef struct CcfSheetHeader
{
	uint64 first;
	uint32 depth;
	uint32 children[CCF_ROUTE_BITS];		/* by the depth at which each was split off */
	uint8 doublings[CCF_MAX_RECORD_FIELDS]; /* of each field's least width */
} CcfSheetHeader;

typedef struct CcfField
{
	uint16 offset;
	uint8 width;
	bool whole; /* a lane that has values, not codes */
	int64 any;	/* in a lane, stands for every value */
	int64 null;
} CcfField;

/* How records lie in a sheet. */
typedef struct CcfSheetShape
{
	uint8 doublings[CCF_MAX_RECORD_FIELDS];
	int record_bytes;
	int nslots;
	CcfField fields[CCF_MAX_RECORD_FIELDS];
} CcfSheetShape;

/* What all the sheets of a delta have in common. */
typedef struct CcfSheetLayout
{
	bool integer_key;
	int nfields;
	int key_capacity; /* with more records than this, a key gives up a column */
	CcfSheetShape widest;
	CcfSheetShape last; /* of the sheet that was read last, as the next is likely to be */
} CcfSheetLayout;

/* Its "any" and "null" are those of the widest shape. */
typedef struct CcfRecord
{
	uint64 route;
	int64 fields[CCF_MAX_RECORD_FIELDS];
} CcfRecord;

/* A predicate, compiled for a delta. */
typedef struct CcfSheetTerm
{
	int field;
	const uint32 *codes; /* unless the lane is whole */
	CcfWordSet words;
} CcfSheetTerm;

typedef struct CcfSheetQuery
{
	int nterms;
	CcfSheetTerm terms[FLEXIBLE_ARRAY_MEMBER];
} CcfSheetQuery;

/* What adding a record would take. */
typedef enum CcfSheetVerdict
{
	CCF_SHEET_COVERS,
	CCF_SHEET_HAS_ROOM,
	CCF_SHEET_MUST_WIDEN,
	CCF_SHEET_MUST_SPLIT,
	CCF_SHEET_MUST_BLUR
} CcfSheetVerdict;

/* The contents that a sheet is to have. */
typedef struct CcfSheetImage
{
	PGAlignedBlock page;
	Size size;
} CcfSheetImage;

static inline uint64
ccf_route(uint64 hash)
{
	uint64 route = hash >> (64 - CCF_ROUTE_BITS);

	return (route | ((route & 0xFF) == 0)) << (64 - CCF_ROUTE_BITS);
}

extern void ccf_sheet_layout(CcfSheetLayout *layout, const CcfSchema *schema);

/* "values" and "isnull" are of all the index's columns. */
extern void ccf_sheet_record(CcfSheetLayout *layout, CcfCodec *const *codecs, int nkeys,
							 const Datum *values, const bool *isnull, uint64 hash,
							 CcfRecord *record);

extern int ccf_sheet_count(CcfSheetLayout *layout, const uint8 *contents);
extern int ccf_sheet_slots(CcfSheetLayout *layout, const uint8 *contents);

/* The depth at which the route was split off, or -1 if the sheet has it. */
extern int ccf_sheet_exit(const uint8 *contents, uint64 route);

/* Sets *slot if there is room. */
extern CcfSheetVerdict ccf_sheet_examine(CcfSheetLayout *layout, const uint8 *contents,
										 const CcfRecord *record, bool may_blur,
										 int *slot);

extern void ccf_sheet_append(CcfSheetLayout *layout, CcfChange *change, int slot,
							 const CcfRecord *record);

extern void ccf_sheet_widen(CcfSheetLayout *layout, const uint8 *contents,
							const CcfRecord *record, CcfSheetImage *image);

extern void ccf_sheet_split(CcfSheetLayout *layout, const uint8 *contents, uint32 child,
							CcfSheetImage *low, CcfSheetImage *high);

/*
 * Makes the records of a route pass any predicate on the column in which they differ
 * most, and drops those that are then alike.  Returns false if none is left to blur.
 */
extern bool ccf_sheet_blur(CcfSheetLayout *layout, const uint8 *contents, uint64 route,
						   CcfSheetImage *image);

extern bool ccf_sheet_lookup(CcfSheetLayout *layout, const uint8 *contents, uint64 hash,
							 const CcfSheetQuery *query);

/*
 * Lists the key of each record that satisfies the query: an integer, or else the top
 * half of its hash.  "keys" has room for CCF_MAX_SHEET_SLOTS.  Returns how many.
 */
extern int ccf_sheet_select(CcfSheetLayout *layout, const uint8 *contents,
							const CcfSheetQuery *query, uint64 *keys);

/* Sorts such keys, and drops repeats.  Returns how many are left. */
extern int ccf_sort_keys(uint64 *keys, int count);

/* Returns as much as is known of the key's hash. */
extern uint64 ccf_sheet_read(CcfSheetLayout *layout, const uint8 *contents, int slot,
							 CcfRecord *record);

#endif /* CCF_INDEX_SHEET_H */
