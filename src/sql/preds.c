/*
 * preds.c
 *		Predicates written as JSON.
 */
#include "postgres.h"

#include <float.h>

#include "miscadmin.h"
#include "utils/builtins.h"

#include "compat.h"
#include "sql/preds.h"
#include "sql/literal_readings.h"

/* The "attr" of an OR whose arguments are on different columns. */
#define SEVERAL_COLUMNS (-1)

/*
 * The most predicates that ccf_split_preds makes, as each costs a probe.  An
 * ambiguous name that would make more passes every row.
 */
#define MAX_SPLIT_PREDICATES 16

static const struct
{
	const char *name;
	CcfPredicateKind kind;
} operators[] = {{"=", CCF_PRED_EQ}, {"<>", CCF_PRED_NE}, {"!=", CCF_PRED_NE},
				 {"<", CCF_PRED_LT}, {"<=", CCF_PRED_LE}, {">", CCF_PRED_GT},
				 {">=", CCF_PRED_GE}};

/* A column that a member of "preds" names. */
typedef struct Subject
{
	const char *name; /* as the member has it */
	const CcfNamedColumn *column;
	int attr;
	CcfNamesake namesake;
	bool ambiguous;		 /* the name stands for other columns of the filter too */
	bool is_only_number; /* the only numeric one of them, so any number means it */
	bool unsuited;		 /* one of the values is plainly not meant for this one */
} Subject;

static CcfPredicate *
make_predicate(CcfPredicateKind kind, int attr)
{
	CcfPredicate *predicate = palloc0(sizeof(CcfPredicate));

	predicate->kind = kind;
	predicate->attr = attr;
	return predicate;
}

static bool
is_object(const JsonbValue *json)
{
	return json->type == jbvBinary && JsonContainerIsObject(json->val.binary.data);
}

static char *
string_of(const JsonbValue *json)
{
	return pnstrdup(json->val.string.val, json->val.string.len);
}

bool
ccf_next_member(JsonbIterator **iterator, char **name, JsonbValue *value)
{
	JsonbIteratorToken token;

	while ((token = JsonbIteratorNext(iterator, value, true)) != WJB_DONE)
	{
		if (token == WJB_KEY)
		{
			*name = string_of(value);
			return JsonbIteratorNext(iterator, value, true) == WJB_VALUE;
		}
	}
	return false;
}

static void
describe_subject(void *arg)
{
	const Subject *subject = arg;
	const char *type = format_type_be(subject->column->type);

	if (subject->ambiguous || subject->namesake.kinship != CCF_KIN_SAME)
		errcontext(
			"predicate on \"%s\", an ambiguous name: of the columns and expressions that have it, one takes values of type %s",
			subject->name, type);
	else
		errcontext("predicate on column \"%s\", which takes values of type %s",
				   subject->name, type);
}

static char *
scalar_text(const Subject *subject, const JsonbValue *json)
{
	if (json->type == jbvString)
		return string_of(json);
	if (json->type == jbvBool)
		return pstrdup(json->val.boolean ? "true" : "false");
	if (json->type != jbvNumeric)
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("predicate on column \"%s\" is nested too deeply", subject->name),
			 errhint(
				 "A value is a JSON string, number or boolean. Write an array or a row as a string, as in \"{1,2}\".")));
	return DatumGetCString(
		DirectFunctionCall1(numeric_out, NumericGetDatum(json->val.numeric)));
}

static CcfPredicate *
make_true(void)
{
	return make_predicate(CCF_PRED_AND, 0);
}

/* SQL compares an integer with any number, such as 9.5. */
static bool
may_be_compared(CcfLiteral literal, CcfSpelling spelling)
{
	return ccf_literal_suits(
		literal, spelling == CCF_SPELT_AS_INTEGER ? CCF_SPELT_AS_NUMBER : spelling);
}

/*
 * Whether reading the literal as the subject's type gives the same as reading it
 * as the namesake's type and casting that.
 */
