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

List *
ccf_collect_spec_write(const CcfCollectSpec *details)
{
	return list_make5(
		details->types, details->collations,
		list_make4(ccf_write_amount(details->rows), ccf_write_amount(details->max_pulled),
				   ccf_write_amount(details->time),
				   ccf_write_amount(details->max_values)),
		list_make5_int(details->listed, details->repeatable, details->in_workers,
					   details->pull, details->bounded),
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
							.max_values = floatVal(lfourth(amounts)),
							.bounded = llast_int(flags),
							.listed = linitial_int(flags),
							.repeatable = lsecond_int(flags),
							.in_workers = lthird_int(flags),
							.pull = lfourth_int(flags),
							.name = strVal(linitial(names)),
							.quoted_name = strVal(lsecond(names)),
							.key_names = strVal(lthird(names))};
}
