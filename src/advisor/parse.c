/*
 * parse.c
 *		Reading a statement whose constants pg_stat_statements has replaced by parameters.
 *
 * That breaks a text in three ways.  The grammar wants a string in "date $1".  A parameter
 * has no type where the constant had one, as in "sum($1)".  And an expression may no longer
 * equal its copy in GROUP BY.  The query is never run, so any mending that keeps its tables
 * and conditions will do.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/analyze.h"
#include "parser/parse_type.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "advisor/parse.h"
#include "util/attempt.h"

/* A string that starts so stands for a parameter, where the grammar allows none. */
#define MARK "ccf $"

/* A statement may be sent so many, and a text may have one for each of its bytes. */
#define MAX_SENT_PARAMS PG_UINT16_MAX

/* Each guess at a type analyzes the statement once. */
#define MAX_GUESSES 1000

/* Types other than integer are tried for so many parameters, around the error. */
#define NEAREST_PARAMS 4

/* A constant that needs a type was a number, as a rule.  The others are a driver's. */
static const Oid guessed_types[] = {INT4OID,	 TEXTOID, TIMESTAMPTZOID, DATEOID,
									INTERVALOID, BOOLOID, UUIDOID,		  JSONBOID};

/* One analysis of a statement, and how far it came. */
typedef struct Analysis
{
	const CcfReading *reading;
	int steps;		/* the columns and parameters that it met */
	int *locations; /* of the parameters that it met, by number, plus one; or NULL */
	ErrorData *error;
} Analysis;

typedef struct Parsing
{
	const char *text;
	int nstatements;
} Parsing;

static void
count_statements(void *arg)
{
	Parsing *parsing = arg;

	parsing->nstatements = list_length(raw_parser(parsing->text, RAW_PARSE_DEFAULT));
}

static int
error_offset(const char *text, const ErrorData *error)
{
	return pg_mbcharcliplen(text, (int) strlen(text), Max(error->cursorpos - 1, 0));
}

char *
ccf_mend_text(const char *text, int *nstatements)
{
	char *mended = pstrdup(text);
	Parsing parsing = {mended};
	ErrorData *previous = NULL;
	ErrorData *error;

	while ((error = ccf_attempt(count_statements, &parsing)) != NULL)
	{
		int offset = error_offset(mended, error);
		const char *token = mended + offset;
		int digits = *token == '$' ? (int) strspn(token + 1, "0123456789") : 0;

		CHECK_FOR_INTERRUPTS();
		if (previous != NULL && previous->cursorpos == error->cursorpos)
			ReThrowError(previous);
		if (digits == 0)
			ReThrowError(error);
		parsing.text = token = psprintf("%.*s'" MARK "%.*s'%s", offset, mended, digits,
										token + 1, token + 1 + digits);
		pfree(mended);
		mended = unconstify(char *, token);
		previous = error;
	}
	*nstatements = parsing.nstatements;
	return mended;
}

/* A raw tree has no mutator, but a constant's node has room for a parameter's. */
static void
make_param(Node *node, int number)
{
	StaticAssertStmt(sizeof(ParamRef) <= sizeof(A_Const), "a ParamRef must fit");
	*(ParamRef *) node =
		(ParamRef){.type = T_ParamRef, .number = number, .location = exprLocation(node)};
}

/* Appends the nodes of a raw tree, each before its children. */
static bool
list_nodes(Node *node, void *nodes)
{
	if (node == NULL)
		return false;
	*(List **) nodes = lappend(*(List **) nodes, node);
	return raw_expression_tree_walker(node, list_nodes, nodes);
}

static List *
flatten(void *tree)
{
	List *nodes = NIL;

	(void) list_nodes(tree, &nodes);
	return nodes;
}

static bool
is_value(const Node *node)
{
	return IsA(node, A_Const) || IsA(node, ParamRef);
}

