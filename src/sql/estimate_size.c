/*
 * estimate_size.c
 *		ccf_estimate: predicting the size of an index before it is built.
 *
 * The size depends on how many distinct rows each key has, which no sample of
 * rows or pages can tell once the keys are skewed.  So the sample is of keys:
 * one pass keeps all the rows of those whose hash is below a threshold, which
 * halves whenever the sample outgrows its memory.  Packing these keys as a build
 * would gives their entries and pages, which then scale to the whole.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "access/xlog.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "filter/hash.h"
#include "filter/pack.h"
#include "index/ranges.h"
#include "index/sample.h"
#include "index/segment.h"
#include "index/upkeep.h"
#include "sql/index_access.h"
#include "sql/estimate_size.h"
#include "sql/preds.h"

/* Enough for an error of a few percent, even if every key has a full chain. */
#define MAX_MEMBERS 200000

/* A sampled key, or one of its distinct vectors of codes. */
typedef struct Member
{
	uint64 id;
	uint64 key;
	uint32 nvectors; /* of a key */
	char status;
} Member;

#define SH_PREFIX members
#define SH_ELEMENT_TYPE Member
#define SH_KEY_TYPE uint64
#define SH_KEY id
#define SH_HASH_KEY(table, id) ((uint32) (id))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

typedef struct KeySample
{
	CcfSchema schema;
	CcfCodec **codecs;
	members_hash *members;
	uint32 max_members;
	int halvings; /* a key is sampled if its hash has this many leading zeroes */
} KeySample;

static bool
is_sampled(const KeySample *sample, uint64 key)
{
	return key <= PG_UINT64_MAX >> sample->halvings;
}

static void
halve_sample(KeySample *sample)
{
	members_iterator iterator;
	Member *member;

	sample->halvings++;
	members_start_iterate(sample->members, &iterator);
	while ((member = members_iterate(sample->members, &iterator)) != NULL)
	{
		if (!is_sampled(sample, member->key))
			members_delete_item(sample->members, member);
	}
}

/* An upper bound on the entries of one key; further rows add none. */
static uint32
most_entries(const CcfParams *params)
{
	return params->variant == CCF_CHAINED ?
			   Min(params->max_dupes * params->max_chain, CCF_MAX_KEY_ENTRIES) :
			   2 * params->bucket_size;
}

static void
sample_row(KeySample *sample, uint64 key, const CcfHeapScan *scan)
{
	const CcfSchema *schema = &sample->schema;
	uint16 codes[CCF_MAX_ATTRS];
	Member *member;
	bool found;

	Assert(is_sampled(sample, key));
	member = members_insert(sample->members, key, &found);
	if (!found)
	{
		member->key = key;
		member->nvectors = schema->nattrs == 0;
	}
	if (schema->nattrs == 0 || member->nvectors > most_entries(&schema->params))
		return;

	for (int attr = 0; attr < schema->nattrs; attr++)
		codes[attr] =
			ccf_codec_learn(sample->codecs[attr], scan->values[schema->nkeys + attr],
							scan->isnull[schema->nkeys + attr]);
	member = members_insert(
		sample->members,
		ccf_hash_combine(key, ccf_hash_bytes(codes, schema->nattrs * sizeof(uint16))),
		&found);
	if (!found)
	{
		member->key = key;
		member->nvectors = 0;
		members_lookup(sample->members, key)->nvectors++;
	}
}

static void
sample_keys(KeySample *sample, CcfHeapScan *scan)
{
	MemoryContext caller = CurrentMemoryContext;

	/* A hash table can be less than half full, and is copied when it grows. */
	sample->max_members =
		Min(MAX_MEMBERS, (Size) maintenance_work_mem * 1024 / sizeof(Member) / 4);
	sample->members = members_create(caller, 1024, NULL);

	for (BlockNumber block = 0; block < scan->nblocks; block++)
	{
		ccf_heap_scan_page(scan, block, MaxHeapTuplesPerPage);
		while (ccf_heap_scan_next(scan))
		{
			uint64 key;

			MemoryContextSwitchTo(scan->row_context);
			if (ccf_hash_key(sample->schema.keys, sample->schema.nkeys, scan->values,
							 scan->isnull, &key) &&
				is_sampled(sample, key))
				sample_row(sample, key, scan);
			MemoryContextSwitchTo(caller);
		}
		while (sample->members->members > sample->max_members)
			halve_sample(sample);
	}
}

static int
compare_keys(const void *left, const void *right)
{
	uint64 a = ((const Member *) left)->key;
	uint64 b = ((const Member *) right)->key;

	return (a > b) - (a < b);
}

typedef struct Packed
{
	double keys;
	double entries;
	double tiles;
} Packed;

