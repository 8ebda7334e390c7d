/*
 * witnesses.h
 *		A sample of a base's rows, which tells how stale the base has become.
 *
 * An entry does not say which row it came from, and VACUUM does not say what the rows
 * were that it removes.  So a base keeps the block and a digest of some rows, its
 * "witnesses", and upkeep looks for them again when their blocks change.
 *
 * The values of a column that has few each get witnesses of their own.  The rows of a
 * rare status can all be stale, and yet be nothing to the base as a whole.
 */
#ifndef CCF_INDEX_WITNESSES_H
#define CCF_INDEX_WITNESSES_H

#include "access/genam.h"

#include "index/block_set.h"
#include "index/heapscan.h"
#include "index/row_coverage.h"

#define CCF_ROW_WITNESSES 256
#define CCF_VALUE_WITNESSES 16
#define CCF_WITNESSED_VALUES 43

/* Stored on disk, like all that follows: never renumber. */
typedef enum CcfWitnessState
{
	CCF_WITNESS_NONE = 0,
	CCF_WITNESS_LIVE = 1,
	CCF_WITNESS_SUSPECT = 2, /* it may have gone, and is to be looked for */
	CCF_WITNESS_GONE = 3
} CcfWitnessState;

typedef struct CcfWitness
{
	BlockNumber block;
	uint16 key_digest;
	uint8 values_digest;
	uint8 state;
} CcfWitness;

typedef struct CcfWitnessedValue
{
	uint32 attr;
	uint32 hash; /* which names the value in every base */
	float4 rows;
} CcfWitnessedValue;

/* The witnesses of all the rows come first, and then those of each value. */
typedef struct CcfWitnessPage
{
	float8 rows;
	uint32 nvalues;
	CcfWitnessedValue values[CCF_WITNESSED_VALUES];
	CcfWitness witnesses[CCF_ROW_WITNESSES + CCF_WITNESSED_VALUES * CCF_VALUE_WITNESSES];
} CcfWitnessPage;

/* Draws witnesses during a scan.  It holds no pointers, so it can be copied. */
typedef struct CcfDraw CcfDraw;

extern Size ccf_draw_size(int nattrs);
extern CcfDraw *ccf_draw_create(int nattrs);
extern void ccf_draw_row(CcfDraw *draw, CcfSchema *schema, const CcfHeapScan *scan,
						 uint64 hash, const uint16 *codes);

/* Adds another's rows, whose codes are translated to recode[attr][code]. */
extern void ccf_draw_merge(CcfDraw *draw, const CcfDraw *other, uint16 *const *recode);
extern void ccf_draw_finish(const CcfDraw *draw, CcfSchema *schema,
							CcfCodec *const *codecs, CcfWitnessPage *page);

/* Returns false if the base is gone. */
extern bool ccf_witnesses_read(CcfView *view, const CcfSegment *base,
							   CcfWitnessPage *page);

/* The share of a value's witnesses, or with -1 of the rows', that have reached a state. */
extern double ccf_witnesses_share(const CcfWitnessPage *page, int value,
								  CcfWitnessState state);

/* The rest is for who holds ShareUpdateExclusiveLock on the table. */

extern void ccf_witnesses_write(Relation index, const CcfSegment *base,
								const CcfWitnessPage *page);

/* Suspects those in blocks where VACUUM has found dead rows.  Runs no user's code. */
extern void ccf_witnesses_suspect(CcfView *view, const CcfSegment *base,
								  IndexBulkDeleteCallback is_dead, void *arg);

/* Looks for those that are suspect, or in blocks that have changed.  Returns whether it learned anything. */
extern bool ccf_witnesses_recheck(CcfView *view, const CcfSegment *base,
								  CcfHeapScan *scan, const CcfBlockSet *changed);

/* The index stores no TIDs, so this asks the callback about all that a block can have. */
extern int ccf_count_dead_rows(BlockNumber block, IndexBulkDeleteCallback is_dead,
							   void *arg);

#endif /* CCF_INDEX_WITNESSES_H */
