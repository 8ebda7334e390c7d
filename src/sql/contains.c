/*
 * contains.c
 *		ccf_contains, on an index and on a value.
 *
 * A call keeps what it has prepared for the next, since a query calls it for
 * each of its rows and any of the arguments may stay the same.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/parallel.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "storage/sinval.h"
#include "utils/catcache.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "compat.h"
#include "index/probe.h"
#include "sql/index_access.h"
#include "sql/contains.h"
#include "sql/keyarg.h"
#include "sql/preds.h"

/*
 * A call caches decoded values, since a join may alternate among several.  Between
 * these bounds, work_mem limits how many.
 */
#define LEAST_KEPT_VALUES 4
#define MOST_KEPT_VALUES 256

PG_FUNCTION_INFO_V1(ccf_contains_index);
PG_FUNCTION_INFO_V1(ccf_contains_named);
PG_FUNCTION_INFO_V1(ccf_contains_value);

/* The settings that decide how dates, times and intervals in "preds" are read. */
typedef struct InputSettings
{
	TimestampTz statement; /* covers other settings: they are read once a statement */
	const pg_tz *zone;
	int date_order;
	int interval_style;
} InputSettings;

/* The last "preds", and a context for what was made from it. */
typedef struct LastPreds
{
	MemoryContext context;
	bool ready;
	Jsonb *json; /* NULL in the form that has none */
	InputSettings settings;
} LastPreds;

/*
 * A call's privilege checks, locks and views are valid only while all of these
 * stay the same.  They can change under it, because PL/pgSQL keeps a call's state
 * for a whole transaction.
 */
typedef struct Circumstances
{
	uint64 invalidations;
	TimestampTz statement;
	SubTransactionId subtransaction;
	CommandId command;
	TransactionId xmin;
	Oid user;
} Circumstances;

typedef struct Leaf
{
	Oid oid;
	CcfView *view;
	CcfKeyArg *key;
	List *probes; /* a CcfProbe for each predicate of ccf_split_preds */
} Leaf;

typedef struct IndexCall
{
	MemoryContext context;
	Oid index; /* InvalidOid until it is ready */
	Circumstances circumstances;
	text *name;
	char *search_path;
	bool unreadable;
	int nleaves;
	Leaf *leaves;
	LastPreds preds;
} IndexCall;

typedef struct KeptValue
{
	dlist_node node;
	MemoryContext context;
	Size size;		   /* of the argument, as it was passed */
	CcfBytes identity; /* as many of its first bytes as tell it from any other */
	CcfValue *value;
	CcfKeyArg *key;
	List *probes; /* a CcfValueProbe for each predicate of ccf_split_preds */
	LastPreds preds;
} KeptValue;

typedef struct ValueCall
{
	dlist_head values; /* the latest used first */
	int count;
	Size bytes;
	uint64 types; /* type_epoch, when they were prepared */
} ValueCall;

/* Incremented when a row type or an enum may have changed, which outdates kept values. */
static uint64 type_epoch;

static void
types_changed(Datum arg, int cache, uint32 hash)
{
	type_epoch++;
}

void
ccf_contains_init(void)
{
	CacheRegisterSyscacheCallback(ATTNUM, types_changed, (Datum) 0);
	CacheRegisterSyscacheCallback(ENUMOID, types_changed, (Datum) 0);
}

static MemoryContext
new_context(MemoryContext parent)
{
	return AllocSetContextCreate(parent, "ccf_contains", ALLOCSET_DEFAULT_SIZES);
}

static bool
same_varlena(const void *a, const void *b)
{
	return VARSIZE_ANY(a) == VARSIZE_ANY(b) && memcmp(a, b, VARSIZE_ANY(a)) == 0;
}

/*
 * Whether "preds" differs from the last call's.  If so, empties the context; the
 * caller prepares its probes again, and then sets "ready".
 */
static bool
preds_changed(LastPreds *last, FunctionCallInfo fcinfo)
{
	Jsonb *json;
	InputSettings settings;

	if (last->ready && PG_NARGS() == 2)
		return false;
	json = PG_NARGS() > 2 ? PG_GETARG_JSONB_P(2) : NULL;
	settings = (InputSettings){GetCurrentStatementStartTimestamp(), session_timezone,
							   DateOrder, IntervalStyle};
	if (last->ready && same_varlena(json, last->json) &&
		memcmp(&settings, &last->settings, sizeof(settings)) == 0)
		return false;
	last->ready = false;
	last->settings = settings;
	MemoryContextReset(last->context);
	last->json = json == NULL ? NULL :
								memcpy(MemoryContextAlloc(last->context, VARSIZE(json)),
									   json, VARSIZE(json));
	return true;
}

