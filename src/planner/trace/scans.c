/*
 * scans.c
 *		For ccf.trace_planner: why a scan is not filtered by what it is joined to.
 *
 * A filter that was listed has its own refusal.  Where none was, the reason is the first
 * thing that one would have needed: a link, a way into the subquery, and then a source.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/restrictinfo.h"

#include "planner/analyze/calls.h"
#include "planner/analyze/exprs.h"
#include "planner/analyze/indexes.h"
#include "planner/analyze/join_graph.h"
#include "planner/inherit.h"
#include "planner/trace/conditions.h"
#include "planner/trace/joins.h"
#include "planner/trace/notes.h"
#include "planner/trace/scans.h"
#include "planner/trace/unused_indexes.h"

/* If more keys than this pass, that is why a filter does not pay. */
#define MANY_PASS 0.5

/* Conditions that keep more rows than this are not worth a column. */
#define NEARLY_ALL_PASS 0.9

#define FILTERED_HINT "Little is lost as it is: another filter has that table's keys."
#define COMPARE_HINT \
	"If that share is wrong, run ANALYZE. ccf.pushdown = always shows what the filter would do."

static void
note_pair(const CcfJoinedPair *pair, CcfReason reason)
{
	ccf_add_pair_note(pair, ccf_traced_name(pair->level->root, pair->source), reason);
}

static bool
is_from(const CcfJoinedPair *pair, const CcfSource *source)
{
	return source->root == pair->level->root && source->relid == pair->source->relid;
}

static bool
has_filter_from(const CcfJoinedPair *pair, List *filters)
{
	ListCell *cell;

	foreach(cell, filters)
	{
		if (is_from(pair, ((CcfFilter *) lfirst(cell))->source))
			return true;
	}
	return false;
}

/* What keeps an index from narrowing its table's keys as much as the query does. */
static CcfReason
why_index_passes(const CcfFilter *filter)
{
	const CcfIndexSource *index = (const CcfIndexSource *) filter->source;
	const CcfIndexPart *part = linitial(index->parts);
	const RelOptInfo *table = part->index->rel;
	double pass = filter->estimate.pass;
	CcfReason reason = ccf_why_undecided(index);

	if (reason.text != NULL &&
		(pass > MANY_PASS || table->rows < table->tuples * pass / 2))
		return (CcfReason){
			psprintf("%s, and %.0f%% of keys would pass", reason.text, pass * 100),
			table->rows > table->tuples * NEARLY_ALL_PASS ?
				"No index would help, since nearly all rows of its table meet the conditions." :
				reason.hint};
	if (table->baserestrictinfo == NIL && part->clause == NULL && pass > MANY_PASS)
		return (CcfReason){psprintf(
			"its table has no condition, and %.0f%% of keys would pass", pass * 100)};
	return (CcfReason){NULL};
}

static CcfReason
why_refused(const CcfFilter *filter)
{
	CcfReason reason = {NULL};

	if (filter->weighed && !filter->source->collected)
		reason = why_index_passes(filter);
	if (reason.text != NULL)
		return reason;
	if (filter->refusal.text != NULL)
		return filter->refusal;
	if (!filter->weighed)
		return (CcfReason){"a scan of this kind cannot apply it"};
	if (filter->pass > MANY_PASS && filter->estimate.pass <= MANY_PASS)
		return (CcfReason){"other filters remove most of the rows that it would"};
	return (CcfReason){
		psprintf(
			filter->pass > MANY_PASS ?
				"it would remove too few rows, with %.0f%% of keys passing" :
				"it would cost more than it saves, though only %.0f%% of keys would pass",
			Max(filter->pass * 100, 1)),
		COMPARE_HINT};
}

/* Of a relation's filters of one sort, the one that came nearest to being chosen. */
static const CcfFilter *
best_filter(const CcfJoinedPair *pair, List *filters, bool collected)
{
	const CcfFilter *best = NULL;
	ListCell *cell;

	foreach(cell, filters)
	{
		const CcfFilter *filter = lfirst(cell);

		if (!is_from(pair, filter->source) || filter->source->collected != collected)
			continue;
		if (filter->uses != 0)
			return filter;
		if (best == NULL ||
			(filter->weighed &&
			 (!best->weighed || filter->estimate.pass < best->estimate.pass)))
			best = filter;
	}
	return best;
}

