/*
 * alter.c
 *		Checking ALTER INDEX ... SET against the index's columns.
 *
 * amoptions is not told which index the options are for, so it cannot check them
 * against the columns.  Options that no build accepts would later make TRUNCATE or
 * a restore fail, so an object access hook checks them.  The command opens the
 * index first, which loads this library and installs the hook.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "catalog/objectaccess.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "compat.h"
#include "index/alter.h"
#include "index/build.h"
#include "index/options.h"

static object_access_hook_type earlier_hook;

/* Does not open the relation, which may be halfway through any command. */
static bool
is_ccf_index(Oid relid)
{
	HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	Form_pg_class relation;
	bool result;

	if (!HeapTupleIsValid(row))
		return false;
	relation = (Form_pg_class) GETSTRUCT(row);
	result = relation->relkind == RELKIND_INDEX &&
			 GetIndexAmRoutineByAmId(relation->relam, false)->ambuild == ccf_build;
	ReleaseSysCache(row);
	return result;
}

/* The caches do not yet show what the current command wrote. */
static bytea *
read_new_options(Oid relid)
{
	Relation catalog = table_open(RelationRelationId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple row;
	bytea *options;

	ScanKeyInit(&key, Anum_pg_class_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));
	scan = systable_beginscan(catalog, ClassOidIndexId, true, SnapshotSelf, 1, &key);
	row = systable_getnext(scan);
	if (!HeapTupleIsValid(row))
		elog(ERROR, "could not find relation %u", relid);
	options = extractRelOptions(row, RelationGetDescr(catalog), ccf_parse_options);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return options;
}

static void
check_altered(ObjectAccessType access, Oid catalog, Oid object, int column, void *arg)
{
	if (earlier_hook != NULL)
		earlier_hook(access, catalog, object, column, arg);

	if (access == OAT_POST_ALTER && catalog == RelationRelationId && column == 0 &&
		is_ccf_index(object))
	{
		Relation index = index_open(object, AccessShareLock);

		ccf_check_new_options(index, read_new_options(object));

		/* Plans depend on filter_under_rls, and PostgreSQL ties them only to the table. */
		CacheInvalidateRelcacheByRelid(index->rd_index->indrelid);
		index_close(index, AccessShareLock);
	}
}

void
ccf_alter_init(void)
{
	earlier_hook = object_access_hook;
	object_access_hook = check_altered;
}
