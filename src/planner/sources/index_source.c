/*
 * index_source.c
 *		Filters from ccf indexes: those of the tables that a target is joined to, and its own.
 */
#include "postgres.h"

#include <math.h>

#include "access/table.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compat.h"
#include "index/am.h"
#include "plan/costs.h"
#include "planner/analyze/calls.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/subqueries.h"
#include "planner/cost/model.h"
#include "planner/cost/site.h"
#include "planner/paths/nodes.h"
#include "planner/sources/index_estimate.h"
#include "planner/sources/index_quals.h"

/* What a value takes besides its keys. */
#define HEADER_BYTES 64

static double
count_values(List *operands)
{
	double count = 0;
	ListCell *cell;

	foreach(cell, operands)
	{
		Const *operand = lfirst(cell);

		if (IsA(operand, Const) && !operand->constisnull && operand->constlen == -1 &&
			type_is_array(operand->consttype))
		{
			ArrayType *array = DatumGetArrayTypeP(operand->constvalue);

			count += ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
		}
		else
			count++;
	}
	return count;
}

static void
time_sets(PlannerInfo *root, CcfIndexSource *index)
{
	CcfKeyCounts total = {0};
	ListCell *cell;

	foreach(cell, index->parts)
	{
		const CcfIndexPart *part = lfirst(cell);
		CcfKeyCounts keys =
			ccf_count_part_keys(root, part->index, part->quals, index->schema->nkeys);

		total.all += keys.all;
		total.passing += keys.passing;
		index->source.sets_time +=
			part->index->pages * CCF_NS_INDEX_PAGE + keys.passing * CCF_NS_SET_KEY;
	}
	index->share = total.passing / Max(total.all, 1);
}

/* Works out what every kind of source must tell, from the parts and the range. */
static CcfSource *
finish_source(PlannerInfo *root, CcfIndexSource *index)
{
	CcfSource *source = &index->source;
	List *conjuncts = list_copy(index->range);
	const CcfClause *previous = NULL;
	ListCell *cell;

	source->methods = &ccf_index_source_planner;
	source->root = root;
	source->parallel_safe = true;
	source->nparts = list_length(index->parts);
	source->hashers = index->schema->keys;
	if (source->relid != 0)
		source->relids = bms_make_singleton((int) source->relid);
	foreach(cell, index->all_parts)
	{
		CcfIndexPart *part = lfirst(cell);
		ListCell *sieve;

		source->has_hidden_keys |= ccf_rel_is_guarded(root, part->index->rel);
		foreach(sieve, part->sieve_rels)
		{
			RelOptInfo *rel = lfirst(sieve);

			source->relids = bms_add_member(source->relids, (int) rel->relid);
			source->has_hidden_keys |= ccf_rel_is_guarded(root, rel);
		}
		if (part->clause != previous)
			conjuncts = list_concat(conjuncts, ccf_clause_conjuncts(part->clause));
		previous = part->clause;

		/* Not so for a temporary table, or for one with a restricted condition. */
		source->parallel_safe &= part->index->rel->consider_parallel;
	}
	if (!index->range_only)
		time_sets(root, index);
	source->operands = list_copy(index->pruning.operands);
	foreach(cell, conjuncts)
		source->operands = ccf_clause_values(source->operands, lfirst(cell));
	source->guarded = ccf_clauses_guard_params(root, conjuncts);

	/* Each value is looked up in each index's dictionary. */
	index->nvalues = count_values(source->operands);
	source->open_time = source->nparts * index->nvalues * CCF_NS_HASH_KEY;
	source->look_up_time = source->nparts * CCF_NS_INDEX_PROBE;
	return source;
}

static CcfIndexSource *
start_source(RelOptInfo *rel, const CcfSchema *schema, List *parts)
{
	CcfIndexSource *index = palloc(sizeof(CcfIndexSource));

	*index = (CcfIndexSource){
		.rel = rel, .schema = schema, .parts = parts, .all_parts = parts};
	return index;
}

