/*
 * compat.h
 *		What differs between PostgreSQL 15, 16, 17, 18 and 19.
 */
#ifndef CCF_COMPAT_H
#define CCF_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "ccf needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 190000 && !defined(CCF_TRY_NEWER)
#error \
	"ccf is not yet supported on PostgreSQL 19; to try it, make with COPT=-DCCF_TRY_NEWER"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

/* Before 19, other headers bring these in. */
#if PG_VERSION_NUM >= 190000
#include "access/htup_details.h"
#include "executor/instrument.h"
#include "storage/lock.h"
#include "utils/tuplestore.h"
#endif

#if PG_VERSION_NUM >= 160000
#define ccf_may_execute(function, user) \
	(object_aclcheck(ProcedureRelationId, function, user, ACL_EXECUTE) == ACLCHECK_OK)
#define ccf_may_become(user, role) member_can_set_role(user, role)
#define ccf_owns_relation(relid, user) object_ownercheck(RelationRelationId, relid, user)
#define ccf_buffile_read(file, bytes, size) BufFileReadExact(file, bytes, size)
#else
#define ccf_may_execute(function, user) \
	(pg_proc_aclcheck(function, user, ACL_EXECUTE) == ACLCHECK_OK)
#define ccf_may_become(user, role) is_member_of_role(user, role)
#define ccf_owns_relation(relid, user) pg_class_ownercheck(relid, user)
#define ccf_buffile_read(file, bytes, size) \
	do \
	{ \
		if (BufFileRead(file, bytes, size) != (size)) \
			ereport(ERROR, (errcode_for_file_access(), \
							errmsg("could not read from temporary file"))); \
	} while (0)
#endif

#if PG_VERSION_NUM >= 170000
#define ccf_snapshots_may_expire() false
#define ccf_restrict_search_path() RestrictSearchPath()
#define ccf_in_autovacuum() AmAutoVacuumWorkerProcess()
#define ccf_holds_lock(tag, mode) LockHeldByMe(tag, mode, false)
#else
#define ccf_snapshots_may_expire() OldSnapshotThresholdActive()
#define ccf_restrict_search_path() ((void) 0)
#define ccf_in_autovacuum() IsAutoVacuumWorkerProcess()
#define ccf_holds_lock(tag, mode) LockHeldByMe(tag, mode)
#endif

#if PG_VERSION_NUM >= 180000
#define ccf_vacuum_delay_point() vacuum_delay_point(false)
#else
#define ccf_vacuum_delay_point() vacuum_delay_point()
#endif

#if PG_VERSION_NUM >= 160000
#define ccf_advance_conflict_horizon HeapTupleHeaderAdvanceConflictHorizon
#else
#define ccf_advance_conflict_horizon HeapTupleHeaderAdvanceLatestRemovedXid
#endif

/* Whether VACUUM may shorten the table's file. */
#if PG_VERSION_NUM >= 190000
#define ccf_may_truncate(options) \
	((options) != NULL && (options)->vacuum_truncate != PG_TERNARY_UNSET ? \
		 (options)->vacuum_truncate == PG_TERNARY_TRUE : \
		 vacuum_truncate)
#elif PG_VERSION_NUM >= 180000
#define ccf_may_truncate(options) \
	((options) != NULL && (options)->vacuum_truncate_set ? (options)->vacuum_truncate : \
														   vacuum_truncate)
#else
#define ccf_may_truncate(options) ((options) == NULL || (options)->vacuum_truncate)
#endif

/* Whether a HOT update can change what the index reads of a row. */
#define CCF_IS_SUMMARIZING (PG_VERSION_NUM >= 160000)

/* The index holds no TIDs, so it need not stop HOT updates. */
#if PG_VERSION_NUM >= 170000
#define ccf_set_newer_am_flags(routine) \
	((routine)->amsummarizing = (routine)->amcanbuildparallel = true)
#elif PG_VERSION_NUM >= 160000
#define ccf_set_newer_am_flags(routine) ((routine)->amsummarizing = true)
#else
#define ccf_set_newer_am_flags(routine) ((void) 0)
#endif

/* Before 17, the server plans workers only for the build of a B-tree. */
#if PG_VERSION_NUM >= 170000
#define ccf_planned_workers(heap, index, info) ((info)->ii_ParallelWorkers)
#else
#define ccf_planned_workers(heap, index, info) \
	plan_create_index_workers(RelationGetRelid(heap), RelationGetRelid(index))
#endif

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

/* From 18 on, a column may be virtual, and a NOT NULL constraint NOT VALID. */
#if PG_VERSION_NUM >= 180000
#define ccf_column_is_virtual(desc, attnum) \
	(TupleDescAttr(desc, (attnum) -1)->attgenerated == ATTRIBUTE_GENERATED_VIRTUAL)
