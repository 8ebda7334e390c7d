/*
 * page.c
 *		What all pages have in common: stamps, checksums and WAL.
 */
#include "postgres.h"

#include "access/rmgr.h"
#include "access/xloginsert.h"
#include "miscadmin.h"
#include "utils/rel.h"

#include "filter/simd.h"
#include "index/page.h"

#define CHECKSUM_OFFSET (CCF_PAGE_TAIL + offsetof(CcfPageTail, checksum))

StaticAssertDecl(CHECKSUM_OFFSET + sizeof(uint64) == BLCKSZ,
				 "the checksum must end the page, to cover all the rest");

/* What precedes each run of bytes in a generic WAL record. */
typedef struct FragmentHeader
{
	OffsetNumber offset;
	OffsetNumber length;
} FragmentHeader;

/* Random, because a counter would repeat after a crash and in a copied file. */
uint64
ccf_new_id(void)
{
	uint64 id = 0;

	while (id == 0)
	{
		if (!pg_strong_random(&id, sizeof(id)))
			ereport(ERROR, (errcode(ERRCODE_INTERNAL_ERROR),
							errmsg("could not generate a random identifier")));
	}
	return id;
}

BlockNumber
ccf_area_block(const CcfArea *area, uint32 ordinal)
{
	const CcfExtent *extent = area->extents;

	Assert(ordinal < area->npages);
	for (; ordinal >= extent->npages; extent++)
		ordinal -= extent->npages;
	return extent->first + ordinal;
}

BlockNumber
ccf_area_end(const CcfArea *area)
{
	BlockNumber end = 0;

	for (uint32 i = 0; i < area->nextents; i++)
		end = Max(end, area->extents[i].first + area->extents[i].npages);
	return end;
}

void
ccf_report_damage(Relation index, BlockNumber block, const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is damaged at block %u",
						   RelationGetRelationName(index), block),
					errdetail_internal("%s", detail), errhint("Please REINDEX it.")));
}

Buffer
ccf_page_lock(Relation index, const CcfArea *area, uint32 ordinal, int mode)
{
	Buffer buffer = ReadBuffer(index, ccf_area_block(area, ordinal));
	const CcfPageTail *tail = ccf_page_tail(buffer);

	LockBuffer(buffer, mode);
	if (tail->area_id == area->id && tail->ordinal == ordinal)
		return buffer;
	UnlockReleaseBuffer(buffer);
	return InvalidBuffer;
}

static uint64
page_checksum(const char *page)
{
	return ccf_kernels()->checksum((const uint8 *) page, CCF_PAGE_START / 4,
								   (CHECKSUM_OFFSET - CCF_PAGE_START) / 4);
}

void
ccf_page_verify(Relation index, Buffer buffer)
{
	if (page_checksum(BufferGetPage(buffer)) != ccf_page_tail(buffer)->checksum)
		ccf_report_damage(index, BufferGetBlockNumber(buffer),
						  "The page does not match its checksum.");
}

/* Replaces a locked page.  "tail" is complete but for its checksum. */
static void
fill_page(Buffer buffer, CcfPageTail tail, const void *contents, Size size, bool logged)
{
	Page page = BufferGetPage(buffer);
	CcfPageTail *stored = (CcfPageTail *) (page + CCF_PAGE_TAIL);

	Assert(size <= CCF_PAGE_CAPACITY);
	START_CRIT_SECTION();
	PageInit(page, BLCKSZ, sizeof(CcfPageTail));
	if (size > 0)
		memcpy(page + CCF_PAGE_START, contents, size);

	/* WAL omits what lies between pd_lower and pd_upper, so an empty page logs little. */
	((PageHeader) page)->pd_lower = CCF_PAGE_START + size;
	*stored = tail;
	stored->checksum = page_checksum(page);

	MarkBufferDirty(buffer);
	if (logged)
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
}

void
ccf_page_write(Relation index, ForkNumber fork, const CcfArea *area, uint32 ordinal,
			   const void *contents, Size size, uint32 counts)
{
	Buffer buffer = ReadBufferExtended(index, fork, ccf_area_block(area, ordinal),
									   RBM_ZERO_AND_LOCK, NULL);
	CcfPageTail tail = {.area_id = area->id, .ordinal = ordinal};

	ccf_store32(tail.counts, counts);
	fill_page(buffer, tail, contents, size,
			  RelationNeedsWAL(index) || fork == INIT_FORKNUM);
	UnlockReleaseBuffer(buffer);
}

