/*
 * collected.c
 *		What taps and prescans share: keys that a relation of the query gives at run time.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "plan/costs.h"
#include "plan/pick_spec.h"
#include "planner/analyze/effects.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/implied.h"
#include "planner/analyze/level.h"
#include "planner/analyze/portable.h"
#include "planner/cost/sample.h"
#include "planner/sources/collected.h"
#include "planner/trace/notes.h"

/* Counts of distinct values are too rough to tell that a relation lacks fewer keys. */
#define MAX_UNRESTRICTED_PASS 0.5

/* Nor do they tell much of a subquery, whose keys are cheap to try. */
#define MAX_GUESSED_PASS 0.5

/* A value for a shard: its header, and a key's share of its list. */
#define HEADER_BYTES 64
#define KEY_BYTES 1.5

static Oid
key_type(const CcfLink *link)
{
	return exprType((Node *) link->from.expr);
}

static bool
can_be_collected(const CcfLink *link)
{
	return ccf_link_keeps_hash(link, key_type(link), link->collation) &&
		   ccf_expr_params((Node *) list_make2(link->from.expr, link->to.expr)) == NULL;
}

/* One row of the source must supply all the columns of a key. */
static bool
extends_key(const CcfKeyLinks *links, const CcfLink *link)
{
	ListCell *cell;

	foreach(cell, links)
	{
		CcfLink *other = lfirst(cell);

		if (other->join != link->join || ccf_same_expr(other->to.expr, link->to.expr))
			return false;
	}
	return link->rest == NULL && list_length(links) < INDEX_MAX_KEYS;
}

/* A shard takes a key of one column, so integers are sent as one.  NIL for other keys. */
static CcfKeyLinks *
fold_links(const CcfKeyLinks *links)
{
	CcfLink *folded = palloc(sizeof(CcfLink));
	List *from = NIL;
	List *to = NIL;
	ListCell *cell;

	*folded = *(CcfLink *) linitial(links);
	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);

		if (link->from.relid != folded->from.relid)
			return NIL;
		from = lappend(from, link->from.expr);
		to = lappend(to, link->to.expr);
	}
	folded->from.expr = ccf_fold_integers(from);
	folded->to.expr = ccf_fold_integers(to);
	return folded->from.expr != NULL && folded->to.expr != NULL ? list_make1(folded) :
																  NIL;
}

List *
ccf_find_key_links(const CcfTarget *target, Relids from)
{
	CcfKeyLinks *composite = NIL;
	List *found = NIL;
	ListCell *cell;

	foreach(cell, ccf_level_links_into(target->level, target->top))
	{
		CcfLink *link = lfirst(cell);

		if (!bms_is_member((int) link->from.relid, from) || !can_be_collected(link))
			continue;
		found = lappend(found, list_make1(link));
		if (extends_key(composite, link))
			composite = lappend(composite, link);
	}
	if (list_length(composite) < 2 ||
		(target->rel->fdwroutine != NULL && (composite = fold_links(composite)) == NIL))
		return found;
	return lappend(found, composite);
}

/* A subquery goes by the table that its key comes from, as it may have no name. */
static const char *
name_origin(PlannerInfo *root, const Var *column)
{
	RangeTblEntry *rte = root->simple_rte_array[column->varno];
	PlannerInfo *subroot = root->simple_rel_array[column->varno]->subroot;
	TargetEntry *entry =
		rte->rtekind == RTE_SUBQUERY && subroot != NULL ?
			get_tle_by_resno(subroot->parse->targetList, column->varattno) :
			NULL;
	List *columns = entry == NULL ?
						NIL :
						pull_var_clause((Node *) entry->expr,
										PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
											PVC_RECURSE_PLACEHOLDERS);

	if (columns != NIL &&
		subroot->simple_rel_array[linitial_node(Var, columns)->varno] != NULL)
		return name_origin(subroot, linitial(columns));
	return rte->rtekind == RTE_CTE ?
			   rte->ctename :
			   ccf_rel_name(root, root->simple_rel_array[column->varno]);
}

