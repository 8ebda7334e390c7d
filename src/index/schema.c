/*
 * schema.c
 *		A filter's columns, ready to hash and encode values.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "index/schema.h"

static CcfSchema *
make_schema(Relation index, const CcfOptions *options, bool built)
{
	int ncolumns = IndexRelationGetNumberOfKeyAttributes(index);
	CcfSchema *schema = palloc(sizeof(CcfSchema));

	schema->params = options->params;
	schema->nkeys = options->nkeys;
	schema->nattrs = ncolumns - schema->nkeys;
	schema->keys = palloc0(schema->nkeys * sizeof(CcfHasher));
	schema->attrs = palloc0(schema->nattrs * sizeof(CcfColumn));

	for (int i = 0; i < ncolumns; i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(index), i);
		Oid type = getBaseType(column->atttypid);
		Oid collation = index->rd_indcollation[i];
		int attr = i - schema->nkeys;
		CcfHasher hasher;

		/*
		 * Since the build, the type may have become unhashable.  Substituting bytea
		 * changes the digest, so the index counts as out of date, and nothing is
		 * hashed.
		 */
		if (built && !ccf_hasher_init(&hasher, type, collation, type))
			type = BYTEAOID;

		if (attr >= 0)
		{
			/*
			 * If the type has lost its order since the build, that must raise no
			 * error.
			 */
			ccf_column_init(&schema->attrs[attr], NameStr(column->attname), type,
							collation,
							built ? CCF_ENCODING_AUTO : options->encodings[attr],
							options->max_bits[attr]);
			schema->attrs[attr].encoding = options->encodings[attr];
		}
		else if (!ccf_hasher_init(&schema->keys[i], type, collation, type))
			ereport(
				ERROR,
				(errcode(ERRCODE_UNDEFINED_OBJECT),
				 errmsg("key column \"%s\" has type %s, which cannot be hashed",
						NameStr(column->attname), format_type_be(type)),
				 errhint(
					 "Index an expression of a type that has a default hash operator class.")));
	}
	return schema;
}

CcfSchema *
ccf_schema_create(Relation index, const CcfOptions *options)
{
	return make_schema(index, options, false);
}

CcfSchema *
ccf_schema_restore(Relation index, const CcfOptions *options)
{
	return make_schema(index, options, true);
}

uint64
ccf_schema_digest(const CcfSchema *schema)
{
	uint64 digest = 0;

	for (int i = 0; i < schema->nkeys; i++)
		digest = hash_combine64(digest, ccf_hasher_digest(&schema->keys[i], NULL));
	for (int i = 0; i < schema->nattrs; i++)
		digest =
			hash_combine64(digest, ccf_hasher_digest(&schema->attrs[i].hasher, NULL));
	return Max(digest, 1);
}
