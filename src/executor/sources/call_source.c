/*
 * call_source.c
 *		Keys from the arguments of ccf_contains in a WHERE clause: an index, or a value.
 *
 * The filter passes every row for which the call is true, and few others.  The
 * call stays among the quals and has the last word, so whatever it would refuse
 * is left to it.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/genam.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "executor/sources/index_group.h"
#include "executor/sources/key_sets.h"
#include "filter/hash.h"
#include "plan/costs.h"
#include "sql/index_access.h"
#include "sql/contains.h"
#include "sql/preds.h"
#include "sql/value.h"
#include "util/expr_safety.h"

typedef struct Arguments
{
	List *indexes;	 /* OIDs, if the call names an index ... */
	CcfValue *value; /* ... or else */
	Jsonb *preds;
} Arguments;

typedef struct CallSource
{
	CcfContainsKind kind;
	CcfIndexGroup group;
	CcfValue *value; /* in place of the group */
	CcfValueProbe *probe;
} CallSource;

/* Returns false if one is NULL, or names an index that the user may not probe. */
static bool
read_arguments(const CcfSourceState *source, const CcfOperandValue *values,
			   Arguments *arguments)
{
	CcfContainsKind kind = ((CallSource *) source->private)->kind;
	bool has_preds = list_length(source->spec.operands) > 1;
	Datum first = values[0].datum;

	*arguments = (Arguments){0};
	if (values[0].isnull || (has_preds && values[1].isnull))
		return false;
	if (has_preds)
		arguments->preds = DatumGetJsonbP(values[1].datum);
	if (kind == CCF_CONTAINS_VALUE)
		arguments->value = ccf_value_open(first);
	else
		arguments->indexes = ccf_try_lock_for_reading(
			kind == CCF_CONTAINS_NAME ? ccf_index_by_name(DatumGetTextPP(first)) :
										DatumGetObjectId(first));
	return arguments->value != NULL || arguments->indexes != NIL;
}

static void
rehearse(const CcfOperands *operands, const CcfOperandValue *values)
{
	Arguments arguments;
	ListCell *cell;

	if (!read_arguments(operands->owner, values, &arguments) || arguments.preds == NULL)
		return;
	if (arguments.value != NULL)
		(void) ccf_value_preds(arguments.value, arguments.preds);
	foreach(cell, arguments.indexes)
	{
		Relation index = index_open(lfirst_oid(cell), NoLock);

		(void) ccf_view_preds(ccf_view_open(index, NULL), arguments.preds);
		index_close(index, NoLock);
	}
}

static void
create_source(CcfSourceState *source)
{
	CallSource *call = source->private = palloc0(sizeof(CallSource));

	call->kind = ccf_contains_kind(list_nth_oid(source->spec.details, CCF_CALL_FUNCTION));

	/* A name may not be found, and "preds" may be refused. */
	if (call->kind == CCF_CONTAINS_NAME || list_length(source->spec.operands) > 1 ||
		ccf_expr_may_fail(linitial(source->spec.operands)))
		source->operands.rehearse = rehearse;
}

static bool
open_source(CcfSourceState *source)
{
	CallSource *call = source->private;
	Arguments arguments;
	Jsonb *preds;

	if (!ccf_operands_evaluate(&source->operands) ||
		!read_arguments(source, source->operands.values, &arguments))
		return false;
	preds = arguments.preds;
	call->value = arguments.value;
	if (call->value != NULL)
	{
		call->probe = ccf_value_probe(call->value,
									  preds ? ccf_value_preds(call->value, preds) : NULL);
		source->look_up_time = CCF_NS_INDEX_PROBE * call->value->image.nparts;
		source->sets_time = 0;
		return call->value->image.nkeys == 1;
	}

	if (!ccf_group_open(&call->group, source, arguments.indexes, 1))
		return false;
	for (int i = 0; i < call->group.count; i++)
		ccf_group_set_predicate(
			&call->group, i,
			preds ? ccf_view_preds(call->group.members[i].view, preds) : NULL);
	return true;
}