static void
count_tile(void *arg, const CcfPackedTile *tile)
{
	Packed *packed = arg;

	packed->keys += tile->keys;
	packed->entries += tile->entries;
	packed->tiles++;
}

/* How full a tile gets depends on how many rows its keys have, not on which. */
static Packed
pack_sample(const KeySample *sample, const CcfLayout *layout)
{
	Member *keys = palloc(sample->members->members * sizeof(Member));
	uint16 codes[CCF_MAX_ATTRS] = {0};
	members_iterator iterator;
	CcfDemand demand = {0};
	Packed packed = {0};
	CcfPacker *packer;
	Member *member;
	int nkeys = 0;

	members_start_iterate(sample->members, &iterator);
	while ((member = members_iterate(sample->members, &iterator)) != NULL)
	{
		if (member->nvectors == 0)
			continue;
		keys[nkeys++] = *member;
		ccf_demand_add(&demand, layout, member->nvectors, 1);
	}
	qsort(keys, nkeys, sizeof(Member), compare_keys);

	packer = ccf_packer_init(palloc(ccf_packer_size(layout)), layout,
							 ccf_choose_universe(layout, &demand), count_tile, &packed);
	for (int i = 0; i < nkeys; i++)
	{
		for (uint32 n = 0; n < keys[i].nvectors; n++)
			ccf_packer_add(packer, keys[i].key << sample->halvings, codes);
	}
	ccf_packer_finish(packer);
	return packed;
}

static AttrNumber
find_column(Relation table, const char *name)
{
	AttrNumber attnum = get_attnum(RelationGetRelid(table), name);

	if (attnum <= 0)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
						errmsg("column \"%s\" of relation \"%s\" does not exist", name,
							   RelationGetRelationName(table))));
	if (ccf_column_is_virtual(RelationGetDescr(table), attnum))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("virtual generated column \"%s\" cannot be indexed", name)));
	return attnum;
}

/* Fills in the schema and the IndexInfo of the hypothetical index. */
static IndexInfo *
imagine_index(Relation heap, List *columns, const CcfOptions *options, CcfSchema *schema)
{
	IndexInfo *info = makeNode(IndexInfo);
	CcfColumn *described = palloc(list_length(columns) * sizeof(CcfColumn));

	*schema = (CcfSchema){
		options->params, options->nkeys, list_length(columns) - options->nkeys,
		palloc(options->nkeys * sizeof(CcfHasher)), described + options->nkeys};
	info->ii_NumIndexAttrs = info->ii_NumIndexKeyAttrs = list_length(columns);
	for (int i = 0; i < list_length(columns); i++)
	{
		AttrNumber attnum = find_column(heap, strVal(list_nth(columns, i)));
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(heap), attnum - 1);
		int attr = i - schema->nkeys;

		info->ii_IndexAttrNumbers[i] = attnum;
		ccf_column_init(&described[i], NameStr(column->attname), column->atttypid,
						column->attcollation,
						attr < 0 ? CCF_ENCODING_AUTO : options->encodings[attr],
						attr < 0 ? CCF_DEFAULT_ATTR_BITS : options->max_bits[attr]);
		if (attr < 0)
			schema->keys[i] = described[i].hasher;
	}
	return info;
}

static void
add_heap(CcfIndexSize *estimate, Relation heap, List *columns, const CcfOptions *options)
{
	KeySample sample = {0};
	CcfHeapScan *scan = ccf_heap_scan_begin(
		heap, imagine_index(heap, columns, options, &sample.schema), GetActiveSnapshot());
	CcfSample rows =
		ccf_sample_heap(scan, &sample.schema, (Size) maintenance_work_mem * 1024);
	double pages = 1;
	StringInfoData directory;
	CcfLayout layout;
	Packed packed;
	double scale;

	sample.codecs = rows.codecs;
	sample_keys(&sample, scan);
	ccf_directory_init(&directory, &layout, &sample.schema, sample.codecs);
	packed = pack_sample(&sample, &layout);
	scale = ldexp(1, sample.halvings);

	if (packed.tiles > 0)
	{
		/* The last tile is half empty, in the sample and in the whole. */
		double tiles = ceil((packed.tiles - 0.5) * scale);

		pages += tiles + ccf_directory_pages(directory.len + tiles * sizeof(uint64) +
											 sizeof(CcfRun));
		pages += scan->nblocks >= CCF_SMALL_HEAP_PAGES;
	}
	if (rows.clustered)
		pages += ccf_ranges_size(scan->nblocks);
	ccf_heap_scan_end(scan);

	estimate->keys += packed.keys * scale;
	estimate->entries += packed.entries * scale;
	estimate->bytes += pages * BLCKSZ;
}

