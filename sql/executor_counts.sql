-- What EXPLAIN ANALYZE tells of a filter's keys, and of the work of parallel workers.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, 'key ' || i AS code, i / 100 AS grp FROM generate_series(1, 2000) i;
CREATE TABLE fact AS SELECT i AS n, i / 10 AS k, 'key ' || i / 10 AS code FROM generate_series(1, 20000) i;
CREATE INDEX dim_id ON dim USING ccf (id, grp) WITH (key_bits = 16);
CREATE INDEX dim_code ON dim USING ccf (code, grp) WITH (key_bits = 16);
ANALYZE dim, fact;
SET enable_nestloop = off;
SET enable_mergejoin = off;
\set join 'SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1'

-- The filters on a table.  Keys are rounded to tens, since false positives count.
CREATE FUNCTION filters(query text, relation text DEFAULT 'fact') RETURNS SETOF text LANGUAGE sql AS $$
	SELECT concat_ws(', ', filter->>'Form', round((filter->'Keys')::numeric, -1) || ' keys',
		(filter->>'Memory') || ' kB', (filter->>'Rows Probed') || ' probed', (filter->>'Rows Removed') || ' removed')
	FROM plan_nodes(query) node, jsonb_array_elements(node->'CCF Filters') filter
	WHERE jsonb_path_query_first(node, 'strict $.**."Relation Name"') #>> '{}' = relation
$$;
CREATE FUNCTION total(query text, property text) RETURNS numeric LANGUAGE sql AS $$
	SELECT sum((node->property)::numeric) FROM plan_nodes(query) node
$$;

-- Each form.
SELECT filters(:'join');
SELECT filters('SELECT n FROM fact JOIN dim USING (code) WHERE grp = 1');
SELECT filters('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 99');
SELECT split_part(filters('SELECT FROM dim WHERE id = 5000', 'dim'), ',', 1);
BEGIN;
SET LOCAL ccf.runtime_filters = indexed;
SELECT filters($$SELECT n FROM fact JOIN dim ON id = n WHERE dim.code LIKE '%00'$$) LIMIT 1;
COMMIT;

-- Sizes go with costs, and the time with times.
CREATE FUNCTION details(options text, query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	output text;
BEGIN
	FOR output IN EXECUTE format('EXPLAIN (%s) %s', options, query) LOOP
		RETURN QUERY SELECT regexp_replace(line, '\d+\.\d+', 'N')
		FROM string_to_table(output, E'\n') line
		WHERE line ~ 'CCF (Page )?Filter:|\m(Form|Keys|Memory|(?<!Actual )Startup Time)"?:';
	END LOOP;
END $$;
SELECT details('ANALYZE', :'join');
SELECT details('ANALYZE, TIMING OFF', :'join');
SELECT details('ANALYZE, COSTS OFF', :'join');
SELECT details('ANALYZE, COSTS OFF, TIMING OFF', :'join');
SELECT details('COSTS', :'join');
SELECT details('ANALYZE, FORMAT JSON', :'join');
SELECT details('ANALYZE, COSTS OFF, TIMING OFF, FORMAT JSON', :'join');

-- Three of four partitions have none of the keys.
CREATE TABLE parted (LIKE fact) PARTITION BY RANGE (k);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (0) TO (500);
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (500) TO (1000);
CREATE TABLE parted_3 PARTITION OF parted FOR VALUES FROM (1000) TO (1500);
CREATE TABLE parted_4 PARTITION OF parted FOR VALUES FROM (1500) TO (2500);
INSERT INTO parted SELECT * FROM fact;
ANALYZE parted;
\set parted 'SELECT n FROM parted JOIN dim ON id = k WHERE grp = 1'
SELECT total(:'parted', 'Partitions Skipped by CCF');

-- A worker that runs the whole plan, in nodes that are not parallel-aware, reports what the leader did.
CREATE TABLE sorted (LIKE fact);
CREATE TABLE picked (LIKE fact) WITH (fillfactor = 10);
INSERT INTO sorted SELECT * FROM fact;
INSERT INTO picked SELECT * FROM fact;
CREATE INDEX ON sorted USING ccf (k);
CREATE INDEX ON picked (k);
VACUUM ANALYZE sorted, picked;
CREATE FUNCTION seeks() RETURNS numeric LANGUAGE sql SET enable_seqscan = off SET enable_bitmapscan = off AS $$
	SELECT total('SELECT k FROM picked JOIN dim ON id = k WHERE grp = 10', 'Seeks by CCF')
$$;
CREATE VIEW counts AS SELECT
	total(:'join', 'Workers Launched') AS workers,
	(SELECT filters(:'join')) AS filter,
	total('SELECT n FROM sorted JOIN dim ON id = k WHERE grp = 1', 'Pages Skipped by CCF') > 100 AS pages,
	total(:'parted', 'Partitions Skipped by CCF') AS partitions,
	total('SELECT n FROM picked JOIN dim ON id = k WHERE grp = 1', 'Index Look-ups by CCF') AS look_ups,
	seeks();
SELECT * FROM counts;
SET max_parallel_workers_per_gather = 1;
SET parallel_setup_cost = 1e6;
SELECT count(set_config(name, 'on', false)) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SELECT * FROM counts;

-- A cached plan is left as it was, and so counts afresh.
PREPARE cached AS :join;
SELECT filters('EXECUTE cached') FROM generate_series(1, 2);
SELECT cardinality(answer('EXECUTE cached', 'always'));

-- Workers that a LIMIT stops are heard too.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
SELECT count(set_config(name, 'off', false)) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
ALTER TABLE fact SET (parallel_workers = 2);
SET max_parallel_workers_per_gather = 2;
SELECT node->'Parallel Aware', (node #> '{CCF Filters, 0, Rows Probed}')::int >= 10000
FROM plan_nodes('SELECT * FROM fact JOIN dim ON id = k WHERE grp > 0 LIMIT 10000') node
WHERE node->>'Relation Name' = 'fact';

DROP SCHEMA planner CASCADE;
