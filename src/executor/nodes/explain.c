/*
 * explain.c
 *		How EXPLAIN shows a node's filters.
 */
#include "postgres.h"

#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "executor/nodes/explain.h"
#include "executor/nodes/node.h"

/* It tests no single key, so it has no counts. */
static bool
is_page_filter(const CcfFilterState *filter)
{
	return !filter->constant && !ccf_filter_has_use(filter, CCF_USE_ROWS) &&
		   !ccf_filter_has_use(filter, CCF_USE_VETO);
}

static char *
key_text(const CcfFilterState *filter, const CcfSourceText *source, List *context,
		 bool verbose)
{
	StringInfoData out;

	initStringInfo(&out);
	for (int i = 0; i < filter->nkeys; i++)
	{
		appendStringInfoString(&out, i > 0 ? ", " : "");
		if ((ccf_filter_has_fixed_key(filter) ||
			 ccf_filter_has_use(filter, CCF_USE_VETO)) &&
			source->key_names != NIL)
			appendStringInfo(&out, "%s = ", (char *) list_nth(source->key_names, i));
		appendStringInfoString(&out, deparse_expression(list_nth(filter->spec->keys, i),
														context, verbose, false));
	}
	return filter->nkeys > 1 ? psprintf("(%s)", out.data) : out.data;
}

/* Sizes differ from one platform to another, as costs do, and so go with those. */
static void
explain_profile(const CcfSourceProfile *profile, ExplainState *es)
{
	bool has_keys = profile->form >= CCF_FORM_EMPTY;
	uint64 kilobytes = (profile->bytes + 1023) / 1024;

	if (es->format != EXPLAIN_FORMAT_TEXT)
	{
		if (es->costs)
			ExplainPropertyText("Form", ccf_form_name(profile->form), es);
		if (es->costs && has_keys)
			ExplainPropertyFloat("Keys", NULL, profile->keys, 0, es);
		if (es->costs)
			ExplainPropertyUInteger("Memory", "kB", kilobytes, es);
		if (es->timing)
			ExplainPropertyFloat("Startup Time", "ms", profile->milliseconds, 3, es);
		return;
	}
	if (profile->form == CCF_FORM_UNOPENED || !(es->costs || es->timing))
		return;

	/* The two spaces before the first item put the line under that of its filter. */
	appendStringInfoSpaces(es->str, es->indent * 2);
	if (es->costs)
		appendStringInfo(es->str, "  Form: %s", ccf_form_name(profile->form));
	if (es->costs && has_keys)
		appendStringInfo(es->str, "  Keys: %.0f", profile->keys);
	if (es->costs)
		appendStringInfo(es->str, "  Memory: " UINT64_FORMAT "kB", kilobytes);
	if (es->timing)
		appendStringInfo(es->str, "  Startup Time: %.3f ms", profile->milliseconds);
	appendStringInfoChar(es->str, '\n');
}

