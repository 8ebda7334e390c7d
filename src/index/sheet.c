/*
 * sheet.c
 *		One page of a delta's rows.
 */
#include "postgres.h"

#include "lib/qunique.h"

#include "filter/hash.h"
#include "index/sheet.h"

#define TAG_SHIFT (64 - CCF_ROUTE_BITS)
#define KEY 0
#define FIRST_LANE CCF_LANE(0)

#define LEAST_KEY_WIDTH 4
#define MAX_DOUBLINGS 3

/* A sheet that is being read. */
typedef struct Sheet
{
	const CcfSheetLayout *layout;
	const CcfSheetShape *shape;
	const uint8 *tags;
	const uint8 *records;
	int count;
} Sheet;

static inline int
compare_keys(const void *a, const void *b)
{
	return (*(const uint64 *) a > *(const uint64 *) b) -
		   (*(const uint64 *) a < *(const uint64 *) b);
}

#define ST_SORT sort_keys
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) compare_keys(a, b)
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static inline int64
greatest_of(int width)
{
	return PG_INT64_MAX >> (64 - BITS_PER_BYTE * width);
}

/* "shape" may be the widest, whose fields so far have only "width" and "whole". */
static void
make_shape(const CcfSheetLayout *layout, const uint8 *doublings, CcfSheetShape *shape)
{
	memmove(shape->doublings, doublings, sizeof(shape->doublings));
	shape->record_bytes = 0;
	for (int i = 0; i < layout->nfields; i++)
	{
		CcfField field = layout->widest.fields[i];
		int least = i == KEY ? LEAST_KEY_WIDTH : 1;

		if (i == KEY || field.whole)
			field.width = Min(field.width, least << Min(doublings[i], MAX_DOUBLINGS));
		field.offset = shape->record_bytes;

		/* The least value of all is -infinity, so these take the next two. */
		field.any = field.whole ? -greatest_of(field.width) : CCF_CODE_ANY;
		field.null = field.whole ? field.any + 1 : CCF_CODE_NULL;
		shape->fields[i] = field;
		shape->record_bytes += field.width;
	}
	shape->nslots =
		(int) (CCF_PAGE_CAPACITY - sizeof(CcfSheetHeader)) / (1 + shape->record_bytes);
	Assert(shape->nslots > 1 && shape->nslots <= CCF_MAX_SHEET_SLOTS);
}

void
ccf_sheet_layout(CcfSheetLayout *layout, const CcfSchema *schema)
{
	CcfSheetShape *widest = &layout->widest;

	layout->integer_key = ccf_has_integer_key(schema);
	layout->nfields = FIRST_LANE + schema->nattrs;
	widest->fields[KEY] = (CcfField){
		.width = layout->integer_key ? schema->keys[0].typlen : sizeof(uint32)};
	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		const CcfColumn *column = &schema->attrs[attr];

		if (ccf_key_is_linear(column->hasher.kind))
			widest->fields[FIRST_LANE + attr] =
				(CcfField){.width = column->typlen, .whole = true};
		else
			widest->fields[FIRST_LANE + attr] =
				(CcfField){.width = column->max_bits <= BITS_PER_BYTE ? 1 : 2};
	}
	memset(widest->doublings, MAX_DOUBLINGS, sizeof(widest->doublings));
	make_shape(layout, widest->doublings, widest);
	layout->last = *widest;
	layout->key_capacity =
		Min(Min(schema->params.max_dupes * schema->params.max_chain, CCF_MAX_KEY_ENTRIES),
			widest->nslots);
}

static inline const CcfSheetShape *
shape_of(CcfSheetLayout *layout, const uint8 *contents)
{
	const uint8 *doublings = ((const CcfSheetHeader *) contents)->doublings;

	if (memcmp(doublings, layout->last.doublings, sizeof(layout->last.doublings)) != 0)
		make_shape(layout, doublings, &layout->last);
	return &layout->last;
}

/* Valid until a sheet of another shape is opened. */
static inline Sheet
open_sheet(CcfSheetLayout *layout, const uint8 *contents)
{
	Sheet sheet = {layout, shape_of(layout, contents), contents + sizeof(CcfSheetHeader)};

	sheet.records = sheet.tags + sheet.shape->nslots;
	sheet.count = (int) strnlen((const char *) sheet.tags, sheet.shape->nslots);
	return sheet;
}

