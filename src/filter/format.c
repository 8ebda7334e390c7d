/*
 * format.c
 *		Decoding a self-contained filter.
 */
#include "filter/format.h"

#include "filter/hash.h"
#include "filter/pack.h"
#include "filter/tile.h"

#define MAGIC_BYTES (sizeof(CCF_VALUE_MAGIC) - 1)

static uint64_t
checksum(const uint8_t *bytes, size_t size)
{
	return ccf_hash_bytes(bytes + CCF_VALUE_HEADER_BYTES, size - CCF_VALUE_HEADER_BYTES);
}

static int
version_for(uint64_t flags)
{
	return flags <= CCF_VALUE_FIRST_FLAGS ? 1 : 2;
}

void
ccf_image_seal(uint8_t *bytes, size_t size)
{
	CcfReader body = {{bytes + CCF_VALUE_HEADER_BYTES, size - CCF_VALUE_HEADER_BYTES}};

	ccf_assert(size >= CCF_VALUE_HEADER_BYTES);
	memcpy(bytes, CCF_VALUE_MAGIC, MAGIC_BYTES);
	bytes[MAGIC_BYTES] = version_for(ccf_read_number(&body, CCF_VALUE_ALL_FLAGS));
	ccf_store64(bytes + CCF_VALUE_CHECKSUM_OFFSET, checksum(bytes, size));
}

static CcfSlice
read_name(CcfReader *in)
{
	CcfSlice name = ccf_read_raw(in, ccf_read_number(in, CCF_MAX_NAME_BYTES));

	in->failed |= memchr(name.data, '\0', name.size) != NULL;
	return name;
}

static void
read_column(CcfReader *in, CcfImageColumn *column)
{
	column->name = read_name(in);
	column->type_schema = read_name(in);
	column->type_name = read_name(in);
	column->collation_schema = read_name(in);
	column->collation_name = read_name(in);
	column->hash_kind = ccf_read_number(in, UINT8_MAX);
	column->hash_digest = ccf_read_number(in, UINT32_MAX);
	column->last_label = ccf_read_number(in, UINT32_MAX);
	column->surroundings_digest = ccf_read_number(in, UINT32_MAX);
	column->namesake = (CcfNamesake){.typmod = -1};
}

static void
read_namesake(CcfReader *in, CcfNamesake *namesake)
{
	namesake->kinship = ccf_read_number(in, CCF_KIN_UNRELATED);
	namesake->spelling = ccf_read_number(in, CCF_SPELT_AS_TIME);
	namesake->typmod = (int32_t) ccf_read_number(in, INT32_MAX) - 1;
}

static bool
read_signatures(CcfReader *in, CcfPart *part, CcfAllocator allocate)
{
	CcfSlice data;

	part->count = ccf_read_number(in, CCF_MIN(part->universe, UINT32_MAX));
	if (part->count == 0)
		return false;
	part->list = ccf_siglist_shape(part->universe, part->count);
	data = ccf_read_raw(in, part->list.bytes);
	return !in->failed &&
		   ccf_siglist_open(&part->list, data.data,
							allocate(part->list.nmarks * sizeof(uint32_t)));
}

static bool
read_layout(CcfReader *in, CcfPart *part, int nattrs)
{
	uint8_t code_bits[CCF_MAX_ATTRS];
	CcfParams params;
	uint32_t bytes;

	params.variant = ccf_read_number(in, UINT8_MAX);
	params.key_bits = ccf_read_number(in, UINT8_MAX);
	params.bloom_bits = ccf_read_number(in, UINT8_MAX);
	params.bloom_hashes = ccf_read_number(in, UINT8_MAX);
	params.bucket_size = ccf_read_number(in, UINT8_MAX);
	params.max_dupes = ccf_read_number(in, UINT8_MAX);
	params.max_chain = ccf_read_number(in, UINT16_MAX);
	bytes = ccf_read_number(in, CCF_MAX_TILE_BYTES);
	for (int attr = 0; attr < nattrs; attr++)
	{
		code_bits[attr] = ccf_read_number(in, UINT8_MAX);
		part->codecs[attr] = ccf_read_bytes(in);
	}
	return !in->failed &&
		   ccf_layout_init(&part->layout, &params, nattrs, code_bits, bytes) &&
		   part->layout.bytes == bytes;
}