static bool
nodes_are_alike(const Node *a, const Node *b)
{
	if (nodeTag(a) != nodeTag(b))
		return is_value(a) && is_value(b);
	if (IsA(a, ColumnRef))
		return equal(llast(((ColumnRef *) a)->fields), llast(((ColumnRef *) b)->fields));
	if (IsA(a, FuncCall))
		return equal(((FuncCall *) a)->funcname, ((FuncCall *) b)->funcname);
	if (IsA(a, A_Expr))
		return equal(((A_Expr *) a)->name, ((A_Expr *) b)->name);
	return !IsA(a, List) || list_length((List *) a) == list_length((List *) b);
}

/* The places at which the nodes repeat the pattern, apart from its values. */
static List *
find_copies(List *nodes, List *pattern)
{
	List *starts = NIL;

	for (int start = 0; start + list_length(pattern) <= list_length(nodes); start++)
	{
		int length = 0;

		CHECK_FOR_INTERRUPTS();
		while (
			length < list_length(pattern) &&
			nodes_are_alike(list_nth(pattern, length), list_nth(nodes, start + length)))
			length++;
		if (length == list_length(pattern))
			starts = lappend_int(starts, start);
	}
	return starts;
}

/* Gives all copies of an expression the same parameter, wherever one of them has any. */
static void
unify_copies(List *nodes, Node *expr)
{
	List *pattern = flatten(expr);
	List *starts = list_length(pattern) > 1 ? find_copies(nodes, pattern) : NIL;

	for (int i = 0; i < list_length(pattern); i++)
	{
		int number = 0;
		ListCell *cell;

		foreach(cell, starts)
		{
			ParamRef *param = list_nth(nodes, lfirst_int(cell) + i);

			if (IsA(param, ParamRef))
				number = param->number;
		}
		foreach(cell, number != 0 ? starts : NIL)
			make_param(list_nth(nodes, lfirst_int(cell) + i), number);
	}
}

static void
unify_items(List *nodes, List *items)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, items)
	{
		Node *item = lfirst(cell);

		if (item == NULL)
			continue;
		if (IsA(item, GroupingSet))
			unify_items(nodes, ((GroupingSet *) item)->content);
		else if (IsA(item, RowExpr))
			unify_items(nodes, ((RowExpr *) item)->args);
		else
			unify_copies(nodes, IsA(item, SortBy) ? ((SortBy *) item)->node : item);
	}
}

static void
unify_groups(SelectStmt *select)
{
	List *items = list_concat_copy(select->groupClause, select->distinctClause);

	if (items == NIL)
		return;
	if (select->distinctClause != NIL)
		items = list_concat(items, select->sortClause);
	unify_items(flatten(list_make5(select->targetList, select->havingClause,
								   select->sortClause, select->windowClause, items)),
				items);
}

/* Returns the greatest number of a parameter. */
static int
mend_tree(Node *tree)
{
	List *nodes = flatten(tree);
	int greatest = 0;
	ListCell *cell;

	foreach(cell, nodes)
	{
		A_Const *node = lfirst(cell);

		if (IsA(node, A_Const) && !node->isnull && IsA(&node->val, String) &&
			strncmp(strVal(&node->val), MARK, strlen(MARK)) == 0)
			make_param((Node *) node,
					   (int) Min(strtol(strVal(&node->val) + strlen(MARK), NULL, 10),
								 PG_INT32_MAX));
		if (IsA(lfirst(cell), ParamRef))
			greatest = Max(greatest, lfirst_node(ParamRef, cell)->number);
	}
	foreach(cell, nodes)
	{
		if (IsA(lfirst(cell), SelectStmt))
			unify_groups(lfirst(cell));
	}
	return greatest;
}

