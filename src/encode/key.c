/*
 * key.c
 *		From a Datum to its hash.
 */
#include "postgres.h"

#include "access/hash.h"
#include "access/htup_details.h"
#include "access/nbtree.h"
#include "access/transam.h"
#include "catalog/pg_enum.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "encode/key.h"
#include "filter/hash.h"

/* Asking for the equality operator makes the cache check that the hash agrees with it. */
static TypeCacheEntry *
lookup_hashing(Oid type)
{
	int flags = TYPECACHE_EQ_OPR | TYPECACHE_HASH_OPFAMILY | TYPECACHE_HASH_PROC |
				TYPECACHE_HASH_EXTENDED_PROC;
	TypeCacheEntry *entry = lookup_type_cache(type, flags);

	if (entry->typtype == TYPTYPE_DOMAIN)
		entry = lookup_type_cache(getBaseType(type), flags);
	return entry;
}

static bool
is_deterministic(Oid collation)
{
	return OidIsValid(collation) && get_collation_isdeterministic(collation);
}

static CcfKeyKind
key_kind(Oid input_type, Oid collation)
{
	bool bytewise = !OidIsValid(collation) || get_collation_isdeterministic(collation);

	switch (input_type)
	{
		case INT2OID:
		case INT4OID:
		case INT8OID:
			return CCF_KEY_INT;
		case DATEOID:
			return CCF_KEY_DATE;
		case TIMESTAMPOID:
			return CCF_KEY_TIMESTAMP;
		case TIMESTAMPTZOID:
			return CCF_KEY_TIMESTAMPTZ;
		case TEXTOID:
		case NAMEOID:
			return bytewise ? CCF_KEY_TEXT : CCF_KEY_GENERIC;
		case BPCHAROID:
			return bytewise ? CCF_KEY_BPCHAR : CCF_KEY_GENERIC;
		case BYTEAOID:
			return CCF_KEY_BYTEA;
		case UUIDOID:
			return CCF_KEY_UUID;
		default:
			return CCF_KEY_GENERIC;
	}
}

bool
ccf_type_holds(Oid type, CcfTypeTest test)
{
	bool found = false;
	TupleDesc fields;

	check_stack_depth();
	if (test(type))
		return true;
	switch (get_typtype(type))
	{
		case TYPTYPE_DOMAIN:
			return ccf_type_holds(getBaseType(type), test);
		case TYPTYPE_RANGE:
			return ccf_type_holds(get_range_subtype(type), test);
		case TYPTYPE_MULTIRANGE:
			return ccf_type_holds(get_multirange_range(type), test);
		case TYPTYPE_COMPOSITE:
			fields = lookup_rowtype_tupdesc(type, -1);
			for (int i = 0; i < fields->natts && !found; i++)
			{
				Form_pg_attribute field = TupleDescAttr(fields, i);

				found = !field->attisdropped && ccf_type_holds(field->atttypid, test);
			}
			ReleaseTupleDesc(fields);
			return found;
		default:
			return type_is_array(type) && ccf_type_holds(get_element_type(type), test);
	}
}

/*
 * Under a nondeterministic ICU collation, PostgreSQL's 64-bit hash of char(n)
 * covers the trailing spaces that equality ignores.  The 32-bit one is right.
 */
static bool
is_bpchar(Oid type)
{
	return type == BPCHAROID;
}

bool
ccf_hasher_init(CcfHasher *hasher, Oid column_type, Oid collation, Oid value_type)
{
	TypeCacheEntry *column = lookup_hashing(column_type);
	TypeCacheEntry *value = lookup_hashing(value_type);
	Oid proc;

	if (!OidIsValid(column->hash_proc) || !OidIsValid(value->hash_proc) ||
		column->hash_opf != value->hash_opf)
		return false;

	/* All arrays share a family, as do all enums, but they do not compare. */
	if (column != value && get_typtype(column->hash_opintype) == TYPTYPE_PSEUDO)
		return false;

	memset(hasher, 0, sizeof(*hasher));
	hasher->kind = key_kind(column->hash_opintype, collation);
	hasher->type = value->type_id;
	hasher->input_type = value->hash_opintype;
	hasher->typlen = value->typlen;
	hasher->collation = collation;

	/* An extension can add its own types to a built-in family. */
	if (hasher->kind != CCF_KEY_GENERIC)
		return hasher->kind == key_kind(value->hash_opintype, collation);

	hasher->extended = OidIsValid(column->hash_extended_proc) &&
					   !ccf_type_holds(column->type_id, is_bpchar);
	proc = hasher->extended ? value->hash_extended_proc : value->hash_proc;

	/* The hash function of "name" ignores the collation, and its equality does not. */
	if (hasher->input_type == NAMEOID)
		proc = hasher->extended ? F_HASHTEXTEXTENDED : F_HASHTEXT;
	if (OidIsValid(proc))
		fmgr_info(proc, &hasher->proc);
	return OidIsValid(proc);
}