static bool
reads_like_namesake(const Subject *subject, CcfLiteral literal)
{
	CcfSpelling theirs = subject->namesake.spelling;
	CcfSpelling ours = ccf_type_spelling(subject->column->type);

	if (theirs == CCF_SPELT_AS_INTEGER && ours == CCF_SPELT_AS_STRING)
		return ccf_is_printed_integer(literal.text);

	/* The namesake may be a real, which would round so many digits. */
	if (theirs == CCF_SPELT_AS_NUMBER && ours == CCF_SPELT_AS_INTEGER &&
		strlen(literal.text) > FLT_DIG + 1)
		return false;
	return ccf_literal_fits(literal, subject->column->type);
}

/* Comparisons that differ only in their value share a node, which keeps long lists cheap. */
static void
add_comparison(CcfPredicate *any, CcfPredicateKind kind, Oid type, Datum value)
{
	CcfPredicate *comparison = NULL;
	ListCell *cell;

	Assert(any->kind == CCF_PRED_OR && kind >= CCF_PRED_EQ);
	foreach(cell, any->args)
	{
		CcfPredicate *arg = lfirst(cell);

		if (arg->kind == kind && arg->value_type == type && kind != CCF_PRED_NE)
			comparison = arg;
	}
	if (comparison == NULL)
	{
		comparison = make_predicate(kind, any->attr);
		comparison->value_type = type;
		comparison->values = palloc(sizeof(Datum));
		any->args = lappend(any->args, comparison);
	}
	else if ((comparison->nvalues & (comparison->nvalues - 1)) == 0)
		comparison->values =
			repalloc_huge(comparison->values, 2 * sizeof(Datum) * comparison->nvalues);
	comparison->values[comparison->nvalues++] = value;
}

/* Adds a test that takes no value, unless it is there. */
static void
add_test(CcfPredicate *any, CcfPredicateKind kind)
{
	ListCell *cell;

	Assert(any->kind == CCF_PRED_OR);
	foreach(cell, any->args)
	{
		if (((CcfPredicate *) lfirst(cell))->kind == kind)
			return;
	}
	any->args = lappend(any->args, make_predicate(kind, any->attr));
}

static void
add_readings(CcfPredicate *any, Subject *subject, CcfPredicateKind kind,
			 CcfLiteral literal, int32 typmod)
{
	ErrorContextCallback context = {error_context_stack, describe_subject, subject};
	CcfReadings readings;

	error_context_stack = &context;
	readings = ccf_read_literal(literal, kind, subject->column->type, typmod);
	error_context_stack = context.previous;

	if (readings.unknown)
		add_test(any, CCF_PRED_NOT_NULL);
	for (int i = 0; i < readings.count; i++)
		add_comparison(any, kind, readings.types[i], readings.values[i]);
}

/*
 * Adds a test of the subject that is true whenever the comparison is true of the
 * subject or of its namesake.
 */
static void
add_namesake_readings(CcfPredicate *any, Subject *subject, CcfPredicateKind kind,
					  CcfLiteral literal)
{
	CcfKinship kinship = subject->namesake.kinship;

	if (kinship == CCF_KIN_UNRELATED)
		add_test(any, CCF_PRED_AND); /* an empty AND is true */
	else if (kind == CCF_PRED_NE || (kind != CCF_PRED_EQ && kinship != CCF_KIN_ROUNDED) ||
			 !reads_like_namesake(subject, literal))
		add_test(any, CCF_PRED_NOT_NULL);
	else
	{
		/*
		 * Rounding can make a value equal the constant, so > and < must allow
		 * equality.  A cast to date only rounds down, which leaves < as it is.
		 */
		if (kind == CCF_PRED_GT)
			kind = CCF_PRED_GE;
		else if (kind == CCF_PRED_LT && subject->column->type != DATEOID)
			kind = CCF_PRED_LE;
		add_readings(any, subject, kind, literal, subject->namesake.typmod);
	}
}