/* Integers are little-endian, so that the high bytes of a small one need no WAL. */
static inline int64
load_integer(const uint8 *bytes, int width)
{
	if (width == 4)
		return (int32) ccf_load32(bytes);
	if (width == 8)
		return (int64) ccf_load64(bytes);
	return width == 2 ? (int16) (bytes[0] | bytes[1] << 8) : (int8) bytes[0];
}

static inline const uint8 *
record_at(const Sheet *sheet, int slot)
{
	return sheet->records + (Size) slot * sheet->shape->record_bytes;
}

static inline int64
load_key(const Sheet *sheet, int slot)
{
	return load_integer(record_at(sheet, slot), sheet->shape->fields[KEY].width);
}

/* As it is stored.  Codes have no sign. */
static inline int64
load_stored(const CcfField *lane, const uint8 *record)
{
	int64 value = load_integer(record + lane->offset, lane->width);

	return lane->whole ? value : value & (lane->width == 1 ? 0xFF : 0xFFFF);
}

/* As a CcfRecord has it. */
static inline int64
load_lane(const Sheet *sheet, int slot, int field)
{
	const CcfField *lane = &sheet->shape->fields[field];
	int64 value = load_stored(lane, record_at(sheet, slot));

	if (value == lane->any || value == lane->null)
		return value - lane->any + sheet->layout->widest.fields[field].any;
	return value;
}

static void
pack_record(const CcfSheetLayout *layout, const CcfSheetShape *shape,
			const CcfRecord *record, uint8 *bytes)
{
	for (int i = 0; i < layout->nfields; i++)
	{
		const CcfField *widest = &layout->widest.fields[i];
		const CcfField *field = &shape->fields[i];
		int64 value = record->fields[i];

		if (widest->whole && (value == widest->any || value == widest->null))
			value = value - widest->any + field->any;
		for (int byte = 0; byte < field->width; byte++)
			*bytes++ = (uint8) ((uint64) value >> (BITS_PER_BYTE * byte));
	}
}

/* Moves to the next slot that has a route's tag, if there is one. */
static inline bool
next_tagged(const Sheet *sheet, uint64 route, int *slot)
{
	const uint8 *found = memchr(sheet->tags + *slot + 1, (uint8) (route >> TAG_SHIFT),
								sheet->count - *slot - 1);

	if (found != NULL)
		*slot = (int) (found - sheet->tags);
	return found != NULL;
}

/* All of an integer's hash, or else the route. */
static inline uint64
slot_hash(const Sheet *sheet, int slot)
{
	if (sheet->layout->integer_key)
		return ccf_hash_int(load_key(sheet, slot));
	return (uint64) load_key(sheet, slot) << 32 | (uint64) sheet->tags[slot] << TAG_SHIFT;
}

static uint64
read_record(const Sheet *sheet, int slot, CcfRecord *record)
{
	uint64 hash = slot_hash(sheet, slot);

	record->route = ccf_route(hash);
	record->fields[KEY] = load_key(sheet, slot);
	for (int i = FIRST_LANE; i < sheet->layout->nfields; i++)
		record->fields[i] = load_lane(sheet, slot, i);
	return hash;
}

uint64
ccf_sheet_read(CcfSheetLayout *layout, const uint8 *contents, int slot, CcfRecord *record)
{
	const CcfSheetShape *shape = shape_of(layout, contents);
	const uint8 *tags = contents + sizeof(CcfSheetHeader);
	Sheet sheet = {layout, shape, tags, tags + shape->nslots, slot + 1};

	return read_record(&sheet, slot, record);
}

void
ccf_sheet_record(CcfSheetLayout *layout, CcfCodec *const *codecs, int nkeys,
				 const Datum *values, const bool *isnull, uint64 hash, CcfRecord *record)
{
	const CcfField *fields = layout->widest.fields;

	record->route = ccf_route(hash);
	record->fields[KEY] = layout->integer_key ?
							  ccf_datum_integer(values[0], fields[KEY].width) :
							  (int32) (hash >> 32);
	for (int i = FIRST_LANE; i < layout->nfields; i++)
	{
		int attr = i - FIRST_LANE;
		int64 *value = &record->fields[i];

		if (isnull[nkeys + attr])
			*value = fields[i].null;
		else if (!fields[i].whole)
			*value = ccf_codec_encode(codecs[attr], values[nkeys + attr], false);
		else
		{
			*value = ccf_datum_integer(values[nkeys + attr], fields[i].width);
			if (*value == fields[i].null)
				*value = fields[i].any;
		}
	}
}

