/*
 * benefits.c
 *		What a query would gain from indexes that do not exist.
 *
 * The query is planned, and each of its scans is offered imagined filters, which the
 * planner weighs as it does real ones.  Only plain columns are considered.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "advisor/source.h"
#include "advisor/benefits.h"
#include "plan/costs.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/join_graph.h"
#include "planner/cost/choose.h"
#include "planner/cost/model.h"
#include "planner/cost/sample.h"
#include "planner/hooks.h"

/* Counts of distinct values are rougher still. */
#define MAX_KEY_ONLY_PASS 0.5

/* The scan being examined, and a source for it, if it is to have a filter. */
typedef struct Examiner
{
	CcfTarget *target;
	List **benefits;
	const CcfAdvisedSource *source;
	List *keys; /* over the target's top */
} Examiner;

/* The partitions of a table add to one benefit. */
static CcfBenefit *
add_benefit(const Examiner *examiner, const CcfAdvisedSource *source, List *attrs,
			double gain)
{
	PlannerInfo *root = source->root;
	RelOptInfo *top = examiner->target->top;
	CcfBenefit wanted = {.table = source->table,
						 .keys = ccf_column_numbers(source->keys),
						 .attrs = attrs,
						 .target = root->simple_rte_array[top->relid]->relid,
						 .kind = examiner->source == NULL ? CCF_ENABLES :
								 source->rel == top		  ? CCF_SKIPS :
															CCF_FILTERS,
						 .probes = ccf_count_rows(root, top),
						 .rows = ccf_count_rows(root, source->rel),
						 .gain = gain};
	ListCell *cell;

	foreach(cell, top != examiner->target->rel ? *examiner->benefits : NIL)
	{
		CcfBenefit *benefit = lfirst(cell);

		if (benefit->table == wanted.table && benefit->target == wanted.target &&
			benefit->kind == wanted.kind && equal(benefit->keys, wanted.keys) &&
			equal(benefit->attrs, attrs))
		{
			benefit->gain += gain;
			return benefit;
		}
	}
	*examiner->benefits =
		lappend(*examiner->benefits,
				memcpy(palloc(sizeof(CcfBenefit)), &wanted, sizeof(CcfBenefit)));
	return llast(*examiner->benefits);
}

/* Its set-up is left out: that depends on the size of an index that serves many queries. */
static CcfFilter *
imagine_filter(const Examiner *examiner, Index relid, CcfUseMask allowed, double pass)
{
	const CcfTarget *target = examiner->target;
	CcfSource *source = palloc(sizeof(CcfSource));
	List *keys = ccf_exprs_for_rel(target->level->root, examiner->keys, target->rel);
	CcfFilter *filter;

	*source =
		(CcfSource){.relid = relid, .nparts = 1, .look_up_time = CCF_NS_INDEX_PROBE};
	filter = ccf_make_filter(source, keys, allowed);
	filter->top_keys = examiner->keys;
	filter->estimate = ccf_plain_estimate(pass);
	return filter;
}

/*
 * What the scan gains if the source passes a fraction of its keys.  Unless "span" is 0,
 * its own index knows that a page spans so many keys, and passes "own_pass" of them.
 */
static double
weigh(const Examiner *examiner, double pass, double span, double own_pass)
{
	CcfTarget target = *examiner->target;
	CcfFilter *filter = imagine_filter(examiner, examiner->source->rel->relid,
									   CCF_ALL_USES & ~CCF_USE_BIT(CCF_USE_SHARD), pass);
	List *filters = list_make1(filter);
	ListCell *cell;

	target.map_known = true;
	target.map =
		(CcfPageMap){InvalidOid, span > 0 ? filter->column : InvalidAttrNumber, span, 1};
	if (own_pass < 1)
		filters = lappend(
			filters, imagine_filter(examiner, 0, CCF_USE_BIT(CCF_USE_PAGES), own_pass));
	foreach(cell, filters)
		(void) ccf_filter_fits(&target, lfirst(cell), filters);
	return ccf_choose(&target, filters).gain;
}

/*
 * Lets the target's own index tell which pages to read, by the keys that pass a
 * filter and by the target's own restrictions.  Returns the span of a page, or 0.
 */
static double
consider_skipping(const Examiner *examiner, double pass)
{
	const CcfTarget *target = examiner->target;
	Var *key =
		list_length(examiner->keys) == 1 ? ccf_as_column(linitial(examiner->keys)) : NULL;
	CcfAdvisedSource *own =
		key != NULL && target->by_pages ?
			ccf_advised_source(target->level->root, target->top, list_make1(key)) :
			NULL;
	double span = own != NULL ? ccf_page_span(own) : 0;

	if (span == 0)
		return 0;
	if (!own->indexed)
		add_benefit(examiner, own, NIL,
					weigh(examiner, pass, span, 1) - weigh(examiner, pass, 0, 1));
	if (own->pass < CCF_MAX_ADVISED_PASS * own->present_pass)
		add_benefit(examiner, own, own->columns,
					weigh(examiner, pass, span, own->pass) -
						weigh(examiner, pass, span, own->present_pass));
	return span;
}

static int
compare_links(const ListCell *a, const ListCell *b)
{
	return ccf_expr_column(((CcfLink *) lfirst(a))->from.expr) -
		   ccf_expr_column(((CcfLink *) lfirst(b))->from.expr);
}

