/*
 * segment.c
 *		How a segment lies in its pages.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "filter/hash.h"
#include "filter/pack.h"
#include "filter/query.h"
#include "index/segment.h"

/* Hashes are uniform, so one nearly always lies within this many of its expected place. */
#define HASH_WINDOW 512

/* Stored on disk. */
typedef struct HashedEntry
{
	uint8 hash[4]; /* the high half, little-endian */
	uint16 code;
} HashedEntry;

void
ccf_codecs_layout(CcfLayout *layout, const CcfSchema *schema, CcfCodec *const *codecs)
{
	uint8 code_bits[CCF_MAX_ATTRS] = {0};

	for (int attr = 0; attr < schema->nattrs; attr++)
		code_bits[attr] = ccf_codec_bits(codecs[attr]);
	if (!ccf_layout_init(layout, &schema->params, schema->nattrs, code_bits,
						 CCF_PAGE_CAPACITY))
		elog(ERROR, "could not fit a ccf tile in a page");
}

static int
compare_entries(const void *a, const void *b)
{
	uint32 left = ccf_load32(((const HashedEntry *) a)->hash);
	uint32 right = ccf_load32(((const HashedEntry *) b)->hash);

	return (left > right) - (left < right);
}

/* Returns how many. */
static int
append_hashes(StringInfo directory, CcfColumn *column, const CcfCodec *codec)
{
	int count;
	const Datum *values = ccf_codec_entries(codec, &count);
	HashedEntry *entries = palloc(count * sizeof(HashedEntry));

	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		ccf_store32(entries[i].hash, ccf_hash_datum(&column->hasher, values[i]) >> 32);
		entries[i].code = CCF_CODE_FIRST + i;
	}
	qsort(entries, count, sizeof(HashedEntry), compare_entries);
	appendBinaryStringInfo(directory, (const char *) entries,
						   (int) (count * sizeof(HashedEntry)));
	pfree(entries);
	return count;
}

void
ccf_directory_init(StringInfo directory, CcfLayout *layout, CcfSchema *schema,
				   CcfCodec *const *codecs)
{
	CcfCodecPlace places[CCF_MAX_ATTRS] = {0};
	int places_bytes = (int) (schema->nattrs * sizeof(CcfCodecPlace));

	ccf_codecs_layout(layout, schema, codecs);
	initStringInfo(directory);
	appendBinaryStringInfo(directory, (const char *) layout->code_bits, schema->nattrs);
	appendBinaryStringInfo(directory, (const char *) places, places_bytes);
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		CcfCodecPlace *place = &places[attr];

		place->offset = directory->len;
		ccf_codec_write(codecs[attr], directory);
		place->bytes = directory->len - place->offset;
		if (place->bytes > CCF_SMALL_CODEC_BYTES && ccf_codec_buckets(codecs[attr]) >= 0)
		{
			place->nhashes = append_hashes(directory, &schema->attrs[attr], codecs[attr]);
			place->nbuckets = ccf_codec_buckets(codecs[attr]);
		}
	}
	memcpy(directory->data + schema->nattrs, places, places_bytes);
}

void
ccf_directory_write(Relation index, const CcfArea *area, const StringInfoData *directory)
{
	Assert(ccf_directory_pages(directory->len) < area->npages);
	for (Size done = 0; done < directory->len; done += CCF_PAGE_CAPACITY)
		ccf_page_write(index, MAIN_FORKNUM, area, done / CCF_PAGE_CAPACITY,
					   directory->data + done,
					   Min(directory->len - done, CCF_PAGE_CAPACITY), 0);
}

static void
report_malformed(const CcfView *view, const CcfSegment *segment)
{
	ccf_report_damage(view->index, segment->area.extents[0].first,
					  "A segment's directory does not suit the index's columns.");
}

static bool
read_directory(CcfView *view, const CcfSegment *segment, uint64 offset, uint64 size,
			   void *out)
{
	if (offset > segment->directory_bytes || size > segment->directory_bytes - offset)
		report_malformed(view, segment);
	while (size > 0)
	{
		Size start = offset % CCF_PAGE_CAPACITY;
		Size taken = Min(size, CCF_PAGE_CAPACITY - start);
		Buffer buffer = ccf_view_lock_page(view, &segment->area,
										   offset / CCF_PAGE_CAPACITY, BUFFER_LOCK_SHARE);

		if (!BufferIsValid(buffer))
			return false;
		ccf_page_verify(view->index, buffer);
		memcpy(out, ccf_page_contents(buffer) + start, taken);
		UnlockReleaseBuffer(buffer);
		out = (char *) out + taken;
		offset += taken;
		size -= taken;
	}
	return true;
}

static uint64
runs_offset(const CcfSegment *segment)
{
	return segment->directory_bytes - (uint64) segment->nruns * sizeof(CcfRun);
}

static uint64
firsts_offset(const CcfSegment *segment)
{
	return runs_offset(segment) -
		   (ccf_is_base(segment) ? (uint64) segment->ntiles * sizeof(uint64) : 0);
}