/* "filtered" says that another filter has the relation's keys. */
static void
note_refusal(const CcfJoinedPair *pair, const CcfFilter *filter, bool filtered)
{
	CcfReason reason;

	if (filter->uses != 0)
		return;
	reason = why_refused(filter);
	if (filtered)
		reason.hint = reason.hint != NULL ?
						  psprintf("%s %s", reason.hint, FILTERED_HINT) :
						  FILTERED_HINT;
	ccf_add_pair_note(pair, filter->source->methods->name(filter->source), reason);
}

/* Whether a filter that was chosen draws on the relation, as a sieve or a chain does. */
static bool
is_drawn_on(const CcfJoinedPair *pair, List *filters)
{
	ListCell *cell;

	foreach(cell, filters)
	{
		const CcfFilter *filter = lfirst(cell);

		if (filter->uses != 0 && filter->source->root == pair->level->root &&
			bms_is_member((int) pair->source->relid, filter->source->relids))
			return true;
	}
	return false;
}

/* Returns whether the subqueries around the target are why it has no filter to weigh. */
static bool
trace_subqueries(const CcfJoinedPair *pair)
{
	for (CcfLevel *level = pair->target->level; level != pair->level;
		 level = level->parent)
	{
		CcfReason reason = ccf_why_no_inheriting(level);

		/* The key comes from another of its tables, which has the filter or a note. */
		if (has_filter_from(pair, level->inherited))
			return true;
		if (reason.text == NULL && has_filter_from(pair, level->uninherited))
			reason = (CcfReason){
				"the subquery computes the key, may make it NULL, or groups by something else",
				"Join on a column that is in its GROUP BY, DISTINCT and every PARTITION BY."};
		if (reason.text != NULL)
		{
			note_pair(pair, reason);
			return true;
		}
	}
	return false;
}

static bool
any_link_is_hashed(List *links)
{
	ListCell *cell;

	foreach(cell, links)
	{
		const CcfLink *link = lfirst(cell);

		if (ccf_link_keeps_hash(link, exprType((Node *) link->from.expr),
								link->collation))
			return true;
	}
	return false;
}

static CcfReason
why_uncollected(const CcfJoinedPair *pair)
{
	const CcfReason *hindrance = ccf_find_hindrance(pair->level, pair->joined->relid,
													pair->source->relid, InvalidOid);

	if (ccf_runtime_filters == CCF_RUNTIME_OFF)
		return (CcfReason){"ccf.runtime_filters is off", "Set it to indexed."};
	if (!pair->level->collects)
		return (CcfReason){"no table of the statement has a ccf index",
						   "Create one, or set ccf.runtime_filters to 'all'."};
	if (hindrance != NULL)
		return *hindrance;
	return (CcfReason){"the join's key depends on a subquery or an outer query"};
}

/* Returns whether the join is such that no kind of source could have had a filter. */
static bool
trace_join(const CcfJoinedPair *pair, List *links)
{
	if (links == NIL)
		note_pair(pair,
				  ccf_why_unlinked(pair->level->root, pair->source->relid, pair->joined));
	else if (!any_link_is_hashed(links))
		note_pair(
			pair,
			(CcfReason){
				"the two sides of the join do not hash alike",
				"Give them one type, which has a hash function, and one collation."});
	else
		return trace_subqueries(pair);
	return true;
}

static void
trace_pair(const CcfJoinedPair *pair, List *filters)
{
	const CcfTarget *target = pair->target;
	PlannerInfo *root = pair->level->root;
	const CcfFilter *indexed = best_filter(pair, filters, false);
	const CcfFilter *collected = best_filter(pair, filters, true);
	List *links = ccf_equalities_between(root, pair->source->relid, pair->joined->relid);
	bool filtered = is_drawn_on(pair, filters);

	if (!filtered && links != NIL && pair->level == target->level &&
		ccf_is_looked_up_by(target->path,
							linitial(ccf_exprs_for_rel(
								root, list_make1(((CcfLink *) linitial(links))->to.expr),
								target->rel))) &&
		bms_overlap(PATH_REQ_OUTER(target->path), pair->source->relids))
	{
		note_pair(pair, (CcfReason){"a nested loop looks up only the rows that match"});
		return;
	}

	if (filtered)
		ccf_note_filtered(pair);

	/* An index that goes unused is worth a word even if collected keys stand in for it. */
	if (indexed != NULL)
		note_refusal(pair, indexed, filtered);
	if (filtered || (indexed == NULL && collected == NULL && trace_join(pair, links)))
		return;
	if (indexed == NULL && links != NIL)
		ccf_trace_unused_indexes(pair, links);
	if (collected != NULL)
		note_refusal(pair, collected, false);
	else if (!target->well_indexed)
		ccf_add_pair_note(
			pair,
			psprintf("collecting the keys of %s", ccf_traced_name(root, pair->source)),
			why_uncollected(pair));
}

