/*
 * build_scan.h
 *		The scan of a build or compaction: every row into the spool, and every
 *		page's keys into the range map.
 */
#ifndef CCF_INDEX_BUILD_SCAN_H
#define CCF_INDEX_BUILD_SCAN_H

#include "port/atomics.h"

#include "index/journal.h"
#include "index/ranges.h"
#include "index/witnesses.h"

/* The heap pages that are gathered at a time. */
#define CCF_CHUNK_PAGES 64

/* What the blocks that were read have shown. */
typedef struct CcfFindings
{
	BlockNumber position; /* the blocks before it have been read */
	double rows;		  /* that the index is for */
	double live_rows;
	CcfKeyRange keys;			   /* if the key is one integer column */
	int64 greatest[CCF_MAX_ATTRS]; /* of each column of a linear kind */
	FullTransactionId dropped;	   /* these four as in CcfHeapScan */
	FullTransactionId left_out;
	bool met_out_of_line;
	bool broken_hot_chain;
} CcfFindings;

/* All that a scan has made but the spool.  A worker or the journal can hand it on. */
typedef struct CcfHarvest
{
	CcfFindings findings;
	CcfCodec **codecs;	 /* their dictionaries grow during the scan */
	CcfBlockSet *blocks; /* that had rows */
	CcfDraw *draw;
} CcfHarvest;

typedef struct CcfGather
{
	CcfView *view;
	CcfHeapScan *scan;
	const CcfBlockSet *blocks;	  /* to read, unless workers share... */
	pg_atomic_uint32 *next_chunk; /* ...this count of the whole table's chunks */
	CcfRangeMap map;
	CcfSpool *spool;
	CcfHarvest harvest;

	/* Of a compaction, and each may be NULL */
	CcfJournal *journal;
	const CcfSegment
		*older;			   /* a base that stays: the rows that it covers need no entry */
	CcfPageCopies *copies; /* for that, and for rows that scan->onlooker sees */
} CcfGather;

extern void ccf_harvest_init(CcfHarvest *harvest, const CcfSchema *schema,
							 CcfCodec **codecs);
extern void ccf_harvest_write(const CcfHarvest *harvest, const CcfSchema *schema,
							  StringInfo out);
extern void ccf_harvest_read(CcfHarvest *harvest, CcfSchema *schema, StringInfo in);

/* Adds a worker's.  Returns how its codes translate, as recode[attr][code]. */
extern uint16 **ccf_harvest_merge(CcfHarvest *harvest, const CcfHarvest *other,
								  const CcfSchema *schema);

/*
 * Reads the next chunk, and moves findings.position past it.  Returns false if there
 * was none.  A row that scan->onlooker sees must have an entry already.
 */
extern bool ccf_gather_chunk(CcfGather *gather);

#endif /* CCF_INDEX_BUILD_SCAN_H */
