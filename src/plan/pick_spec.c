/*
 * pick_spec.c
 *		The details of CCF_USE_PICK.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/costs.h"
#include "plan/pick_spec.h"
#include "plan/spec.h"

enum
{
	NUMBERS,
	PLACES,
	CONSTANTS,
	TYPES,
	AMOUNTS
};

/* The constants are among the node's quals too, where PostgreSQL sees what they depend on. */
List *
ccf_pick_spec_write(const CcfPickSpec *spec)
{
	List *constants = copyObject(spec->constants);

	fix_opfuncids((Node *) constants);
	return list_make5(list_make2_int((int) spec->index, spec->summarizes), spec->places,
					  constants, spec->types,
					  list_make3(ccf_write_amount(spec->key_rows),
								 ccf_write_amount(spec->look_up_time),
								 ccf_write_amount(spec->scan_time)));
}

CcfPickSpec
ccf_pick_spec_read(List *nodes)
{
	List *numbers = list_nth(nodes, NUMBERS);
	List *amounts = list_nth(nodes, AMOUNTS);

	return (CcfPickSpec){.index = (Oid) linitial_int(numbers),
						 .summarizes = lsecond_int(numbers),
						 .places = list_nth(nodes, PLACES),
						 .constants = list_nth(nodes, CONSTANTS),
						 .types = list_nth(nodes, TYPES),
						 .key_rows = floatVal(linitial(amounts)),
						 .look_up_time = floatVal(lsecond(amounts)),
						 .scan_time = floatVal(lthird(amounts))};
}

double
ccf_pick_time(const CcfPickSpec *spec, double ranges, double keys)
{
	return ranges * spec->look_up_time +
		   (spec->summarizes ? 0 : keys * spec->key_rows * CCF_NS_BITMAP_ROW);
}