int
ccf_sheet_count(CcfSheetLayout *layout, const uint8 *contents)
{
	return open_sheet(layout, contents).count;
}

int
ccf_sheet_slots(CcfSheetLayout *layout, const uint8 *contents)
{
	return shape_of(layout, contents)->nslots;
}

int
ccf_sheet_exit(const uint8 *contents, uint64 route)
{
	const CcfSheetHeader *header = (const CcfSheetHeader *) contents;
	uint32 shared = route == header->first ? 64 : __builtin_clzll(route ^ header->first);

	return shared < Min(header->depth, CCF_ROUTE_BITS) ? (int) shared : -1;
}

/* Whether a slot passes every probe that the record would. */
static inline bool
slot_covers(const Sheet *sheet, int slot, const CcfRecord *record)
{
	if (load_key(sheet, slot) != record->fields[KEY])
		return false;
	for (int i = FIRST_LANE; i < sheet->layout->nfields; i++)
	{
		int64 value = load_lane(sheet, slot, i);

		if (value != record->fields[i] && value != sheet->layout->widest.fields[i].any)
			return false;
	}
	return true;
}

/* Lists the slots of a route.  Returns how many. */
static int
find_route(const Sheet *sheet, uint64 route, uint16 *slots)
{
	int found = 0;

	for (int slot = -1; next_tagged(sheet, route, &slot);)
	{
		if (ccf_route(slot_hash(sheet, slot)) == route)
			slots[found++] = slot;
	}
	return found;
}

static inline bool
field_holds(const CcfField *field, const CcfField *widest, int64 value)
{
	int64 greatest = greatest_of(field->width);

	if (field->width == widest->width)
		return true;
	if (!field->whole)
		return value >= -greatest && value <= greatest;
	return (value > field->null && value <= greatest) || value == widest->any ||
		   value == widest->null;
}

static inline int
first_too_narrow(const CcfSheetLayout *layout, const CcfSheetShape *shape,
				 const CcfRecord *record)
{
	int i = 0;

	while (i < layout->nfields &&
		   field_holds(&shape->fields[i], &layout->widest.fields[i], record->fields[i]))
		i++;
	return i;
}

/* The narrowest shape that holds a sheet's records, and one more. */
static void
widen_shape(const Sheet *sheet, const CcfRecord *record, CcfSheetShape *shape)
{
	int narrow;

	*shape = *sheet->shape;
	while ((narrow = first_too_narrow(sheet->layout, shape, record)) <
		   sheet->layout->nfields)
	{
		shape->doublings[narrow]++;
		make_shape(sheet->layout, shape->doublings, shape);
	}
}

static pg_noinline bool
has_full_route(const Sheet *sheet, uint64 route)
{
	uint16 slots[CCF_MAX_SHEET_SLOTS];

	return find_route(sheet, route, slots) >= sheet->layout->key_capacity;
}

CcfSheetVerdict
ccf_sheet_examine(CcfSheetLayout *layout, const uint8 *contents, const CcfRecord *record,
				  bool may_blur, int *slot)
{
	Sheet sheet = open_sheet(layout, contents);
	CcfSheetShape wider;
	int tagged = 0;

	for (int other = -1; next_tagged(&sheet, record->route, &other);)
	{
		if (slot_covers(&sheet, other, record))
			return CCF_SHEET_COVERS;
		tagged++;
	}
	*slot = sheet.count;
	if (may_blur && tagged >= layout->key_capacity &&
		has_full_route(&sheet, record->route))
		return CCF_SHEET_MUST_BLUR;
	if (first_too_narrow(layout, sheet.shape, record) == layout->nfields)
		return sheet.count < sheet.shape->nslots ? CCF_SHEET_HAS_ROOM :
												   CCF_SHEET_MUST_SPLIT;
	widen_shape(&sheet, record, &wider);
	return sheet.count < wider.nslots ? CCF_SHEET_MUST_WIDEN : CCF_SHEET_MUST_SPLIT;
}

