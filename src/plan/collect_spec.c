/*
 * collect_spec.c
 *		What the planner tells the executor of a source whose keys are collected.
 */
#include "postgres.h"

#include "nodes/value.h"

#include "plan/collect_spec.h"

enum
{
	TYPES,
	COLLATIONS,
	AMOUNTS,
	FLAGS,
	NAMES
};

static Node *
write_amount(double amount)
{
	return (Node *) makeFloat(psprintf("%.6e", amount));
}

List *
ccf_collect_spec_write(const CcfCollectSpec *details)
{
	return list_make5(
		details->types, details->collations,
		list_make3(write_amount(details->rows), write_amount(details->max_pulled),
				   write_amount(details->time)),
		list_make4_int(details->listed, details->repeatable, details->in_workers,
					   details->pull),
		list_make3(makeString(details->name), makeString(details->quoted_name),
				   makeString(details->key_names)));
}

CcfCollectSpec
ccf_collect_spec_read(const CcfSourceSpec *spec)
{
	List *amounts = list_nth(spec->details, AMOUNTS);
	List *flags = list_nth(spec->details, FLAGS);
	List *names = list_nth(spec->details, NAMES);

	return (CcfCollectSpec){.types = list_nth(spec->details, TYPES),
							.collations = list_nth(spec->details, COLLATIONS),
							.rows = floatVal(linitial(amounts)),
							.max_pulled = floatVal(lsecond(amounts)),
							.time = floatVal(lthird(amounts)),
							.listed = linitial_int(flags),
							.repeatable = lsecond_int(flags),
							.in_workers = lthird_int(flags),
							.pull = lfourth_int(flags),
							.name = strVal(linitial(names)),
							.quoted_name = strVal(lsecond(names)),
							.key_names = strVal(lthird(names))};
}
