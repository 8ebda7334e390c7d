/*
 * inherit.c
 *		Taking a filter on a subquery's output to the scans within it.
 *
 * Rows may be dropped early if all that they affect are output rows with their own key.
 * So the key must be among the columns of every grouping, DISTINCT and window partition,
 * and the subquery must not count its rows, as LIMIT does.
 *
 * An inherited filter's relids are its parent's plus the size of the subquery's array of
 * relations, so that no join of the subquery is taken for the one with its source.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "planner/analyze/effects.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/join_graph.h"
#include "planner/analyze/level.h"
#include "planner/inherit.h"
#include "planner/paths/recost.h"
#include "planner/trace/notes.h"

/* The rewriting of one key column in the subquery's terms. */
typedef struct Rewriter
{
	const CcfLevel *level;
	Expr *key;
	bool failed;
} Rewriter;

/* Counts of removed rows would tell what keys the rows behind a barrier have. */
static bool
is_behind_barrier(PlannerInfo *root, Index relid)
{
	AppendRelInfo *link = root->append_rel_array ? root->append_rel_array[relid] : NULL;

	return root->simple_rte_array[relid]->security_barrier ||
		   (link != NULL && is_behind_barrier(root, link->parent_relid));
}

/* Whether the conditions of one table's scan are all that hides a row. */
static bool
is_plain_view(PlannerInfo *root)
{
	const Query *query = root->parse;
	int relid;

	return bms_get_singleton_member(root->all_baserels, &relid) &&
		   root->simple_rte_array[relid]->rtekind == RTE_RELATION && !query->hasAggs &&
		   !query->hasWindowFuncs && !query->hasTargetSRFs && !query->hasSubLinks &&
		   !root->hasPseudoConstantQuals && query->groupClause == NIL &&
		   query->havingQual == NULL && query->distinctClause == NIL;
}

bool
ccf_inherits_through_barrier(PlannerInfo *root, const RelOptInfo *rel)
{
	return rel->reloptkind == RELOPT_BASEREL &&
		   root->simple_rte_array[rel->relid]->security_barrier &&
		   is_plain_view(rel->subroot);
}

CcfReason
ccf_why_no_inheriting(const CcfLevel *level)
{
	const Query *query = level->root->parse;
	const RelOptInfo *rel = level->scan->parent;
	PlannerInfo *parent = level->parent->root;

	if (query->limitCount != NULL || query->limitOffset != NULL)
		return (CcfReason){
			"the subquery counts its rows, for LIMIT or OFFSET",
			"Make the join within the subquery, if that is what is meant."};
	if (query->groupingSets != NIL)
		return (CcfReason){"the subquery has grouping sets"};
	if (!bms_is_empty(rel->lateral_relids))
		return (CcfReason){"the subquery is LATERAL, and is run for each outer row"};
	if (parent->hasRecursion)
		return (CcfReason){"the subquery is in a recursive query"};
	if (!level->behind_barrier && is_behind_barrier(parent, rel->relid))
		return (CcfReason){
			"it is behind a security barrier",
			"Filters pass only into a view that selects rows of one table."};
	if (contain_volatile_functions((Node *) rel->baserestrictinfo) ||
		ccf_query_has_effects(parent->simple_rte_array[rel->relid]->subquery))
		return (CcfReason){"the subquery locks rows or calls a volatile function",
						   "Mark the function STABLE, if it is."};
	return (CcfReason){NULL};
}

/*
 * Whether rows that this clause puts together pass or fail together.  They may be equal
 * and yet differ, as 1.0 and 1.00 do, and an expression or a cast could tell them apart.
 */
static bool
groups_pass_together(const SortGroupClause *clause, const TargetEntry *entry, Expr *key)
{
	Oid type = exprType((Node *) entry->expr);
	Oid collation = exprCollation((Node *) entry->expr);
	CcfHasher hasher;

	if (!ccf_hasher_init(&hasher, type, collation, type) ||
		!ccf_equality_is_hashed(clause->eqop, collation, type, collation) ||
		(OidIsValid(collation) && !get_collation_isdeterministic(collation)))
		return false;
	return (hasher.kind != CCF_KEY_GENERIC && hasher.kind != CCF_KEY_BPCHAR) ||
		   (IsA(ccf_strip_expr(key), Var) &&
			getBaseType(exprType((Node *) key)) == getBaseType(type));
}