void
ccf_sheet_append(CcfSheetLayout *layout, CcfChange *change, int slot,
				 const CcfRecord *record)
{
	const CcfSheetShape *shape = shape_of(layout, change->page + CCF_PAGE_START);
	Size tags = CCF_PAGE_START + sizeof(CcfSheetHeader);
	uint8 tag = (uint8) (record->route >> TAG_SHIFT);
	uint8 bytes[sizeof(record->fields)];

	Assert(slot < shape->nslots && tag != 0);
	pack_record(layout, shape, record, bytes);
	ccf_change_bytes(change, tags + slot, &tag, 1);
	ccf_change_bytes(change, tags + shape->nslots + (Size) slot * shape->record_bytes,
					 bytes, shape->record_bytes);
}

/* Starts an empty sheet with the header of another, and a shape. */
static CcfSheetHeader *
start_image(CcfSheetImage *image, const uint8 *model, const CcfSheetShape *shape)
{
	CcfSheetHeader *header = (CcfSheetHeader *) image->page.data;

	image->size = sizeof(CcfSheetHeader) + shape->nslots;
	memset(header, 0, image->size);
	memcpy(header, model, sizeof(CcfSheetHeader));
	memcpy(header->doublings, shape->doublings, sizeof(header->doublings));
	return header;
}

/* Returns where the record goes. */
static uint8 *
add_to_image(CcfSheetImage *image, const CcfSheetShape *shape, uint8 tag)
{
	Size slot =
		(image->size - sizeof(CcfSheetHeader) - shape->nslots) / shape->record_bytes;

	Assert(slot < (Size) shape->nslots);
	image->page.data[sizeof(CcfSheetHeader) + slot] = (char) tag;
	image->size += shape->record_bytes;
	return (uint8 *) image->page.data + image->size - shape->record_bytes;
}

static void
copy_to_image(CcfSheetImage *image, const Sheet *sheet, int slot)
{
	memcpy(add_to_image(image, sheet->shape, sheet->tags[slot]), record_at(sheet, slot),
		   sheet->shape->record_bytes);
}

void
ccf_sheet_widen(CcfSheetLayout *layout, const uint8 *contents, const CcfRecord *record,
				CcfSheetImage *image)
{
	Sheet sheet = open_sheet(layout, contents);
	CcfSheetShape wider;

	widen_shape(&sheet, record, &wider);
	(void) start_image(image, contents, &wider);
	for (int slot = 0; slot < sheet.count; slot++)
	{
		CcfRecord old;

		(void) read_record(&sheet, slot, &old);
		pack_record(layout, &wider, &old, add_to_image(image, &wider, sheet.tags[slot]));
	}
}

void
ccf_sheet_split(CcfSheetLayout *layout, const uint8 *contents, uint32 child,
				CcfSheetImage *low, CcfSheetImage *high)
{
	Sheet sheet = open_sheet(layout, contents);
	CcfSheetHeader *parent = start_image(low, contents, sheet.shape);
	CcfSheetHeader *split_off = start_image(high, contents, sheet.shape);
	uint64 bit;

	Assert(parent->depth < CCF_ROUTE_BITS);
	bit = UINT64CONST(1) << (63 - parent->depth);
	parent->children[parent->depth++] = child;
	memset(split_off->children, 0, sizeof(split_off->children));
	split_off->first |= bit;
	split_off->depth++;
	for (int slot = 0; slot < sheet.count; slot++)
		copy_to_image(ccf_route(slot_hash(&sheet, slot)) & bit ? high : low, &sheet,
					  slot);
}

int
ccf_sort_keys(uint64 *keys, int count)
{
	sort_keys(keys, count);
	return (int) qunique(keys, count, sizeof(uint64), compare_keys);
}

/* KEY if all the records pass any predicate already. */
static int
most_varied_lane(const Sheet *sheet, const uint16 *slots, int count)
{
	uint64 values[CCF_MAX_SHEET_SLOTS];
	int best = KEY;
	int most = 0;

	for (int field = FIRST_LANE; field < sheet->layout->nfields; field++)
	{
		int distinct = 0;

		for (int i = 0; i < count; i++)
		{
			int64 value = load_lane(sheet, slots[i], field);

			if (value != sheet->layout->widest.fields[field].any)
				values[distinct++] = value;
		}
		distinct = ccf_sort_keys(values, distinct);
		if (distinct > most)
		{
			most = distinct;
			best = field;
		}
	}
	return best;
}

