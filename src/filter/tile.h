/*
 * tile.h
 *		Probing one tile, and inserting into it.
 *
 * A tile is layout->bytes bytes, owned by the caller.  Keys are given as
 * "local", their signature less the tile's first, below layout->span.  Any
 * bytes are safe to read as a tile.
 */
#ifndef CCF_FILTER_TILE_H
#define CCF_FILTER_TILE_H

#include "filter/variant.h"

#define CCF_MAX_WRITES (2 * CCF_MAX_BUCKET_SIZE + 1)

typedef enum CcfInsertResult
{
	CCF_INSERT_COVERED, /* the tile already answers for the row */
	CCF_INSERT_PLANNED, /* apply the edit */
	CCF_INSERT_FULL		/* there is no room */
} CcfInsertResult;

/* The slots that an insert overwrites, planned first so that they can be logged. */
typedef struct CcfEdit
{
	int added_entries; /* negative when room was squeezed out */
	bool new_key;
	bool saturated; /* a key turns into "maybe" for every predicate */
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

/* Whether that would give CCF_INSERT_COVERED; never searches for room. */
extern bool ccf_tile_covers(const CcfLayout *layout, const uint8_t *tile, uint32_t local,
							const uint16_t *codes);

/*
 * After CCF_INSERT_FULL in the plain variant, where a few keys can jam a
 * nearly empty tile: plans to saturate the key with most entries in the full
 * pair, which frees all its slots but one.  Returns false if that frees none.
 */
extern bool ccf_tile_plan_squeeze(const CcfLayout *layout, const uint8_t *tile,
								  uint32_t local, CcfEdit *edit);

extern void ccf_tile_apply(const CcfLayout *layout, uint8_t *tile, const CcfEdit *edit);

/*
 * The predicate-only query: the local signature of every key for which
 * ccf_tile_lookup is true, in no order and now and then twice.  "locals" has
 * room for ccf_select_capacity().  Returns how many.
 */
#define ccf_select_capacity(layout) ((size_t) 2 * (layout)->nslots + 1)
extern int ccf_tile_select(const CcfLayout *layout, const uint8_t *tile,
						   const CcfQuery *query, uint32_t *locals);

#endif /* CCF_FILTER_TILE_H */