/* Returns whether it is joined to anything. */
static bool
trace_pairs(const CcfTarget *target, List *filters)
{
	CcfJoinedPair pair = {target, target->level, target->top};
	bool joined = false;

	for (;;)
	{
		PlannerInfo *root = pair.level->root;
		Relids others = ccf_joined_rels(root, pair.joined);

		for (int relid = -1; (relid = bms_next_member(others, relid)) >= 0;)
		{
			CHECK_FOR_INTERRUPTS();
			pair.source = root->simple_rel_array[relid];
			trace_pair(&pair, filters);
			joined = true;
		}
		if (pair.level->parent == NULL)
			return joined;
		pair.joined = ccf_top_rel(pair.level->parent->root, pair.level->scan->parent);
		pair.level = pair.level->parent;
	}
}

static bool
has_joins(const CcfLevel *level)
{
	return level != NULL && (bms_membership(level->root->all_baserels) == BMS_MULTIPLE ||
							 has_joins(level->parent));
}

/* A lone scan in a correlated subquery may yet get its veto, when its caller is planned. */
static bool
is_of_interest(const CcfLevel *level)
{
	return has_joins(level) ||
		   (ccf_has_index(level->root) && !ccf_awaits_second_walk(level));
}

void
ccf_trace_target(const CcfTarget *target, List *filters)
{
	CcfLevel *level = target->level;

	if (IsolationIsSerializable())
	{
		if (is_of_interest(level))
			ccf_add_note(level, target->rel, NULL,
						 (CcfReason){"the transaction is serializable",
									 "Use REPEATABLE READ where that is enough."});
		return;
	}
	if (contain_subplans(
			(Node *) extract_actual_clauses(target->rel->baserestrictinfo, false)))
		ccf_add_note(
			level, target->rel, "a subquery",
			(CcfReason){
				"PostgreSQL runs it as a condition, not as a join",
				"Of subqueries, IN and EXISTS become joins, unless they are under NOT, OR or CASE."});
	if (trace_pairs(target, filters))
		return;
	if (bms_membership(level->root->all_baserels) == BMS_MULTIPLE)
		ccf_add_note(level, target->rel, NULL,
					 (CcfReason){"no condition joins it to another table"});
	else
		ccf_trace_own_indexes(target);
}

static CcfReason
why_no_target(const RelOptInfo *rel)
{
	if (rel->rtekind == RTE_CTE)
		return (CcfReason){"it is a CTE, whose rows are stored for all its readers",
						   "Write it as NOT MATERIALIZED, unless it is recursive."};
	if (rel->rtekind != RTE_RELATION)
		return (CcfReason){"it is not a table"};
	if (!bms_is_empty(rel->lateral_relids))
		return (CcfReason){"its output has columns of another table, by LATERAL"};
	return (CcfReason){"a scan of this kind cannot apply a filter"};
}

void
ccf_trace_other_leaf(CcfLevel *level, const Path *path, bool cheap)
{
	RelOptInfo *rel = path->parent;
	Relids relids = IS_UPPER_REL(rel) ? level->root->all_baserels : rel->relids;

	if (!is_of_interest(level) || IS_DUMMY_REL(rel))
		return;
	if (IS_SIMPLE_REL(rel))
	{
		ccf_add_note(level, rel, NULL,
					 cheap ? (CcfReason){"reading it is cheap"} : why_no_target(rel));
		return;
	}
	if (!IsA(path, ForeignPath) && !IsA(path, CustomPath))
		return;
	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
	{
		/* From PostgreSQL 16 on, an outer join has a number but no relation. */
		if (level->root->simple_rel_array[relid] != NULL)
			ccf_add_note(
				level, level->root->simple_rel_array[relid], NULL,
				(CcfReason){
					"a foreign server or another extension joins or groups its rows"});
	}
}

void
ccf_trace_switched_off(PlannerInfo *root)
{
	if (bms_membership(root->all_baserels) == BMS_MULTIPLE)
		ereport(NOTICE, errmsg("no join is filtered: ccf.pushdown is off"),
				errhint("Set it to auto. pg_settings says where it was set."));
}