bool
ccf_sheet_blur(CcfSheetLayout *layout, const uint8 *contents, uint64 route,
			   CcfSheetImage *image)
{
	Sheet sheet = open_sheet(layout, contents);
	uint16 slots[CCF_MAX_SHEET_SLOTS];
	int nblurred = find_route(&sheet, route, slots);
	int lane = most_varied_lane(&sheet, slots, nblurred);

	if (lane == KEY)
		return false;
	(void) start_image(image, contents, sheet.shape);
	for (int slot = 0, next = 0; slot < sheet.count; slot++)
	{
		if (next < nblurred && slots[next] == slot)
			next++;
		else
			copy_to_image(image, &sheet, slot);
	}
	for (int i = 0; i < nblurred; i++)
	{
		CcfRecord record;
		int slot;

		(void) read_record(&sheet, slots[i], &record);
		record.fields[lane] = layout->widest.fields[lane].any;
		if (ccf_sheet_examine(layout, (const uint8 *) image->page.data, &record, false,
							  &slot) != CCF_SHEET_COVERS)
			pack_record(layout, sheet.shape, &record,
						add_to_image(image, sheet.shape, sheet.tags[slots[i]]));
	}
	return true;
}

static inline bool
term_passes(const CcfSheetTerm *term, const CcfField *lane, const uint8 *record)
{
	int64 value = load_stored(lane, record);

	if (!lane->whole)
		return ccf_codeset_has(term->codes, value);
	if (unlikely(value == lane->any || value == lane->null))
		return value == lane->any || term->words.has_null;
	return ccf_words_have(&term->words, value);
}

bool
ccf_sheet_lookup(CcfSheetLayout *layout, const uint8 *contents, uint64 hash,
				 const CcfSheetQuery *query)
{
	Sheet sheet = open_sheet(layout, contents);
	uint64 route = ccf_route(hash);

	for (int slot = -1; next_tagged(&sheet, route, &slot);)
	{
		bool passes = slot_hash(&sheet, slot) == (layout->integer_key ? hash : route);

		for (int i = 0; i < query->nterms && passes; i++)
			passes =
				term_passes(&query->terms[i], &sheet.shape->fields[query->terms[i].field],
							record_at(&sheet, slot));
		if (passes)
			return true;
	}
	return false;
}

/* Keeps the records that pass.  Inlined for each width, so that the loop is tight. */
static pg_attribute_always_inline int
apply_term(CcfSheetTerm term, CcfField lane, int width, const uint8 *records,
		   uint16 *offsets, int count)
{
	int kept = 0;

	lane.width = width;
	for (int i = 0; i < count; i++)
	{
		offsets[kept] = offsets[i];
		kept += term_passes(&term, &lane, records + offsets[i]);
	}
	return kept;
}

int
ccf_sheet_select(CcfSheetLayout *layout, const uint8 *contents,
				 const CcfSheetQuery *query, uint64 *keys)
{
	Sheet sheet = open_sheet(layout, contents);
	int key_width = sheet.shape->fields[KEY].width;
	int shift = layout->integer_key ? 0 : 32;
	uint16 offsets[CCF_MAX_SHEET_SLOTS];
	int count = sheet.count;

	for (int slot = 0; slot < count; slot++)
		offsets[slot] = slot * sheet.shape->record_bytes;
	for (int i = 0; i < query->nterms; i++)
	{
		CcfSheetTerm term = query->terms[i];
		CcfField lane = sheet.shape->fields[term.field];

		if (lane.width == 1)
			count = apply_term(term, lane, 1, sheet.records, offsets, count);
		else if (lane.width == 2)
			count = apply_term(term, lane, 2, sheet.records, offsets, count);
		else if (lane.width == 4)
			count = apply_term(term, lane, 4, sheet.records, offsets, count);
		else
			count = apply_term(term, lane, 8, sheet.records, offsets, count);
	}
	for (int i = 0; i < count; i++)
		keys[i] = (uint64) load_integer(sheet.records + offsets[i], key_width) << shift;
	return count;
}
