/*
 * build_scan.c
 *		The scan of a build or compaction.
 */
#include "postgres.h"

#include "libpq/pqformat.h"

#include "index/build_scan.h"
#include "index/check.h"

void
ccf_harvest_init(CcfHarvest *harvest, const CcfSchema *schema, CcfCodec **codecs)
{
	memset(harvest, 0, sizeof(*harvest));
	harvest->findings.keys = CCF_EMPTY_RANGE;
	for (int attr = 0; attr < schema->nattrs; attr++)
		harvest->findings.greatest[attr] = PG_INT64_MIN;
	harvest->codecs = codecs;
	harvest->blocks = ccf_blockset_create(0, 0);
	harvest->draw = ccf_draw_create(schema->nattrs);
}

void
ccf_harvest_write(const CcfHarvest *harvest, const CcfSchema *schema, StringInfo out)
{
	pq_sendbytes(out, (const char *) &harvest->findings, sizeof(CcfFindings));
	pq_sendbytes(out, (const char *) harvest->draw, (int) ccf_draw_size(schema->nattrs));
	pq_sendint32(out, harvest->blocks->nruns);
	pq_sendbytes(out, (const char *) harvest->blocks->runs,
				 (int) (harvest->blocks->nruns * sizeof(CcfRun)));
	for (int attr = 0; attr < schema->nattrs; attr++)
		ccf_codec_write(harvest->codecs[attr], out);
}

void
ccf_harvest_read(CcfHarvest *harvest, CcfSchema *schema, StringInfo in)
{
	ccf_harvest_init(harvest, schema, palloc(schema->nattrs * sizeof(CcfCodec *)));
	pq_copymsgbytes(in, (char *) &harvest->findings, sizeof(CcfFindings));
	pq_copymsgbytes(in, (char *) harvest->draw, (int) ccf_draw_size(schema->nattrs));
	for (uint32 nruns = pq_getmsgint(in, sizeof(uint32)); nruns > 0; nruns--)
	{
		CcfRun run;

		pq_copymsgbytes(in, (char *) &run, sizeof(run));
		ccf_blockset_append(harvest->blocks, run.first, run.end);
	}
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		harvest->codecs[attr] = ccf_codec_read(&schema->attrs[attr], in);
		if (harvest->codecs[attr] == NULL)
			elog(ERROR, "could not read a codec of a ccf build");
	}
}

uint16 **
ccf_harvest_merge(CcfHarvest *harvest, const CcfHarvest *other, const CcfSchema *schema)
{
	uint16 **recode = palloc(schema->nattrs * sizeof(uint16 *));
	CcfFindings *own = &harvest->findings;
	const CcfFindings *more = &other->findings;

	own->rows += more->rows;
	own->live_rows += more->live_rows;
	ccf_range_merge(&own->keys, more->keys);
	own->dropped = FullTransactionIdNewer(own->dropped, more->dropped);
	own->left_out = FullTransactionIdNewer(own->left_out, more->left_out);
	own->met_out_of_line |= more->met_out_of_line;
	own->broken_hot_chain |= more->broken_hot_chain;
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		own->greatest[attr] = Max(own->greatest[attr], more->greatest[attr]);
		recode[attr] = ccf_codec_merge(harvest->codecs[attr], other->codecs[attr]);
	}
	ccf_blockset_unite(harvest->blocks, other->blocks);
	ccf_draw_merge(harvest->draw, other->draw, recode);
	return recode;
}

static inline void
gather_row(CcfGather *gather, const CcfRow *row)
{
	CcfSchema *schema = gather->view->schema;
	CcfHarvest *harvest = &gather->harvest;
	uint16 codes[CCF_MAX_ATTRS];

	if (gather->scan->is_visible)
		ccf_check_entry(gather->view, gather->scan, row, gather->copies);
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		const CcfColumn *column = &schema->attrs[attr];
		Datum value = row->values[schema->nkeys + attr];
		bool isnull = row->isnull[schema->nkeys + attr];
		int64 *greatest = &harvest->findings.greatest[attr];

		codes[attr] = ccf_codec_learn(harvest->codecs[attr], value, isnull);
		if (!isnull && ccf_key_is_linear(column->hasher.kind))
			*greatest = Max(*greatest, ccf_datum_integer(value, column->typlen));
	}
	ccf_draw_row(harvest->draw, schema, gather->scan, row->hash, codes);

	/* The first row gets an entry anyway, so that there is a base to list the blocks. */
	if (harvest->findings.rows++ > 0 && gather->older != NULL &&
		ccf_row_coverage(row, gather->view, gather->older, gather->copies) ==
			CCF_ROW_COVERED)
		return;
	ccf_spool_add(gather->spool, row->hash, codes);
	if (gather->journal != NULL)
		ccf_journal_add(gather->journal, row->hash, codes);
}

static CcfKeyRange
gather_page(CcfGather *gather, BlockNumber block)
{
	CcfSchema *schema = gather->view->schema;
	CcfHeapScan *scan = gather->scan;
	CcfFindings *findings = &gather->harvest.findings;
	bool integer_key = ccf_has_integer_key(schema);
	MemoryContext caller = CurrentMemoryContext;
	CcfKeyRange range = CCF_EMPTY_RANGE;
	double rows_before = findings->rows;

	scan->live_rows = 0;
	ccf_heap_scan_page(scan, block, MaxHeapTuplesPerPage);
	while (ccf_heap_scan_next(scan))
	{
		CcfRow row;

		MemoryContextSwitchTo(scan->row_context);
		if (ccf_row_init(&row, schema, scan->values, scan->isnull))
		{
			gather_row(gather, &row);
			if (integer_key)
				ccf_range_add(&range, ccf_integer_key(schema, scan->values));
		}
		MemoryContextSwitchTo(caller);
	}
	if (findings->rows > rows_before)
		ccf_blockset_append(gather->harvest.blocks, block, block + 1);
	findings->live_rows += scan->live_rows;
	ccf_range_merge(&findings->keys, range);
	return range;
}

static void
note_deleter(FullTransactionId *newest, TransactionId deleter)
{
	if (TransactionIdIsNormal(deleter))
		*newest = FullTransactionIdNewer(*newest, ccf_widen_xid(deleter));
}

bool
ccf_gather_chunk(CcfGather *gather)
{
	CcfFindings *findings = &gather->harvest.findings;
	const CcfHeapScan *scan = gather->scan;
	uint64 first =
		gather->next_chunk == NULL ?
			ccf_blockset_next(gather->blocks, findings->position) :
			(uint64) pg_atomic_fetch_add_u32(gather->next_chunk, 1) * CCF_CHUNK_PAGES;
	CcfKeyRange ranges[CCF_CHUNK_PAGES];
	int npages;

	if (first >= scan->nblocks)
		return false;
	npages = (int) Min(scan->nblocks - first, CCF_CHUNK_PAGES);
	for (int i = 0; i < npages; i++)
		ranges[i] =
			gather->next_chunk != NULL || ccf_blockset_have(gather->blocks, first + i) ?
				gather_page(gather, first + i) :
				CCF_EMPTY_RANGE;

	/*
	 * The map is gone only if another compaction took over, which the switch will
	 * notice.
	 */
	(void) ccf_ranges_widen(gather->view, &gather->map, first, npages, ranges);

	findings->position = first + npages;
	note_deleter(&findings->dropped, scan->dropped);
	note_deleter(&findings->left_out, scan->left_out);
	findings->met_out_of_line |= scan->met_out_of_line;
	findings->broken_hot_chain |= scan->info->ii_BrokenHotChain;
	return true;
}