static bool
is_among(List *clauses, const TargetEntry *entry, Expr *key)
{
	const SortGroupClause *clause =
		entry->ressortgroupref != 0 ?
			get_sortgroupref_clause_noerr(entry->ressortgroupref, clauses) :
			NULL;

	return clause != NULL && groups_pass_together(clause, entry, key);
}

/* Whether every arm has the column in the result's type, and rows are compared by that. */
static bool
arms_agree(const Query *query, Node *node, const TargetEntry *entry, Expr *key)
{
	SetOperationStmt *operation = (SetOperationStmt *) node;
	const TargetEntry *own;

	check_stack_depth();
	if (IsA(node, SetOperationStmt))
		return (operation->groupClauses == NIL ||
				groups_pass_together(list_nth(operation->groupClauses, entry->resno - 1),
									 entry, key)) &&
			   arms_agree(query, operation->larg, entry, key) &&
			   arms_agree(query, operation->rarg, entry, key);
	own = get_tle_by_resno(
		rt_fetch(((RangeTblRef *) node)->rtindex, query->rtable)->subquery->targetList,
		entry->resno);
	return own != NULL &&
		   exprType((Node *) own->expr) == exprType((Node *) entry->expr) &&
		   exprCollation((Node *) own->expr) == exprCollation((Node *) entry->expr);
}

static bool
partitions_query(const Query *query, const TargetEntry *entry, Expr *key)
{
	ListCell *cell;

	if (query->setOperations != NULL)
		return arms_agree(query, query->setOperations, entry, key);
	foreach(cell, query->windowClause)
	{
		if (!is_among(lfirst_node(WindowClause, cell)->partitionClause, entry, key))
			return false;
	}
	return (query->distinctClause == NIL ||
			is_among(query->distinctClause, entry, key)) &&
		   ((query->groupClause == NIL && !query->hasAggs && query->havingQual == NULL) ||
			is_among(query->groupClause, entry, key));
}

static Node *
rewrite_columns(Node *node, void *arg)
{
	Rewriter *rewriter = arg;
	const Query *query = rewriter->level->root->parse;
	const TargetEntry *entry;

	if (node == NULL)
		return NULL;
	if (!IsA(node, Var))
		return expression_tree_mutator(node, rewrite_columns, arg);
	entry = get_tle_by_resno(query->targetList, ((Var *) node)->varattno);
	if (entry == NULL || !ccf_expr_is_scalar((Node *) entry->expr) ||
		!contain_var_clause((Node *) entry->expr) ||
		ccf_expr_params((Node *) entry->expr) != NULL ||
		!partitions_query(query, entry, rewriter->key))
	{
		rewriter->failed = true;
		return node;
	}
	return copyObject((Node *) entry->expr);
}

/* NIL unless all are over one relation, whose rows no outer join could replace by NULLs. */
static List *
rewrite_keys(const CcfLevel *level, List *keys)
{
	PlannerInfo *root = level->root;
	List *rewritten = NIL;
	int relid;
	ListCell *cell;

	foreach(cell, keys)
	{
		Rewriter rewriter = {level, lfirst(cell)};

		if (!ccf_expr_is_scalar(lfirst(cell)))
			return NIL;
		rewritten = lappend(rewritten, rewrite_columns(lfirst(cell), &rewriter));
		if (rewriter.failed)
			return NIL;
	}
	if (!bms_get_singleton_member(pull_varnos(root, (Node *) rewritten), &relid) ||
		(root->join_info_list != NIL && !bms_is_member(relid, ccf_preserved_rels(root))))
		return NIL;
	return rewritten;
}

