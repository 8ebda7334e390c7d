/*
 * spool.h
 *		Sorting encoded rows by hash, in bounded memory, and packing them.
 */
#ifndef CCF_INDEX_SPOOL_H
#define CCF_INDEX_SPOOL_H

#include "storage/buffile.h"

#include "filter/pack.h"

/* Lives in the context that it was made in; spills to a temporary file. */
typedef struct CcfSpool CcfSpool;

extern CcfSpool *ccf_spool_create(int nattrs, Size budget);
extern void ccf_spool_add(CcfSpool *spool, uint64 hash, const uint16 *codes);

/* An upper bound on the size of its temporary file, after this many rows. */
extern double ccf_spool_file_bytes(const CcfSpool *spool, double rows);

/* Does the sorting now, which exporting or packing would otherwise do. */
extern void ccf_spool_sort(CcfSpool *spool);

/* Appends all the rows to a file, for another process.  Returns how many. */
extern uint64 ccf_spool_export(CcfSpool *spool, BufFile *file);

/*
 * Takes over a file that is positioned at exported rows.  Their codes are
 * translated to recode[attr][code]; those arrays must outlive the spool.
 */
extern void ccf_spool_import(CcfSpool *spool, BufFile *file, uint64 count,
							 uint16 *const *recode);

/* The universe that suits the rows, all of which have been added. */
extern uint64 ccf_spool_universe(CcfSpool *spool, const CcfLayout *layout);

/* Packs all the rows into tiles, which go to the sink. */
extern void ccf_spool_pack(CcfSpool *spool, const CcfLayout *layout, uint64 universe,
						   CcfTileSink sink, void *arg);

/* Closes the files and frees the memory. */
extern void ccf_spool_end(CcfSpool *spool);

#endif /* CCF_INDEX_SPOOL_H */
