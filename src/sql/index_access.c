/*
 * index_access.c
 *		The one way in which a SQL function opens an index that a user named.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "storage/predicate.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "compat.h"
#include "index/am.h"
#include "index/definition.h"
#include "sql/index_access.h"

/*
 * The functions here that take an "elevel" either raise an error or, given
 * QUIET, return their failure.
 */
#define QUIET DEBUG2

typedef struct OpenIndex
{
	Relation heap;
	Relation index;
} OpenIndex;

static int
hint_lasting_name(void)
{
	return errhint(
		"In a view or another stored definition, name the index as 'schema.name'::text::regclass.");
}

Oid
ccf_index_by_name(text *name)
{
	List *parts = textToQualifiedNameList(name);
	Oid oid = RangeVarGetRelid(makeRangeVarFromNameList(parts), NoLock, true);

	if (!OidIsValid(oid))
		ereport(
			ERROR,
			(errcode(ERRCODE_UNDEFINED_TABLE),
			 errmsg("relation \"%s\" does not exist", NameListToString(parts)),
			 list_length(parts) == 1 ?
				 errdetail(
					 "The name is looked up in search_path, which a restore and some maintenance commands restrict.") :
				 0,
			 list_length(parts) == 1 ? hint_lasting_name() : 0));
	return oid;
}

static void
close_index(OpenIndex *open, LOCKMODE lockmode)
{
	if (open->index != NULL)
		relation_close(open->index, lockmode);
	if (open->heap != NULL)
		relation_close(open->heap, lockmode);
}

static bool
is_usable(Oid index_oid, Relation index, int elevel)
{
	const char *name = get_rel_name(index_oid);

	if (name == NULL)
		ereport(
			elevel,
			(errcode(ERRCODE_UNDEFINED_TABLE),
			 errmsg("index with OID %u does not exist", index_oid),
			 errdetail("It was dropped, or REINDEX CONCURRENTLY gave it another OID."),
			 hint_lasting_name()));
	else if (index == NULL || !ccf_is_index(index))
		ereport(elevel, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						 errmsg("\"%s\" is not a ccf index", name),
						 errhint("The view ccf_indexes lists the ccf indexes.")));
	else if (RELATION_IS_OTHER_TEMP(index))
		ereport(elevel, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						 errmsg("cannot access temporary index \"%s\" of another session",
								name)));
	else if (!index->rd_index->indisvalid)
		ereport(elevel, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						 errmsg("index \"%s\" is not valid", name),
						 index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX ?
							 errhint("Attach an index to it for each partition.") :
							 errhint("Wait until it is built, or REINDEX it.")));
	else if (!RelationIsPermanent(index) && RecoveryInProgress())
		ereport(elevel,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("cannot access unlogged index \"%s\" during recovery", name)));
	else
		return true;
	return false;
}

/*
 * Locks and opens the table, then the index.  Either may be dropped before it is
 * locked.
 */
static bool
open_index(Oid index_oid, LOCKMODE lockmode, OpenIndex *open, int elevel)
{
	Oid heap_oid = IndexGetRelation(index_oid, true);

	open->heap = OidIsValid(heap_oid) ? try_relation_open(heap_oid, lockmode) : NULL;
	open->index = open->heap ? try_relation_open(index_oid, lockmode) : NULL;
	if (is_usable(index_oid,
				  open->index != NULL && IndexGetRelation(index_oid, true) == heap_oid ?
					  open->index :
					  NULL,
				  elevel))
		return true;
	close_index(open, lockmode);
	return false;
}

bool
ccf_may_read_column(Oid table, AttrNumber column)
{
	return pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK ||
		   pg_attribute_aclcheck(table, column, GetUserId(), ACL_SELECT) == ACLCHECK_OK;
}

static bool
may_select_columns(Oid heap_oid, const Bitmapset *columns)
{
	Oid user = GetUserId();
	int member = -1;

	/* As for count(*), an index of constants needs some column. */
	if (bms_is_empty(columns))
		return pg_attribute_aclcheck_all(heap_oid, user, ACL_SELECT, ACLMASK_ANY) ==
			   ACLCHECK_OK;

	while ((member = bms_next_member(columns, member)) >= 0)
	{
		AttrNumber attnum = member + FirstLowInvalidHeapAttributeNumber;
		AclResult result =
			attnum == InvalidAttrNumber ?
				pg_attribute_aclcheck_all(heap_oid, user, ACL_SELECT, ACLMASK_ALL) :
				pg_attribute_aclcheck(heap_oid, attnum, user, ACL_SELECT);

		if (result != ACLCHECK_OK)
			return false;
	}
	return true;
}

