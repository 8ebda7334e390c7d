/*
 * candidates.c
 *		The filters that are correct for a scan, whether they pay or not.
 *
 * Routes are found once for a query, between the relations that it names.  A
 * relation with partitions or children is a source if each of them that
 * survives pruning has an index on the key.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "partitioning/partbounds.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "compat.h"
#include "index/am.h"
#include "planner/candidates.h"
#include "planner/sources/index_quals.h"
#include "planner/analyze/exprs.h"
#include "settings.h"
#include "sql/contains.h"

/* Every probe asks each index, so beyond this many a filter cannot pay. */
#define MAX_AUTO_SOURCES 64

#define MAX_SIEVE_DEPTH 2

/* A key of a source, and a relation that it reaches. */
typedef struct Route
{
	RelOptInfo *source;
	List *source_keys;
	IndexOptInfo *model; /* the index of the source, or of its first partition */
	const CcfSchema *schema;
	CcfReach *reach;
	bool partitionwise; /* both are partitioned alike, on the key */
	bool resolved;
	List *sources;
	CcfEstimateMemo memo;
} Route;

/* A query level's scans are planned in a row, so one entry will do. */
static PlannerInfo *current_root;
static CcfQueryInfo *current_info;

static void
forget_query(void *root)
{
	if (current_root == root)
		current_root = NULL;
}

static const CcfSchema *
read_schema(const IndexOptInfo *index)
{
	Relation rel = index_open(index->indexoid, NoLock);
	const CcfSchema *schema = ccf_view_open(rel, NULL)->schema;

	index_close(rel, NoLock);
	return schema;
}

bool
ccf_index_is_usable(PlannerInfo *root, const IndexOptInfo *index)
{
	const char *fault = NULL;

	if (!ccf_is_index_info(index))
		return false;
	if (index->indpred != NIL && !index->predOK)
		fault = "the query does not imply its WHERE clause";
	else if (ccf_rel_is_guarded(root, index->rel))
		fault = "row-level security applies to its table";

	if (fault != NULL)
		ccf_trace("ccf index \"%s\" is not used: %s", get_rel_name(index->indexoid),
				  fault);
	return fault == NULL;
}

/* Appends the relations that are scanned for "rel", until there are more than "limit". */
static List *
add_leaves(List *leaves, PlannerInfo *root, RelOptInfo *rel, int limit)
{
	ListCell *cell;

	if (rel == NULL || IS_DUMMY_REL(rel) || list_length(leaves) > limit)
		return leaves;
	if (!root->simple_rte_array[rel->relid]->inh)
		return lappend(leaves, rel);

	if (rel->part_rels != NULL)
	{
		for (int i = 0; i < rel->nparts && list_length(leaves) <= limit; i++)
			leaves = add_leaves(leaves, root, rel->part_rels[i], limit);
		return leaves;
	}
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);

		if (link->parent_relid == rel->relid)
			leaves = add_leaves(leaves, root, root->simple_rel_array[link->child_relid],
								limit);
	}
	return leaves;
}

static bool
columns_are_alike(const IndexOptInfo *a, const IndexOptInfo *b, int ncolumns)
{
	for (int i = 0; i < ncolumns; i++)
	{
		if (exprType((Node *) ccf_index_column(a, i)) !=
				exprType((Node *) ccf_index_column(b, i)) ||
			a->indexcollations[i] != b->indexcollations[i])
			return false;
	}
	return true;
}

static CcfSource *make_source(const CcfQueryInfo *info, IndexOptInfo *index,
							  const CcfSchema *schema, List *join_quals, Relids visited);

/* A sieve's subqueries and functions would run whether or not its table is read. */
static bool
is_safe_sieve(const CcfSource *source, const RelOptInfo *sifted)
{
	CcfFilterSpec filter = {.sources = list_make1((void *) source)};
	ListCell *cell;

	foreach(cell, ccf_spec_comparisons(&filter))
	{
		if (!ccf_expr_is_total(sifted, ((CcfClause *) lfirst(cell))->value))
			return false;
	}
	return source->spec.clause != NULL &&
		   (source->index->rel->consider_parallel || !sifted->consider_parallel);
}

