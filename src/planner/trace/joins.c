/*
 * joins.c
 *		For ccf.trace_planner: what a relation is joined to, and why a join allows no filter.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "planner/analyze/join_graph.h"
#include "planner/trace/joins.h"

Relids
ccf_joined_rels(PlannerInfo *root, const RelOptInfo *rel)
{
	Relids joined = bms_union(rel->direct_lateral_relids, rel->lateral_referencers);
	ListCell *cell;

	foreach(cell, root->eq_classes)
	{
		const EquivalenceClass *class = lfirst(cell);

		if (list_length(class->ec_members) > 1 &&
			bms_overlap(class->ec_relids, rel->relids))
			joined = bms_add_members(joined, class->ec_relids);
	}
	foreach(cell, rel->joininfo)
	{
		const RestrictInfo *qual = lfirst(cell);

		if (bms_overlap(qual->clause_relids, rel->relids))
			joined = bms_add_members(joined, qual->clause_relids);
	}
	return bms_del_members(bms_int_members(joined, root->all_baserels), rel->relids);
}

static bool
is_equality(Oid opno, Expr *left)
{
	return op_mergejoinable(opno, exprType((Node *) left)) ||
		   op_hashjoinable(opno, exprType((Node *) left));
}

static bool
link_is_equality(const CcfLink *link)
{
	if (link->rest != NULL)
		return link_is_equality(link->first) && link_is_equality(link->rest);
	return !OidIsValid(link->opno) || is_equality(link->opno, link->from.expr);
}

List *
ccf_equalities_between(PlannerInfo *root, Index source, Index target)
{
	List *found = NIL;
	ListCell *cell;

	foreach(cell, ccf_links_into(ccf_find_links(root), target))
	{
		CcfLink *link = lfirst(cell);

		if (link->from.relid == source && link_is_equality(link))
			found = lappend(found, link);
	}
	return found;
}

static bool
shares_class(PlannerInfo *root, Relids both, bool with_constant)
{
	ListCell *cell;

	foreach(cell, root->eq_classes)
	{
		const EquivalenceClass *class = lfirst(cell);

		if (class->ec_has_const == with_constant && list_length(class->ec_members) > 1 &&
			bms_is_subset(both, class->ec_relids))
			return true;
	}
	return false;
}

static bool
has_equality(PlannerInfo *root, const RelOptInfo *rel, Relids both)
{
	ListCell *cell;

	foreach(cell, rel->joininfo)
	{
		const RestrictInfo *qual = lfirst(cell);
		const OpExpr *op = (const OpExpr *) qual->clause;

		if (bms_is_subset(both, qual->clause_relids) && IsA(op, OpExpr) &&
			list_length(op->args) == 2 && is_equality(op->opno, linitial(op->args)))
			return true;
	}
	return shares_class(root, both, false);
}

/* The join between them that returns the target's rows that have no match, or NULL. */
static const SpecialJoinInfo *
find_preserving_join(PlannerInfo *root, Index source, Index target)
{
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if (join->jointype != JOIN_SEMI &&
			bms_is_member((int) target, join->syn_lefthand) &&
			bms_is_member((int) source, join->syn_righthand))
			return join;
		if (join->jointype == JOIN_FULL &&
			bms_is_member((int) source, join->syn_lefthand) &&
			bms_is_member((int) target, join->syn_righthand))
			return join;
	}
	return NULL;
}

/* Whether an outer join that has no condition between the two may put NULLs for one of them. */
static bool
is_nulled_before(PlannerInfo *root, Relids both)
{
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);
		Relids all = bms_union(join->syn_lefthand, join->syn_righthand);

		if (join->jointype != JOIN_SEMI && !bms_is_subset(both, all) &&
			bms_overlap(both, join->jointype == JOIN_FULL ? all : join->syn_righthand))
			return true;
	}
	return false;
}

CcfReason
ccf_why_unlinked(PlannerInfo *root, Index source, const RelOptInfo *target)
{
	Relids both = bms_add_member(bms_copy(target->relids), (int) source);
	const SpecialJoinInfo *join = find_preserving_join(root, source, target->relid);

	if (join != NULL && join->jointype == JOIN_ANTI)
		return (CcfReason){"an anti join keeps just the rows that have no match"};
	if (join != NULL)
		return (CcfReason){"an outer join keeps the rows that have no match",
						   "Write an inner join if those rows are not wanted."};
	if (!has_equality(root, target, both))
	{
		if (shares_class(root, both, true))
			return (CcfReason){"both are restricted to one value of the key already"};
		if (bms_is_member((int) target->relid,
						  root->simple_rel_array[source]->lateral_relids))
			return (CcfReason){"it is LATERAL, and is run for each of those rows"};
		if (bms_is_member((int) source, target->lateral_relids))
			return (CcfReason){
				"a LATERAL subquery is run for each of its rows, with that row's values"};
		return (CcfReason){
			"they are not joined by an equality",
			"A filter needs \"=\", not within an OR, and not IS NOT DISTINCT FROM."};
	}
	if (is_nulled_before(root, both))
		return (CcfReason){
			"another outer join may put NULLs in place of their rows first"};
	return (CcfReason){
		"a side of their equality has several tables, a subquery or a volatile function",
		"Compare an expression on one table with an expression on the other."};
}