/* Its lines, or one object.  "counts" may be NULL. */
static void
explain_filter(const CcfNode *node, const char *label, const CcfFilterState *filter,
			   const CcfFilterCounts *counts, List *context, ExplainState *es)
{
	CcfSourceText source =
		filter->source->methods->describe(filter->source, context, es->verbose);
	char *key = node->spec.key_name ? node->spec.key_name :
									  key_text(filter, &source, context, es->verbose);
	bool profiled = es->analyze && node->css.ss.ps.instrument != NULL &&
					!ccf_filter_has_use(filter, CCF_USE_SHARD);
	StringInfoData line;

	if (es->format != EXPLAIN_FORMAT_TEXT)
	{
		ExplainOpenGroup(label, NULL, true, es);
		ExplainPropertyText("Key", key, es);
		ExplainPropertyText(source.collected ? "Source" : "Index", source.name, es);
		ExplainPropertyText(source.collected ? "Source Key" : "Predicates",
							source.predicates, es);
		if (counts != NULL)
		{
			ExplainPropertyUInteger("Rows Probed", NULL, counts->probed, es);
			ExplainPropertyUInteger("Rows Removed", NULL, counts->removed, es);
			ExplainPropertyBool("Switched Off", counts->switched_off > 0, es);
		}
		if (profiled)
			explain_profile(&filter->source->profile, es);
		ExplainCloseGroup(label, NULL, true, es);
		return;
	}

	initStringInfo(&line);
	appendStringInfo(&line, "%s IN %s%s", key, source.collected ? "keys of " : "",
					 source.quoted_name);
	if (source.predicates[0] != '\0')
		appendStringInfo(&line, " (%s)", source.predicates);
	if (counts != NULL)
		appendStringInfo(&line, " (probed=" UINT64_FORMAT " removed=" UINT64_FORMAT "%s)",
						 counts->probed, counts->removed,
						 counts->switched_off > 0 ? ", switched off" : "");
	ExplainPropertyText(label, line.data, es);
	if (profiled)
		explain_profile(&filter->source->profile, es);
}

/* Shows the page filters, or the others.  Returns whether there are any. */
static bool
explain_filters(const CcfNode *node, bool pages, bool counted, List *context,
				ExplainState *es)
{
	const char *group = pages ? "CCF Page Filters" : "CCF Filters";
	bool opened = false;

	for (int i = 0; i < node->nfilters; i++)
	{
		const CcfFilterState *filter = &node->filters[i];

		if (is_page_filter(filter) != pages)
			continue;
		if (!opened)
			ExplainOpenGroup(group, group, false, es);
		opened = true;
		explain_filter(node, pages ? "CCF Page Filter" : "CCF Filter", filter,
					   counted ? &filter->counts : NULL, context, es);
	}
	if (opened)
		ExplainCloseGroup(group, group, false, es);
	return opened;
}

/* Like PostgreSQL's own counts of removed rows, it is left out of the text if it is zero. */
static void
explain_skipped_partition(const CcfNode *node, double loops, ExplainState *es)
{
	Relation table = node->css.ss.ss_currentRelation;
	double share = (double) node->counts.runs_ruled_out / loops;

	if (table != NULL && table->rd_rel->relispartition && node->nfilters > 0 &&
		(node->counts.runs_ruled_out > 0 || es->format != EXPLAIN_FORMAT_TEXT))
		ExplainPropertyFloat("Partitions Skipped by CCF", NULL, share,
							 share > 0 && share < 1 ? 2 : 0, es);
}

void
ccf_node_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	CcfNode *node = (CcfNode *) state;
	CcfInstrumentation *counts = state->ss.ps.instrument;
	List *context =
		set_deparse_context_plan(es->deparse_cxt, state->ss.ps.plan, ancestors);
	bool scans = state->ss.ss_currentRelation != NULL || state->custom_ps != NIL;
	bool counted = es->analyze && counts != NULL && scans;
	bool tests_keys;
	bool tests_blocks = false;

	ccf_node_tally(node);
	tests_keys = explain_filters(node, false, counted, context, es);
	explain_filters(node, true, false, context, es);
	for (int i = 0; i < node->nuses; i++)
	{
		CcfUseState *use = &node->uses[i];

		tests_blocks |= use->methods->admits_block != NULL;
		if (use->methods->explain != NULL)
			use->methods->explain(use, es);
	}

	/* For each loop, like the node's other counts. */
	if (counted && tests_keys)
		ExplainPropertyFloat("Rows Removed by CCF", NULL,
							 counts->nfiltered2 / Max(counts->nloops, 1), 0, es);
	if (counted && (tests_blocks || node->counts.pages_skipped > 0))
		ExplainPropertyFloat("Pages Skipped by CCF", NULL,
							 (double) node->counts.pages_skipped / Max(counts->nloops, 1),
							 0, es);
	if (counted)
		explain_skipped_partition(node, Max(counts->nloops, 1), es);
}