static void
check_readable(Relation table, List *columns)
{
	Oid relid = RelationGetRelid(table);
	char relkind = table->rd_rel->relkind;
	const char *name = RelationGetRelationName(table);
	ListCell *cell;

	if (relkind != RELKIND_RELATION && relkind != RELKIND_MATVIEW &&
		relkind != RELKIND_PARTITIONED_TABLE)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("relation \"%s\" cannot have a ccf index", name),
						errdetail_relkind_not_supported(relkind)));
	foreach(cell, columns)
	{
		if (!ccf_may_read_column(relid, find_column(table, strVal(lfirst(cell)))))
			aclcheck_error(ACLCHECK_NO_PRIV, get_relkind_objtype(relkind), name);
	}
	if (check_enable_rls(relid, InvalidOid, true) == RLS_ENABLED)
		ereport(
			ERROR,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("permission denied for table %s", name),
			 errdetail("An estimate would count rows that row-level security hides.")));
}

CcfIndexSize
ccf_estimate_index(Oid relid, List *columns, const CcfOptions *options)
{
	Relation table = table_open(relid, AccessShareLock);
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "ccf estimate",
												  ALLOCSET_DEFAULT_SIZES);
	CcfIndexSize estimate = {0};
	List *members;
	ListCell *cell;

	check_readable(table, columns);
	members = table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ?
				  find_all_inheritors(relid, AccessShareLock, NULL) :
				  list_make1_oid(relid);
	foreach(cell, members)
	{
		Relation heap = table_open(lfirst_oid(cell), NoLock);
		MemoryContext caller = MemoryContextSwitchTo(context);

		if (RELATION_IS_OTHER_TEMP(heap) ||
			(!RelationIsPermanent(heap) && RecoveryInProgress()))
			ereport(ERROR,
					(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					 errmsg("cannot access temporary or unlogged table \"%s\" from here",
							RelationGetRelationName(heap))));
		if (RELKIND_HAS_STORAGE(heap->rd_rel->relkind))
			add_heap(&estimate, heap, columns, options);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(context);
		table_close(heap, NoLock);
	}
	MemoryContextDelete(context);
	table_close(table, NoLock);
	return estimate;
}

static List *
parse_columns(ArrayType *array)
{
	List *columns = NIL;
	Datum *names;
	bool *nulls;
	int count;

	deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &names, &nulls, &count);
	if (count < 1 || count > INDEX_MAX_KEYS || array_contains_nulls(array))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("columns must be between 1 and %d names, none of them null",
						INDEX_MAX_KEYS)));
	for (int i = 0; i < count; i++)
		columns = lappend(columns, makeString(TextDatumGetCString(names[i])));
	return columns;
}

/* Parses the options as CREATE INDEX ... WITH does, for the same checks and errors. */
static bytea *
parse_options(Jsonb *json)
{
	JsonbIterator *iterator = JsonbIteratorInit(&json->root);
	List *definitions = NIL;
	JsonbValue value;
	char *name;

	if (!JB_ROOT_IS_OBJECT(json))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("options must be a JSON object"),
			 errhint(
				 "Give the index's options, as in {\"variant\": \"mixed\", \"key_bits\": 8}.")));
	while (ccf_next_member(&iterator, &name, &value))
	{
		char *setting = value.type == jbvString ?
							pnstrdup(value.val.string.val, value.val.string.len) :
							JsonbToCString(NULL, &JsonbValueToJsonb(&value)->root, 0);

		definitions =
			lappend(definitions, makeDefElem(name, (Node *) makeString(setting), -1));
	}
	return ccf_parse_options(
		transformRelOptions((Datum) 0, definitions, NULL, NULL, false, false), true);
}

PG_FUNCTION_INFO_V1(ccf_estimate);

Datum
ccf_estimate(PG_FUNCTION_ARGS)
{
	List *columns = parse_columns(PG_GETARG_ARRAYTYPE_P(1));
	CcfOptions options =
		ccf_resolve_options(parse_options(PG_GETARG_JSONB_P(2)), list_length(columns));
	CcfIndexSize estimate;
	Datum values[3];
	bool nulls[lengthof(values)] = {0};
	TupleDesc desc;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE ||
		desc->natts != lengthof(values))
		elog(ERROR, "ccf_estimate is declared with the wrong result type");
	if (get_rel_name(PG_GETARG_OID(0)) == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("table with OID %u does not exist", PG_GETARG_OID(0))));

	estimate = ccf_estimate_index(PG_GETARG_OID(0), columns, &options);
	values[0] = Int64GetDatum((int64) estimate.entries);
	values[1] = Int64GetDatum((int64) estimate.bytes);
	values[2] = Int64GetDatum((int64) estimate.keys);
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(desc), values, nulls));
}
