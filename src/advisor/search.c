/*
 * search.c
 *		Choosing few indexes, each of which the planner uses and which pays beside the others.
 *
 * The design grows by the index that saves most, for as long as one pays.  Then it loses the
 * columns and the indexes that later ones, or collected keys, have made needless.
 */
#include "postgres.h"

#include "advisor/proposals.h"
#include "advisor/search.h"

/* An index pays if it saves this share of some statement's time, and this of the workload's. */
#define MIN_SHARE_OF_STATEMENT 0.2
#define MIN_SHARE_OF_WORKLOAD 0.005

/* A column costs less than an index, and must save only this share of some statement's time. */
#define MIN_SHARE_FOR_COLUMN 0.1

/* A smaller index is taken if it saves this share of what the best would. */
#define NEARLY_AS_GOOD 0.9

/* Sizes that are no further apart count as equal. */
#define NEARLY_AS_SMALL 0.8

/* Up to this size, an index costs little more than a switch. */
#define SMALL_BYTES (256 * 1024)

/* Gains depend on the order, so sorting by them need not come to an end. */
#define MAX_SORTS 3

static bool
pays(const CcfWorkload *workload, double saved, double best)
{
	return best >= MIN_SHARE_OF_STATEMENT &&
		   saved >= workload->weight * MIN_SHARE_OF_WORKLOAD;
}

/* A copy of the design with another index, or none, in the place of one. */
static List *
exchange(List *design, const CcfCandidate *old, const CcfCandidate *new)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, design)
	{
		const CcfCandidate *index = lfirst(cell) == old ? new : lfirst(cell);

		if (index != NULL)
			result = list_append_unique_ptr(result, unconstify(CcfCandidate *, index));
	}
	return result;
}

/* A design has one index of a family. */
static List *
with_index(List *design, CcfCandidate *index)
{
	ListCell *cell;

	foreach(cell, index->family != NULL ? design : NIL)
	{
		if (((CcfCandidate *) lfirst(cell))->family == index->family)
			return exchange(design, lfirst(cell), index);
	}
	return list_append_unique_ptr(list_copy(design), index);
}

/*
 * Of two that are nearly as good.  A small index that a plan shows says more than a switch,
 * and a shorter key serves more queries.
 */
static bool
is_preferred(const CcfCandidate *a, double a_saved, const CcfCandidate *b, double b_saved)
{
	double a_bytes = a->family != NULL ? Max(a->bytes, SMALL_BYTES) : SMALL_BYTES;
	double b_bytes = b->family != NULL ? Max(b->bytes, SMALL_BYTES) : SMALL_BYTES;

	if (Min(a_bytes, b_bytes) < Max(a_bytes, b_bytes) * NEARLY_AS_SMALL)
		return a_bytes < b_bytes;
	if ((a->family == NULL) != (b->family == NULL))
		return a->family != NULL;
	if (a->nkeys != b->nkeys)
		return a->nkeys < b->nkeys;
	return a_saved != b_saved ? a_saved > b_saved : a->table_pages < b->table_pages;
}

/* The index to add, or NULL.  Leaves in *pool those that would pay. */
static CcfCandidate *
choose_next(CcfWorkload *workload, List *design, List **pool)
{
	CcfDifference *differences;
	List *designs = NIL;
	List *paying = NIL;
	List *offered = *pool;
	double most = 0;
	int best = -1;
	ListCell *cell;

	foreach(cell, offered)
		designs = lappend(designs, with_index(design, lfirst(cell)));
	differences = ccf_compare_designs(workload, design, designs, NULL);
	*pool = NIL;
	for (int i = 0; i < list_length(offered); i++)
	{
		CcfCandidate *index = list_nth(offered, i);

		if (!pays(workload, differences[i].saved, differences[i].best) ||
			(index->family != NULL &&
			 !bms_is_member(index->number, differences[i].mentioned)))
			continue;
		paying = lappend_int(paying, i);
		*pool = lappend(*pool, index);
		most = Max(most, differences[i].saved);
	}
	foreach(cell, paying)
	{
		int i = lfirst_int(cell);

		if (differences[i].saved >= most * NEARLY_AS_GOOD &&
			(best < 0 || is_preferred(list_nth(offered, i), differences[i].saved,
									  list_nth(offered, best), differences[best].saved)))
			best = i;
	}
	list_free(designs);
	return best < 0 ? NULL : list_nth(offered, best);
}

/* An index that does not pay is not tried again until none does: few gain from another. */
static List *
grow(CcfWorkload *workload)
{
	List *design = NIL;
	List *unchosen = list_copy(workload->candidates->offered);
	List *pool = unchosen;

	for (;;)
	{
		bool whole = pool == unchosen;
		CcfCandidate *next;

		ccf_begin_phase(workload->progress,
						psprintf("trying %d indexes beside the %d chosen",
								 list_length(pool), list_length(design)));
		if ((next = choose_next(workload, design, &pool)) != NULL)
		{
			design = with_index(design, next);
			unchosen = list_delete_ptr(unchosen, next);
			pool = list_delete_ptr(pool, next);
		}
		else if (whole)
			return design;
		else
			pool = unchosen;
	}
}

/* The statements that proposed the column for this index, or else filter_under_rls. */
static Bitmapset *
statements_wanting(const CcfWorkload *workload, const CcfFamily *family, int column)
{
	Bitmapset *wanting = NULL;

	for (int number = -1; (number = bms_next_member(family->statements, number)) >= 0;)
	{
		const CcfAdvisedStatement *statement = list_nth(workload->statements, number);
		ListCell *cell;

		foreach(cell, statement->proposals)
		{
			const CcfProposal *proposal = lfirst(cell);

			if (proposal->table == family->table &&
				bms_equal(proposal->keys, family->keys) &&
				(column == 0 ? proposal->guarded :
							   bms_is_member(column, proposal->attrs)))
				wanting = bms_add_member(wanting, number);
		}
	}
	return wanting;
}