CcfTiles *
ccf_read_tiles(CcfView *view, const CcfSegment *segment)
{
	const CcfSchema *schema = view->schema;
	CcfTiles *tiles = palloc(sizeof(CcfTiles));
	Size firsts_bytes = segment->ntiles * sizeof(uint64);
	uint8 code_bits[CCF_MAX_ATTRS];

	Assert(segment->kind != CCF_DELTA);
	if (!read_directory(view, segment, 0, schema->nattrs, code_bits))
		return NULL;
	if (!ccf_layout_init(&tiles->layout, &schema->params, schema->nattrs, code_bits,
						 CCF_PAGE_CAPACITY))
		report_malformed(view, segment);

	tiles->firsts = palloc_extended(firsts_bytes, MCXT_ALLOC_HUGE);
	if (ccf_is_base(segment))
		return read_directory(view, segment, firsts_offset(segment), firsts_bytes,
							  tiles->firsts) ?
				   tiles :
				   NULL;
	for (uint32 i = 0; i < segment->ntiles; i++)
		tiles->firsts[i] = (uint64) i * tiles->layout.span;
	return tiles;
}

/* In format 1, a codec can be found only by reading those before it. */
bool
ccf_read_codec_place(CcfView *view, const CcfSegment *segment, int attr,
					 CcfCodecPlace *place)
{
	int nattrs = view->schema->nattrs;

	if (!ccf_is_of_format_1(segment))
		return read_directory(view, segment, nattrs + attr * sizeof(CcfCodecPlace),
							  sizeof(CcfCodecPlace), place);
	*place = (CcfCodecPlace){nattrs, firsts_offset(segment) - nattrs};
	return true;
}

CcfCodec *
ccf_read_codec(CcfView *view, CcfSchema *schema, const CcfSegment *segment, int attr,
			   CcfCodecPlace place)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "ccf codecs", ALLOCSET_SMALL_SIZES);
	StringInfoData in = {.len = (int) place.bytes};
	CcfCodec *codec = NULL;

	if (place.bytes > segment->directory_bytes)
		report_malformed(view, segment);
	in.data = MemoryContextAlloc(scratch, place.bytes);
	if (read_directory(view, segment, place.offset, place.bytes, in.data))
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		for (int before = 0; before < attr && ccf_is_of_format_1(segment); before++)
		{
			if (ccf_codec_read(&schema->attrs[before], &in) == NULL)
				report_malformed(view, segment);
		}
		MemoryContextSwitchTo(caller);
		if ((codec = ccf_codec_read(&schema->attrs[attr], &in)) == NULL)
			report_malformed(view, segment);
	}
	MemoryContextDelete(scratch);
	return codec;
}

bool
ccf_read_codes(CcfView *view, const CcfSegment *segment, CcfCodecPlace place, uint64 hash,
			   uint32 *codes)
{
	uint32 wanted = hash >> 32;
	int64 expected = ccf_scale32(wanted, place.nhashes);
	bool bracketed = false;

	for (int64 window = HASH_WINDOW; !bracketed; window *= 4)
	{
		int64 first = Max(expected - window, 0);
		int64 count = Min(expected + window, place.nhashes) - first;
		HashedEntry *entries = palloc(count * sizeof(HashedEntry));

		if (!read_directory(view, segment,
							place.offset + place.bytes + first * sizeof(HashedEntry),
							count * sizeof(HashedEntry), entries))
			return false;
		for (int i = 0; i < count; i++)
		{
			if (ccf_load32(entries[i].hash) == wanted &&
				entries[i].code < CCF_CODE_FIRST + place.nhashes)
				ccf_codeset_add(codes, entries[i].code);
		}
		bracketed = (first == 0 || ccf_load32(entries[0].hash) < wanted) &&
					(first + count == place.nhashes ||
					 ccf_load32(entries[count - 1].hash) > wanted);
		pfree(entries);
	}
	return true;
}

CcfBlockSet *
ccf_read_blocks(CcfView *view, const CcfSegment *base)
{
	CcfBlockSet *set = ccf_blockset_create(0, 0);
	CcfRun *runs = palloc(base->nruns * sizeof(CcfRun));

	Assert(base->kind == CCF_BASE);
	if (!read_directory(view, base, runs_offset(base), base->nruns * sizeof(CcfRun),
						runs))
		return NULL;
	for (uint32 i = 0; i < base->nruns; i++)
		ccf_blockset_append(set, runs[i].first, runs[i].end);
	pfree(runs);
	return set;
}

bool
ccf_read_tile(CcfView *view, const CcfSegment *segment, const CcfTiles *tiles,
			  uint32 tileno, uint8 *tile)
{
	Buffer buffer = ccf_view_lock_page(
		view, &segment->area, ccf_segment_ordinal(segment, tileno), BUFFER_LOCK_SHARE);

	Assert(tileno < segment->ntiles);
	if (!BufferIsValid(buffer))
		return false;
	memcpy(tile, ccf_page_contents(buffer), tiles->layout.bytes);
	ccf_page_verify(view->index, buffer);
	UnlockReleaseBuffer(buffer);
	return true;
}

bool
ccf_segment_locate(const CcfSegment *segment, const CcfTiles *tiles, uint64 hash,
				   uint32 *tileno, uint32 *local)
{
	return ccf_find_tile(&tiles->layout, tiles->firsts, segment->ntiles,
						 ccf_signature(hash, segment->universe), tileno, local);
}