static bool
make_hasher(CcfSourceState *source, int column, Node *key, CcfHasher *hasher)
{
	CallSource *call = source->private;
	const CcfHasher *own;

	if (call->value != NULL)
		return ccf_value_hasher(call->value, column, exprType(key), exprTypmod(key),
								exprCollation(key), hasher) == CCF_FIT_HASHED;

	/* ccf_contains passes every key of a looser collation. */
	own = ccf_group_key(&call->group, column);
	return !ccf_collation_is_looser(exprCollation(key), own->collation) &&
		   ccf_hasher_init(hasher, own->type, own->collation, exprType(key));
}

static bool
look_up(CcfSourceState *source, uint64 key, bool integer)
{
	CallSource *call = source->private;

	if (call->value == NULL)
		return ccf_group_look_up(&call->group, key, integer);
	return ccf_value_lookup(call->probe, integer ? ccf_hash_int((int64) key) : key);
}

static void
count_signatures(void *count, uint64 first, const uint32 *locals, int n)
{
	*(double *) count += n;
}

static void
add_signatures(void *set, uint64 first, const uint32 *locals, int n)
{
	ccf_keyset_add(set, first, locals, n);
}

static CcfSetsResult
make_value_sets(const CallSource *call, Size budget, List **sets)
{
	const CcfImage *image = &call->value->image;

	for (int part = 0; part < image->nparts; part++)
	{
		double count = 0;
		uint64 nblocks;
		CcfKeySet *set;

		ccf_value_select(call->probe, part, count_signatures, &count);
		if (count == 0)
			continue;
		if ((nblocks = ccf_keyset_blocks(count, budget)) == 0)
			return CCF_SETS_ABSENT;
		set = ccf_keyset_create(image->parts[part].universe, nblocks, 0, 0);
		ccf_value_select(call->probe, part, add_signatures, set);
		*sets = lappend(*sets, set);
		budget -= nblocks * CCF_KEYSET_BLOCK_BYTES;
	}
	return CCF_SETS_MADE;
}

static CcfSetsResult
make_sets(CcfSourceState *source, CcfEffort effort, Size budget, List **sets)
{
	CallSource *call = source->private;

	if (call->value != NULL)
		return make_value_sets(call, budget, sets);
	return ccf_group_make_sets(&call->group, source, true, effort, budget, sets);
}

static void
close_source(CcfSourceState *source)
{
	ccf_group_close(&((CallSource *) source->private)->group);
}

/* A value is shown by its size, not its bytes. */
static char *
constant_text(CcfContainsKind kind, Datum constant)
{
	if (kind == CCF_CONTAINS_VALUE)
		return psprintf("ccf value of %zu bytes",
						toast_raw_datum_size(constant) - VARHDRSZ);
	if (kind == CCF_CONTAINS_NAME)
		return TextDatumGetCString(constant);
	return DatumGetCString(DirectFunctionCall1(regclassout, constant));
}

static CcfSourceText
describe(const CcfSourceState *source, List *deparse_context, bool verbose)
{
	List *operands = source->spec.operands;
	Const *first = linitial(operands);
	char *name =
		IsA(first, Const) && !first->constisnull ?
			constant_text(((CallSource *) source->private)->kind, first->constvalue) :
			deparse_expression((Node *) first, deparse_context, verbose, false);

	return (CcfSourceText){
		name, name,
		list_length(operands) > 1 ?
			deparse_expression(lsecond(operands), deparse_context, verbose, false) :
			""};
}

const CcfSourceExecutor ccf_call_source_executor = {.create = create_source,
													.open = open_source,
													.make_hasher = make_hasher,
													.look_up = look_up,
													.make_sets = make_sets,
													.close = close_source,
													.describe = describe};