static bool
replaces_less(const CcfWorkload *workload, const CcfCandidate *narrow,
			  const CcfCandidate *wide)
{
	ListCell *cell;

	foreach(cell, workload->candidates->present)
	{
		if (ccf_candidate_covers(wide, lfirst(cell)) &&
			!ccf_candidate_covers(narrow, lfirst(cell)))
			return true;
	}
	return false;
}

/* Takes a column from the index, or filter_under_rls for 0, unless a statement needs it. */
static const CcfCandidate *
without_column(CcfWorkload *workload, List *design, const CcfCandidate *index, int column)
{
	const CcfCandidate *narrow = ccf_family_member(
		workload->candidates, index->family,
		bms_del_member(bms_copy(index->attrs), column), index->under_rls && column != 0);
	Bitmapset *wanting = statements_wanting(workload, index->family, column);

	if (replaces_less(workload, narrow, index) ||
		(wanting != NULL &&
		 ccf_compare_designs(workload, design,
							 list_make1(exchange(design, index, narrow)), wanting)
				 ->worst >= MIN_SHARE_FOR_COLUMN))
		return index;
	return narrow;
}

/* A small index keeps its columns: they cost little, and the estimates may be wrong. */
static List *
narrow_indexes(CcfWorkload *workload, List *design)
{
	ccf_begin_phase(workload->progress, "leaving out needless columns");
	for (int i = 0; i < list_length(design); i++)
	{
		const CcfCandidate *index = list_nth(design, i);
		Bitmapset *columns = bms_copy(index->attrs);

		if (index->bytes <= SMALL_BYTES)
			columns = NULL;
		if (index->under_rls)
			columns = bms_add_member(columns, 0);
		for (int column = -1; (column = bms_prev_member(columns, column)) >= 0;)
		{
			const CcfCandidate *narrow = without_column(workload, design, index, column);

			design = exchange(design, index, narrow);
			index = narrow;
		}
	}
	return design;
}

static bool
is_mentioned(const CcfWorkload *workload, List *design, const CcfCandidate *index)
{
	for (int number = 0; number < list_length(workload->statements); number++)
	{
		const CcfTrial *trial = ccf_known_trial(workload, number, design);

		if (trial != NULL && ccf_trial_mentions(trial, index->number))
			return true;
	}
	return false;
}

/* The design as it is, without the index, or with a switch for it. */
static List *
reconsider(CcfWorkload *workload, List *design, const CcfCandidate *index)
{
	const CcfCandidate *lesser =
		index->family != NULL ? index->family->table_switch : index;
	List *without = exchange(design, index, NULL);
	List *switched = exchange(design, index, lesser);
	CcfDifference *to =
		ccf_compare_designs(workload, design, list_make2(without, switched), NULL);
	bool beats_switch = pays(workload, -to[1].saved, to[1].worst);

	if (!pays(workload, -to[0].saved, to[0].worst))
		return without;
	if (index->family == NULL)
		return design;
	if (!is_mentioned(workload, design, index))
		return switched;
	if (beats_switch || (index->bytes <= SMALL_BYTES && !index->under_rls &&
						 to[1].best < MIN_SHARE_OF_STATEMENT))
		return design;

	/* The switch may do part of the work, and the index the rest, and neither pay alone. */
	to = ccf_compare_designs(workload, without, list_make1(switched), NULL);
	return pays(workload, to->saved, to->best) ? switched : design;
}

static List *
prune(CcfWorkload *workload, List *design)
{
	ccf_begin_phase(workload->progress, "leaving out needless indexes");
	for (int i = list_length(design) - 1; i >= 0; i--)
		design = reconsider(workload, design, list_nth(design, i));
	return design;
}

static double *
measure_gains(CcfWorkload *workload, List *design)
{
	double *gains = palloc(sizeof(double) * list_length(design));
	CcfDifference *differences;
	List *designs = NIL;

	for (int i = 0; i < list_length(design); i++)
		designs = lappend(designs, list_truncate(list_copy(design), i + 1));
	differences = ccf_compare_designs(workload, NIL, designs, NULL);
	for (int i = 0; i < list_length(design); i++)
		gains[i] = Max(differences[i].saved - (i > 0 ? differences[i - 1].saved : 0), 0);
	return gains;
}

/* Moves the gains along.  Returns whether the order changed. */
static bool
sort_by_gain(List *design, double *gains)
{
	bool changed = false;

	for (int i = 1; i < list_length(design); i++)
	{
		void *index = list_nth(design, i);
		double gain = gains[i];
		int place = i;

		for (; place > 0 && gains[place - 1] < gain; place--)
		{
			lfirst(list_nth_cell(design, place)) = list_nth(design, place - 1);
			gains[place] = gains[place - 1];
		}
		lfirst(list_nth_cell(design, place)) = index;
		gains[place] = gain;
		changed |= place != i;
	}
	return changed;
}

List *
ccf_choose_design(CcfWorkload *workload, double **gains)
{
	List *design =
		prune(workload, narrow_indexes(workload, prune(workload, grow(workload))));

	ccf_begin_phase(workload->progress, "ranking indexes");
	for (int sorts = 1;; sorts++)
	{
		*gains = measure_gains(workload, design);
		if (!sort_by_gain(design, *gains))
			return design;
		if (sorts == MAX_SORTS)
			break;
	}
	(void) measure_gains(workload, design);
	return design;
}
