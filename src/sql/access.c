/*
 * access.c
 *		The one way in which a SQL function opens an index that a user named.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/acl.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
#include "utils/varlena.h"

#include "compat.h"
#include "index/am.h"
#include "sql/access.h"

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

Oid
ccf_index_by_name(text *name)
{
	return RangeVarGetRelid(makeRangeVarFromNameList(textToQualifiedNameList(name)),
							NoLock, false);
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
is_usable(Oid index_oid, const OpenIndex *open, int elevel)
{
	const char *name = get_rel_name(index_oid);

	if (name == NULL)
		ereport(elevel, (errcode(ERRCODE_UNDEFINED_TABLE),
						 errmsg("index with OID %u does not exist", index_oid)));
	else if (open->index == NULL || !ccf_is_index(open->index) ||
			 open->index->rd_index->indrelid != RelationGetRelid(open->heap))
		ereport(elevel, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						 errmsg("\"%s\" is not a ccf index", name),
						 errhint("The view ccf_indexes lists the ccf indexes.")));
	else if (RELATION_IS_OTHER_TEMP(open->index))
		ereport(elevel, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						 errmsg("cannot access temporary index \"%s\" of another session",
								name)));
	else if (!open->index->rd_index->indisvalid)
		ereport(elevel, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						 errmsg("index \"%s\" is not valid", name),
						 open->index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX ?
							 errhint("Attach an index to it for each partition.") :
							 errhint("Wait until it is built, or REINDEX it.")));
	else if (!RelationIsPermanent(open->index) && RecoveryInProgress())
		ereport(elevel,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("cannot access unlogged index \"%s\" during recovery", name)));
	else
		return true;
	return false;
}

/* Either may be dropped before it is locked. */
static bool
open_index(Oid index_oid, LOCKMODE lockmode, OpenIndex *open, int elevel)
{
	Oid heap_oid = IndexGetRelation(index_oid, true);

	open->heap = OidIsValid(heap_oid) ? try_relation_open(heap_oid, lockmode) : NULL;
	open->index = open->heap ? try_relation_open(index_oid, lockmode) : NULL;
	if (is_usable(index_oid, open, elevel))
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

/* The table's columns that the index reads, offset as pull_varattnos does. */
static Bitmapset *
indexed_columns(Relation index)
{
	Bitmapset *columns = NULL;

	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		AttrNumber attnum = index->rd_index->indkey.values[i];

		if (attnum != InvalidAttrNumber)
			columns =
				bms_add_member(columns, attnum - FirstLowInvalidHeapAttributeNumber);
	}
	pull_varattnos((Node *) RelationGetIndexExpressions(index), 1, &columns);
	pull_varattnos((Node *) RelationGetIndexPredicate(index), 1, &columns);
	return columns;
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
may_read(const OpenIndex *open, int elevel)
{
	Oid heap_oid = RelationGetRelid(open->heap);

	if (pg_class_aclcheck(heap_oid, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		!may_select_columns(heap_oid, indexed_columns(open->index)))
		ereport(
			elevel,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("permission denied for index \"%s\"",
					RelationGetRelationName(open->index)),
			 errdetail(
				 "Reading it takes the SELECT privilege on the indexed columns of table \"%s\".",
				 RelationGetRelationName(open->heap))));
	else if (check_enable_rls(heap_oid, InvalidOid, true) == RLS_ENABLED)
		ereport(
			elevel,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("permission denied for index \"%s\"",
					RelationGetRelationName(open->index)),
			 errdetail(
				 "It would reveal rows of table \"%s\" that row-level security hides.",
				 RelationGetRelationName(open->heap))));
	else
		return true;
	return false;
}

/* A partitioned index is valid even though it leaves foreign partitions out. */
static bool
covers_all_partitions(const OpenIndex *open, int elevel)
{
	ListCell *cell;

	if (open->index->rd_rel->relkind != RELKIND_PARTITIONED_INDEX)
		return true;
	foreach(cell,
			find_all_inheritors(RelationGetRelid(open->heap), AccessShareLock, NULL))
	{
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
		{
			ereport(elevel,
					(errcode(ERRCODE_WRONG_OBJECT_TYPE),
					 errmsg("index \"%s\" does not cover foreign partition \"%s\"",
							RelationGetRelationName(open->index),
							get_rel_name(lfirst_oid(cell))),
					 errhint("Use the indexes of the local partitions.")));
			return false;
		}
	}
	return true;
}

static List *
leaf_indexes(const OpenIndex *open, LOCKMODE lockmode)
{
	List *leaves = NIL;
	ListCell *cell;

	if (open->index->rd_rel->relkind == RELKIND_INDEX)
		return list_make1_oid(RelationGetRelid(open->index));

	(void) find_all_inheritors(RelationGetRelid(open->heap), lockmode, NULL);
	foreach(cell, find_all_inheritors(RelationGetRelid(open->index), lockmode, NULL))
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
	if (!may_read(&open, elevel) || !covers_all_partitions(&open, elevel))
	{
		close_index(&open, AccessShareLock);
		return NIL;
	}
	leaves = leaf_indexes(&open, AccessShareLock);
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

	GetUserIdAndSecContext(&user, &security_context);
	SetUserIdAndSecContext(open->heap->rd_rel->relowner,
						   security_context | SECURITY_RESTRICTED_OPERATION);
	guc_level = NewGUCNestLevel();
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

	/* Once so that a stranger cannot queue for the lock, and once under it. */
	require_ownership(index_oid);
	(void) open_index(index_oid, lockmode, &named, ERROR);
	require_ownership(index_oid);

	foreach(cell, leaf_indexes(&named, lockmode))
	{
		OpenIndex leaf;

		(void) open_index(lfirst_oid(cell), lockmode, &leaf, ERROR);
		run_as_owner(&leaf, task, arg);
		close_index(&leaf, NoLock);
	}
	close_index(&named, NoLock);
}
