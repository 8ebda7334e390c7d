/*
 * index_routes.c
 *		Which relations of a query the keys of each ccf index can reach.
 */
#include "postgres.h"

#include "partitioning/partbounds.h"
#include "utils/typcache.h"

#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/sources/index_quals.h"
#include "planner/sources/index_routes.h"

/* Whether equal keys fall in the same partition of both, by this partition column. */
static bool
key_decides_partition(const CcfRoute *route, const RelOptInfo *target, int column)
{
	PartitionScheme scheme = target->part_scheme;
	Oid family = scheme->partopfamily[column];

	for (int i = 0; i < route->origin->schema->nkeys; i++)
	{
		const CcfHasher *key = &route->origin->schema->keys[i];
		TypeCacheEntry *type = lookup_type_cache(key->type, TYPECACHE_BTREE_OPFAMILY |
																TYPECACHE_HASH_OPFAMILY);

		if ((family == type->btree_opf ||
			 (family == type->hash_opf && ccf_partition_hash_is_sound(key))) &&
			scheme->partcollation[column] == route->origin->model->indexcollations[i] &&
			ccf_same_expr(list_nth(route->origin->keys, i),
						  linitial(route->origin->rel->partexprs[column])) &&
			ccf_same_expr(list_nth(route->reach->keys, i),
						  linitial(target->partexprs[column])))
			return true;
	}
	return false;
}

static bool
is_partitionwise(const CcfRoute *route, const RelOptInfo *target)
{
	const RelOptInfo *source = route->origin->rel;
	PartitionScheme scheme = source->part_scheme;

	if (scheme == NULL || scheme != target->part_scheme || source->part_rels == NULL ||
		target->part_rels == NULL || source->nparts != target->nparts)
		return false;
	for (int column = 0; column < scheme->partnatts; column++)
	{
		if (!key_decides_partition(route, target, column))
			return false;
	}
	return partition_bounds_equal(scheme->partnatts, scheme->parttyplen,
								  scheme->parttypbyval, source->boundinfo,
								  target->boundinfo);
}

/* What a column of the index is joined on, in terms of "source", or NULL. */
static Expr *
find_joined_key(CcfLevel *level, const RelOptInfo *source, const IndexOptInfo *index,
				int column)
{
	ListCell *cell;

	foreach(cell, level->links)
	{
		CcfLink *link = lfirst(cell);

		if (link->from.relid == source->relid &&
			ccf_same_expr(linitial(ccf_exprs_for_rel(
							  level->root, list_make1(link->from.expr), index->rel)),
						  ccf_index_column(index, column)))
			return link->from.expr;
	}
	return NULL;
}

/* NULL unless each column of the index's key is joined, or equal to a constant. */
static CcfOrigin *
make_origin(CcfLevel *level, RelOptInfo *rel, IndexOptInfo *index)
{
	CcfOrigin *origin = palloc(sizeof(CcfOrigin));

	*origin = (CcfOrigin){.rel = rel, .model = index};
	for (int column = 0; column == 0 || column < origin->schema->nkeys; column++)
	{
		Expr *key = find_joined_key(level, rel, index, column);

		if (key == NULL)
			key = ccf_match_constant_key(level->root, index, column);
		if (key == NULL)
			return NULL;
		origin->keys = lappend(origin->keys, key);
		if (origin->schema == NULL)
			origin->schema = ccf_index_schema(index);
	}
	return origin;
}

static void
add_routes(CcfLevel *level, CcfRoutes *routes, CcfOrigin *origin)
{
	List *reached =
		ccf_follow_links(level->links, origin->rel->relid, origin->keys, origin->model);
	ListCell *cell;

	foreach(cell, reached)
	{
		CcfRoute *route = palloc(sizeof(CcfRoute));
		Index relid = ((CcfReach *) lfirst(cell))->relid;

		*route = (CcfRoute){origin, lfirst(cell)};
		route->partitionwise =
			is_partitionwise(route, level->root->simple_rel_array[relid]);
		routes->to[relid] = lappend(routes->to[relid], route);
		origin->reached = bms_add_member(origin->reached, (int) relid);
		level->source_rels = bms_add_member(level->source_rels, (int) origin->rel->relid);
	}
}

const CcfRoutes *
ccf_level_routes(CcfLevel *level)
{
	PlannerInfo *root = level->root;
	CcfRoutes *routes = level->sources[CCF_SOURCE_INDEX];

	if (routes != NULL)
		return routes;
	routes = level->sources[CCF_SOURCE_INDEX] = palloc(sizeof(CcfRoutes));
	routes->to = palloc0(sizeof(List *) * root->simple_rel_array_size);
	routes->partition_numbers = palloc0(sizeof(int) * root->simple_rel_array_size);
	if (bms_membership(root->all_baserels) != BMS_MULTIPLE)
		return routes;

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		List *leaves = ccf_add_leaves(NIL, root, rel, 0);
		ListCell *cell;

		foreach(cell, leaves ? ((RelOptInfo *) linitial(leaves))->indexlist : NIL)
		{
			CcfOrigin *origin = ccf_index_is_usable(root, lfirst(cell)) ?
									make_origin(level, rel, lfirst(cell)) :
									NULL;

			if (origin != NULL)
				add_routes(level, routes, origin);
		}
		for (int i = 0; rel->part_rels != NULL && i < rel->nparts; i++)
		{
			if (rel->part_rels[i] != NULL)
				routes->partition_numbers[rel->part_rels[i]->relid] = i;
		}
	}
	return routes;
}

/* If that one is pruned, no row of "rel" has a match, and any other may remove them. */
RelOptInfo *
ccf_matching_partition(CcfLevel *level, const CcfRoute *route, const RelOptInfo *rel)
{
	AppendRelInfo **parents = level->root->append_rel_array;
	const CcfOrigin *origin = route->origin;
	Index relid = rel->relid;
	RelOptInfo *partition;

	Assert(route->partitionwise);
	while (parents[relid]->parent_relid != route->reach->relid)
		relid = parents[relid]->parent_relid;
	partition = origin->rel->part_rels[ccf_level_routes(level)->partition_numbers[relid]];
	return partition == NULL || IS_DUMMY_REL(partition) ? origin->model->rel : partition;
}