#define ccf_column_is_not_null(desc, attnum) \
	(TupleDescCompactAttr(desc, (attnum) -1)->attnullability == ATTNULLABLE_VALID)
#else
#define ccf_column_is_virtual(desc, attnum) false
#define ccf_column_is_not_null(desc, attnum) \
	(TupleDescAttr(desc, (attnum) -1)->attnotnull)
#endif

#if PG_VERSION_NUM >= 170000
#define ccf_test_for_old_snapshot(snapshot, rel, page) ((void) 0)
#else
#define ccf_test_for_old_snapshot TestForOldSnapshot
#endif

/* The nodes of SQL/JSON. */
#if PG_VERSION_NUM >= 170000
#define ccf_is_json_node(node) \
	(IsA(node, JsonValueExpr) || IsA(node, JsonConstructorExpr) || \
	 IsA(node, JsonIsPredicate) || IsA(node, JsonExpr) || IsA(node, JsonBehavior))
#elif PG_VERSION_NUM >= 160000
#define ccf_is_json_node(node) \
	(IsA(node, JsonValueExpr) || IsA(node, JsonConstructorExpr) || \
	 IsA(node, JsonIsPredicate))
#else
#define ccf_is_json_node(node) false
#endif

#define CCF_HAS_READ_STREAMS (PG_VERSION_NUM >= 170000)
#if CCF_HAS_READ_STREAMS
#include "storage/read_stream.h"
#endif

/* The rows of pg_stat_user_tables.seq_tup_read and idx_tup_fetch. */
#if PG_VERSION_NUM >= 160000
#define ccf_tuples_returned(rel) ((rel)->pgstat_info->counts.tuples_returned)
#define ccf_tuples_fetched(rel) ((rel)->pgstat_info->counts.tuples_fetched)
#else
#define ccf_tuples_returned(rel) ((rel)->pgstat_info->t_counts.t_tuples_returned)
#define ccf_tuples_fetched(rel) ((rel)->pgstat_info->t_counts.t_tuples_fetched)
#endif

/* From 16 on, a column above an outer join is marked as nullable by it. */
#if PG_VERSION_NUM >= 160000
#include "rewrite/rewriteManip.h"
#define ccf_below_outer_joins(root, exprs) \
	(bms_is_empty((root)->outer_join_rels) ? \
		 (exprs) : \
		 (List *) remove_nulling_relids((Node *) (exprs), (root)->outer_join_rels, \
										NULL))
#else
#define ccf_below_outer_joins(root, exprs) (exprs)
#endif

/* Raises the error that running the plan would, if the user may not. */
#if PG_VERSION_NUM >= 160000
#define ccf_check_plan_privileges(plan) \
	ExecCheckPermissions((plan)->rtable, (plan)->permInfos, true)
#else
#define ccf_check_plan_privileges(plan) ExecCheckRTPerms((plan)->rtable, true)
#endif

/* postgres_fdw keeps its default for fdw_tuple_cost to itself. */
#if PG_VERSION_NUM >= 170000
#define CCF_DEFAULT_FDW_TUPLE_COST 0.2
#else
#define CCF_DEFAULT_FDW_TUPLE_COST 0.01
#endif

#if PG_VERSION_NUM >= 160000
#define CcfRelationFile RelFileLocator
#define ccf_relation_file(rel) ((rel)->rd_locator)
#else
#define CcfRelationFile RelFileNode
#define ccf_relation_file(rel) ((rel)->rd_node)
#endif

/* Making a TIDBitmap of one's own, and reading it a page at a time. */
#if PG_VERSION_NUM >= 180000
#define ccf_begin_bitmap_scan(index, snapshot, nkeys) \
	index_beginscan_bitmap(index, snapshot, NULL, nkeys)
#define CcfTidIterator TBMPrivateIterator
#define ccf_tids_begin tbm_begin_private_iterate
#define ccf_tids_end tbm_end_private_iterate
#define ccf_tids_next(iterator, space) \
	(tbm_private_iterate(iterator, space) ? (space) : NULL)
#define ccf_tids_offsets(page, space) \
	((page)->lossy ? -1 : tbm_extract_page_tuple(page, space, MaxHeapTuplesPerPage))
#else
#define ccf_begin_bitmap_scan index_beginscan_bitmap
#define CcfTidIterator TBMIterator
#define ccf_tids_begin tbm_begin_iterate
#define ccf_tids_end tbm_end_iterate
#define ccf_tids_next(iterator, space) tbm_iterate(iterator)
#define ccf_tids_offsets(page, space) \
	(memcpy(space, (page)->offsets, sizeof(OffsetNumber) * Max((page)->ntuples, 0)), \
	 (page)->ntuples)