/*
 * If a third table may filter the source on one of its predicate columns, that
 * is one more predicate: a snowflake's outer tables reach the fact table so.
 */
static void
add_sieves(const CcfQueryInfo *info, CcfSource *source, const CcfSchema *schema,
		   Relids visited)
{
	RelOptInfo *rel = source->index->rel;
	Index top = ccf_top_rel(info->root, rel)->relid;
	ListCell *cell;

	foreach(cell, info->routes)
	{
		Route *route = lfirst(cell);
		Expr *key;

		if (route->reach->relid != top || route->schema->nkeys != 1 ||
			route->model->rel != route->source ||
			bms_is_member((int) route->source->relid, visited))
			continue;
		key = linitial(ccf_exprs_for_rel(info->root, route->reach->keys, rel));
		for (int attr = 0; attr < schema->nattrs; attr++)
		{
			CcfSource *sieve;

			if (!ccf_same_expr(key,
							   ccf_index_column(source->index, schema->nkeys + attr)))
				continue;
			sieve =
				make_source(info, route->model, route->schema, route->reach->join_quals,
							bms_add_member(bms_copy(visited), (int) top));
			if (!is_safe_sieve(sieve, rel))
				continue;
			source->spec.clause = ccf_add_sieve(source->spec.clause, attr,
												exprType((Node *) key), &sieve->spec);
			source->sieve_rels = list_concat(lappend(source->sieve_rels, route->source),
											 sieve->sieve_rels);
		}
	}
}

/* "visited" are the relations that this source helps to filter. */
static CcfSource *
make_source(const CcfQueryInfo *info, IndexOptInfo *index, const CcfSchema *schema,
			List *join_quals, Relids visited)
{
	PlannerInfo *root = info->root;
	CcfSource *source = palloc0(sizeof(CcfSource));
	List *quals = list_concat_copy(index->rel->baserestrictinfo,
								   ccf_exprs_for_rel(root, join_quals, index->rel));

	source->index = index;
	source->spec.index = index->indexoid;
	source->spec.clause = ccf_match_quals(root, index, schema, quals, &source->quals);
	if (bms_num_members(visited) <= MAX_SIEVE_DEPTH)
		add_sieves(info, source, schema, visited);
	return source;
}

/* Whether the index is keyed on "keys", or holds the same constants there. */
static bool
index_has_keys(PlannerInfo *root, const IndexOptInfo *index, List *keys)
{
	ListCell *cell;

	foreach(cell, keys)
	{
		int column = foreach_current_index(cell);

		if (!ccf_same_expr(lfirst(cell), ccf_index_column(index, column)) &&
			!equal(lfirst(cell), ccf_match_constant_key(root, index, column)))
			return false;
	}
	return true;
}

/* The index of a leaf that serves the route and decides most, or NULL. */
static CcfSource *
leaf_source(const CcfQueryInfo *info, const Route *route, RelOptInfo *leaf)
{
	PlannerInfo *root = info->root;
	Relids target = bms_make_singleton((int) route->reach->relid);
	int nkeys = route->schema->nkeys;
	CcfSource *best = NULL;
	List *keys;
	ListCell *cell;

	if (leaf == route->model->rel)
		return make_source(info, route->model, route->schema, route->reach->join_quals,
						   target);

	keys = ccf_exprs_for_rel(root, route->source_keys, leaf);
	foreach(cell, leaf->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		const CcfSchema *schema = route->schema;
		CcfSource *source;

		if (index->ncolumns < nkeys || !ccf_index_is_usable(root, index) ||
			!columns_are_alike(index, route->model, nkeys) ||
			!index_has_keys(root, index, keys))
			continue;

		/* Spare the metapages of many partitions; the executor checks the guess. */
		if (index->ncolumns != route->model->ncolumns ||
			!columns_are_alike(index, route->model, index->ncolumns))
			schema = read_schema(index);
		if (schema->nkeys != nkeys)
			continue;

		source = make_source(info, index, schema, route->reach->join_quals, target);
		if (best == NULL || list_length(source->quals) > list_length(best->quals))
			best = source;
	}
	return best;
}