/* Adds to an OR all that a comparison with one JSON value may mean. */
static void
add_scalar(CcfPredicate *any, Subject *subject, CcfPredicateKind kind,
		   const JsonbValue *json)
{
	CcfLiteral literal;

	CHECK_FOR_INTERRUPTS();
	if (json->type == jbvNull)
	{
		if (subject->namesake.kinship == CCF_KIN_UNRELATED)
			add_test(any, CCF_PRED_AND);
		add_test(any, kind == CCF_PRED_EQ ? CCF_PRED_IS_NULL : CCF_PRED_NOT_NULL);
		return;
	}

	literal = (CcfLiteral){scalar_text(subject, json), json->type == jbvString};
	if (!OidIsValid(subject->column->type))
		add_test(any, CCF_PRED_AND);
	else if (subject->ambiguous && !ccf_literal_fits(literal, subject->column->type))
	{
		if (subject->is_only_number && ccf_literal_suits(literal, CCF_SPELT_AS_NUMBER))
			add_test(any, CCF_PRED_NOT_NULL);
		else
			subject->unsuited = true;
	}
	else if (subject->namesake.kinship != CCF_KIN_SAME &&
			 may_be_compared(literal, subject->namesake.spelling))
		add_namesake_readings(any, subject, kind, literal);
	else
		add_readings(any, subject, kind, literal, -1);
	pfree(literal.text);
}

static CcfPredicate *
parse_scalar(Subject *subject, CcfPredicateKind kind, const JsonbValue *json)
{
	CcfPredicate *any = make_predicate(CCF_PRED_OR, subject->attr);

	add_scalar(any, subject, kind, json);
	return any;
}

/* "=" is true of any value of a list, and "<>" of all. */
static CcfPredicate *
parse_list(Subject *subject, CcfPredicateKind kind, JsonbContainer *list)
{
	CcfPredicate *result =
		make_predicate(kind == CCF_PRED_EQ ? CCF_PRED_OR : CCF_PRED_AND, subject->attr);
	JsonbIterator *iterator = JsonbIteratorInit(list);
	JsonbIteratorToken token;
	JsonbValue json;

	while ((token = JsonbIteratorNext(&iterator, &json, true)) != WJB_DONE)
	{
		if (token != WJB_ELEM)
			continue;
		if (kind == CCF_PRED_EQ)
			add_scalar(result, subject, kind, &json);
		else
			result->args = lappend(result->args, parse_scalar(subject, kind, &json));
	}
	return result;
}

static CcfPredicate *
parse_operand(Subject *subject, CcfPredicateKind kind, const JsonbValue *json)
{
	if (json->type == jbvBinary && !is_object(json))
		return parse_list(subject, kind, json->val.binary.data);
	return parse_scalar(subject, kind, json);
}

static CcfPredicateKind
find_operator(const Subject *subject, const char *name)
{
	for (size_t i = 0; i < lengthof(operators); i++)
	{
		if (strcmp(name, operators[i].name) == 0)
			return operators[i].kind;
	}
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("unknown operator \"%s\" in predicate on column \"%s\"", name,
						   subject->name),
					errhint("The operators are =, <>, !=, <, <=, > and >=.")));
}

static CcfPredicate *
parse_operators(Subject *subject, JsonbContainer *object)
{
	CcfPredicate *result = make_predicate(CCF_PRED_AND, 0);
	JsonbIterator *iterator = JsonbIteratorInit(object);
	JsonbValue json;
	char *name = NULL;

	while (ccf_next_member(&iterator, &name, &json))
	{
		CcfPredicateKind kind = find_operator(subject, name);

		if (kind != CCF_PRED_EQ && kind != CCF_PRED_NE &&
			(json.type == jbvNull || json.type == jbvBinary))
			ereport(ERROR,
					(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					 errmsg("operator \"%s\" on column \"%s\" needs a single value", name,
							subject->name),
					 errhint("Only = and <> take null or a list.")));
		result->args = lappend(result->args, parse_operand(subject, kind, &json));
	}
	return result;
}

static Subject
make_subject(const char *name, const CcfNamedColumn *column, int attr, bool ambiguous)
{
	Subject subject = {name, column, attr, column->namesake, ambiguous};

	if (column->alias_taken && strcmp(name, column->name) != 0)
		subject.namesake.kinship = CCF_KIN_UNRELATED;
	return subject;
}

static bool
is_number(const CcfNamedColumn *column)
{
	CcfSpelling spelling =
		OidIsValid(column->type) ? ccf_type_spelling(column->type) : CCF_SPELT_ANYHOW;

	return spelling == CCF_SPELT_AS_INTEGER || spelling == CCF_SPELT_AS_NUMBER;
}