static Circumstances
current_circumstances(void)
{
	return (Circumstances){SharedInvalidMessageCounter,
						   GetCurrentStatementStartTimestamp(),
						   GetCurrentSubTransactionId(),
						   GetCurrentCommandId(false),
						   ActiveSnapshotSet() ? GetActiveSnapshot()->xmin :
												 InvalidTransactionId,
						   GetUserId()};
}

/* The call's state, marked as not ready if circumstances have changed. */
static IndexCall *
get_index_call(FunctionCallInfo fcinfo)
{
	IndexCall *call = fcinfo->flinfo->fn_extra;
	Circumstances now = current_circumstances();

	if (call == NULL)
	{
		call = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(IndexCall));
		call->context = new_context(fcinfo->flinfo->fn_mcxt);
		fcinfo->flinfo->fn_extra = call;
	}
	if (memcmp(&call->circumstances, &now, sizeof(now)) != 0)
		call->index = InvalidOid;
	return call;
}

static int32
key_typmod(const Node *call)
{
	return call != NULL && IsA(call, FuncExpr) ?
			   exprTypmod(lsecond(((FuncExpr *) call)->args)) :
			   -1;
}

/* The collation of the key argument.  The call's own may come from the index's name. */
static Oid
key_collation(FunctionCallInfo fcinfo)
{
	const Node *call = fcinfo->flinfo->fn_expr;

	return call != NULL && IsA(call, FuncExpr) ?
			   exprCollation(lsecond(((FuncExpr *) call)->args)) :
			   PG_GET_COLLATION();
}

static void
prepare_index(IndexCall *call, FunctionCallInfo fcinfo, Oid index, text *name)
{
	MemoryContext caller = MemoryContextSwitchTo(call->context);
	List *oids;

	call->index = InvalidOid;
	MemoryContextReset(call->context);
	call->preds = (LastPreds){new_context(call->context)};
	call->name =
		name == NULL ? NULL : memcpy(palloc(VARSIZE_ANY(name)), name, VARSIZE_ANY(name));
	call->search_path = pstrdup(namespace_search_path);

	oids = ccf_lock_for_reading(index);
	call->unreadable =
		IsParallelWorker() && get_rel_persistence(index) == RELPERSISTENCE_TEMP;
	call->nleaves = call->unreadable ? 0 : list_length(oids);
	call->leaves = palloc(call->nleaves * sizeof(Leaf));
	for (int i = 0; i < call->nleaves; i++)
	{
		Leaf *leaf = &call->leaves[i];

		leaf->oid = list_nth_oid(oids, i);
		leaf->view = ccf_open_for_statement(leaf->oid);
		leaf->key = ccf_keyarg_for_index(
			leaf->view->schema->keys, leaf->view->schema->nkeys,
			get_fn_expr_argtype(fcinfo->flinfo, 1), key_collation(fcinfo));
		index_close(leaf->view->index, NoLock);
	}
	call->circumstances = current_circumstances();
	call->index = index;
	MemoryContextSwitchTo(caller);
}

static void
prepare_probes(IndexCall *call)
{
	MemoryContext caller = MemoryContextSwitchTo(call->preds.context);

	for (int i = 0; i < call->nleaves; i++)
	{
		Leaf *leaf = &call->leaves[i];
		Jsonb *json = call->preds.json;
		List *predicates;
		ListCell *cell;

		leaf->view->index = index_open(leaf->oid, NoLock);
		predicates = ccf_split_preds(json ? ccf_view_preds(leaf->view, json) : NULL);
		leaf->probes = NIL;
		foreach(cell, predicates)
			leaf->probes =
				lappend(leaf->probes, ccf_probe_create(leaf->view, lfirst(cell)));
		index_close(leaf->view->index, NoLock);
	}
	call->preds.ready = true;
	MemoryContextSwitchTo(caller);
}

/*
 * Opens the index for each probe, since there is no hook to close it after the
 * last call.
 */
static bool
probe_leaf(Leaf *leaf, uint64 hash)
{
	bool found = false;

	leaf->view->index = index_open(leaf->oid, NoLock);
	ccf_view_refresh(leaf->view);
	for (int i = 0; i < list_length(leaf->probes) && !found; i++)
		found = ccf_has_integer_key(leaf->view->schema) ?
					ccf_probe_integer(list_nth(leaf->probes, i),
									  ccf_keyarg_integer(leaf->key)) :
					ccf_probe_lookup(list_nth(leaf->probes, i), hash);
	index_close(leaf->view->index, NoLock);
	return found;
}

