/*
 * join_graph.c
 *		Which way a filter may travel through a query's joins.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "encode/key.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/join_graph.h"
#include "util/expr_safety.h"

/* The relations under a node of the join tree. */
typedef struct Side
{
	Relids all;
	Relids preserved; /* those that no join below can null */
} Side;

/*
 * Accepts an expression over one relation.  One that an outer join may null
 * has that join among its varnos, from PostgreSQL 16 on.
 */
static bool
make_term(PlannerInfo *root, Expr *expr, Oid type, CcfTermRef *term)
{
	Node *bare = (Node *) ccf_strip_expr(expr);
	RelOptInfo *rel;
	int relid;

	if (IsA(bare, Var))
		relid = ((Var *) bare)->varno;
	else if (!ccf_expr_is_scalar(bare) || contain_volatile_functions(bare) ||
			 !bms_get_singleton_member(pull_varnos(root, bare), &relid))
		return false;

	/* The planner may have removed the relation. */
	rel = relid > 0 && relid < root->simple_rel_array_size ?
			  root->simple_rel_array[relid] :
			  NULL;
	if (rel == NULL || rel->reloptkind != RELOPT_BASEREL)
		return false;
	*term = (CcfTermRef){relid, expr, type};
	return true;
}

/* Integers of all widths hash alike. */
static Expr *
without_widening(Expr *expr)
{
	Oid cast = IsA(expr, FuncExpr) ? ((FuncExpr *) expr)->funcid : InvalidOid;

	if (cast == F_INT4_INT2 || cast == F_INT8_INT2 || cast == F_INT8_INT4)
		return without_widening(linitial(((FuncExpr *) expr)->args));
	return expr;
}

/* A date and a timestamp hash apart, but one that equals a date lies on that day. */
static void
compare_as_dates(CcfLink *link, CcfTermRef *day, CcfTermRef *time)
{
	TypeCacheEntry *date;

	if (exprType((Node *) day->expr) != DATEOID ||
		exprType((Node *) time->expr) != TIMESTAMPOID)
		return;
	date = lookup_type_cache(DATEOID, TYPECACHE_EQ_OPR | TYPECACHE_BTREE_OPFAMILY);
	if (!list_member_oid(link->opfamilies, date->btree_opf) &&
		!(OidIsValid(link->opno) &&
		  get_op_opfamily_strategy(link->opno, date->btree_opf) == BTEqualStrategyNumber))
		return;
	time->expr = (Expr *) makeFuncExpr(F_DATE_TIMESTAMP, DATEOID, list_make1(time->expr),
									   InvalidOid, InvalidOid, COERCE_EXPLICIT_CAST);
	time->type = DATEOID;
	link->opno = date->eq_opr;
	link->opfamilies = NIL;
}

static List *
add_link(List *links, CcfLink link)
{
	CcfLink *copy;

	if (link.from.relid == link.to.relid)
		return links;
	if (link.from.type != link.to.type || OidIsValid(link.opno))
	{
		compare_as_dates(&link, &link.from, &link.to);
		compare_as_dates(&link, &link.to, &link.from);
	}
	link.from.expr = without_widening(link.from.expr);
	link.to.expr = without_widening(link.to.expr);
	copy = palloc(sizeof(CcfLink));
	*copy = link;
	return lappend(links, copy);
}

/*
 * The members of an equivalence class are linked every way.  A class with a
 * constant is left out: members that merely equal the same constant share it,
 * on both sides of an outer join too.
 */
static List *
add_class_links(List *links, PlannerInfo *root, const EquivalenceClass *class)
{
	CcfTermRef *terms;
	int nterms = 0;
	ListCell *cell;

	if (class->ec_has_const || class->ec_has_volatile || class->ec_broken ||
		list_length(class->ec_members) < 2)
		return links;

	terms = palloc(sizeof(CcfTermRef) * list_length(class->ec_members));
	foreach(cell, class->ec_members)
	{
		EquivalenceMember *member = lfirst(cell);

		if (!member->em_is_child && bms_membership(member->em_relids) == BMS_SINGLETON &&
			make_term(root, member->em_expr, member->em_datatype, &terms[nterms]))
			nterms++;
	}

	for (int i = 0; i < nterms; i++)
	{
		for (int j = 0; j < nterms; j++)
			links = add_link(links, (CcfLink){.from = terms[i],
											  .to = terms[j],
											  .collation = class->ec_collation,
											  .opfamilies = class->ec_opfamilies});
	}
	return links;
}

