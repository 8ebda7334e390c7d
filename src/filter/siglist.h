/*
 * siglist.h
 *		A sorted list of signatures, in the Elias-Fano code.
 *
 * The low bits of each signature are packed side by side.  The high bits name
 * its bucket, and are kept in unary: the ith signature sets bit (bucket + i) of
 * a bitmap.  That takes about 2 + log2(universe / count) bits a signature, and
 * can be searched as it is.
 */
#ifndef CCF_FILTER_SIGLIST_H
#define CCF_FILTER_SIGLIST_H

#include "filter/bits.h"

typedef struct CcfSigList
{
	uint64_t universe;
	uint32_t count;
	int low_bits;
	uint64_t low_bytes;
	uint64_t bytes; /* the low bits, then the bitmap */
	size_t nmarks;

	/* Set by ccf_siglist_open */
	const uint8_t *data;
	uint32_t *marks; /* for every 16th bucket, the signatures before it */
} CcfSigList;

typedef struct CcfSigCursor
{
	uint32_t index;
	uint64_t bit;
} CcfSigCursor;

/* The shape of a list; "count" is between 1 and "universe". */
extern CcfSigList ccf_siglist_shape(uint64_t universe, uint32_t count);

/* Writes the signature with this index, into list->bytes that began as zeroes. */
extern void ccf_siglist_put(const CcfSigList *list, uint8_t *data, uint32_t index,
							uint64_t signature);

/*
 * Fills list->nmarks marks.  Returns false unless the bytes hold list->count
 * ascending signatures of the universe.
 */
extern bool ccf_siglist_open(CcfSigList *list, const uint8_t *data, uint32_t *marks);

extern bool ccf_siglist_has(const CcfSigList *list, uint64_t signature);

/* Steps a cursor that began as zeroes.  Returns false at the end. */
extern bool ccf_siglist_next(const CcfSigList *list, CcfSigCursor *cursor,
							 uint64_t *signature);

#endif /* CCF_FILTER_SIGLIST_H */