/* An index for every leaf under "rel", or NIL. */
static List *
find_sources(const CcfQueryInfo *info, const Route *route, RelOptInfo *rel)
{
	PlannerInfo *root = info->root;
	int limit = ccf_pushdown == CCF_PUSHDOWN_ALWAYS ? INT_MAX : MAX_AUTO_SOURCES;
	List *leaves = add_leaves(NIL, root, rel, limit);
	List *sources = NIL;
	ListCell *cell;

	if (list_length(leaves) > limit)
	{
		ccf_trace("ccf indexes of \"%s\" are not used: more than %d partitions remain",
				  ccf_rel_name(root, rel), limit);
		return NIL;
	}
	foreach(cell, leaves)
	{
		CcfSource *source = leaf_source(info, route, lfirst(cell));

		if (source == NULL)
		{
			ccf_trace("ccf index \"%s\" is not used: \"%s\" has none like it",
					  get_rel_name(route->model->indexoid),
					  ccf_rel_name(root, lfirst(cell)));
			return NIL;
		}
		sources = lappend(sources, source);
	}
	return sources;
}

/* Whether equal keys fall in the same partition of both, by this partition column. */
static bool
key_decides_partition(const Route *route, const RelOptInfo *target, int column)
{
	PartitionScheme scheme = target->part_scheme;
	Oid family = scheme->partopfamily[column];

	for (int i = 0; i < route->schema->nkeys; i++)
	{
		const CcfHasher *key = &route->schema->keys[i];
		TypeCacheEntry *type = lookup_type_cache(key->type, TYPECACHE_BTREE_OPFAMILY |
																TYPECACHE_HASH_OPFAMILY);

		if ((family == type->btree_opf ||
			 (family == type->hash_opf && ccf_partition_hash_is_sound(key))) &&
			scheme->partcollation[column] == route->model->indexcollations[i] &&
			ccf_same_expr(list_nth(route->source_keys, i),
						  linitial(route->source->partexprs[column])) &&
			ccf_same_expr(list_nth(route->reach->keys, i),
						  linitial(target->partexprs[column])))
			return true;
	}
	return false;
}

static bool
is_partitionwise(const Route *route, const RelOptInfo *target)
{
	const RelOptInfo *source = route->source;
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
find_joined_key(CcfQueryInfo *info, const RelOptInfo *source, const IndexOptInfo *index,
				int column)
{
	ListCell *cell;

	foreach(cell, info->links)
	{
		CcfLink *link = lfirst(cell);

		if (link->from.relid == source->relid &&
			ccf_same_expr(linitial(ccf_exprs_for_rel(
							  info->root, list_make1(link->from.expr), index->rel)),
						  ccf_index_column(index, column)))
			return link->from.expr;
	}
	return NULL;
}

static void
add_routes(CcfQueryInfo *info, RelOptInfo *source, IndexOptInfo *index)
{
	PlannerInfo *root = info->root;
	Route route = {.source = source, .model = index};
	List *reached = NIL;
	ListCell *cell;

	for (int column = 0; column == 0 || column < route.schema->nkeys; column++)
	{
		Expr *key = find_joined_key(info, source, index, column);

		if (key == NULL)
			key = ccf_match_constant_key(root, index, column);
		if (key == NULL)
		{
			ccf_trace("ccf index \"%s\" is not used: no join lets its key filter a table",
					  get_rel_name(index->indexoid));
			return;
		}
		route.source_keys = lappend(route.source_keys, key);
		if (route.schema == NULL)
			route.schema = read_schema(index);
	}

	reached = ccf_follow_links(info->links, source->relid, route.source_keys, index);
	if (reached == NIL)
		ccf_trace(
			"ccf index \"%s\" is not used: no join compares its key as it is hashed",
			get_rel_name(index->indexoid));
	foreach(cell, reached)
	{
		Route *copy = palloc(sizeof(Route));

		*copy = route;
		copy->reach = lfirst(cell);
		copy->partitionwise =
			is_partitionwise(copy, root->simple_rel_array[copy->reach->relid]);
		info->routes = lappend(info->routes, copy);
	}
}

static bool
has_ccf_index(PlannerInfo *root)
{
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		ListCell *cell;

		foreach(cell, rel ? rel->indexlist : NIL)
		{
			if (ccf_is_index_info(lfirst(cell)))
				return true;
		}
	}
	return false;
}