static bool
read_tiles(CcfReader *in, CcfPart *part, int nattrs, CcfAllocator allocate)
{
	CcfSlice tiles;

	if (!read_layout(in, part, nattrs))
		return false;
	tiles = ccf_read_bytes(in);
	if (tiles.size == 0 || tiles.size % (8 + part->layout.bytes) != 0)
		return false;

	part->tiles = tiles.data;
	part->ntiles = tiles.size / (8 + part->layout.bytes);
	part->count = (uint64_t) part->ntiles * part->layout.nslots;
	part->firsts = allocate(part->ntiles * sizeof(uint64_t));
	for (uint32_t i = 0; i < part->ntiles; i++)
	{
		part->firsts[i] = ccf_load64(ccf_part_tile(part, i) - 8);
		if (part->firsts[i] >= part->universe ||
			(i > 0 && part->firsts[i] <= part->firsts[i - 1]))
			return false;
	}
	return true;
}

static bool
read_part(CcfReader *in, CcfPart *part, int nattrs, CcfAllocator allocate)
{
	memset(part, 0, sizeof(*part));
	part->kind = ccf_read_number(in, CCF_PART_TILES);
	part->universe = ccf_read_number(in, CCF_MAX_UNIVERSE);
	return part->kind == CCF_PART_SIGNATURES ? read_signatures(in, part, allocate) :
											   read_tiles(in, part, nattrs, allocate);
}

static bool
read_body(CcfReader *in, CcfImage *image, CcfAllocator allocate)
{
	image->flags = ccf_read_number(in, CCF_VALUE_ALL_FLAGS);
	image->nparts = ccf_read_number(in, CCF_MAX_PARTS);
	image->variant = ccf_read_number(in, CCF_NUM_VARIANTS - 1);
	image->encoding = read_name(in);
	image->nkeys = ccf_read_number(in, CCF_MAX_VALUE_COLUMNS);
	if (image->nkeys == 0 || image->version != version_for(image->flags))
		return false;
	image->nattrs = ccf_read_number(in, CCF_MAX_VALUE_COLUMNS - image->nkeys);
	for (int i = 0; i < image->nkeys + image->nattrs; i++)
		read_column(in, &image->columns[i]);
	if (image->flags & CCF_VALUE_NAMESAKES)
	{
		for (int i = 0; i < image->nkeys + image->nattrs; i++)
			read_namesake(in, &image->columns[i].namesake);
	}
	image->key_typmod = -1;
	if (image->flags & CCF_VALUE_LENIENT)
		image->key_typmod += (int32_t) ccf_read_number(in, INT32_MAX);
	if (in->failed)
		return false;

	image->parts = allocate(image->nparts * sizeof(CcfPart));
	for (int i = 0; i < image->nparts; i++)
	{
		if (!read_part(in, &image->parts[i], image->nattrs, allocate))
			return false;
	}
	return in->rest.size == 0;
}

CcfDecodeResult
ccf_image_decode(CcfImage *image, CcfSlice bytes, CcfAllocator allocate)
{
	CcfReader in = {bytes, false};

	if (bytes.size > CCF_MAX_VALUE_SIZE)
		return CCF_DECODE_TOO_LARGE;
	if (bytes.size < CCF_VALUE_HEADER_BYTES ||
		memcmp(bytes.data, CCF_VALUE_MAGIC, MAGIC_BYTES) != 0)
		return CCF_DECODE_NOT_CCF;
	image->version = bytes.data[MAGIC_BYTES];
	if (image->version < 1 || image->version > CCF_VALUE_NEWEST_VERSION)
		return CCF_DECODE_VERSION;
	if (ccf_load64(bytes.data + CCF_VALUE_CHECKSUM_OFFSET) !=
		checksum(bytes.data, bytes.size))
		return CCF_DECODE_CHECKSUM;

	ccf_read_raw(&in, CCF_VALUE_HEADER_BYTES);
	return read_body(&in, image, allocate) ? CCF_DECODE_OK : CCF_DECODE_MALFORMED;
}

bool
ccf_part_lookup(const CcfPart *part, uint64_t hash, const CcfQuery *query)
{
	uint64_t signature = ccf_signature(hash, part->universe);
	uint32_t tileno;
	uint32_t local;

	if (part->kind == CCF_PART_SIGNATURES)
		return ccf_siglist_has(&part->list, signature);
	return ccf_find_tile(&part->layout, part->firsts, part->ntiles, signature, &tileno,
						 &local) &&
		   ccf_tile_lookup(&part->layout, ccf_part_tile(part, tileno), local, query);
}