static void
add_range(PlannerInfo *root, CcfIndexSource *index, Expr *key, List *join_quals)
{
	List *quals = list_concat_copy(index->rel->baserestrictinfo,
								   ccf_exprs_for_rel(root, join_quals, index->rel));

	if (ccf_has_integer_key(index->schema))
		index->range = ccf_match_bounds(root, key, quals, &index->range_quals);
}

static Relids
decided_rels(const CcfIndexSource *index, const CcfIndexPart *part)
{
	List *used = list_concat_copy(part->quals, index->range_quals);

	if (list_difference_ptr(index->rel->baserestrictinfo, used) != NIL ||
		part->index->rel != index->rel)
		return part->decided;
	return bms_add_member(bms_copy(part->decided), (int) index->rel->relid);
}

/* "rel" is the route's origin, or a partition of it. */
static CcfSource *
route_source(CcfLevel *level, const CcfRoute *route, RelOptInfo *rel)
{
	const CcfOrigin *origin = route->origin;
	CcfIndexSource *index = start_source(origin->rel, origin->schema, NIL);

	if (!ccf_find_route_parts(level, route, rel, index))
		return NULL;
	index->source.relid = origin->rel->relid;
	add_range(level->root, index, linitial(origin->keys), route->reach->join_quals);
	if (list_length(index->all_parts) == 1)
		index->source.decided = decided_rels(index, linitial(index->parts));
	return finish_source(level->root, index);
}

static CcfFilter *
join_filter(const CcfTarget *target, CcfRoute *route)
{
	CcfLevel *level = target->level;
	CcfSource *source;
	CcfFilter *filter;

	if (!route->partitionwise && !route->resolved)
		route->source = route_source(level, route, route->origin->rel);
	route->resolved = true;
	source =
		!route->partitionwise ?
			route->source :
			route_source(level, route, ccf_matching_partition(level, route, target->rel));
	if (source == NULL)
		return NULL;

	/* A value for a shard has no place for a range, so none is counted on. */
	if (target->rel->fdwroutine != NULL && ((CcfIndexSource *) source)->range != NIL)
	{
		CcfIndexSource *ranged = (CcfIndexSource *) source;

		if (route->unranged == NULL || route->partitionwise)
		{
			CcfIndexSource *plain =
				start_source(ranged->rel, ranged->schema, ranged->parts);

			plain->all_parts = ranged->all_parts;
			plain->pruning = ranged->pruning;
			plain->source.relid = source->relid;
			route->unranged = finish_source(level->root, plain);
		}
		source = route->unranged;
	}

	filter = ccf_make_join_filter(target, source, route->reach->keys);
	filter->private = route;
	if (route->partitionwise)
		filter->sharers = 1;
	return filter;
}

/* If the target's conditions fix the whole key of its own index, that is asked once. */
static CcfFilter *
fixed_key_filter(CcfLevel *level, IndexOptInfo *index)
{
	const CcfSchema *schema = NULL;
	List *keys = NIL;
	CcfFilter *filter;

	for (int column = 0; column == 0 || column < schema->nkeys; column++)
	{
		Expr *key = ccf_match_constant_key(level->root, index, column);

		if (key == NULL)
			return NULL;
		keys = lappend(keys, key);
		if (schema == NULL)
			schema = ccf_index_schema(index);
	}
	filter = ccf_make_filter(
		finish_source(level->root,
					  start_source(index->rel, schema,
								   list_make1(ccf_own_part(level, index, schema)))),
		keys, CCF_USE_BIT(CCF_USE_GATE) | CCF_USE_BIT(CCF_USE_PAGES));
	filter->column = (AttrNumber) Max(index->indexkeys[0], 0);
	return filter;
}

