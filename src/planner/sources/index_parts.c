/*
 * index_parts.c
 *		The indexes that a source draws on, and the predicate that each can decide.
 */
#include "postgres.h"

#include <limits.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/restrictinfo.h"

#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/partitions.h"
#include "planner/analyze/subqueries.h"
#include "planner/sources/index_parts.h"
#include "planner/sources/index_quals.h"
#include "planner/trace/notes.h"

/* These keep the sieves of a large join from multiplying. */
#define MAX_SIEVE_DEPTH 2
#define MAX_SIEVES 8

/* The making of one part, sieves and all. */
typedef struct Builder
{
	CcfLevel *level;
	Index target; /* or 0 for a table's own index */
	bool steady;  /* leave out what may change while the statement runs */
	int nsieves;
} Builder;

static CcfIndexPart *make_part(Builder *builder, IndexOptInfo *index,
							   const CcfSchema *schema, List *join_quals, Relids visited);

/* A sieve's subqueries and functions would run whether or not its table is read. */
static bool
is_safe_sieve(const CcfIndexPart *sieve, const RelOptInfo *sifted)
{
	ListCell *cell;

	foreach(cell, ccf_clause_values(NIL, sieve->clause))
	{
		if (!ccf_expr_is_total(sifted, lfirst(cell)))
			return false;
	}
	return sieve->clause != NULL &&
		   (sieve->index->rel->consider_parallel || !sifted->consider_parallel);
}

/* The predicate column of the part that a route's key arrives at, or -1. */
static int
sifted_attr(PlannerInfo *root, const CcfIndexPart *part, const CcfSchema *schema,
			const CcfRoute *route)
{
	Expr *key = linitial(ccf_exprs_for_rel(root, route->reach->keys, part->index->rel));

	for (int attr = 0; attr < schema->nattrs; attr++)
	{
		if (ccf_same_expr(key, ccf_index_column(part->index, schema->nkeys + attr)))
			return attr;
	}
	return -1;
}

/*
 * If a third table may filter the part's on one of its predicate columns, that is
 * one more predicate: a snowflake's outer tables reach the fact table so.  One
 * that reaches the target by itself needs no such help.  The column's values are
 * hashed, and those of hidden rows must not reach a type's own function.
 */
static void
add_sieves(Builder *builder, CcfIndexPart *part, const CcfSchema *schema, Relids visited)
{
	PlannerInfo *root = builder->level->root;
	RelOptInfo *rel = part->index->rel;
	Index top = ccf_top_rel(root, rel)->relid;
	ListCell *cell;

	foreach(cell, ccf_level_routes(builder->level)->to[top])
	{
		CcfRoute *route = lfirst(cell);
		CcfOrigin *origin = route->origin;
		CcfIndexPart *sieve;
		int attr;

		if (builder->nsieves >= MAX_SIEVES || origin->schema->nkeys != 1 ||
			origin->model->rel != origin->rel ||
			(origin->schema->keys[0].kind == CCF_KEY_GENERIC &&
			 ccf_rel_is_guarded(root, rel)) ||
			bms_is_member((int) origin->rel->relid, visited) ||
			bms_is_member((int) builder->target, origin->reached) ||
			(attr = sifted_attr(root, part, schema, route)) < 0)
			continue;
		builder->nsieves++;
		sieve =
			make_part(builder, origin->model, origin->schema, route->reach->join_quals,
					  bms_add_member(bms_copy(visited), (int) top));
		if (!is_safe_sieve(sieve, rel))
			continue;
		part->clause =
			ccf_add_sieve(part->clause, attr, exprType(linitial(route->reach->keys)),
						  origin->model->indexoid, sieve->clause);
		part->sieve_rels =
			list_concat(lappend(part->sieve_rels, origin->rel), sieve->sieve_rels);
		part->decided = bms_add_members(part->decided, sieve->decided);
		if (list_difference_ptr(origin->rel->baserestrictinfo, sieve->quals) == NIL)
			part->decided = bms_add_member(part->decided, (int) origin->rel->relid);
	}
}

/* The values of hidden rows are compared too, so the rule for index scans applies. */
static bool
could_leak(RelOptInfo *rel, Node *qual)
{
	return IsA(qual, RestrictInfo) ?
			   !restriction_is_securely_promotable((RestrictInfo *) qual, rel) :
			   contain_leaked_vars(qual);
}

static List *
usable_quals(const Builder *builder, RelOptInfo *rel, List *quals)
{
	PlannerInfo *root = builder->level->root;
	bool guarded = ccf_rel_is_guarded(root, rel);
	ListCell *cell;

	foreach(cell, quals)
	{
		Node *qual = lfirst(cell);
		Node *clause =
			IsA(qual, RestrictInfo) ? (Node *) ((RestrictInfo *) qual)->clause : qual;

		if ((guarded && could_leak(rel, qual)) ||
			(builder->steady && ccf_params_may_change(root, clause)))
			quals = foreach_delete_current(quals, cell);
	}
	return quals;
}