/* The query that a statement is or holds, or NULL.  Sets *types to those that it declares. */
static Node *
find_query(Node *statement, List **types)
{
	if (statement == NULL)
		return NULL;
	switch (nodeTag(statement))
	{
		case T_SelectStmt:
			for (SelectStmt *arm = (SelectStmt *) statement; arm != NULL; arm = arm->larg)
				arm->intoClause = NULL;
			return statement;
		case T_DeleteStmt:
		case T_InsertStmt:
		case T_MergeStmt:
		case T_UpdateStmt:
			return statement;
		case T_PrepareStmt:
			*types = ((PrepareStmt *) statement)->argtypes;
			return find_query(((PrepareStmt *) statement)->query, types);
		case T_CopyStmt:
			return find_query(((CopyStmt *) statement)->query, types);
		case T_CreateTableAsStmt:
			return find_query(((CreateTableAsStmt *) statement)->query, types);
		case T_DeclareCursorStmt:
			return find_query(((DeclareCursorStmt *) statement)->query, types);
		case T_ExplainStmt:
			return find_query(((ExplainStmt *) statement)->query, types);
		default:
			return NULL;
	}
}

static Node *
parse_query(const CcfReading *reading, List **types)
{
	List *statements = raw_parser(reading->text, RAW_PARSE_DEFAULT);

	*types = NIL;
	if (reading->position >= list_length(statements))
		return NULL;
	return find_query(list_nth_node(RawStmt, statements, reading->position)->stmt, types);
}

static Node *
read_param(ParseState *state, ParamRef *ref)
{
	Analysis *analysis = state->p_ref_hook_state;
	const CcfReading *reading = analysis->reading;
	Param *param;

	if (ref->number < 1 || ref->number > reading->nparams)
		return NULL;
	analysis->steps++;
	if (analysis->locations != NULL)
		analysis->locations[ref->number] = ref->location + 1;
	if (reading->values != NULL && reading->values[ref->number] != NULL)
		return (Node *) copyObject(reading->values[ref->number]);

	param = makeNode(Param);
	param->paramkind = PARAM_EXTERN;
	param->paramid = ref->number;
	param->paramtype = OidIsValid(reading->types[ref->number]) ?
						   reading->types[ref->number] :
						   UNKNOWNOID;
	param->paramtypmod = -1;
	param->paramcollid = get_typcollation(param->paramtype);
	param->location = ref->location;
	return (Node *) param;
}

/* As a string would, each use of a parameter takes the type that its context asks for. */
static Node *
coerce_param(ParseState *state, Param *param, Oid type, int32 typmod, int location)
{
	if (param->paramkind != PARAM_EXTERN || param->paramtype != UNKNOWNOID)
		return NULL;
	param->paramtype = type;
	param->paramcollid = get_typcollation(type);
	return (Node *) param;
}

static Node *
count_column(ParseState *state, ColumnRef *ref, Node *column)
{
	((Analysis *) state->p_ref_hook_state)->steps++;
	return NULL;
}

/* No hook is told of it, so the query gets no identifier and is counted nowhere. */
static Query *
analyze(Analysis *analysis)
{
	ParseState *state = make_parsestate(NULL);
	List *unused;
	Node *tree = parse_query(analysis->reading, &unused);
	Query *query;

	if (tree == NULL)
		elog(ERROR, "the statement no longer holds a query");
	(void) mend_tree(tree);
	state->p_sourcetext = analysis->reading->text;
	state->p_paramref_hook = read_param;
	state->p_coerce_param_hook = coerce_param;
	state->p_post_columnref_hook = count_column;
	state->p_ref_hook_state = analysis;
	query = transformStmt(state, tree);
	free_parsestate(state);
	return query;
}

Query *
ccf_read_query(const CcfReading *reading)
{
	return analyze(&(Analysis){reading});
}

static void
analyze_in_scratch(void *analysis)
{
	/* The subtransaction's own context goes with it. */
	MemoryContextSwitchTo(CurTransactionContext);
	(void) analyze(analysis);
}

