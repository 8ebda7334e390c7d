/*
 * preds.c
 *		Predicates written as JSON.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compat.h"
#include "sql/preds.h"

static const struct
{
	const char *name;
	CcfPredicateKind kind;
} operators[] = {{"=", CCF_PRED_EQ},  {"<>", CCF_PRED_NE}, {"<", CCF_PRED_LT},
				 {"<=", CCF_PRED_LE}, {">", CCF_PRED_GT},  {">=", CCF_PRED_GE}};

/* The column that a member of "preds" names. */
typedef struct Subject
{
	const CcfNamedColumn *column;
	int attr;
	FmgrInfo input;
	Oid input_parameter;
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
	const CcfNamedColumn *column = arg;

	errcontext("predicate on column \"%s\", which takes values of type %s", column->name,
			   format_type_be(column->type));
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
			 errmsg("predicate on column \"%s\" is nested too deeply",
					subject->column->name),
			 errhint(
				 "A value is a JSON string, number or boolean. Write an array or a row as a string, as in \"{1,2}\".")));
	return DatumGetCString(
		DirectFunctionCall1(numeric_out, NumericGetDatum(json->val.numeric)));
}

static Datum
read_value(Subject *subject, const JsonbValue *json)
{
	ErrorContextCallback context = {error_context_stack, describe_subject,
									(void *) subject->column};
	char *text = scalar_text(subject, json);
	Datum value;

	CHECK_FOR_INTERRUPTS();
	if (!OidIsValid(subject->column->type))
		return (Datum) 0;
	error_context_stack = &context;
	value = InputFunctionCall(&subject->input, text, subject->input_parameter, -1);
	error_context_stack = context.previous;
	pfree(text);
	return value;
}

static CcfPredicate *
make_comparison(const Subject *subject, CcfPredicateKind kind, int capacity)
{
	CcfPredicate *comparison = make_predicate(kind, subject->attr);

	comparison->value_type = subject->column->type;
	comparison->values = palloc(capacity * sizeof(Datum));
	return comparison;
}

static CcfPredicate *
parse_scalar(Subject *subject, CcfPredicateKind kind, const JsonbValue *json)
{
	CcfPredicate *comparison;

	if (json->type == jbvNull)
		return make_predicate(kind == CCF_PRED_EQ ? CCF_PRED_IS_NULL : CCF_PRED_NOT_NULL,
							  subject->attr);
	comparison = make_comparison(subject, kind, 1);
	comparison->values[comparison->nvalues++] = read_value(subject, json);
	return comparison;
}

/* "=" is true of any value of a list, and "<>" of all. */
static CcfPredicate *
parse_list(Subject *subject, CcfPredicateKind kind, JsonbContainer *list)
{
	CcfPredicate *result =
		make_predicate(kind == CCF_PRED_EQ ? CCF_PRED_OR : CCF_PRED_AND, 0);
	CcfPredicate *in_list = make_comparison(subject, kind, JsonContainerSize(list));
	JsonbIterator *iterator = JsonbIteratorInit(list);
	JsonbIteratorToken token;
	JsonbValue json;

	while ((token = JsonbIteratorNext(&iterator, &json, true)) != WJB_DONE)
	{
		if (token != WJB_ELEM)
			continue;
		if (kind == CCF_PRED_EQ && json.type != jbvNull)
			in_list->values[in_list->nvalues++] = read_value(subject, &json);
		else
			result->args = lappend(result->args, parse_scalar(subject, kind, &json));
	}
	if (in_list->nvalues > 0)
		result->args = lappend(result->args, in_list);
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
						   subject->column->name),
					errhint("The operators are =, <>, <, <=, > and >=.")));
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
							subject->column->name),
					 errhint("Only = and <> take null or a list.")));
		result->args = lappend(result->args, parse_operand(subject, kind, &json));
	}
	return result;
}

/* A column may be both key and predicate column; prefer the latter. */
static int
find_column(const char *name, const CcfNamedColumn *columns, int ncolumns)
{
	StringInfoData names;

	for (int i = ncolumns - 1; i >= 0; i--)
	{
		if (strcmp(name, columns[i].name) == 0)
			return i;
	}
	for (int i = ncolumns - 1; i >= 0; i--)
	{
		if (columns[i].alias != NULL && strcmp(name, columns[i].alias) == 0)
			return i;
	}

	initStringInfo(&names);
	for (int i = 0; i < ncolumns; i++)
		appendStringInfo(&names, "%s\"%s\"", i > 0 ? ", " : "", columns[i].name);
	ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
					errmsg("filter has no column \"%s\"", name),
					errhint("Its columns are %s.", names.data)));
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
	{
		int number = find_column(name, columns, ncolumns);
		Subject subject = {&columns[number], number - nkeys};
		CcfPredicate *predicate;
		Oid input;

		if (OidIsValid(subject.column->type))
		{
			getTypeInputInfo(subject.column->type, &input, &subject.input_parameter);
			fmgr_info(input, &subject.input);
		}
		predicate = is_object(&json) ? parse_operators(&subject, json.val.binary.data) :
									   parse_operand(&subject, CCF_PRED_EQ, &json);
		if (subject.attr >= 0 && OidIsValid(subject.column->type))
			result->args = lappend(result->args, predicate);
	}
	return result;
}

CcfNamedColumn *
ccf_view_columns(const CcfView *view)
{
	const CcfSchema *schema = view->schema;
	Form_pg_index index = view->index->rd_index;
	CcfNamedColumn *columns =
		palloc((schema->nkeys + schema->nattrs) * sizeof(CcfNamedColumn));

	for (int i = 0; i < schema->nkeys + schema->nattrs; i++)
	{
		AttrNumber attnum = index->indkey.values[i];

		/* Renaming a table's column leaves the index's with its old name. */
		columns[i].alias =
			pstrdup(NameStr(TupleDescAttr(RelationGetDescr(view->index), i)->attname));
		columns[i].name =
			attnum > 0 ? get_attname(index->indrelid, attnum, false) : columns[i].alias;
		columns[i].type = i < schema->nkeys ? schema->keys[i].type :
											  schema->attrs[i - schema->nkeys].type;
	}
	return columns;
}

CcfPredicate *
ccf_view_preds(const CcfView *view, Jsonb *preds)
{
	const CcfSchema *schema = view->schema;

	return ccf_parse_preds(preds, ccf_view_columns(view), schema->nkeys + schema->nattrs,
						   schema->nkeys);
}