static Datum
probe_index(IndexCall *call, FunctionCallInfo fcinfo)
{
	Assert(OidIsValid(call->index));
	if (preds_changed(&call->preds, fcinfo))
		prepare_probes(call);

	for (int i = 0; i < call->nleaves; i++)
	{
		uint64 hash;
		CcfKeyOutcome outcome =
			ccf_keyarg_hash(call->leaves[i].key, PG_GETARG_DATUM(1), &hash);

		if (outcome == CCF_KEY_IS_NULL)
			PG_RETURN_NULL();
		if (outcome == CCF_KEY_PASSES ||
			(outcome == CCF_KEY_IS_HASHED && probe_leaf(&call->leaves[i], hash)))
			PG_RETURN_BOOL(true);
	}
	PG_RETURN_BOOL(call->unreadable);
}

Datum
ccf_contains_index(PG_FUNCTION_ARGS)
{
	IndexCall *call = get_index_call(fcinfo);

	if (!OidIsValid(call->index) || call->index != PG_GETARG_OID(0))
		prepare_index(call, fcinfo, PG_GETARG_OID(0), NULL);
	return probe_index(call, fcinfo);
}

Datum
ccf_contains_named(PG_FUNCTION_ARGS)
{
	IndexCall *call = get_index_call(fcinfo);
	text *name = PG_GETARG_TEXT_PP(0);

	if (!OidIsValid(call->index) || !same_varlena(name, call->name) ||
		strcmp(namespace_search_path, call->search_path) != 0)
		prepare_index(call, fcinfo, ccf_index_by_name(name), name);
	return probe_index(call, fcinfo);
}

/*
 * The bytes that tell a value from any other, without detoasting it: a TOAST
 * pointer, or a plain value's header with its checksum.  A compressed value is
 * compared whole; from a table, it is no larger than a page.
 */
static CcfBytes
value_identity(const char *argument)
{
	Size size = VARSIZE_ANY(argument);

	if (!VARATT_IS_EXTERNAL(argument) && !VARATT_IS_COMPRESSED(argument))
		size = Min(size, VARHDRSZ + CCF_VALUE_HEADER_BYTES);
	return (CcfBytes){argument, size};
}

static KeptValue *
find_value(ValueCall *call, const char *argument)
{
	CcfBytes identity = value_identity(argument);
	dlist_iter iter;

	dlist_foreach(iter, &call->values)
	{
		KeptValue *kept = dlist_container(KeptValue, node, iter.cur);

		if (kept->size == VARSIZE_ANY(argument) && kept->identity.size == identity.size &&
			memcmp(kept->identity.data, identity.data, identity.size) == 0)
		{
			dlist_move_head(&call->values, &kept->node);
			return kept;
		}
	}
	return NULL;
}

static void
forget_oldest_value(ValueCall *call)
{
	KeptValue *oldest = dlist_tail_element(KeptValue, node, &call->values);

	Assert(call->count > 0 && call->bytes >= oldest->value->bytes);
	dlist_delete(&oldest->node);
	call->count--;
	call->bytes -= oldest->value->bytes;
	MemoryContextDelete(oldest->context);
}

static KeptValue *
keep_value(ValueCall *call, FunctionCallInfo fcinfo, const char *argument)
{
	/* Under the caller's context until it is complete, so that an error frees it. */
	MemoryContext caller = MemoryContextSwitchTo(new_context(CurrentMemoryContext));
	KeptValue *kept = palloc0(sizeof(KeptValue));

	kept->context = CurrentMemoryContext;
	kept->size = VARSIZE_ANY(argument);
	kept->identity = value_identity(argument);
	kept->identity.data =
		memcpy(palloc(kept->identity.size), argument, kept->identity.size);
	kept->value = ccf_value_open(PointerGetDatum(argument));
	kept->key =
		ccf_keyarg_for_value(kept->value, get_fn_expr_argtype(fcinfo->flinfo, 1),
							 key_typmod(fcinfo->flinfo->fn_expr), PG_GET_COLLATION());
	kept->preds.context =
		AllocSetContextCreate(kept->context, "ccf preds", ALLOCSET_SMALL_SIZES);
	MemoryContextSwitchTo(caller);

	MemoryContextSetParent(kept->context, fcinfo->flinfo->fn_mcxt);
	dlist_push_head(&call->values, &kept->node);
	call->count++;
	call->bytes += kept->value->bytes;
	while (call->count > LEAST_KEPT_VALUES &&
		   (call->count > MOST_KEPT_VALUES || call->bytes > (Size) work_mem * 1024))
		forget_oldest_value(call);
	return kept;
}