static Analysis
try_analysis(const CcfReading *reading, int *locations)
{
	Analysis analysis = {reading, 0, locations};

	CHECK_FOR_INTERRUPTS();
	analysis.error = ccf_attempt(analyze_in_scratch, &analysis);
	return analysis;
}

static bool
is_about_types(const ErrorData *error)
{
	return error->sqlerrcode == ERRCODE_UNDEFINED_FUNCTION ||
		   error->sqlerrcode == ERRCODE_AMBIGUOUS_FUNCTION ||
		   error->sqlerrcode == ERRCODE_DATATYPE_MISMATCH ||
		   error->sqlerrcode == ERRCODE_INDETERMINATE_DATATYPE ||
		   error->sqlerrcode == ERRCODE_CANNOT_COERCE;
}

static int
compare_distances(const void *a, const void *b, void *distances)
{
	return ((int *) distances)[*(const int *) a] - ((int *) distances)[*(const int *) b];
}

/* The parameters without a type that the analysis met, the nearest to its error first. */
static int
list_suspects(const Analysis *failed, int *suspects)
{
	const CcfReading *reading = failed->reading;
	int offset = error_offset(reading->text, failed->error);
	int *distances = failed->locations;
	int count = 0;

	for (int number = 1; number <= reading->nparams; number++)
	{
		if (distances[number] == 0 || OidIsValid(reading->types[number]))
			continue;
		distances[number] = abs(distances[number] - offset);
		suspects[count++] = number;
	}
	qsort_arg(suspects, count, sizeof(int), compare_distances, distances);
	return count;
}

/*
 * Gives one parameter a type with which the analysis comes further, or at least meets
 * another error at the same step.  Returns false if there is none.
 */
static bool
guess_type(CcfReading *reading, const Analysis *failed, int *suspects, int *guesses)
{
	int count = list_suspects(failed, suspects);
	int fallback = 0;
	Oid fallback_type = InvalidOid;

	for (int t = 0; t < lengthof(guessed_types) && fallback == 0; t++)
	{
		for (int i = 0; i < (t == 0 ? count : Min(count, NEAREST_PARAMS)) &&
						++*guesses <= MAX_GUESSES;
			 i++)
		{
			Analysis next;

			reading->types[suspects[i]] = guessed_types[t];
			next = try_analysis(reading, NULL);
			if (next.error == NULL || next.steps > failed->steps)
				return true;
			reading->types[suspects[i]] = InvalidOid;
			if (fallback == 0 && next.steps == failed->steps &&
				next.error->cursorpos != failed->error->cursorpos)
			{
				fallback = suspects[i];
				fallback_type = guessed_types[t];
			}
			FreeErrorData(next.error);
		}
	}
	reading->types[fallback] = fallback_type;
	return fallback != 0;
}

bool
ccf_infer_types(CcfReading *reading)
{
	List *declared;
	Node *tree = parse_query(reading, &declared);
	int guesses = 0;
	int *locations;
	int *suspects;
	ListCell *cell;

	if (tree == NULL)
		return false;
	reading->nparams = Max(mend_tree(tree), list_length(declared));
	reading->nparams = Min(reading->nparams, MAX_SENT_PARAMS + strlen(reading->text));
	reading->types = palloc0(sizeof(Oid) * (reading->nparams + 1));
	foreach(cell, declared)
		reading->types[foreach_current_index(cell) + 1] =
			typenameTypeId(NULL, lfirst(cell));

	locations = palloc(sizeof(int) * (reading->nparams + 1));
	suspects = palloc(sizeof(int) * (reading->nparams + 1));
	for (;;)
	{
		Analysis analysis = try_analysis(
			reading, memset(locations, 0, sizeof(int) * (reading->nparams + 1)));

		if (analysis.error == NULL)
			return true;
		if (!is_about_types(analysis.error) ||
			!guess_type(reading, &analysis, suspects, &guesses))
			ReThrowError(analysis.error);
	}
}