static CcfQueryInfo *
analyze_query(PlannerInfo *root)
{
	CcfQueryInfo *info = palloc0(sizeof(CcfQueryInfo));

	info->root = root;
	info->has_index = has_ccf_index(root);
	if (!info->has_index || bms_membership(root->all_baserels) != BMS_MULTIPLE)
		return info;

	info->partition_numbers = palloc0(sizeof(int) * root->simple_rel_array_size);
	info->links = ccf_find_links(root);
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		List *leaves = add_leaves(NIL, root, rel, 0);
		ListCell *cell;

		foreach(cell, leaves ? ((RelOptInfo *) linitial(leaves))->indexlist : NIL)
		{
			if (ccf_index_is_usable(root, lfirst(cell)))
				add_routes(info, rel, lfirst(cell));
		}
		for (int i = 0; rel->part_rels != NULL && i < rel->nparts; i++)
		{
			if (rel->part_rels[i] != NULL)
				info->partition_numbers[rel->part_rels[i]->relid] = i;
		}
	}
	return info;
}

CcfQueryInfo *
ccf_query_info(PlannerInfo *root)
{
	if (root != current_root)
	{
		CcfQueryInfo *info = analyze_query(root);
		MemoryContextCallback *callback = palloc(sizeof(MemoryContextCallback));

		callback->func = forget_query;
		callback->arg = root;
		MemoryContextRegisterResetCallback(CurrentMemoryContext, callback);
		current_root = root;
		current_info = info;
	}
	return current_info;
}

Relids
ccf_filtered_rels(const PlannerInfo *root)
{
	return root == current_root ? current_info->filtered : NULL;
}

bool
ccf_is_source(const CcfQueryInfo *info, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, info->routes)
	{
		if (((Route *) lfirst(cell))->source == rel)
			return true;
	}
	return false;
}

static void
add_range(PlannerInfo *root, CcfCandidate *candidate, const CcfSchema *schema, List *keys,
		  List *join_quals)
{
	RelOptInfo *rel = candidate->source_rel;

	if (ccf_has_integer_key(schema))
		candidate->spec.range =
			ccf_match_bounds(root, linitial(keys),
							 list_concat_copy(rel->baserestrictinfo,
											  ccf_exprs_for_rel(root, join_quals, rel)),
							 &candidate->range_quals);
}

/*
 * The source's partition that holds the keys of "rel", a partition at any depth.
 * If that is pruned, no row of "rel" has a match, and any other may remove them.
 */
static RelOptInfo *
matching_partition(const CcfQueryInfo *info, const Route *route, const RelOptInfo *rel)
{
	AppendRelInfo **parents = info->root->append_rel_array;
	Index relid = rel->relid;
	RelOptInfo *partition;

	while (parents[relid]->parent_relid != route->reach->relid)
		relid = parents[relid]->parent_relid;
	partition = route->source->part_rels[info->partition_numbers[relid]];
	return partition == NULL || IS_DUMMY_REL(partition) ? route->model->rel : partition;
}

