/*
 * values.c
 *		Collected keys as they are, for an index to look up.
 */
#include "postgres.h"

#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/sortsupport.h"
#include "utils/typcache.h"

#include "compat.h"
#include "encode/key.h"
#include "executor/collect/values.h"

/* The bounds follow, if there are any, and then the keys: all by datumSerialize. */
typedef struct Header
{
	int count;
	bool has_bounds;
} Header;

struct CcfValueKeeper
{
	MemoryContext context;
	int nkeys;
	int16 typlens[INDEX_MAX_KEYS];
	bool typbyvals[INDEX_MAX_KEYS];

	Header header;
	double max_count;
	Size max_bytes;
	StringInfoData keys;
	int last; /* where the last key begins */

	bool bounded;
	SortSupportData order;
	Datum bounds[2];
};

CcfValueKeeper *
ccf_values_start(const CcfCollectSpec *spec, Size budget)
{
	CcfValueKeeper *keeper = palloc0(sizeof(CcfValueKeeper));

	keeper->context = CurrentMemoryContext;
	keeper->nkeys = list_length(spec->types);
	for (int i = 0; i < keeper->nkeys; i++)
		get_typlenbyval(list_nth_oid(spec->types, i), &keeper->typlens[i],
						&keeper->typbyvals[i]);
	keeper->max_count = spec->max_values;

	/* The string doubles as it grows, and is copied into the collection. */
	keeper->max_bytes = Min(budget, MaxAllocSize) / 3;
	initStringInfo(&keeper->keys);
	keeper->bounded = spec->bounded;
	if (!spec->bounded)
		return keeper;
	keeper->order = (SortSupportData){.ssup_cxt = CurrentMemoryContext,
									  .ssup_collation = linitial_oid(spec->collations)};
	PrepareSortSupportFromOrderingOp(
		lookup_type_cache(linitial_oid(spec->types), TYPECACHE_LT_OPR)->lt_opr,
		&keeper->order);
	return keeper;
}

static void
append_value(StringInfo out, const CcfValueKeeper *keeper, int column, Datum value)
{
	Size size = datumEstimateSpace(value, false, keeper->typbyvals[column],
								   keeper->typlens[column]);
	char *end;

	enlargeStringInfo(out, (int) size);
	end = out->data + out->len;
	datumSerialize(value, false, keeper->typbyvals[column], keeper->typlens[column],
				   &end);
	out->len += (int) size;
}

static void
widen_bounds(CcfValueKeeper *keeper, Datum value)
{
	for (int side = 0; side < 2; side++)
	{
		MemoryContext caller;

		if (keeper->header.has_bounds)
		{
			int order = ApplySortComparator(value, false, keeper->bounds[side], false,
											&keeper->order);

			if (side == 0 ? order >= 0 : order <= 0)
				continue;
			if (!keeper->typbyvals[0])
				pfree(DatumGetPointer(keeper->bounds[side]));
		}
		caller = MemoryContextSwitchTo(keeper->context);
		keeper->bounds[side] =
			ccf_copy_datum(value, keeper->typbyvals[0], keeper->typlens[0]);
		MemoryContextSwitchTo(caller);
	}
	keeper->header.has_bounds = true;
}

/* Equal keys often come in a row, and are then kept once. */
void
ccf_values_add(CcfValueKeeper *keeper, const Datum *key)
{
	StringInfo keys = &keeper->keys;
	int start = keys->len;

	if (keeper->bounded)
		widen_bounds(keeper, key[0]);
	for (int i = 0; i < keeper->nkeys && keeper->header.count >= 0; i++)
	{
		Datum value =
			keeper->typlens[i] == -1 ? PointerGetDatum(PG_DETOAST_DATUM(key[i])) : key[i];

		if (keeper->header.count >= keeper->max_count ||
			keys->len + datumEstimateSpace(value, false, keeper->typbyvals[i],
										   keeper->typlens[i]) >
				keeper->max_bytes)
			keeper->header.count = -1;
		else
			append_value(keys, keeper, i, value);
	}
	if (keeper->header.count < 0)
		keys->len = 0;
	else if (start - keeper->last == keys->len - start &&
			 memcmp(keys->data + keeper->last, keys->data + start, keys->len - start) ==
				 0)
		keys->len = start;
	else
	{
		keeper->last = start;
		keeper->header.count++;
	}
}

StringInfo
ccf_values_finish(CcfValueKeeper *keeper)
{
	StringInfo out = makeStringInfo();

	appendBinaryStringInfo(out, (char *) &keeper->header, sizeof(Header));
	for (int side = 0; side < 2 && keeper->header.has_bounds; side++)
		append_value(out, keeper, 0, keeper->bounds[side]);
	appendBinaryStringInfo(out, keeper->keys.data, keeper->keys.len);
	pfree(keeper->keys.data);
	return out;
}

static Header
read_header(const CcfCollection *collection, char **next)
{
	Header header = {.count = collection->form == CCF_NO_KEYS ? 0 : -1};

	*next = (char *) collection + VARSIZE(collection) - collection->values_size;
	if (collection->values_size > 0)
		memcpy(&header, *next, sizeof(Header));
	*next += sizeof(Header);
	return header;
}

CcfKeyValues
ccf_values_read(List *collections, int nkeys)
{
	CcfKeyValues result = {.bounds =
							   palloc(sizeof(Datum) * 2 * list_length(collections))};
	bool bounded = true;
	Datum *value;
	char *next;
	bool isnull;
	ListCell *cell;

	foreach(cell, collections)
	{
		Header header = read_header(lfirst(cell), &next);

		result.count =
			result.count < 0 || header.count < 0 ? -1 : result.count + header.count;
		bounded &= header.has_bounds || header.count == 0;
	}
	value = result.values = palloc(sizeof(Datum) * Max(result.count, 0) * nkeys);
	foreach(cell, collections)
	{
		Header header = read_header(lfirst(cell), &next);

		for (int side = 0; side < 2 && header.has_bounds; side++)
			result.bounds[result.nbounds * 2 + side] = datumRestore(&next, &isnull);
		result.nbounds += bounded && header.has_bounds;
		for (int i = 0; result.count > 0 && i < header.count * nkeys; i++)
			*value++ = datumRestore(&next, &isnull);
	}
	return result;
}