/* The index leaves out rows with a NULL key, so it can only speak if they do not count. */
static bool
null_keys_are_dropped(CcfLevel *level, RelOptInfo *rel, Expr *key)
{
	Relation table;
	bool not_null;

	if (ccf_links_reject_null(level->links, level->root, rel, key))
		return true;
	table = table_open(level->root->simple_rte_array[rel->relid]->relid, NoLock);
	not_null = ccf_column_is_not_null(RelationGetDescr(table), ccf_expr_column(key));
	table_close(table, NoLock);
	return not_null;
}

/* The target's own conditions, through its own index, tell which keys its pages need. */
static CcfFilter *
page_filter(CcfLevel *level, IndexOptInfo *index)
{
	Expr *key = ccf_index_column(index, 0);
	const CcfSchema *schema;
	CcfIndexSource *source;
	CcfIndexPart *part;

	if (index->indexkeys[0] <= 0 ||
		!ccf_has_integer_key(schema = ccf_index_schema(index)))
		return NULL;
	part = ccf_own_part(level, index, schema);
	source = start_source(index->rel, schema, list_make1(part));
	add_range(level->root, source, key, NIL);
	if (source->range == NIL &&
		(part->clause == NULL || !null_keys_are_dropped(level, index->rel, key)))
		return NULL;

	/* A table's own index has all of its keys. */
	source->range_only = part->clause == NULL;
	return ccf_make_filter(finish_source(level->root, source), list_make1(key),
						   CCF_USE_BIT(CCF_USE_GATE) | CCF_USE_BIT(CCF_USE_PAGES));
}

/* If each run of the scan has another key, its own index can veto it. */
static CcfFilter *
veto_filter(const CcfTarget *target, IndexOptInfo *index)
{
	CcfLevel *level = target->level;
	const CcfSchema *schema = NULL;
	List *keys = NIL;
	CcfFilter *filter;

	for (int column = 0; column == 0 || column < schema->nkeys; column++)
	{
		Expr *key = ccf_match_look_up_key(level->root, index, column, target->path);

		if (key == NULL)
			return NULL;
		keys = lappend(keys, key);
		if (schema == NULL)
			schema = ccf_index_schema(index);
	}
	if (contain_var_clause((Node *) keys) ?
			ccf_site_is_partitionwise(target->site) :
			!ccf_params_may_change(level->root, (Node *) keys))
		return NULL;
	filter = ccf_make_filter(
		finish_source(level->root,
					  start_source(index->rel, schema,
								   list_make1(ccf_look_up_part(level, index, schema)))),
		keys, CCF_USE_BIT(CCF_USE_VETO));
	filter->constant = true;
	filter->column = InvalidAttrNumber;
	return filter;
}

static bool
may_be_vetoed(const CcfTarget *target)
{
	const CcfLevel *level = target->level;

	return target->pure &&
		   (target->path->param_info != NULL ||
			(level->correlated && !ccf_awaits_second_walk(level))) &&
		   !ccf_path_asks_own_index(target->path);
}

/* Its own index removes no row that the scan would return, so only the scan's time is at stake. */
static bool
may_read_less(const CcfTarget *target)
{
	const Path *path = target->path;

	return target->by_pages && target->rel->baserestrictinfo != NIL &&
		   !target->level->vetoes_only &&
		   (target->level->always ||
			ccf_is_worth_planning(ccf_site_runs(target->site) * ccf_path_time(path) *
								  (path->parallel_workers + 1)));
}

/* What the target's own index can do for it. */
static CcfFilter *
own_filter(const CcfTarget *target, IndexOptInfo *index)
{
	CcfLevel *level = target->level;
	CcfFilter *filter = NULL;
	bool scans;

	if (!ccf_is_index_info(index))
		return NULL;
	scans = may_read_less(target);
	if (!(scans || may_be_vetoed(target)) || !ccf_index_is_usable(level->root, index))
		return NULL;
	if (scans)
		filter = fixed_key_filter(level, index);
	if (filter == NULL && may_be_vetoed(target))
		filter = veto_filter(target, index);
	return filter == NULL && scans ? page_filter(level, index) : filter;
}

