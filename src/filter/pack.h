/*
 * pack.h
 *		Sizing a filter, and filling its tiles from rows sorted by hash.
 *
 * Each tile takes a run of consecutive signatures, as many as it has room
 * for, so that tiles are full however the rows are spread over the keys.
 */
#ifndef CCF_FILTER_PACK_H
#define CCF_FILTER_PACK_H

#include "filter/variant.h"

/*
 * How many entries a set of keys needs, and how unevenly they are spread over the
 * keys.
 */
typedef struct CcfDemand
{
	double keys;
	double entries;
	double squares; /* the sum over keys of entries squared */
} CcfDemand;

/* Counts "weight" keys that have "rows" distinct attribute vectors each. */
extern void ccf_demand_add(CcfDemand *demand, const CcfLayout *layout, double rows,
						   double weight);

/*
 * Chooses the number of signatures: as many as possible, for few false positives,
 * but so few that a tile fills up before it runs out of them.
 */
extern uint64_t ccf_choose_universe(const CcfLayout *layout, const CcfDemand *demand);

typedef struct CcfPackedTile
{
	uint64_t first; /* signature; it ends at the next tile's, or after a span */
	uint32_t entries;
	uint32_t keys;
	const uint8_t *bytes;
} CcfPackedTile;

typedef void (*CcfTileSink)(void *arg, const CcfPackedTile *tile);

typedef struct CcfPacker CcfPacker;

/* The packer lives in ccf_packer_size() bytes of the caller's, suitably aligned. */
extern size_t ccf_packer_size(const CcfLayout *layout);
extern CcfPacker *ccf_packer_init(void *memory, const CcfLayout *layout,
								  uint64_t universe, CcfTileSink sink, void *arg);

/* Rows come in order of (hash & CCF_HASH_MASK).  Repeated rows waste entries. */
extern void ccf_packer_add(CcfPacker *packer, uint64_t hash, const uint16_t *codes);
extern void ccf_packer_finish(CcfPacker *packer);

/*
 * Finds a signature's tile, given every tile's first.  Returns false if no
 * tile covers it, which means that no key has it.
 */
extern bool ccf_find_tile(const CcfLayout *layout, const uint64_t *firsts,
						  uint32_t ntiles, uint64_t signature, uint32_t *tile,
						  uint32_t *local);

#endif /* CCF_FILTER_PACK_H */