bool
ccf_collations_agree(CcfKeyKind kind, Oid input_collation, Oid column_collation)
{
	if (!OidIsValid(column_collation) || input_collation == column_collation)
		return true;
	return (kind == CCF_KEY_TEXT || kind == CCF_KEY_BPCHAR) &&
		   is_deterministic(input_collation);
}

bool
ccf_collation_is_looser(Oid key_collation, Oid column_collation)
{
	return OidIsValid(key_collation) && key_collation != column_collation &&
		   !get_collation_isdeterministic(key_collation);
}

bool
ccf_equality_is_hashed(Oid opno, Oid input_collation, Oid column_type,
					   Oid column_collation)
{
	TypeCacheEntry *column = lookup_hashing(column_type);

	return OidIsValid(column->hash_proc) && op_in_opfamily(opno, column->hash_opf) &&
		   ccf_collations_agree(key_kind(column->hash_opintype, column_collation),
								input_collation, column_collation);
}

/* Which enum labels a digest covers, and under what OIDs. */
typedef struct Labels
{
	Oid limit;	  /* those above it are left out */
	Oid shift;	  /* is added to each */
	Oid greatest; /* of those met */
} Labels;

/* Labels come in no particular order, so their hashes are added up. */
static uint64
digest_labels(Oid type, Labels *covered)
{
	CatCList *labels = SearchSysCacheList1(ENUMTYPOIDNAME, ObjectIdGetDatum(type));
	uint64 sum = 0;

	for (int i = 0; i < labels->n_members; i++)
	{
		Form_pg_enum label = (Form_pg_enum) GETSTRUCT(&labels->members[i]->tuple);
		const char *name = NameStr(label->enumlabel);

		if (label->oid > covered->limit)
			continue;
		sum += ccf_hash_combine((Oid) (label->oid + covered->shift),
								ccf_hash_bytes(name, strlen(name)));
		covered->greatest = Max(covered->greatest, label->oid);
	}
	ReleaseSysCacheList(labels);
	return sum;
}

/*
 * Digests a support function by its name, since an upgrade or a restore changes
 * its OID.  Built-in ones are left out: they cannot be replaced, and may be
 * renamed in a new release.
 */
static uint64
digest_support(Oid family, Oid input_type, int16 procnum)
{
	Oid proc = get_opfamily_proc(family, input_type, input_type, procnum);
	char *name;
	uint64 digest;

	if (Max(family, proc) < FirstNormalObjectId || (name = get_func_name(proc)) == NULL)
		return 0;
	digest = ccf_hash_combine(procnum, ccf_hash_bytes(name, strlen(name)));
	pfree(name);
	return digest;
}

static uint64
digest_classes(Oid type)
{
	TypeCacheEntry *entry =
		lookup_type_cache(type, TYPECACHE_HASH_OPFAMILY | TYPECACHE_BTREE_OPFAMILY);

	return digest_support(entry->hash_opf, entry->hash_opintype, HASHSTANDARD_PROC) +
		   digest_support(entry->hash_opf, entry->hash_opintype, HASHEXTENDED_PROC) +
		   digest_support(entry->btree_opf, entry->btree_opintype, BTORDER_PROC);
}

