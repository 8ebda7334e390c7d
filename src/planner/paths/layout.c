/*
 * layout.c
 *		The inputs of PostgreSQL's paths, which have no walker or copier of their own.
 */
#include "postgres.h"

#include "compat.h"
#include "planner/paths/layout.h"

/* Where a kind of path has its inputs: in one or two fields, or in a List. */
typedef struct Layout
{
	Size size; /* 0 if it has none */
	Size first;
	Size second;
	Size list;
} Layout;

#define ONE(type, field) \
	case T_##type: \
		return (Layout) \
		{ \
			sizeof(type), offsetof(type, field) \
		}
#define TWO(type, left, right) \
	case T_##type: \
		return (Layout) \
		{ \
			sizeof(type), offsetof(type, left), offsetof(type, right) \
		}
#define MANY(type, field) \
	case T_##type: \
		return (Layout) \
		{ \
			sizeof(type), .list = offsetof(type, field) \
		}

#define FIELD(type, path, offset) (*(type *) ((char *) (path) + (offset)))

static Layout
layout_of(const Path *path)
{
	switch (nodeTag(path))
	{
		ONE(AggPath, subpath);
		ONE(GatherMergePath, subpath);
		ONE(GatherPath, subpath);
		ONE(GroupPath, subpath);
		ONE(GroupingSetsPath, subpath);
		ONE(IncrementalSortPath, spath.subpath);
		ONE(LimitPath, subpath);
		ONE(LockRowsPath, subpath);
		ONE(MaterialPath, subpath);
		ONE(MemoizePath, subpath);
		ONE(ModifyTablePath, subpath);
		ONE(ProjectSetPath, subpath);
		ONE(ProjectionPath, subpath);
		ONE(SortPath, subpath);
		ONE(SubqueryScanPath, subpath);
		ONE(UniquePath, subpath);
#if PG_VERSION_NUM < 190000
		ONE(UpperUniquePath, subpath);
#endif
		ONE(WindowAggPath, subpath);
#if PG_VERSION_NUM >= 180000
		TWO(SetOpPath, leftpath, rightpath);
#else
		ONE(SetOpPath, subpath);
#endif
		TWO(HashPath, jpath.outerjoinpath, jpath.innerjoinpath);
		TWO(MergePath, jpath.outerjoinpath, jpath.innerjoinpath);
		TWO(NestPath, jpath.outerjoinpath, jpath.innerjoinpath);
		TWO(RecursiveUnionPath, leftpath, rightpath);
		MANY(AppendPath, subpaths);
		MANY(MergeAppendPath, subpaths);
		default:
			return (Layout){0};
	}
}

List *
ccf_path_inputs(const Path *path)
{
	Layout layout = layout_of(path);

	if (layout.size == 0)
		return NIL;
	if (layout.list != 0)
		return FIELD(List *, path, layout.list);
	if (layout.second == 0)
		return list_make1(FIELD(Path *, path, layout.first));
	return list_make2(FIELD(Path *, path, layout.first),
					  FIELD(Path *, path, layout.second));
}

Path *
ccf_path_with_inputs(const Path *path, List *inputs)
{
	Layout layout = layout_of(path);
	Path *copy = memcpy(palloc(layout.size), path, layout.size);

	Assert(inputs != NIL && list_length(inputs) == list_length(ccf_path_inputs(path)));
	if (layout.list != 0)
		FIELD(List *, copy, layout.list) = inputs;
	if (layout.first != 0)
		FIELD(Path *, copy, layout.first) = linitial(inputs);
	if (layout.second != 0)
		FIELD(Path *, copy, layout.second) = lsecond(inputs);
	return copy;
}

bool
ccf_path_drains(const Path *path, int input)
{
	switch (nodeTag(path))
	{
		case T_AggPath:
			return ((AggPath *) path)->aggstrategy != AGG_SORTED;
		case T_GroupingSetsPath:
			return ((GroupingSetsPath *) path)->aggstrategy != AGG_SORTED;
		case T_HashPath:
			return input == 1;
		case T_MergePath:
			return (input == 0 ? ((MergePath *) path)->outersortkeys :
								 ((MergePath *) path)->innersortkeys) != NIL;
		case T_SetOpPath:
			return ((SetOpPath *) path)->strategy == SETOP_HASHED;
#if PG_VERSION_NUM < 190000
		case T_UniquePath:
			return !ccf_is_idle_unique(path);
#endif
		case T_ModifyTablePath:
		case T_SortPath:
			return true;
		default:
			return false;
	}
}

bool
ccf_path_keeps(const Path *path, int input)
{
	return ccf_path_drains(path, input) || IsA(path, MaterialPath) ||
		   IsA(path, MemoizePath);
}

bool
ccf_path_yields_rows(const Path *path)
{
	switch (nodeTag(path))
	{
		case T_AggPath:
			return ((AggPath *) path)->qual == NIL;
		case T_GroupPath:
			return ((GroupPath *) path)->qual == NIL;
		case T_SubqueryScanPath:
			return path->parent->baserestrictinfo == NIL;
		case T_AppendPath:
		case T_GatherMergePath:
		case T_GatherPath:
		case T_IncrementalSortPath:
		case T_MaterialPath:
		case T_MergeAppendPath:
		case T_ProjectionPath:
		case T_SortPath:
		case T_UniquePath:
#if PG_VERSION_NUM < 190000
		case T_UpperUniquePath:
#endif
			return true;
		default:
			return false;
	}
}

bool
ccf_hash_join_builds_first(const JoinPath *join)
{
	bool keeps_inner_rows = IS_OUTER_JOIN(join->jointype) &&
							join->jointype != JOIN_LEFT && join->jointype != JOIN_ANTI;

	return join->path.parallel_aware || keeps_inner_rows ||
		   (!ccf_join_keeps_outer_rows(join) &&
			join->outerjoinpath->startup_cost >= join->innerjoinpath->total_cost);
}

List *
ccf_path_quals(const Path *path)
{
	if (ccf_is_join_path(path))
		return ((const JoinPath *) path)->joinrestrictinfo;
	if (IsA(path, AggPath))
		return ((const AggPath *) path)->qual;
	if (IsA(path, GroupPath))
		return ((const GroupPath *) path)->qual;
	if (IsA(path, WindowAggPath))
		return ((const WindowAggPath *) path)->qual;
	if (IsA(path, SubqueryScanPath) ||
		(IS_SIMPLE_REL(path->parent) && layout_of(path).size == 0))
		return list_concat_copy(path->parent->baserestrictinfo,
								path->param_info != NULL ? path->param_info->ppi_clauses :
														   NIL);
	return NIL;
}