static KeptValue *
get_value(FunctionCallInfo fcinfo)
{
	ValueCall *call = fcinfo->flinfo->fn_extra;
	char *argument = (char *) PG_GETARG_POINTER(0);
	KeptValue *kept;

	if (call == NULL)
	{
		call = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(ValueCall));
		dlist_init(&call->values);
		fcinfo->flinfo->fn_extra = call;
	}

	while (call->types != type_epoch && call->count > 0)
		forget_oldest_value(call);
	call->types = type_epoch;

	/* An in-memory TOAST pointer does not identify a value: its target may change. */
	if (VARATT_IS_EXTERNAL(argument) && !VARATT_IS_EXTERNAL_ONDISK(argument))
		argument = (char *) PG_DETOAST_DATUM(PG_GETARG_DATUM(0));
	kept = find_value(call, argument);
	return kept != NULL ? kept : keep_value(call, fcinfo, argument);
}

static void
prepare_value_probes(KeptValue *kept)
{
	MemoryContext caller = MemoryContextSwitchTo(kept->preds.context);
	Jsonb *json = kept->preds.json;
	List *predicates = ccf_split_preds(json ? ccf_value_preds(kept->value, json) : NULL);
	ListCell *cell;

	kept->probes = NIL;
	foreach(cell, predicates)
		kept->probes = lappend(kept->probes, ccf_value_probe(kept->value, lfirst(cell)));
	kept->preds.ready = true;
	MemoryContextSwitchTo(caller);
}

static bool
probe_value(const KeptValue *kept, uint64 hash)
{
	ListCell *cell;

	Assert(kept->preds.ready);
	foreach(cell, kept->probes)
	{
		if (ccf_value_lookup(lfirst(cell), hash))
			return true;
	}
	return false;
}

Datum
ccf_contains_value(PG_FUNCTION_ARGS)
{
	KeptValue *kept = get_value(fcinfo);
	CcfKeyOutcome outcome;
	uint64 hash;

	if (preds_changed(&kept->preds, fcinfo))
		prepare_value_probes(kept);

	outcome = ccf_keyarg_hash(kept->key, PG_GETARG_DATUM(1), &hash);
	if (outcome == CCF_KEY_IS_NULL)
		PG_RETURN_NULL();
	PG_RETURN_BOOL(outcome == CCF_KEY_PASSES ||
				   (outcome == CCF_KEY_IS_HASHED && probe_value(kept, hash)));
}

/* Goes by the C function, since anyone can give that name to a function. */
static CcfContainsKind
kind_of_function(HeapTuple row)
{
	Form_pg_proc function = (Form_pg_proc) GETSTRUCT(row);
	FmgrInfo info;

	if (function->prolang != ClanguageId ||
		strcmp(NameStr(function->proname), "ccf_contains") != 0)
		return CCF_CONTAINS_NONE;
	fmgr_info(function->oid, &info);
	if (info.fn_addr == ccf_contains_index)
		return CCF_CONTAINS_INDEX;
	if (info.fn_addr == ccf_contains_named)
		return CCF_CONTAINS_NAME;
	return info.fn_addr == ccf_contains_value ? CCF_CONTAINS_VALUE : CCF_CONTAINS_NONE;
}

CcfContainsKind
ccf_contains_kind(Oid funcid)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid));
	CcfContainsKind kind;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", funcid);
	kind = kind_of_function(row);
	ReleaseSysCache(row);
	return kind;
}

Oid
ccf_contains_value_oid(Oid *ccf_type)
{
	CatCList *rows =
		SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum("ccf_contains"));
	Oid funcid = InvalidOid;

	for (int i = 0; i < rows->n_members; i++)
	{
		HeapTuple row = &rows->members[i]->tuple;
		Form_pg_proc function = (Form_pg_proc) GETSTRUCT(row);

		if (function->pronargs == 2 && kind_of_function(row) == CCF_CONTAINS_VALUE)
		{
			funcid = function->oid;
			*ccf_type = function->proargtypes.values[0];
		}
	}
	ReleaseSysCacheList(rows);
	return funcid;
}