/* The subquery is a target of its parent's, though no filter is applied to it there. */
static void
find_inherited(CcfLevel *level)
{
	CcfLevel *parent = level->parent;
	RelOptInfo *rel = level->scan->parent;
	CcfTarget target = {parent, rel, ccf_top_rel(parent->root, rel), level->scan,
						level->scan_site};
	int offset = level->root->simple_rel_array_size;
	ListCell *cell;

	level->has_inherited = true;
	if (ccf_why_no_inheriting(level).text != NULL)
		return;
	ccf_analyze_level(parent);
	foreach(cell, list_concat(ccf_find_filters(&target), ccf_inherited_filters(&target)))
	{
		CcfFilter *filter = lfirst(cell);
		List *keys = rewrite_keys(level, filter->keys);

		if (keys == NIL)
		{
			if (ccf_is_tracing(level))
				level->uninherited = lappend(level->uninherited, filter);
			continue;
		}

		/* Collected keys are better compared with the statistics of the table itself. */
		if (!filter->estimated && !filter->source->collected)
		{
			filter->source->methods->estimate(&target, filter);
			filter->estimate.nsampled = 0;
			filter->estimate.counted = 1;
			filter->estimated = true;
		}
		filter->keys = keys;
		filter->relid += offset;
		filter->relids = ccf_shift_relids(filter->relids, offset);
		level->inherited = lappend(level->inherited, filter);
	}
}

/* The columns of a set operation are written as those of its first arm. */
static Node *
move_to_arm(Node *node, void *relid)
{
	Var *column = (Var *) node;

	if (node == NULL)
		return NULL;
	if (!IsA(node, Var))
		return expression_tree_mutator(node, move_to_arm, relid);
	return (Node *) makeVar((int) *(Index *) relid, column->varattno, column->vartype,
							column->vartypmod, column->varcollid, 0);
}

/* The target's expression for a key column of another relation, or NULL. */
static Expr *
follow_link(const CcfTarget *target, Expr *key, const CcfHasher *hasher)
{
	ListCell *cell;

	foreach(cell, ccf_level_links_into(target->level, target->top))
	{
		CcfLink *link = lfirst(cell);

		if (ccf_same_expr(link->from.expr, key) &&
			ccf_link_keeps_hash(link, hasher->type, hasher->collation))
			return link->to.expr;
	}
	return NULL;
}

/* The filter's keys over the target's top, or NIL. */
static List *
keys_for_target(const CcfTarget *target, const CcfFilter *filter)
{
	PlannerInfo *root = target->level->root;
	Expr *key;

	if (root->parse->setOperations != NULL)
		return (List *) move_to_arm((Node *) filter->keys, &target->top->relid);
	if (bms_equal(pull_varnos(root, (Node *) filter->keys), target->top->relids))
		return filter->keys;
	key = list_length(filter->keys) == 1 ?
			  follow_link(target, linitial(filter->keys), filter->source->hashers) :
			  NULL;
	return key != NULL ? list_make1(key) : NIL;
}

List *
ccf_inherited_filters(const CcfTarget *target)
{
	CcfLevel *level = target->level;
	List *filters = NIL;
	ListCell *cell;

	if (level->parent == NULL || level->vetoes_only || target->site->prescanned != NIL)
		return NIL;
	if (!level->has_inherited)
		find_inherited(level);
	foreach(cell, level->inherited)
	{
		const CcfFilter *inherited = lfirst(cell);
		List *keys = keys_for_target(target, inherited);
		CcfFilter *filter;

		if (keys == NIL)
			continue;
		filter = ccf_make_join_filter(target, inherited->source, keys);
		filter->relid = inherited->relid;
		filter->relids = inherited->relids;
		filter->sharers *= inherited->sharers;
		filter->pull = inherited->pull;
		filter->estimated = inherited->estimated;
		filter->estimate = inherited->estimate;
		filters = lappend(filters, filter);
	}
	return filters;
}

List *
ccf_parent_thinnings(const CcfLevel *level, List *thinnings)
{
	List *inherited = NIL;
	ListCell *cell;

	foreach(cell, thinnings)
	{
		CcfThinning *thinning = lfirst(cell);
		Relids sources =
			ccf_shift_relids(thinning->sources, -level->root->simple_rel_array_size);

		if (sources != NULL)
			inherited = lappend(inherited, ccf_thinning(sources, thinning->pass));
	}
	return inherited;
}