#endif

/* From 18 on, the steps for an Append are kept in a list, and ours are taken off it again. */
#if PG_VERSION_NUM >= 180000
#define ccf_make_prune_info(info, root, rel, paths, quals) \
	do \
	{ \
		(info) = make_partition_pruneinfo(root, rel, paths, quals) < 0 ? \
					 NULL : \
					 llast((root)->partPruneInfos); \
		if ((info) != NULL) \
			(root)->partPruneInfos = list_delete_last((root)->partPruneInfos); \
	} while (0)
#else
#define ccf_make_prune_info(info, root, rel, paths, quals) \
	((info) = make_partition_pruneinfo(root, rel, paths, quals))
#endif

/* From 19 on, the server keeps the pointer that an access method's handler returns. */
#if PG_VERSION_NUM >= 190000
#define ccf_am_routine(storage) (NodeSetTag(storage, T_IndexAmRoutine), (storage))
#define ccf_finish_tuple_desc(desc) TupleDescFinalize(desc)
#else
#define ccf_am_routine(storage) ((void) (storage), makeNode(IndexAmRoutine))
#define ccf_finish_tuple_desc(desc) ((void) 0)
#endif

#if PG_VERSION_NUM >= 190000
#define CcfInstrumentation NodeInstrumentation
#define ccf_plan_query(query, text, params) \
	pg_plan_query(query, text, CURSOR_OPT_PARALLEL_OK, params, NULL)
#define ccf_init_scan_slot(estate, state, desc, ops) \
	ExecInitScanTupleSlot(estate, state, desc, ops, 0)
#define ccf_buffer_state(header) pg_atomic_read_u64(&(header)->state)
#define ccf_enum_setting_text config_enum_lookup_by_value
#define ccf_prune_page(table, buffer) \
	do \
	{ \
		Buffer map = InvalidBuffer; \
\
		heap_page_prune_opt(table, buffer, &map, false); \
		if (BufferIsValid(map)) \
			ReleaseBuffer(map); \
	} while (0)
#else
#define CcfInstrumentation Instrumentation
#define ccf_plan_query(query, text, params) \
	pg_plan_query(query, text, CURSOR_OPT_PARALLEL_OK, params)
#define ccf_init_scan_slot ExecInitScanTupleSlot
#define ccf_buffer_state(header) pg_atomic_read_u32(&(header)->state)
#define ccf_enum_setting_text(setting, value) \
	config_enum_lookup_by_value((struct config_enum *) (setting), value)
#define ccf_prune_page heap_page_prune_opt
#endif

/* From 19 on, the enable_* settings are a mask for each relation, which advice may narrow. */
#if PG_VERSION_NUM >= 190000
#define ccf_seqscan_is_enabled(rel) (((rel)->pgs_mask & PGS_SEQSCAN) != 0)
#define ccf_bitmapscan_is_enabled(rel) (((rel)->pgs_mask & PGS_BITMAPSCAN) != 0)
#define ccf_hashjoin_is_enabled(rel) \
	(((rel)->pgs_mask & PGS_HASHJOIN) != 0 && join_path_setup_hook == NULL)
#else
#define ccf_seqscan_is_enabled(rel) enable_seqscan
#define ccf_bitmapscan_is_enabled(rel) enable_bitmapscan
#define ccf_hashjoin_is_enabled(rel) enable_hashjoin
#endif

/*
 * Before 19, a UniquePath makes one side of a semijoin unique, and DISTINCT has an
 * UpperUniquePath.  From then on the second has the name of the first, and serves both
 * beside a hashed AggPath; what they compare is computed by their input.
 */
#if PG_VERSION_NUM >= 190000
#define UpperUniquePath UniquePath
#define T_UpperUniquePath T_UniquePath
#define ccf_semijoin_unique_exprs(path) \
	(IsA(path, UniquePath) ? ((const UniquePath *) (path))->subpath->pathtarget->exprs : \
	 IsA(path, AggPath) && !IS_UPPER_REL((path)->parent) ? \
							 ((const AggPath *) (path))->subpath->pathtarget->exprs : \
							 NIL)
#define ccf_is_idle_unique(path) false
#else
#define ccf_semijoin_unique_exprs(path) \
	(IsA(path, UniquePath) ? ((const UniquePath *) (path))->uniq_exprs : NIL)
#define ccf_is_idle_unique(path) \
	(IsA(path, UniquePath) && ((const UniquePath *) (path))->umethod == UNIQUE_PATH_NOOP)
#endif

#endif /* CCF_COMPAT_H */