static bool
may_read(Relation index, int elevel)
{
	Oid heap_oid = index->rd_index->indrelid;

	if (pg_class_aclcheck(heap_oid, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		!may_select_columns(heap_oid, ccf_indexed_columns(index)))
		ereport(
			elevel,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("permission denied for index \"%s\"", RelationGetRelationName(index)),
			 errdetail(
				 "Reading it takes the SELECT privilege on the indexed columns of table \"%s\".",
				 get_rel_name(heap_oid))));
	else if (check_enable_rls(heap_oid, InvalidOid, true) == RLS_ENABLED)
		ereport(
			elevel,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("permission denied for index \"%s\"", RelationGetRelationName(index)),
			 errdetail(
				 "It would reveal rows of table \"%s\" that row-level security hides.",
				 get_rel_name(heap_oid))));
	else
		return true;
	return false;
}

/* A partitioned index is valid even though it leaves foreign partitions out. */
static bool
covers_all_partitions(Relation index, LOCKMODE lockmode, int elevel)
{
	ListCell *cell;

	if (index->rd_rel->relkind != RELKIND_PARTITIONED_INDEX)
		return true;
	foreach(cell, find_all_inheritors(index->rd_index->indrelid, lockmode, NULL))
	{
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
		{
			ereport(
				elevel,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE),
				 errmsg("index \"%s\" does not cover foreign partition \"%s\"",
						RelationGetRelationName(index), get_rel_name(lfirst_oid(cell))),
				 errhint("Use the indexes of the local partitions.")));
			return false;
		}
	}
	return true;
}

static List *
leaf_indexes(Relation index, LOCKMODE lockmode)
{
	List *leaves = NIL;
	ListCell *cell;

	if (index->rd_rel->relkind == RELKIND_INDEX)
		return list_make1_oid(RelationGetRelid(index));

	(void) find_all_inheritors(index->rd_index->indrelid, lockmode, NULL);
	foreach(cell, find_all_inheritors(RelationGetRelid(index), lockmode, NULL))
	{
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_INDEX)
			leaves = lappend_oid(leaves, lfirst_oid(cell));
	}
	return leaves;
}

static List *
lock_for_reading(Oid index_oid, int elevel)
{
	OpenIndex open;
	List *leaves;
	ListCell *cell;

	if (!open_index(index_oid, AccessShareLock, &open, elevel))
		return NIL;
	if (!may_read(open.index, elevel) ||
		!covers_all_partitions(open.index, AccessShareLock, elevel))
	{
		close_index(&open, AccessShareLock);
		return NIL;
	}
	leaves = leaf_indexes(open.index, AccessShareLock);
	close_index(&open, NoLock);

	foreach(cell, leaves)
	{
		if (lfirst_oid(cell) == index_oid)
			continue;
		if (!open_index(lfirst_oid(cell), AccessShareLock, &open, elevel))
			return NIL;
		close_index(&open, NoLock);
	}
	return leaves;
}

List *
ccf_lock_for_reading(Oid index_oid)
{
	return lock_for_reading(index_oid, ERROR);
}

List *
ccf_try_lock_for_reading(Oid index_oid)
{
	return lock_for_reading(index_oid, QUIET);
}

CcfView *
ccf_open_for_statement(Oid index_oid)
{
	Snapshot snapshot =
		ActiveSnapshotSet() ? GetActiveSnapshot() : GetTransactionSnapshot();
	Relation index = index_open(index_oid, NoLock);
	Relation heap = table_open(index->rd_index->indrelid, NoLock);
	CcfView *view;

	/* An answer of "no" depends on every row that a later insert could add. */
	PredicateLockRelation(heap, snapshot);
	table_close(heap, NoLock);

	view = ccf_view_open(index, snapshot);
	ccf_report_if_outdated(view, WARNING);
	pgstat_count_index_scan(index);
	return view;
}

/*
 * The table's size.  Uses pg_class.relpages rather than wait for an exclusive lock
 * on it.
 */
static BlockNumber
count_heap_pages(Oid heap_oid)
{
	BlockNumber pages = 0;
	HeapTuple row;

	if (ConditionalLockRelationOid(heap_oid, AccessShareLock))
	{
		Relation heap = table_open(heap_oid, NoLock);

		pages = RelationGetNumberOfBlocks(heap);
		table_close(heap, AccessShareLock);
	}
	else if (HeapTupleIsValid(row = SearchSysCache1(RELOID, ObjectIdGetDatum(heap_oid))))
	{
		pages = ((Form_pg_class) GETSTRUCT(row))->relpages;
		ReleaseSysCache(row);
	}
	return pages;
}

