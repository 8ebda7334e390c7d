/*
 * tile.h
 *		Probing one tile, and inserting into it.
 *
 * A tile is layout->bytes bytes, owned by the caller.  A key is given as "local":
 * its signature minus the tile's first signature, which is below layout->span.
 * Damaged bytes may give wrong answers, but are safe to read as a tile.
 */
#ifndef CCF_FILTER_TILE_H
#define CCF_FILTER_TILE_H

#include "filter/variant.h"

#define CCF_MAX_WRITES (2 * CCF_MAX_BUCKET_SIZE + 1)

typedef enum CcfInsertResult
{
	CCF_INSERT_COVERED, /* the row would be found already */
	CCF_INSERT_PLANNED, /* apply the edit */
	CCF_INSERT_FULL		/* there is no room */
} CcfInsertResult;

/* The slots that an insert overwrites, planned first so that they can be logged. */
typedef struct CcfEdit
{
	bool new_entry;
	bool new_key;
	bool saturated; /* a key now matches every predicate */
	int nwrites;
	struct
	{
		uint32_t slot;
		CcfEntry entry;
	} writes[CCF_MAX_WRITES];
} CcfEdit;

/* May the key have a row that satisfies the query? */
extern bool ccf_tile_lookup(const CcfLayout *layout, const uint8_t *tile, uint32_t local,
							const CcfQuery *query);

/* Plans the insertion of a row; "codes" has layout->nattrs members. */
extern CcfInsertResult ccf_tile_plan_insert(const CcfLayout *layout, const uint8_t *tile,
											uint32_t local, const uint16_t *codes,
											CcfEdit *edit);

/* Whether inserting the row would give CCF_INSERT_COVERED.  Cheaper than planning. */
extern bool ccf_tile_covers(const CcfLayout *layout, const uint8_t *tile, uint32_t local,
							const uint16_t *codes);

extern void ccf_tile_apply(const CcfLayout *layout, uint8_t *tile, const CcfEdit *edit);

/*
 * Lists the keys that may satisfy the query: the local signature of every key for
 * which ccf_tile_lookup is true, in no order, and some of them twice.  "locals"
 * has room for ccf_select_capacity().  Returns how many.
 */
#define ccf_select_capacity(layout) ((size_t) 2 * (layout)->nslots + 1)
extern int ccf_tile_select(const CcfLayout *layout, const uint8_t *tile,
						   const CcfQuery *query, uint32_t *locals);

#endif /* CCF_FILTER_TILE_H */
