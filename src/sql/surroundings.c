/*
 * surroundings.c
 *		What a column's hashes and order depend on, besides its type's definition.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "access/xlog.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_database.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "filter/hash.h"
#include "sql/surroundings.h"

/* A walk through a type and those that it is made of. */
typedef struct Survey
{
	CcfSurroundings found;
	Oid collation; /* the one that found.collation_digest covers */
} Survey;

/*
 * Digests every text column of the collation's catalog row.  Those are its
 * locales, rules and version, whose column names vary between releases.
 */
static uint32
digest_locale(Oid collation)
{
	bool is_default = collation == DEFAULT_COLLATION_OID;
	Relation catalog = table_open(is_default ? DatabaseRelationId : CollationRelationId,
								  AccessShareLock);
	HeapTuple row =
		SearchSysCache1(is_default ? DATABASEOID : COLLOID,
						ObjectIdGetDatum(is_default ? MyDatabaseId : collation));
	TupleDesc desc = RelationGetDescr(catalog);
	uint64 digest = 0;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for collation %u", collation);
	for (int i = 0; i < desc->natts; i++)
	{
		bool isnull;
		Datum datum = heap_getattr(row, i + 1, desc, &isnull);

		if (!isnull && TupleDescAttr(desc, i)->atttypid == TEXTOID)
		{
			char *setting = TextDatumGetCString(datum);

			digest = ccf_hash_combine(digest, ccf_hash_bytes(setting, strlen(setting)));
		}
	}
	ReleaseSysCache(row);
	table_close(catalog, AccessShareLock);
	return (uint32) digest;
}

/* Rows and ranges have no collation of their own, and yet may hold text. */
static Oid
column_collation(const CcfHasher *hasher)
{
	if (!OidIsValid(hasher->collation) && hasher->input_type != ANYENUMOID &&
		hasher->input_type != ANYARRAYOID &&
		get_typtype(hasher->input_type) == TYPTYPE_PSEUDO)
		return DEFAULT_COLLATION_OID;
	return hasher->collation;
}

/* Identifies the database.  The extension's OID changes if a dump is restored into it. */
static uint64
digest_database(void)
{
	return ccf_hash_combine(ccf_hash_combine(GetSystemIdentifier(), MyDatabaseId),
							get_extension_oid("ccf", true));
}

/* Differs between machines on which C's char is signed, such as x86, and the others. */
static uint64
digest_char_sign(void)
{
	return DatumGetUInt32(DirectFunctionCall1(hashchar, CharGetDatum((char) HIGHBIT)));
}

bool
ccf_is_oid_alias(Oid type)
{
	switch (type)
	{
		case REGCLASSOID:
		case REGCOLLATIONOID:
		case REGCONFIGOID:
		case REGDICTIONARYOID:
		case REGNAMESPACEOID:
		case REGOPEROID:
		case REGOPERATOROID:
		case REGPROCOID:
		case REGPROCEDUREOID:
		case REGROLEOID:
		case REGTYPEOID:
			return true;
		default:
			return false;
	}
}

static void
add_to_digest(Survey *survey, uint64 digest)
{
	survey->found.digest = (uint32) ccf_hash_combine(survey->found.digest, digest);
}

static void
note_collation(Survey *survey, Oid collation)
{
	if (!OidIsValid(collation) || collation == C_COLLATION_OID)
		return;
	survey->found.hashes_by_locale |= !get_collation_isdeterministic(collation);
	if (collation != survey->collation)
		add_to_digest(survey, digest_locale(collation));
}

static void
survey_base_type(Survey *survey, Oid type, Oid collation)
{
	note_collation(survey, collation);
	if (ccf_is_oid_alias(type) || type == ACLITEMOID)
	{
		survey->found.has_oids = true;
		add_to_digest(survey, digest_database());
	}
	else if (type == CHAROID)
	{
		survey->found.has_char = true;
		add_to_digest(survey, digest_char_sign());
	}
	else if (type >= FirstNormalObjectId && type_is_collatable(type))
	{
		/* An extension's string may fold case by the database's locale, as citext does. */
		survey->found.hashes_by_locale = true;
		note_collation(survey, DEFAULT_COLLATION_OID);
	}
}

static void
survey_type(Survey *survey, Oid type, Oid collation)
{
	TupleDesc fields;

	check_stack_depth();
	type = getBaseType(type);
	switch (get_typtype(type))
	{
		case TYPTYPE_ENUM:
			survey->found.has_enum = true;
			break;
		case TYPTYPE_RANGE:
			survey_type(survey, get_range_subtype(type), get_range_collation(type));
			break;
		case TYPTYPE_MULTIRANGE:
			survey_type(survey, get_multirange_range(type), InvalidOid);
			break;
		case TYPTYPE_COMPOSITE:
			fields = lookup_rowtype_tupdesc(type, -1);
			for (int i = 0; i < fields->natts; i++)
			{
				Form_pg_attribute field = TupleDescAttr(fields, i);

				if (!field->attisdropped)
					survey_type(survey, field->atttypid, field->attcollation);
			}
			ReleaseTupleDesc(fields);
			break;
		default:
			if (type_is_array(type))
				survey_type(survey, get_element_type(type), collation);
			else
				survey_base_type(survey, type, collation);
	}
}

CcfSurroundings
ccf_surroundings(const CcfHasher *hasher)
{
	Survey survey = {.collation = column_collation(hasher)};

	if (OidIsValid(survey.collation))
		survey.found.collation_digest = digest_locale(survey.collation);
	survey.found.digest = survey.found.collation_digest;
	if (hasher->kind == CCF_KEY_GENERIC)
		survey_type(&survey, hasher->type, hasher->collation);
	return survey.found;
}