/* Reads "a = b" as a link from the argument numbered "from" to the other. */
static bool
read_equality(PlannerInfo *root, Expr *qual, int from, CcfLink *link)
{
	OpExpr *op = (OpExpr *) qual;

	if (!IsA(op, OpExpr) || list_length(op->args) != 2 || !op_strict(op->opno))
		return false;
	*link = (CcfLink){.opno = op->opno, .collation = op->inputcollid};
	return make_term(root, list_nth(op->args, from), InvalidOid, &link->from) &&
		   make_term(root, list_nth(op->args, 1 - from), InvalidOid, &link->to);
}

/* Types without a B-tree order form no classes.  Call only without outer joins. */
static List *
add_unordered_links(List *links, PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->joininfo)
	{
		RestrictInfo *qual = lfirst(cell);
		CcfLink link;

		for (int from = 0; from < 2 && OidIsValid(qual->hashjoinoperator); from++)
		{
			if (read_equality(root, qual->clause, from, &link) &&
				link.from.relid == rel->relid)
				links = add_link(links, link);
		}
	}
	return links;
}

/*
 * A row on the inner side of a left or anti join matters only if it matches.
 * It must not be nullable within that side, or dropping it would make a row
 * of NULLs.  The outer side may be: a NULL column matches nothing.
 */
static List *
add_join_links(List *links, PlannerInfo *root, const JoinExpr *join, Side outer,
			   Side inner)
{
	ListCell *cell;

	foreach(cell, (List *) join->quals)
	{
		CcfLink link;

		for (int from = 0; from < 2; from++)
		{
			if (read_equality(root, lfirst(cell), from, &link) &&
				bms_is_member((int) link.to.relid, inner.preserved) &&
				bms_is_member((int) link.from.relid, ccf_expr_column(link.from.expr) ?
														 outer.all :
														 outer.preserved))
			{
				link.join = join;
				links = add_link(links, link);
			}
		}
	}
	return links;
}

static Side
walk_join_tree(PlannerInfo *root, Node *node, List **links)
{
	Side side = {NULL, NULL};

	check_stack_depth();
	if (IsA(node, RangeTblRef))
		side.all = side.preserved = bms_make_singleton(((RangeTblRef *) node)->rtindex);
	else if (IsA(node, FromExpr))
	{
		ListCell *cell;

		foreach(cell, ((FromExpr *) node)->fromlist)
		{
			Side item = walk_join_tree(root, lfirst(cell), links);

			side.all = bms_add_members(side.all, item.all);
			side.preserved = bms_add_members(side.preserved, item.preserved);
		}
	}
	else
	{
		JoinExpr *join = castNode(JoinExpr, node);
		Side left = walk_join_tree(root, join->larg, links);
		Side right = walk_join_tree(root, join->rarg, links);
		bool one_sided = join->jointype == JOIN_LEFT || join->jointype == JOIN_ANTI;

		if (one_sided)
			*links = add_join_links(*links, root, join, left, right);
		side.all = bms_union(left.all, right.all);
		if (join->jointype == JOIN_INNER)
			side.preserved = bms_union(left.preserved, right.preserved);
		else if (one_sided || join->jointype == JOIN_SEMI)
			side.preserved = left.preserved;
	}
	return side;
}

List *
ccf_find_links(PlannerInfo *root)
{
	List *links = NIL;
	ListCell *cell;

	foreach(cell, root->eq_classes)
		links = add_class_links(links, root, lfirst(cell));

	if (root->join_info_list != NIL)
		walk_join_tree(root, (Node *) root->parse->jointree, &links);
	else
	{
		for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
			links = add_unordered_links(links, root, root->simple_rel_array[relid]);
	}
	return links;
}

Relids
ccf_preserved_rels(PlannerInfo *root)
{
	List *unused = NIL;

	return walk_join_tree(root, (Node *) root->parse->jointree, &unused).preserved;
}

static bool
has_link(List *links, const CcfLink *wanted)
{
	ListCell *cell;

	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);

		if (link->from.relid == wanted->from.relid &&
			ccf_same_expr(link->from.expr, wanted->from.expr) &&
			ccf_same_expr(link->to.expr, wanted->to.expr))
			return true;
	}
	return false;
}

List *
ccf_links_into(List *links, Index relid)
{
	List *found = NIL;
	bool crosses = false;
	ListCell *cell;

	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);

		crosses |= link->join != NULL;
		if (link->to.relid == relid)
			found = lappend(found, link);
	}

	/* Within an equivalence class, every link is there already.  The list grows. */
	for (int i = 0; crosses && i < list_length(found); i++)
	{
		CcfLink *near = list_nth(found, i);

		CHECK_FOR_INTERRUPTS();
		foreach(cell, links)
		{
			CcfLink *far = lfirst(cell);
			CcfLink both = *far;

			both.to = near->to;
			both.first = far;
			both.rest = near;
			if (far->to.relid == near->from.relid && far->from.relid != relid &&
				ccf_same_expr(far->to.expr, near->from.expr) && !has_link(found, &both))
				found = lappend(found, memcpy(palloc(sizeof(both)), &both, sizeof(both)));
		}
	}
	return found;
}

