/*
 * notes.c
 *		What ccf.trace_planner has to say, kept until the walk is over.
 */
#include "postgres.h"

#include "planner/analyze/exprs.h"
#include "planner/trace/notes.h"

/* The partitions of a table that have the same reason share one. */
typedef struct Note
{
	PlannerInfo *root;
	RelOptInfo *first;
	Relids relids;
	const char *subject;
	CcfReason reason;
	int number;
	RelOptInfo *joined; /* if it is about a CcfJoinedPair */
	RelOptInfo *source;
} Note;

void
ccf_note_hindrance(CcfLevel *level, CcfHindrance hindrance)
{
	Assert(ccf_is_tracing(level));
	level->hindrances = lappend(level->hindrances, memcpy(palloc(sizeof(hindrance)),
														  &hindrance, sizeof(hindrance)));
}

const CcfReason *
ccf_find_hindrance(const CcfLevel *level, Index target, Index source, Oid index)
{
	const CcfHindrance *found = NULL;
	ListCell *cell;

	foreach(cell, level->hindrances)
	{
		const CcfHindrance *hindrance = lfirst(cell);

		if (hindrance->target == target && hindrance->source == source &&
			hindrance->index == index &&
			(found == NULL || hindrance->decisive || !found->decisive))
			found = hindrance;
	}
	return found != NULL ? &found->reason : NULL;
}

char *
ccf_traced_name(PlannerInfo *root, RelOptInfo *rel)
{
	const RangeTblEntry *rte = root->simple_rte_array[rel->relid];
	char *name = psprintf("\"%s\"", ccf_rel_name(root, rel));

	if (rte->rtekind != RTE_RELATION || rte->alias == NULL ||
		rel->reloptkind != RELOPT_BASEREL)
		return name;
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
	{
		if (relid != (int) rel->relid &&
			root->simple_rte_array[relid]->relid == rte->relid)
			return psprintf("%s %s", name, rte->alias->aliasname);
	}
	return name;
}

static bool
same_text(const char *a, const char *b)
{
	return a == b || (a != NULL && b != NULL && strcmp(a, b) == 0);
}

static CcfLevel *
top_level(CcfLevel *level)
{
	return level->parent != NULL ? top_level(level->parent) : level;
}

static Note *
add_note(CcfLevel *level, RelOptInfo *rel, const char *subject, CcfReason reason)
{
	PlannerInfo *root = level->root;
	Note *note;
	ListCell *cell;

	Assert(ccf_is_tracing(level) && reason.text != NULL);
	level = top_level(level);
	foreach(cell, level->notes)
	{
		note = lfirst(cell);
		if (note->root == root && same_text(note->subject, subject) &&
			same_text(note->reason.text, reason.text) &&
			ccf_top_rel(root, note->first) == ccf_top_rel(root, rel))
		{
			note->relids = bms_add_member(note->relids, (int) rel->relid);
			return note;
		}
	}
	note = palloc(sizeof(Note));
	*note = (Note){root,	rel,	bms_make_singleton((int) rel->relid),
				   subject, reason, list_length(level->notes)};
	level->notes = lappend(level->notes, note);
	return note;
}

void
ccf_add_note(CcfLevel *level, RelOptInfo *rel, const char *subject, CcfReason reason)
{
	(void) add_note(level, rel, subject, reason);
}

void
ccf_add_pair_note(const CcfJoinedPair *pair, const char *subject, CcfReason reason)
{
	Note *note = add_note(pair->target->level, pair->target->rel, subject, reason);

	note->joined = pair->joined;
	note->source = pair->source;
}

void
ccf_note_filtered(const CcfJoinedPair *pair)
{
	CcfLevel *top = top_level(pair->level);
	CcfJoinedPair *copy = palloc(sizeof(CcfJoinedPair));

	*copy = (CcfJoinedPair){.joined = pair->joined, .source = pair->source};
	top->filtered = lappend(top->filtered, copy);
}

/* Few joins could gain from filtering their smaller side too. */
static bool
goes_unsaid(const Note *note, List *filtered)
{
	ListCell *cell;

	foreach(cell, filtered)
	{
		const CcfJoinedPair *pair = lfirst(cell);

		if (pair->joined == note->source && pair->source == note->joined)
			return note->joined->rows <= note->source->rows;
	}
	return false;
}

static void
report_note(const Note *note)
{
	int others = bms_num_members(note->relids) - 1;
	char *name = ccf_traced_name(note->root, note->first);

	if (others > 0)
		name =
			psprintf("%s (and %d more of %s)", name, others,
					 ccf_traced_name(note->root, ccf_top_rel(note->root, note->first)));
	ereport(
		NOTICE,
		note->subject != NULL ?
			errmsg("%s does not filter %s: %s", note->subject, name, note->reason.text) :
			errmsg("%s is not filtered: %s", name, note->reason.text),
		note->reason.hint != NULL ? errhint("%s", note->reason.hint) : 0);
}

static double
count_rows(const Note *note)
{
	return note->first->tuples * bms_num_members(note->relids);
}

/* The largest table is the one that its user wonders about. */
static int
compare_notes(const ListCell *a, const ListCell *b)
{
	const Note *left = lfirst(a);
	const Note *right = lfirst(b);

	if (count_rows(left) != count_rows(right))
		return count_rows(left) > count_rows(right) ? -1 : 1;
	return left->number - right->number;
}

void
ccf_report_notes(const CcfLevel *level)
{
	ListCell *cell;

	list_sort(level->notes, compare_notes);
	foreach(cell, level->notes)
	{
		if (!goes_unsaid(lfirst(cell), level->filtered))
			report_note(lfirst(cell));
	}
}