static bool
have_same_indexes(const CcfIndexSource *a, const CcfIndexSource *b)
{
	bool same = list_length(a->all_parts) == list_length(b->all_parts);

	for (int i = 0; same && i < list_length(a->all_parts); i++)
		same = ((CcfIndexPart *) list_nth(a->all_parts, i))->index ==
			   ((CcfIndexPart *) list_nth(b->all_parts, i))->index;
	return same;
}

/* Two partitioned indexes on one key both lead to the best index of each partition. */
static bool
has_twin(List *filters, const CcfFilter *filter)
{
	ListCell *cell;

	foreach(cell, filters)
	{
		CcfFilter *other = lfirst(cell);

		if (other->relid == filter->relid && equal(other->keys, filter->keys) &&
			have_same_indexes((CcfIndexSource *) other->source,
							  (CcfIndexSource *) filter->source))
			return true;
	}
	return false;
}

static List *
find_filters(const CcfTarget *target)
{
	CcfLevel *level = target->level;
	List *filters = NIL;
	ListCell *cell;

	if (!level->has_index)
		return NIL;
	foreach(cell,
			level->vetoes_only ? NIL : ccf_level_routes(level)->to[target->top->relid])
	{
		CcfFilter *filter = join_filter(target, lfirst(cell));

		if (filter != NULL && !has_twin(filters, filter))
			filters = lappend(filters, filter);
	}
	foreach(cell, target->rel->indexlist)
	{
		CcfFilter *filter = own_filter(target, lfirst(cell));

		if (filter != NULL)
			filters = lappend(filters, filter);
	}
	return filters;
}

/* A key takes about its fingerprint, and what it takes to skip those that fail. */
static void
measure_value(PlannerInfo *root, CcfIndexSource *index)
{
	ListCell *cell;

	index->value_bytes = HEADER_BYTES;
	foreach(cell, index->parts)
	{
		CcfIndexPart *part = lfirst(cell);
		CcfKeyCounts keys = ccf_count_part_keys(root, part->index, part->quals, 1);

		if (keys.passing > 0)
			index->value_bytes +=
				keys.passing *
				(index->schema->params.key_bits - 1 + log2(keys.all / keys.passing)) /
				BITS_PER_BYTE;
	}
}

static bool
size_value(CcfSource *source, Oid key_type, double *bytes, double *time)
{
	CcfIndexSource *index = (CcfIndexSource *) source;
	const CcfHasher *own = &index->schema->keys[0];
	CcfHasher hasher;

	if (index->value_bytes == 0)
		measure_value(source->root, index);
	*bytes = index->value_bytes;
	*time = source->sets_time;
	return ccf_hasher_init(&hasher, own->type, own->collation, key_type) &&
		   hasher.kind != CCF_KEY_GENERIC;
}

static void
write_spec(const CcfSource *source, CcfSourceSpec *spec)
{
	const CcfIndexSource *index = (const CcfIndexSource *) source;
	CcfIndexSpec details = {.nkeys = index->schema->nkeys,
							.range = index->range,
							.pruning = index->pruning,
							.nexpected = list_length(index->parts),
							.share = index->share,
							.range_only = index->range_only};
	ListCell *cell;

	foreach(cell, index->all_parts)
	{
		CcfIndexPart *part = lfirst(cell);

		details.indexes = lappend_oid(details.indexes, part->index->indexoid);
		details.clauses = lappend(details.clauses, part->clause);
	}
	spec->kind = CCF_SOURCE_INDEX;
	ccf_index_spec_write(&details, spec);
}

static char *
name_source(const CcfSource *source)
{
	CcfIndexPart *first = linitial(((const CcfIndexSource *) source)->parts);

	return psprintf("ccf index \"%s\"", get_rel_name(first->index->indexoid));
}

const CcfSourcePlanner ccf_index_source_planner = {.find_filters = find_filters,
												   .estimate = ccf_estimate_index_filter,
												   .size_value = size_value,
												   .write_spec = write_spec,
												   .name = name_source};
