/*
 * segment_cache.h
 *		The parts of a segment's directory, read when they are first needed.
 *
 * These return NULL if the segment is gone, in which case the view has been
 * refreshed.  What they give lasts as long as the view, unless they say otherwise.
 */
#ifndef CCF_INDEX_SEGMENT_CACHE_H
#define CCF_INDEX_SEGMENT_CACHE_H

#include "encode/predicate.h"
#include "index/segment.h"

typedef struct CcfColumnCodec
{
	CcfCodecPlace place;
	CcfCodec *codec; /* NULL if it is large */
} CcfColumnCodec;

/* The segment's main part: its CcfTiles, or for a delta what delta.c keeps of it. */
extern void *ccf_segment_body(CcfView *view, const CcfSegment *segment, CcfLoader load);

extern const CcfTiles *ccf_segment_tiles(CcfView *view, const CcfSegment *segment);

extern const CcfColumnCodec *ccf_segment_column(CcfView *view, const CcfSegment *segment,
												int attr);

/* Gives all the codecs.  A large one lasts only as long as the current context. */
extern bool ccf_segment_codecs(CcfView *view, const CcfSegment *segment,
							   CcfCodec **codecs);

/* ccf_compile_query for a segment of tiles, in the current context. */
extern CcfQuery *ccf_segment_compile(CcfView *view, const CcfSegment *segment,
									 const CcfPredicate *predicate);

/* Whether compiling the predicate for the view's segments reads no large codec whole. */
extern bool ccf_compiles_cheaply(CcfView *view, const CcfPredicate *predicate);

#endif /* CCF_INDEX_SEGMENT_CACHE_H */