List *
ccf_join_candidates(CcfQueryInfo *info, RelOptInfo *rel)
{
	PlannerInfo *root = info->root;
	Index top = ccf_top_rel(root, rel)->relid;
	List *candidates = NIL;
	ListCell *cell;

	foreach(cell, info->routes)
	{
		Route *route = lfirst(cell);
		CcfCandidate *candidate;

		if (route->reach->relid != top)
			continue;
		if (route->partitionwise)
			route->sources =
				find_sources(info, route, matching_partition(info, route, rel));
		else if (!route->resolved)
			route->sources = find_sources(info, route, route->source);
		route->resolved = true;
		if (route->sources == NIL)
			continue;

		candidate = palloc0(sizeof(CcfCandidate));
		candidate->spec.role = CCF_ROLE_JOIN;
		candidate->spec.keys = ccf_exprs_for_rel(root, route->reach->keys, rel);
		candidate->spec.sources = route->sources;
		candidate->source_rel = route->source;
		candidate->top_keys = route->reach->keys;
		candidate->partitionwise = route->partitionwise;
		candidate->memo = &route->memo;

		/* A value for a shard has no place for a range. */
		if (rel->fdwroutine == NULL)
			add_range(root, candidate, route->schema, route->source_keys,
					  route->reach->join_quals);
		candidates = lappend(candidates, candidate);
	}
	return candidates;
}

/* The index leaves out rows with a NULL key, so it can only speak if they do not count. */
static bool
null_keys_are_dropped(CcfQueryInfo *info, RelOptInfo *rel, Expr *key)
{
	Relation table;
	bool not_null;

	if (ccf_links_reject_null(info->links, info->root, rel, key))
		return true;
	table = table_open(info->root->simple_rte_array[rel->relid]->relid, NoLock);
	not_null = ccf_column_is_not_null(RelationGetDescr(table), ccf_expr_column(key));
	table_close(table, NoLock);
	return not_null;
}

CcfCandidate *
ccf_own_candidate(CcfQueryInfo *info, IndexOptInfo *index, CcfRole role)
{
	PlannerInfo *root = info->root;
	Expr *first = role == CCF_ROLE_GATE ? ccf_match_constant_key(root, index, 0) :
										  ccf_index_column(index, 0);
	const CcfSchema *schema;
	CcfCandidate *candidate;
	CcfSource *source;

	if (first == NULL || index->rel->baserestrictinfo == NIL)
		return NULL;
	schema = read_schema(index);
	source = make_source(info, index, schema, NIL, NULL);
	candidate = palloc0(sizeof(CcfCandidate));
	candidate->spec.role = role;
	candidate->spec.keys = list_make1(first);
	candidate->spec.sources = list_make1(source);
	candidate->source_rel = index->rel;
	if (role == CCF_ROLE_PAGES)
	{
		add_range(root, candidate, schema, candidate->spec.keys, NIL);
		if (candidate->spec.range == NIL &&
			(source->spec.clause == NULL ||
			 !null_keys_are_dropped(info, index->rel, first)))
			return NULL;
	}
	for (int column = 1; column < schema->nkeys; column++)
	{
		Expr *key = ccf_match_constant_key(root, index, column);

		if (key == NULL)
			return NULL;
		candidate->spec.keys = lappend(candidate->spec.keys, key);
	}
	return candidate;
}

List *
ccf_call_candidates(PlannerInfo *root, RelOptInfo *rel)
{
	List *candidates = NIL;
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
	{
		FuncExpr *call = (FuncExpr *) lfirst_node(RestrictInfo, cell)->clause;
		CcfCandidate *candidate;

		if (!IsA(call, FuncExpr) ||
			ccf_contains_kind(call->funcid) == CCF_CONTAINS_NONE ||
			!ccf_expr_is_constant(root, linitial(call->args)) ||
			ccf_expr_column(lsecond(call->args)) == InvalidAttrNumber ||
			(list_length(call->args) > 2 &&
			 !ccf_expr_is_constant(root, lthird(call->args))))
			continue;
		candidate = palloc0(sizeof(CcfCandidate));
		candidate->spec.role = CCF_ROLE_CALL;
		candidate->spec.keys = list_make1(lsecond(call->args));
		candidate->spec.call = call;
		candidates = lappend(candidates, candidate);
	}
	return candidates;
}