static uint64
digest_type(Oid type, Labels *labels)
{
	uint64 digest;
	TupleDesc fields;

	check_stack_depth();
	type = getBaseType(type);
	digest = digest_classes(type);
	switch (get_typtype(type))
	{
		case TYPTYPE_ENUM:
			return digest + digest_labels(type, labels);
		case TYPTYPE_RANGE:
			return digest + digest_type(get_range_subtype(type), labels);
		case TYPTYPE_MULTIRANGE:
			return digest + digest_type(get_multirange_range(type), labels);
		case TYPTYPE_COMPOSITE:
			fields = lookup_rowtype_tupdesc(type, -1);
			for (int i = 0; i < fields->natts; i++)
			{
				Form_pg_attribute field = TupleDescAttr(fields, i);

				if (!field->attisdropped)
					digest = ccf_hash_combine(digest + i,
											  digest_type(field->atttypid, labels));
			}
			ReleaseTupleDesc(fields);
			return digest;
		default:
			type = get_element_type(type);
			return OidIsValid(type) ? digest + digest_type(type, labels) : digest;
	}
}

static uint32
digest_hasher(const CcfHasher *hasher, Labels *labels)
{
	return (uint32) ccf_hash_combine(digest_type(hasher->type, labels), hasher->extended);
}

uint32
ccf_hasher_digest(const CcfHasher *hasher, Oid *last_label)
{
	Labels labels = {.limit = InvalidOid};
	uint32 digest;

	if (hasher->kind != CCF_KEY_GENERIC)
		return hasher->kind;
	if (last_label != NULL)
		labels.limit = OidIsValid(*last_label) ? *last_label : OID_MAX;
	digest = digest_hasher(hasher, &labels);
	if (last_label != NULL)
		*last_label = labels.greatest;
	return digest;
}

uint32
ccf_hasher_digest_renumbered(const CcfHasher *hasher, Oid last_label)
{
	Labels labels = {.limit = OID_MAX};

	Assert(hasher->kind == CCF_KEY_GENERIC);
	(void) digest_hasher(hasher, &labels);
	labels.shift = last_label - labels.greatest;
	return digest_hasher(hasher, &labels);
}

CcfBytes
ccf_datum_bytes(const CcfHasher *hasher, Datum value)
{
	CcfBytes bytes = {DatumGetPointer(value), hasher->typlen};

	if (hasher->typlen == -1)
	{
		Assert(!VARATT_IS_EXTERNAL(bytes.data) && !VARATT_IS_COMPRESSED(bytes.data));
		bytes.size = VARSIZE_ANY_EXHDR(bytes.data);
		bytes.data = VARDATA_ANY(bytes.data);
		while (hasher->kind == CCF_KEY_BPCHAR && bytes.size > 0 &&
			   bytes.data[bytes.size - 1] == ' ')
			bytes.size--;
	}
	else if (hasher->input_type == NAMEOID || hasher->typlen == -2)
		bytes.size = strlen(bytes.data);
	return bytes;
}

static uint64
hash_generic(CcfHasher *hasher, Datum value)
{
	Assert(OidIsValid(hasher->proc.fn_oid));
	if (hasher->input_type == NAMEOID)
		value = DirectFunctionCall1(name_text, value);
	if (hasher->extended)
		return ccf_hash_int(DatumGetInt64(FunctionCall2Coll(
			&hasher->proc, hasher->collation, value, Int64GetDatum(0))));
	return ccf_hash_int(
		DatumGetUInt32(FunctionCall1Coll(&hasher->proc, hasher->collation, value)));
}

uint64
ccf_hash_datum(CcfHasher *hasher, Datum value)
{
	CcfBytes bytes;

	if (ccf_key_is_linear(hasher->kind))
		return ccf_hash_int(ccf_datum_integer(value, hasher->typlen));
	if (hasher->kind == CCF_KEY_GENERIC)
		return hash_generic(hasher, value);

	if (hasher->typlen == -1)
		value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
	bytes = ccf_datum_bytes(hasher, value);
	return ccf_hash_bytes(bytes.data, bytes.size);
}

bool
ccf_hash_key(CcfHasher *hashers, int nkeys, const Datum *values, const bool *isnull,
			 uint64 *hash)
{
	Assert(nkeys > 0);
	for (int i = 0; i < nkeys; i++)
	{
		uint64 part;

		if (isnull[i])
			return false;
		part = ccf_hash_datum(&hashers[i], values[i]);
		*hash = i == 0 ? part : ccf_hash_combine(*hash, part);
	}
	return true;
}