/* The links that would carry a column of "rel" to the target, one for each column. */
static List *
links_between(List *links, const RelOptInfo *rel, const RelOptInfo *target)
{
	Bitmapset *columns = NULL;
	List *between = NIL;
	ListCell *cell;

	foreach(cell, links)
	{
		CcfLink *link = lfirst(cell);
		Var *key = ccf_as_column(link->from.expr);

		if (link->from.relid == rel->relid && link->to.relid == target->relid &&
			key != NULL && !bms_is_member(key->varattno, columns) &&
			ccf_expr_is_total(target, link->to.expr) &&
			ccf_link_keeps_hash(link, key->vartype, key->varcollid))
		{
			columns = bms_add_member(columns, key->varattno);
			between = lappend(between, link);
		}
	}
	list_sort(between, compare_links);
	return between;
}

/* "rel" as a source for the keys that it shares with "to", or NULL. */
static CcfAdvisedSource *
find_source(const CcfLevel *level, RelOptInfo *rel, const RelOptInfo *to, List **to_keys)
{
	List *keys = NIL;
	ListCell *cell;

	*to_keys = NIL;
	foreach(cell, links_between(level->links, rel, to))
	{
		keys = lappend(keys, ccf_as_column(((CcfLink *) lfirst(cell))->from.expr));
		*to_keys = lappend(*to_keys, ((CcfLink *) lfirst(cell))->to.expr);
	}
	return ccf_advised_source(level->root, rel, keys);
}

/* Lets a snowflake's outer tables restrict the source.  Lists those that lack an index. */
static List *
add_outer_tables(const CcfTarget *target, CcfAdvisedSource *source)
{
	PlannerInfo *root = target->level->root;
	List *lacking = NIL;

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		RelOptInfo *rel = root->simple_rel_array[relid];
		List *keys;
		CcfAdvisedSource *outer = find_source(target->level, rel, source->rel, &keys);

		if (outer != NULL && rel != target->top && !root->simple_rte_array[relid]->inh &&
			outer->pass < CCF_MAX_ADVISED_PASS && list_length(keys) == 1 &&
			ccf_as_column(linitial(keys)) != NULL &&
			ccf_restrict_by_source(source, ccf_as_column(linitial(keys)), outer) &&
			outer->pass < CCF_MAX_ADVISED_PASS * outer->present_pass)
			lacking = lappend(lacking, outer);
	}
	return lacking;
}

static void
consider_source(CcfTarget *target, RelOptInfo *rel, List **benefits)
{
	PlannerInfo *root = target->level->root;
	Examiner examiner = {target, benefits};
	CcfAdvisedSource *source =
		find_source(target->level, rel, target->top, &examiner.keys);
	List *outer_tables;
	double covered;
	double pass;
	double present_pass;
	double span;
	ListCell *cell;

	if ((examiner.source = source) == NULL)
		return;
	ccf_discount_implied(source, target->top);
	outer_tables = add_outer_tables(target, source);

	/* As for a join's size, take the side with fewer keys to lie within the other. */
	covered = ccf_count_keys(root, rel, source->keys) /
			  ccf_count_keys(root, target->top, examiner.keys);
	if (covered > MAX_KEY_ONLY_PASS)
		covered = 1;
	pass = covered * source->pass;
	present_pass = source->indexed ? covered * source->present_pass : 1;
	span = consider_skipping(&examiner, pass);

	if (pass < CCF_MAX_ADVISED_PASS * present_pass)
	{
		double gain =
			weigh(&examiner, pass, span, 1) - weigh(&examiner, present_pass, span, 1);

		if (!source->covered)
			add_benefit(&examiner, source, source->columns, gain);
		foreach(cell, outer_tables)
			add_benefit(&examiner, lfirst(cell),
						((CcfAdvisedSource *) lfirst(cell))->columns, gain);
	}
	else if (!source->indexed && outer_tables == NIL &&
			 source->selectivity < CCF_MAX_ADVISED_PASS)
		add_benefit(&examiner, source, source->columns, weigh(&examiner, 0, 0, 1))
			->selectivity = source->selectivity;
}

/* The least index that a joined table could have is one on its join key alone. */
static void
consider_enabling(CcfTarget *target, double gain, List **benefits)
{
	PlannerInfo *root = target->level->root;
	Examiner examiner = {target, benefits};
	List *tables = NIL;

	for (int i = 0; i < 2 * list_length(target->level->links); i++)
	{
		CcfLink *link = list_nth(target->level->links, i / 2);
		Var *key = ccf_as_column(i % 2 == 0 ? link->from.expr : link->to.expr);
		CcfAdvisedSource *source;

		if (key == NULL || !ccf_link_keeps_hash(link, key->vartype, key->varcollid))
			continue;
		source =
			ccf_advised_source(root, root->simple_rel_array[key->varno], list_make1(key));
		if (source == NULL || list_member_oid(tables, source->table))
			continue;
		tables = lappend_oid(tables, source->table);
		add_benefit(&examiner, source, NIL, gain);
	}
}

static CcfThinned
examine_scan(CcfTarget *target, void *benefits)
{
	PlannerInfo *root = target->level->root;

	/* The arms of a UNION ALL are other tables, with no statistics in common. */
	if (target->top->rtekind != RTE_RELATION)
		return (CcfThinned){target->path};
	ccf_measure_target(target);
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
		consider_source(target, root->simple_rel_array[relid], benefits);
	if (target->by_pages && !target->level->has_index && !ccf_statement_has_index(root))
	{
		CcfFlow whole = ccf_choose(target, NIL).flow;
		double gain = ccf_unfiltered_gain(target, &whole);

		if (ccf_is_worth_planning(gain))
			consider_enabling(target, gain, benefits);
	}
	return (CcfThinned){target->path};
}

PlannedStmt *
ccf_find_benefits(Query *query, const char *text, List **benefits, double *time)
{
	*time = 0;
	return ccf_inspect_query(query, text, examine_scan, benefits, time);
}