static bool
step_keeps_hash(const CcfLink *link, Oid type, Oid collation)
{
	bool hashed = OidIsValid(link->opno) &&
				  ccf_equality_is_hashed(link->opno, link->collation, type, collation);
	CcfHasher hasher;
	ListCell *cell;

	foreach(cell, link->opfamilies)
	{
		Oid opno = get_opfamily_member(lfirst_oid(cell), link->from.type, link->to.type,
									   BTEqualStrategyNumber);

		hashed =
			hashed || (OidIsValid(opno) &&
					   ccf_equality_is_hashed(opno, link->collation, type, collation));
	}
	return hashed &&
		   ccf_hasher_init(&hasher, type, collation, exprType((Node *) link->to.expr));
}

bool
ccf_link_keeps_hash(const CcfLink *link, Oid type, Oid collation)
{
	for (; link->rest != NULL; link = link->rest)
	{
		if (!step_keeps_hash(link->first, type, collation))
			return false;
	}
	return step_keeps_hash(link, type, collation);
}

/*
 * Takes every column of a key along "way" or a link beside it.  They must all
 * cross the same join, so that one row of the source supplies them.
 */
static List *
carry_keys(List *links, const CcfLink *way, List *keys, const IndexOptInfo *index)
{
	List *carried = NIL;
	ListCell *key_cell;

	foreach(key_cell, keys)
	{
		Expr *key = lfirst(key_cell);
		int column = foreach_current_index(key_cell);
		Expr *found = contain_var_clause((Node *) key) ? NULL : key;

		for (int i = -1; found == NULL && i < list_length(links); i++)
		{
			const CcfLink *link = i < 0 ? way : list_nth(links, i);

			if (link->from.relid == way->from.relid && link->to.relid == way->to.relid &&
				link->join == way->join && ccf_same_expr(link->from.expr, key) &&
				ccf_link_keeps_hash(link,
									exprType((Node *) ccf_index_column(index, column)),
									index->indexcollations[column]))
				found = link->to.expr;
		}
		if (found == NULL)
			return NIL;
		carried = lappend(carried, found);
	}
	return carried;
}

static bool
has_key(List *keys, Expr *expr)
{
	ListCell *cell;

	foreach(cell, keys)
	{
		if (ccf_same_expr(lfirst(cell), expr))
			return true;
	}
	return false;
}

static bool
is_reached(List *reached, const CcfTermRef *term)
{
	ListCell *cell;

	foreach(cell, reached)
	{
		CcfReach *reach = lfirst(cell);

		if (reach->relid == term->relid && has_key(reach->keys, term->expr))
			return true;
	}
	return false;
}

List *
ccf_follow_links(List *links, Index source, List *keys, const IndexOptInfo *index)
{
	CcfReach start = {source, keys, NIL};
	List *reached = list_make1(&start);

	/* Breadth first: the list grows as it is read. */
	for (int i = 0; i < list_length(reached); i++)
	{
		CcfReach *here = list_nth(reached, i);
		ListCell *cell;

		CHECK_FOR_INTERRUPTS();
		foreach(cell, links)
		{
			CcfLink *link = lfirst(cell);
			CcfReach *there;
			List *carried;

			if (link->from.relid != here->relid || link->to.relid == source ||
				!has_key(here->keys, link->from.expr) || is_reached(reached, &link->to))
				continue;
			carried = carry_keys(links, link, here->keys, index);
			if (!has_key(carried, link->to.expr))
				continue;

			there = palloc(sizeof(CcfReach));
			*there = (CcfReach){link->to.relid, carried, here->join_quals};
			if (here == &start && link->join != NULL)
				there->join_quals = (List *) link->join->quals;
			reached = lappend(reached, there);
		}
	}
	return list_delete_first(reached);
}

bool
ccf_links_reject_null(List *links, PlannerInfo *root, RelOptInfo *rel, Expr *expr)
{
	Index top = ccf_top_rel(root, rel)->relid;
	ListCell *cell;

	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);

		if (link->to.relid == top &&
			has_key(ccf_exprs_for_rel(root, list_make1(link->to.expr), rel), expr))
			return true;
	}
	return false;
}
