/*
 * by_pages.c
 *		Which scans a CCF Scan can take the place of.
 */
#include "postgres.h"

#include "access/xact.h"
#include "optimizer/cost.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "compat.h"
#include "plan/page_quals.h"
#include "planner/analyze/by_pages.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/subqueries.h"

/* Whether a CCF Scan can take out the hidden rows before any filter sees or counts them. */
static bool
is_guarded_on_page(const CcfTarget *target)
{
	ListCell *cell;

	foreach(cell, target->rel->baserestrictinfo)
	{
		RestrictInfo *qual = lfirst(cell);
		CcfPageQual unused;

		if (!qual->pseudoconstant &&
			(target->level->behind_barrier ||
			 qual->security_level < target->level->root->qual_security_level) &&
			!ccf_read_page_qual(qual->clause, &unused))
			return false;
	}
	return true;
}

/*
 * The CCF Scan may read rows that the bitmap lacks.  It must be able to drop them on the
 * page, before another qual could fail on them.
 */
static bool
add_index_quals(const Path *bitmap, List **quals)
{
	ListCell *cell;

	if (IsA(bitmap, BitmapAndPath))
	{
		foreach(cell, ((const BitmapAndPath *) bitmap)->bitmapquals)
		{
			if (!add_index_quals(lfirst(cell), quals))
				return false;
		}
		return true;
	}
	if (!IsA(bitmap, IndexPath) ||
		((const IndexPath *) bitmap)->indexinfo->indpred != NIL)
		return false;
	foreach(cell, ((const IndexPath *) bitmap)->indexclauses)
	{
		RestrictInfo *qual = lfirst_node(IndexClause, cell)->rinfo;
		CcfPageQual unused;

		if (!list_member_ptr(bitmap->parent->baserestrictinfo, qual) ||
			!ccf_read_page_qual(qual->clause, &unused))
			return false;
		*quals = list_append_unique_ptr(*quals, qual);
	}
	return true;
}

List *
ccf_index_quals_of(const Path *scan)
{
	List *quals = NIL;

	return IsA(scan, BitmapHeapPath) &&
				   add_index_quals(((const BitmapHeapPath *) scan)->bitmapqual, &quals) ?
			   quals :
			   NIL;
}

/*
 * A look-up is left as it is.  So is a Bitmap Heap Scan that a setting or a hint may have
 * asked for, since the CCF Scan may read the table in sequence.
 */
static bool
is_replaceable(const CcfTarget *target)
{
	const Path *path = target->path;

	if (path->pathtype == T_SeqScan)
		return path->param_info == NULL || target->level->always;
	return path->param_info == NULL && !IsolationIsSerializable() &&
		   ccf_seqscan_is_enabled(target->rel) && join_search_hook == NULL &&
		   ccf_index_quals_of(path) != NIL &&
		   !ccf_params_may_change(
			   target->level->root,
			   (Node *) extract_actual_clauses(target->rel->baserestrictinfo, false));
}

bool
ccf_can_scan_by_pages(const CcfTarget *target)
{
	return target->pure && is_replaceable(target) &&
		   (!target->guarded || is_guarded_on_page(target)) &&
		   ccf_table_is_heap(
			   target->level->root->simple_rte_array[target->rel->relid]->relid);
}