/* "visited" are the relations that this part helps to filter. */
static CcfIndexPart *
make_part(Builder *builder, IndexOptInfo *index, const CcfSchema *schema,
		  List *join_quals, Relids visited)
{
	PlannerInfo *root = builder->level->root;
	CcfIndexPart *part = palloc0(sizeof(CcfIndexPart));
	List *quals = list_concat_copy(index->rel->baserestrictinfo,
								   ccf_exprs_for_rel(root, join_quals, index->rel));

	part->index = index;
	part->clause = ccf_match_quals(
		root, index, schema, usable_quals(builder, index->rel, quals), &part->quals);
	if (schema->nattrs > 0 && !builder->steady &&
		bms_num_members(visited) <= MAX_SIEVE_DEPTH)
		add_sieves(builder, part, schema, visited);
	return part;
}

CcfIndexPart *
ccf_own_part(CcfLevel *level, IndexOptInfo *index, const CcfSchema *schema)
{
	Builder builder = {level};

	return make_part(&builder, index, schema, NIL, NULL);
}

CcfIndexPart *
ccf_look_up_part(CcfLevel *level, IndexOptInfo *index, const CcfSchema *schema)
{
	Builder builder = {level, .steady = true};

	return make_part(&builder, index, schema, NIL, NULL);
}

static CcfIndexPart *
route_part(CcfLevel *level, const CcfRoute *route, IndexOptInfo *index,
		   const CcfSchema *schema)
{
	Builder builder = {level, route->reach->relid};

	return make_part(&builder, index, schema, route->reach->join_quals,
					 bms_make_singleton((int) builder.target));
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
static CcfIndexPart *
leaf_part(CcfLevel *level, const CcfRoute *route, RelOptInfo *leaf)
{
	const CcfOrigin *origin = route->origin;
	int nkeys = origin->schema->nkeys;
	CcfIndexPart *best = NULL;
	List *keys;
	ListCell *cell;

	if (leaf == origin->model->rel)
		return route_part(level, route, origin->model, origin->schema);

	keys = ccf_exprs_for_rel(level->root, origin->keys, leaf);
	foreach(cell, leaf->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		const CcfSchema *schema = origin->schema;
		CcfIndexPart *part;

		if (index->ncolumns < nkeys || !ccf_index_is_usable(level->root, index) ||
			!columns_are_alike(index, origin->model, nkeys) ||
			!index_has_keys(level->root, index, keys))
			continue;

		/* Spare the metapages of many partitions; the executor checks the guess. */
		if (index->ncolumns != origin->model->ncolumns ||
			!columns_are_alike(index, origin->model, index->ncolumns))
			schema = ccf_index_schema(index);
		if (schema->nkeys != nkeys)
			continue;

		part = route_part(level, route, index, schema);
		if (best == NULL || list_length(part->quals) > list_length(best->quals))
			best = part;
	}
	return best;
}

static void
note_hindrance(CcfLevel *level, const CcfRoute *route, const char *text, const char *hint)
{
	ccf_note_hindrance(level, (CcfHindrance){.target = route->reach->relid,
											 .source = route->origin->rel->relid,
											 .index = route->origin->model->indexoid,
											 .reason = {text, hint}});
}

bool
ccf_find_route_parts(CcfLevel *level, const CcfRoute *route, RelOptInfo *rel,
					 CcfIndexSource *source)
{
	PlannerInfo *root = level->root;
	int limit = level->always ? INT_MAX : CCF_MAX_AUTO_PARTS;
	CcfLeaves leaves = ccf_find_leaves(level, rel, limit);
	List *expected = leaves.expected;
	ListCell *cell;

	if (list_length(expected) > limit)
	{
		if (ccf_is_tracing(level))
			note_hindrance(
				level, route,
				psprintf("more than %d partitions of its table remain", limit),
				"Restrict the partition key, or partition both tables alike on the join's key.");
		return false;
	}
	source->pruning = leaves.pruning;
	foreach(cell, leaves.all)
	{
		CcfIndexPart *part = leaf_part(level, route, lfirst(cell));
		CcfIndexPart *previous =
			source->all_parts != NIL ? llast(source->all_parts) : NULL;

		if (part == NULL)
		{
			if (ccf_is_tracing(level))
				note_hindrance(
					level, route,
					psprintf("%s has none like it", ccf_traced_name(root, lfirst(cell))),
					"Every partition that the query reads needs one.");
			return false;
		}

		/* So that the plan holds it once, and the executor binds it once. */
		if (previous != NULL && ccf_clauses_equal(part->clause, previous->clause))
			part->clause = previous->clause;
		source->all_parts = lappend(source->all_parts, part);
		if (list_length(source->parts) < list_length(expected) &&
			list_nth(expected, list_length(source->parts)) == lfirst(cell))
			source->parts = lappend(source->parts, part);
	}
	return leaves.all != NIL;
}