/* True of a row if it is true of any column that the name may stand for. */
static CcfPredicate *
parse_member(const char *name, const JsonbValue *json, const CcfNamedColumn *columns,
			 int ncolumns, int nkeys)
{
	List *numbers = ccf_find_columns(name, columns, ncolumns, nkeys);
	CcfPredicate *any = make_predicate(CCF_PRED_OR, SEVERAL_COLUMNS);
	int nnumeric = 0;
	ListCell *cell;

	foreach(cell, numbers)
		nnumeric += is_number(&columns[lfirst_int(cell)]);
	foreach(cell, numbers)
	{
		int number = lfirst_int(cell);
		Subject subject = make_subject(name, &columns[number], number - nkeys,
									   list_length(numbers) > 1);
		CcfPredicate *predicate;

		subject.is_only_number = nnumeric == 1 && is_number(subject.column);
		predicate = is_object(json) ? parse_operators(&subject, json->val.binary.data) :
									  parse_operand(&subject, CCF_PRED_EQ, json);
		if (number < nkeys || !OidIsValid(subject.column->type))
			predicate = make_true();
		if (!subject.unsuited)
			any->args = lappend(any->args, predicate);
	}
	if (any->args == NIL)
		ereport(
			ERROR,
			(errcode(ERRCODE_AMBIGUOUS_COLUMN),
			 errmsg("column name \"%s\" is ambiguous", name),
			 errdetail(
				 "Several of the filter's columns have it, and none takes all the values given."),
			 errhint("The last of them is also called \"%s\".",
					 columns[llast_int(numbers)].alias)));
	return list_length(any->args) == 1 ? linitial(any->args) : any;
}

CcfPredicate *
ccf_parse_preds(Jsonb *preds, const CcfNamedColumn *columns, int ncolumns, int nkeys)
{
	CcfPredicate *result = make_predicate(CCF_PRED_AND, 0);
	JsonbIterator *iterator = JsonbIteratorInit(&preds->root);
	JsonbValue json;
	char *name = NULL;

	if (!JB_ROOT_IS_OBJECT(preds))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("predicates must be a JSON object"),
			 errhint(
				 "Give one member for each column, as in {\"kind\": [1, 2], \"year\": {\">\": 2005}}.")));

	while (ccf_next_member(&iterator, &name, &json))
		result->args =
			lappend(result->args, parse_member(name, &json, columns, ncolumns, nkeys));
	return result;
}

/* Copies each conjunction once for each column of its member at this position. */
static List *
split_member(List *conjunctions, int position, const CcfPredicate *member)
{
	List *result = NIL;
	ListCell *conjunction;
	ListCell *column;

	Assert(member->kind == CCF_PRED_OR);
	foreach(conjunction, conjunctions)
	{
		foreach(column, member->args)
		{
			CcfPredicate *copy = make_predicate(CCF_PRED_AND, 0);

			copy->args = list_copy(((CcfPredicate *) lfirst(conjunction))->args);
			lfirst(list_nth_cell(copy->args, position)) = lfirst(column);
			result = lappend(result, copy);
		}
	}
	return result;
}

List *
ccf_split_preds(CcfPredicate *predicate)
{
	List *result = list_make1(predicate);
	ListCell *cell;

	Assert(predicate == NULL || predicate->kind == CCF_PRED_AND);
	foreach(cell, predicate != NULL ? predicate->args : NIL)
	{
		const CcfPredicate *member = lfirst(cell);

		if (member->attr == SEVERAL_COLUMNS &&
			list_length(result) * list_length(member->args) <= MAX_SPLIT_PREDICATES)
			result = split_member(result, foreach_current_index(cell), member);
	}
	return result;
}

CcfPredicate *
ccf_view_preds(const CcfView *view, Jsonb *preds)
{
	const CcfSchema *schema = view->schema;

	return ccf_parse_preds(preds, ccf_view_columns(view, InvalidOid),
						   schema->nkeys + schema->nattrs, schema->nkeys);
}
