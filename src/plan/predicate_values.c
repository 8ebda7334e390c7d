/*
 * predicate_values.c
 *		From a plan's clause to a predicate with values.
 */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "index/probe.h"
#include "plan/predicate_values.h"

/* Each member of "<> ALL (...)" is a predicate of its own; any subset is safe. */
#define MAX_ALL_MEMBERS 256

/* The share of work_mem that the members of one array may take. */
#define ARRAY_SHARE 0.25

typedef struct Sieve
{
	Oid index;
	Oid key_type;
	CcfPredicate *predicate;
} Sieve;

static CcfPredicate *
make_predicate(CcfPredicateKind kind, const CcfClause *clause, Datum *values, int nvalues)
{
	CcfPredicate *predicate = palloc0(sizeof(CcfPredicate));

	predicate->kind = kind;
	predicate->attr = clause->attr;
	predicate->value_type = clause->value_type;
	predicate->values = values;
	predicate->nvalues = nvalues;
	return predicate;
}

#define make_true(clause) make_predicate(CCF_PRED_AND, clause, NULL, 0)
#define make_false(clause) make_predicate(CCF_PRED_OR, clause, NULL, 0)

static CcfPredicate *
bind_array(const CcfClause *clause, ArrayType *array)
{
	CcfPredicate *all = make_true(clause);
	int16 typlen;
	bool typbyval;
	char typalign;
	Datum *values;
	bool *nulls;
	int count;
	int kept = 0;

	if (ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) * (double) sizeof(Datum) >
		ARRAY_SHARE * work_mem * 1024)
		return all;
	get_typlenbyvalalign(ARR_ELEMTYPE(array), &typlen, &typbyval, &typalign);
	deconstruct_array(array, ARR_ELEMTYPE(array), typlen, typbyval, typalign, &values,
					  &nulls, &count);
	for (int i = 0; i < count; i++)
	{
		if (!nulls[i])
			values[kept++] = values[i];
	}

	if (clause->quantifier == CCF_ANY)
		return kept > 0 ? make_predicate(clause->kind, clause, values, kept) :
						  make_false(clause);
	if (kept < count)
		return make_false(clause);
	for (int i = 0; i < Min(count, MAX_ALL_MEMBERS); i++)
		all->args =
			lappend(all->args, make_predicate(clause->kind, clause, &values[i], 1));
	return all;
}

/* Probes another index with the values of a dictionary. */
static void
sift_values(const void *arg, const Datum *values, int count, bool *pass)
{
	const Sieve *sieve = arg;
	Relation index = try_relation_open(sieve->index, AccessShareLock);
	CcfView *view;
	CcfHasher hasher;

	if (index == NULL)
		return;
	view = ccf_view_open(index, ActiveSnapshotSet() ? GetActiveSnapshot() : NULL);
	if (!view->blind && view->schema->nkeys == 1 &&
		ccf_hasher_init(&hasher, view->schema->keys[0].type,
						view->schema->keys[0].collation, sieve->key_type))
	{
		CcfProbe *probe = ccf_probe_create(view, sieve->predicate);

		for (int i = 0; i < count; i++)
		{
			CHECK_FOR_INTERRUPTS();
			pass[i] = ccf_probe_lookup(probe, ccf_hash_datum(&hasher, values[i]));
		}
	}
	relation_close(index, NoLock);
}

static CcfPredicate *
bind_sieve(const CcfClause *clause, CcfEvaluator evaluate, void *arg)
{
	CcfPredicate *predicate = make_predicate(CCF_PRED_SIEVE, clause, NULL, 0);
	Sieve *sieve = palloc(sizeof(Sieve));

	*sieve = (Sieve){clause->index, clause->value_type,
					 ccf_clause_bind(linitial(clause->args), evaluate, arg)};
	predicate->sieve = sift_values;
	predicate->sieve_arg = sieve;
	return predicate;
}

CcfPredicate *
ccf_clause_bind(const CcfClause *clause, CcfEvaluator evaluate, void *arg)
{
	Datum *value;
	bool isnull;

	if (clause == NULL)
		return NULL;
	check_stack_depth();

	if (clause->kind == CCF_PRED_SIEVE)
		return bind_sieve(clause, evaluate, arg);
	if (clause->value == NULL)
	{
		CcfPredicate *predicate = make_predicate(clause->kind, clause, NULL, 0);
		ListCell *cell;

		foreach(cell, clause->args)
			predicate->args =
				lappend(predicate->args, ccf_clause_bind(lfirst(cell), evaluate, arg));
		return predicate;
	}

	value = palloc(sizeof(Datum));
	if (!evaluate(clause, arg, value, &isnull))
		return make_true(clause);
	if (isnull)
		return make_false(clause);
	if (clause->quantifier != CCF_SCALAR)
		return bind_array(clause, DatumGetArrayTypeP(*value));

	/* A full header spares each comparison a copy. */
	if (get_typlen(exprType((Node *) clause->value)) == -1)
		*value = PointerGetDatum(PG_DETOAST_DATUM(*value));
	return make_predicate(clause->kind, clause, value, 1);
}