static bool
row_type_is_locked(Oid type)
{
	Oid relid = get_typ_typrelid(type);

	if (!OidIsValid(relid))
		return false;
	if (!ConditionalLockRelationOid(relid, AccessShareLock))
		return true;
	UnlockRelationOid(relid, AccessShareLock);
	return false;
}

/*
 * Whether the index reads a composite type that someone has locked to alter it.
 * They may lock the index next, so waiting for them could deadlock.
 */
static bool
reads_locked_type(Relation index)
{
	Bitmapset *columns = ccf_indexed_columns(index);
	bool locked = false;

	for (int i = 0; i < index->rd_index->indnatts; i++)
		locked =
			locked || ccf_type_holds(TupleDescAttr(RelationGetDescr(index), i)->atttypid,
									 row_type_is_locked);
	for (int member = -1; !locked && (member = bms_next_member(columns, member)) >= 0;)
		locked = ccf_type_holds(get_atttype(index->rd_index->indrelid,
											member + FirstLowInvalidHeapAttributeNumber),
								row_type_is_locked);
	return locked;
}

/* A partition that has been dropped meanwhile is left out. */
static bool
inspect_leaf(Oid index_oid, int elevel, CcfInspection inspection, void *arg)
{
	Relation index = try_relation_open(index_oid, AccessShareLock);
	bool usable;

	if (index == NULL)
		return true;
	usable = is_usable(index_oid, index, elevel) &&
			 (elevel != QUIET || !reads_locked_type(index));
	if (usable)
		inspection(ccf_view_open(index, ActiveSnapshotSet() ? GetActiveSnapshot() : NULL),
				   count_heap_pages(index->rd_index->indrelid), arg);
	relation_close(index, AccessShareLock);
	return usable;
}

bool
ccf_inspect(Oid index_oid, bool quiet, CcfInspection inspection, void *arg)
{
	int elevel = quiet ? QUIET : ERROR;
	Relation index = try_relation_open(index_oid, AccessShareLock);

	/* The figures show no stored value, so a monitoring role may have them. */
	bool usable = is_usable(index_oid, index, elevel) &&
				  (has_privs_of_role(GetUserId(), ROLE_PG_STAT_SCAN_TABLES) ||
				   may_read(index, elevel)) &&
				  covers_all_partitions(index, NoLock, elevel);
	List *leaves = usable ? leaf_indexes(index, NoLock) : NIL;
	ListCell *cell;

	if (index != NULL)
		relation_close(index, AccessShareLock);
	foreach(cell, leaves)
		usable = usable && inspect_leaf(lfirst_oid(cell), elevel, inspection, arg);
	return usable;
}

static void
require_ownership(Oid index_oid)
{
	const char *name = get_rel_name(index_oid);

	if (name != NULL && !ccf_owns_relation(index_oid, GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER,
					   get_relkind_objtype(get_rel_relkind(index_oid)), name);
}

/* Index expressions are the owner's code, and must not run as anyone else. */
static void
run_as_owner(const OpenIndex *open, CcfMaintenanceTask task, void *arg)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "ccf maintenance",
												  ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Oid user;
	int security_context;
	int guc_level;

	Assert(open->index->rd_rel->relkind == RELKIND_INDEX);
	Assert(open->index->rd_index->indrelid == RelationGetRelid(open->heap));
	GetUserIdAndSecContext(&user, &security_context);
	SetUserIdAndSecContext(open->heap->rd_rel->relowner,
						   security_context | SECURITY_RESTRICTED_OPERATION);
	guc_level = NewGUCNestLevel();

	/*
	 * The table's owner keeps their search_path, as the rows were probably indexed
	 * under it.  Someone who owns only the parent table must not, or they could use
	 * it to run code as the partition's owner.
	 */
	if (!ccf_owns_relation(RelationGetRelid(open->heap), user))
		ccf_restrict_search_path();

	task(open->heap, open->index, arg);

	AtEOXact_GUC(false, guc_level);
	SetUserIdAndSecContext(user, security_context);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

void
ccf_maintain(Oid index_oid, LOCKMODE lockmode, CcfMaintenanceTask task, void *arg)
{
	OpenIndex named;
	ListCell *cell;

	Assert(lockmode != NoLock);

	/* Check before locking, so that a non-owner cannot block others, and again after. */
	require_ownership(index_oid);
	(void) open_index(index_oid, lockmode, &named, ERROR);
	require_ownership(index_oid);

	foreach(cell, leaf_indexes(named.index, NoLock))
	{
		OpenIndex leaf;

		(void) open_index(lfirst_oid(cell), lockmode, &leaf, ERROR);
		run_as_owner(&leaf, task, arg);
		close_index(&leaf, lockmode);
	}
	close_index(&named, lockmode);
}
