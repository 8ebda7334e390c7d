/*
 * predicate.h
 *		Predicates on a filter's columns, and the codes that may satisfy them.
 */
#ifndef CCF_ENCODE_PREDICATE_H
#define CCF_ENCODE_PREDICATE_H

#include "nodes/pg_list.h"

#include "encode/codec.h"
#include "filter/query.h"

typedef enum CcfPredicateKind
{
	CCF_PRED_AND, /* of no arguments: true */
	CCF_PRED_OR,  /* of no arguments: false */
	CCF_PRED_IS_NULL,
	CCF_PRED_NOT_NULL,
	CCF_PRED_SIEVE, /* not NULL, and not among the dictionary values that a sieve rejects */

	/* The column, on the left, against any of the values.  NULL satisfies none. */
	CCF_PRED_EQ,
	CCF_PRED_NE,
	CCF_PRED_LT,
	CCF_PRED_LE,
	CCF_PRED_GT,
	CCF_PRED_GE
} CcfPredicateKind;

/*
 * A caller's test of dictionary values: clears pass[i] if no row with values[i] is
 * wanted.
 */
typedef void (*CcfSieve)(const void *arg, const Datum *values, int count, bool *pass);

typedef struct CcfPredicate
{
	CcfPredicateKind kind;
	List *args;		/* of AND and OR */
	int attr;		/* among the predicate columns, from 0 */
	Oid value_type; /* as the column's operator families know it */
	int nvalues;
	Datum *values; /* none is NULL */
	CcfSieve sieve;
	const void *sieve_arg;
} CcfPredicate;

/* The comparison that a B-tree strategy stands for. */
extern CcfPredicateKind ccf_strategy_kind(int strategy);

/*
 * Whether an operator, with the column on its left, is a comparison that codes
 * can decide; if so, which, and against what type.
 */
extern bool ccf_classify_operator(const CcfColumn *column, Oid opno, Oid input_collation,
								  CcfPredicateKind *kind, Oid *value_type);

/* For each value in the dictionary, whether the predicate's sieve lets it pass. */
extern bool *ccf_sift(const CcfPredicate *predicate, const CcfCodec *codec);

/* How many constants the predicate asks a column to equal, or one of these. */
#define CCF_UNNAMED (-1) /* it says nothing of the column */
#define CCF_NOT_ONLY_EQUAL PG_INT32_MAX

extern int ccf_count_equalities(const CcfPredicate *predicate, int attr);

/*
 * For each column, the codes that a row satisfying the predicate may have.
 * Columns whose every code passes get no term.  "predicate" may be NULL.  The
 * query is ready for use with tiles of this layout.  A column with a NULL codec
 * passes.
 */
extern CcfQuery *ccf_compile_query(const CcfPredicate *predicate, CcfCodec *const *codecs,
								   const CcfLayout *layout);

#endif /* CCF_ENCODE_PREDICATE_H */
