-- Included by the planner's regression tests.  They work in a schema of their
-- own, and end with "DROP SCHEMA planner CASCADE".
\set ECHO none
\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
SET ccf.pushdown = always;
SET ccf.runtime_filters = off;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE SCHEMA planner;
GRANT USAGE ON SCHEMA planner TO PUBLIC;
SET search_path = planner, public;

-- Making the temporary schema later would discard cached plans.
CREATE TEMP TABLE placeholder ();

-- The nodes of a plan as executed.  What the query wrote is rolled back.
CREATE FUNCTION plan_nodes(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN QUERY SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Node Type"))');
END $$;

-- A query's rows, sorted.  CREATE TABLE AS, unlike a loop, may use workers.
CREATE FUNCTION answer(query text, pushdown text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
	result text[];
BEGIN
	PERFORM set_config('ccf.pushdown', pushdown, true);
	EXECUTE 'CREATE TEMP TABLE answer AS ' || query;
	EXECUTE 'SELECT array(SELECT answer::text FROM answer ORDER BY 1)' INTO result;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN result;
END $$;

-- Lists a query's filters, whatever the order and the methods of its joins, and
-- fails unless its answer is that of "reference" with ccf.pushdown off.
CREATE FUNCTION verify(query text, reference text DEFAULT NULL) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
	nodes jsonb[] := array(SELECT plan_nodes(query));
	actual text[] := answer(query, current_setting('ccf.pushdown'));
	expected text[] := answer(coalesce(reference, query), 'off');
BEGIN
	IF actual <> expected THEN
		RAISE 'the answer changed: % rows, not %', cardinality(actual), cardinality(expected);
	END IF;

	RETURN QUERY
	SELECT DISTINCT format('%s%s: %s IN %s%s',
		jsonb_path_query_first(node, 'strict $.**."Relation Name"') #>> '{}', what,
		filter->>'Key', coalesce(filter->>'Index', 'keys of ' || (filter->>'Source')),
		' (' || regexp_replace(nullif(coalesce(filter->>'Predicates', filter->>'Source Key'), ''),
			'\$\d+|\(InitPlan \w+\)\.col1', '$n', 'g') || ')') COLLATE "C"
	FROM unnest(nodes) node,
		(VALUES ('CCF Filters', ''), ('CCF Page Filters', ' pages')) kinds (property, what),
		jsonb_array_elements(node->property) filter
	ORDER BY 1;

	RETURN QUERY
	SELECT concat_ws(', ', 'rows: ' || cardinality(actual),
		CASE WHEN bool_or(node @? '$."CCF Filters"[*] ? (@."Rows Removed" > 0)')
			THEN 'thinned' END,
		CASE WHEN bool_or(node @? '$ ? (@."Pages Skipped by CCF" > 0)')
			THEN 'pages skipped' END,
		CASE WHEN bool_or(node @? '$."CCF Filters"[*] ? (@."Switched Off" == true)')
			THEN 'switched off' END)
	FROM unnest(nodes) node;
END $$;

-- The kinds of node that apply a query's filters.
CREATE FUNCTION filtering_nodes(query text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT DISTINCT concat(CASE WHEN (node->'Parallel Aware')::bool THEN 'Parallel ' END,
		node->>'Custom Plan Provider', ' over ' || (node #>> '{Plans, 0, Node Type}'))
	FROM plan_nodes(query) node
	WHERE node ? 'CCF Filters'
	ORDER BY 1
$$;

-- The keys that a query collects: how, and what became of them.
CREATE FUNCTION collectors(query text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT format('%s%s of %s: %s', CASE WHEN (node->'Parallel Aware')::bool THEN 'parallel ' END,
		CASE WHEN node->>'Parent Relationship' = 'InitPlan' THEN 'prescan' ELSE 'tap' END,
		node->'CCF Keys', coalesce(node->>'Key Set', 'unfinished')) COLLATE "C"
	FROM plan_nodes(query) node
	WHERE node ? 'CCF Keys'
	ORDER BY 1
$$;

-- The rows that a query's scans of a table hand on, in all loops.
CREATE FUNCTION rows_from(query text, relation text) RETURNS numeric LANGUAGE sql AS $$
	SELECT round(sum((node->'Actual Rows')::numeric * (node->'Actual Loops')::numeric))
	FROM plan_nodes(query) node
	WHERE node->>'Relation Name' = relation
$$;

CREATE FUNCTION has_node(query text, node_type text) RETURNS bool LANGUAGE sql AS $$
	SELECT bool_or(node->>'Node Type' = node_type) FROM plan_nodes(query) node
$$;

-- Where a query's filters are and how its tables are joined; fails if its answer changes.
CREATE FUNCTION shape(query text) RETURNS text LANGUAGE sql AS $$
	SELECT count(*) FROM verify(query);
	SELECT coalesce(string_agg(DISTINCT part COLLATE "C", ', '), 'no join')
	FROM plan_nodes(query) node, unnest(ARRAY[
		substring(node->>'Node Type' FROM 'Nested Loop|Hash Join|Merge Join'),
		node->>'Custom Plan Provider' || CASE WHEN node ? 'CCF Filters' THEN ' filters '
			WHEN node ? 'CCF Page Filters' THEN ' skips pages of ' ELSE ' reads ' END
			|| (jsonb_path_query_first(node, 'strict $.**."Relation Name"') #>> '{}')]) part
$$;

-- The buffers that a query touches, and the rows that its scans read out.
CREATE FUNCTION work(query text, pushdown text, OUT buffers float8, OUT rows float8)
LANGUAGE sql SET ccf.pushdown = off AS $$
	SELECT set_config('ccf.pushdown', pushdown, true);
	SELECT count(*) FROM plan_nodes(query);
	SELECT max((node->'Shared Hit Blocks')::float8 + (node->'Shared Read Blocks')::float8),
		sum((node->'Actual Rows')::float8 * (node->'Actual Loops')::float8)
			FILTER (WHERE node ? 'Relation Name')
	FROM plan_nodes(query) node
$$;

-- Whether "auto" does at most a quarter more of either, and a little for opening indexes.
CREATE FUNCTION no_more_work(query text) RETURNS bool LANGUAGE sql AS $$
	SELECT auto.buffers <= stock.buffers * 1.25 + 50 AND auto.rows <= stock.rows * 1.25 + 300
	FROM work(query, 'auto') auto, work(query, 'off') stock
$$;
\set ECHO all