void
ccf_page_rewrite(Relation index, Buffer buffer, const void *contents, Size size)
{
	fill_page(buffer, *ccf_page_tail(buffer), contents, size, RelationNeedsWAL(index));
}

/* Needs no extension lock: only the holder of the metapage's lock extends. */
void
ccf_extend(Relation index, ForkNumber fork, BlockNumber nblocks)
{
	for (BlockNumber n = RelationGetNumberOfBlocksInFork(index, fork); n < nblocks; n++)
	{
		CHECK_FOR_INTERRUPTS();
		ReleaseBuffer(ReadBufferExtended(index, fork, P_NEW, RBM_NORMAL, NULL));
	}
}

/*
 * Changes are logged as generic WAL records, but put together here, because
 * generic_xlog.c copies and compares the whole page for each record.  With it, an
 * INSERT of 100,000 rows took 5 times the CPU, and single-row INSERTs 1.45 times,
 * for 1% less WAL (medians of 7 and 9 alternating pairs).
 */
void
ccf_change_begin(CcfChange *change, Buffer buffer)
{
	change->buffer = buffer;
	change->page = (uint8 *) BufferGetPage(buffer);
	change->checksum = ccf_page_tail(buffer)->checksum;
	change->length = 0;
	change->last_end = 0;
	START_CRIT_SECTION();
}

/* Adds bytes of the page to the record, extending the last fragment if they follow it. */
static inline void
log_bytes(CcfChange *change, Size offset, Size size)
{
	FragmentHeader header = {offset, size};

	Assert(change->length + sizeof(header) + size <= sizeof(change->fragments));
	if (offset == change->last_end)
	{
		memcpy(&header, change->fragments + change->last_fragment, sizeof(header));
		header.length += size;
	}
	else
	{
		change->last_fragment = change->length;
		change->length += sizeof(header);
	}
	memcpy(change->fragments + change->last_fragment, &header, sizeof(header));
	memcpy(change->fragments + change->length, change->page + offset, size);
	change->length += size;
	change->last_end = offset + size;
}

/* Adjusts the checksum: computing it afresh would hide earlier damage to the page. */
void
ccf_change_word(CcfChange *change, Size offset, uint32 value)
{
	Assert(CritSectionCount > 0);
	Assert(offset % 4 == 0 && offset >= CCF_PAGE_START && offset < CHECKSUM_OFFSET);
	if (ccf_load32(change->page + offset) == value)
		return;
	change->checksum -= ccf_checksum_term(change->page, offset / 4);
	ccf_store32(change->page + offset, value);
	change->checksum += ccf_checksum_term(change->page, offset / 4);
	log_bytes(change, offset, 4);
}

void
ccf_change_bytes(CcfChange *change, Size offset, const uint8 *bytes, Size size)
{
	Assert(CritSectionCount > 0);
	Assert(offset >= CCF_PAGE_START && offset + size <= CHECKSUM_OFFSET);
	while (size > 0 && change->page[offset + size - 1] == bytes[size - 1])
		size--;
	if (size == 0)
		return;

	for (Size word = offset / 4; word * 4 < offset + size; word++)
		change->checksum -= ccf_checksum_term(change->page, word);
	memcpy(change->page + offset, bytes, size);
	for (Size word = offset / 4; word * 4 < offset + size; word++)
		change->checksum += ccf_checksum_term(change->page, word);
	log_bytes(change, offset, size);
}

void
ccf_change_finish(CcfChange *change, Relation index)
{
	PageHeader header = (PageHeader) change->page;

	if (change->length > 0)
	{
		memcpy(change->page + CHECKSUM_OFFSET, &change->checksum, sizeof(uint64));
		log_bytes(change, CHECKSUM_OFFSET, sizeof(uint64));

		/* Replay zeroes all from pd_lower to pd_upper, so close that gap. */
		if (header->pd_lower != CCF_PAGE_TAIL)
		{
			header->pd_lower = CCF_PAGE_TAIL;
			log_bytes(change, offsetof(PageHeaderData, pd_lower), sizeof(LocationIndex));
		}

		MarkBufferDirty(change->buffer);
		if (RelationNeedsWAL(index))
		{
			XLogRecPtr lsn;

			XLogBeginInsert();
			XLogRegisterBuffer(0, change->buffer, REGBUF_STANDARD);
			XLogRegisterBufData(0, change->fragments, change->length);
			lsn = XLogInsert(RM_GENERIC_ID, 0);
			PageSetLSN((Page) change->page, lsn);
		}
	}
	END_CRIT_SECTION();
}