static void
name_keys(CcfCollectSpec *spec, PlannerInfo *root, List *terms)
{
	List *columns = pull_var_clause((Node *) terms, 0);
	const Var *first = linitial(columns);
	const RangeTblEntry *rte = root->simple_rte_array[first->varno];
	StringInfoData names;
	ListCell *cell;

	spec->name = pstrdup(name_origin(root, first));
	spec->quoted_name = pstrdup(quote_identifier(spec->name));
	if (rte->alias != NULL && strcmp(rte->alias->aliasname, spec->name) != 0 &&
		strcmp(rte->alias->aliasname, "ANY_subquery") != 0)
		spec->quoted_name =
			psprintf("%s %s", spec->quoted_name, quote_identifier(rte->alias->aliasname));

	initStringInfo(&names);
	foreach(cell, columns)
	{
		Var *column = lfirst(cell);

		appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
						 quote_identifier(get_rte_attribute_name(
							 root->simple_rte_array[column->varno], column->varattno)));
	}
	spec->key_names = names.data;
}

void
ccf_start_collected(CcfCollected *collected, PlannerInfo *root, const CcfKeyLinks *links)
{
	CcfHasher *hashers = palloc0(sizeof(CcfHasher) * list_length(links));
	CcfCollectSpec *spec = &collected->spec;
	ListCell *cell;

	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);

		collected->terms = lappend(collected->terms, link->from.expr);
		spec->types = lappend_oid(spec->types, key_type(link));
		spec->collations = lappend_oid(spec->collations, link->collation);
		(void) ccf_hasher_init(&hashers[foreach_current_index(cell)], key_type(link),
							   link->collation, key_type(link));
	}
	collected->source = (CcfSource){.root = root,
									.relid = ((CcfLink *) linitial(links))->from.relid,
									.hashers = hashers,
									.collected = true,
									.parallel_safe = true,
									.nparts = 1,
									.look_up_time = 1};
	name_keys(spec, root, collected->terms);
}

bool
ccf_collected_serves(const CcfCollected *collected, const CcfKeyLinks *links)
{
	ListCell *cell;

	if (list_length(links) != list_length(collected->terms))
		return false;
	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);
		int column = foreach_current_index(cell);

		if (!equal(link->from.expr, list_nth(collected->terms, column)) ||
			link->collation != list_nth_oid(collected->spec.collations, column))
			return false;
	}
	return true;
}

/* An expression has no statistics as a rule, and at most the keys that its column has. */
static double
count_keys(PlannerInfo *root, List *keys, double rows, double fallback)
{
	List *columns = pull_var_clause((Node *) keys, 0);
	double count = 1;
	ListCell *cell;

	foreach(cell, columns)
		count *= ccf_distinct_keys(root, lfirst(cell), fallback);
	return Max(Min(count, rows), 1);
}

/* The keys that this share of the relation's rows has. */
static double
count_left(const CcfCollected *collected, double share)
{
	return Max(collected->all_keys * (1 - pow(1 - Min(share, 1),
											  collected->all_rows / collected->all_keys)),
			   1);
}

void
ccf_count_collected(CcfCollected *collected, PlannerInfo *root, double rows)
{
	RelOptInfo *rel = root->simple_rel_array[collected->source.relid];

	collected->guessed = rel->rtekind != RTE_RELATION && ccf_rel_is_restricted(root, rel);
	collected->all_rows = ccf_count_rows(root, rel);
	collected->all_keys =
		count_keys(root, collected->terms, collected->all_rows, collected->all_rows);
	collected->last_top = NULL;
	collected->share = rows / collected->all_rows;
	collected->source.keys = count_left(collected, collected->share);
}

static Node *
use_output_columns(Node *node, void *output)
{
	ListCell *cell;

	if (node == NULL)
		return NULL;
	if (!IsA(node, Var))
		return expression_tree_mutator(node, use_output_columns, output);
	foreach(cell, (List *) output)
	{
		if (IsA(lfirst(cell), Var) && ccf_same_expr(lfirst(cell), (Expr *) node))
			return lfirst(cell);
	}
	return node;
}

Expr *
ccf_key_in_output(PlannerInfo *root, Expr *term, const Path *path)
{
	Var *column = linitial(pull_var_clause((Node *) term, 0));
	Relids relids = path->parent->relids;
	List *output = path->pathtarget->exprs;
	ListCell *cell;

	/* Only PostgreSQL's own nodes can hand on the row identity of a partitioned table. */
	foreach(cell, output)
	{
		if (IsA(lfirst(cell), Var) && lfirst_node(Var, cell)->varno == ROWID_VAR)
			return NULL;
	}

	/* In a partitionwise join, the path has a partition of the term's relation. */
	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		Node *key;

		if (rel == NULL || (int) ccf_top_rel(root, rel)->relid != column->varno)
			continue;
		key = use_output_columns(linitial(ccf_exprs_for_rel(root, list_make1(term), rel)),
								 output);
		if (ccf_expr_is_scalar(key) && contain_var_clause(key) &&
			list_difference(pull_var_clause(key, 0), output) == NIL)
			return (Expr *) key;
	}
	return NULL;
}

/* The share of the source's rows that meets the conditions that hold for the target anyway. */
static double
implied_share(const CcfTarget *target, const CcfSource *source)
{
	double share = 1;
	ListCell *cell;

	foreach(cell, source->root->simple_rel_array[source->relid]->baserestrictinfo)
	{
		if (ccf_target_implies(target->level->root, target->top, source->root,
							   lfirst(cell)))
			share *= clause_selectivity(source->root, lfirst(cell), 0, JOIN_INNER, NULL);
	}
	return Max(share, CCF_MIN_PASS);
}

/* Takes the side with fewer keys to have all of them in the other, as joins do. */
static double
estimate_pass(const CcfTarget *target, CcfCollected *collected, List *top_keys)
{
	PlannerInfo *root = target->level->root;
	double rows;
	double unknown;

	if (collected->last_top == target->top && equal(collected->last_keys, top_keys))
		return collected->last_pass;
	rows = ccf_count_rows(root, target->top);
	unknown = Max(collected->all_keys, sqrt(rows));
	collected->last_top = target->top;
	collected->last_keys = top_keys;
	collected->last_pass =
		Min(count_left(collected,
					   collected->share / implied_share(target, &collected->source)) /
				Max(collected->all_keys, count_keys(root, top_keys, rows, unknown)),
			collected->guessed ? MAX_GUESSED_PASS : 1);
	return collected->last_pass;
}

const CcfReason ccf_keys_are_not_narrowed = {"no condition narrows them before the join"};

void
ccf_trace_uncollected(const CcfTarget *target, Index source, const CcfReason *reason)
{
	if (ccf_is_tracing(target->level) && target->site->prescanned == NIL)
		ccf_note_hindrance(
			target->level,
			(CcfHindrance){.target = target->top->relid,
						   .source = source,
						   .decisive = reason == &ccf_keys_are_not_narrowed,
						   .reason = *reason});
}

CcfFilter *
ccf_collected_filter(const CcfTarget *target, CcfCollected *collected,
					 const CcfKeyLinks *links, bool restricted)
{
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, links)
		keys = lappend(keys, ((CcfLink *) lfirst(cell))->to.expr);
	if (!restricted && estimate_pass(target, collected, keys) > MAX_UNRESTRICTED_PASS)
	{
		ccf_trace_uncollected(target, collected->source.relid,
							  &ccf_keys_are_not_narrowed);
		return NULL;
	}
	return ccf_make_join_filter(target, &collected->source, keys);
}

void
ccf_estimate_collected(const CcfTarget *target, CcfFilter *filter)
{
	filter->estimate = ccf_plain_estimate(
		estimate_pass(target, (CcfCollected *) filter->source, filter->top_keys));
}

bool
ccf_size_collected(CcfSource *source, Oid key_type, double *bytes, double *time)
{
	CcfHasher hasher;

	*bytes = HEADER_BYTES + source->keys * KEY_BYTES;
	*time = 0;
	return ccf_hasher_init(&hasher, source->hashers->type, source->hashers->collation,
						   key_type) &&
		   hasher.kind != CCF_KEY_GENERIC;
}

void
ccf_adopt_collected(const CcfTarget *target, CcfFilter *filter)
{
	CcfCollectSpec *spec = &((CcfCollected *) filter->source)->spec;
	const CcfPickSpec *pick = filter->pick;

	filter->source->chosen = true;
	spec->listed |= filter->place == CCF_ON_SHARD;
	spec->max_values = Max(spec->max_values, filter->max_tried);
	if ((filter->uses & CCF_USE_BIT(CCF_USE_PICK)) == 0)
		return;
	spec->bounded |= pick->summarizes;
	spec->max_values = Max(spec->max_values, pick->scan_time * CCF_PICKING_SHARE /
												 ccf_pick_time(pick, 1, 1));
}

char *
ccf_name_collected(const CcfSource *source)
{
	return psprintf("collecting the keys of \"%s\"",
					((const CcfCollected *) source)->spec.name);
}
