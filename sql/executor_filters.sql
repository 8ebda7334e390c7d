-- How filters are built, kept, rested and counted.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim WITH (autovacuum_enabled = off) AS
SELECT i * 1009 AS id, i % 10 AS grp FROM generate_series(1, 100000) i ORDER BY md5(i::text);
CREATE TABLE fact WITH (autovacuum_enabled = off) AS
SELECT i AS n, i * 1009 AS k FROM generate_series(1, 50000) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
ANALYZE dim, fact;
\set join 'SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1'

-- How many times a query's filtering scans touched a page that is not their table's.
CREATE FUNCTION index_reads(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	RETURN sum((node->'Shared Hit Blocks')::int + (node->'Shared Read Blocks')::int
		- pg_relation_size(node->>'Relation Name') / current_setting('block_size')::int)
	FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."CCF Filters"))') node;
END $$;

-- A filter is kept for the next query, unless that is turned off.
SELECT verify(:'join');
SELECT index_reads(:'join') < 10;
SET ccf.cache_filters = off;
SELECT index_reads(:'join') BETWEEN 10 AND 1000;
RESET ccf.cache_filters;

-- What is kept hides no later write, and serves no other predicate or index.
UPDATE dim SET grp = 1 WHERE id = 2 * 1009;
SELECT verify(:'join');
UPDATE dim SET grp = 1 WHERE id = 3 * 1009;
SELECT verify(:'join');
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 2');
SELECT FROM ccf_compact('dim_ccf');
SELECT verify(:'join');
UPDATE dim SET grp = 1 WHERE id = 4 * 1009;
REINDEX INDEX dim_ccf;
SELECT verify(:'join');

-- One that does not fit in memory probes the index's pages instead.
\set most 'SELECT n FROM fact JOIN dim ON id = k WHERE grp <> 5'
SET work_mem = '64kB';
SELECT index_reads(:'most') > 40000;
SELECT verify(:'most');
RESET work_mem;
SELECT index_reads(:'most') < 1000;

-- One that removes nothing rests, and resumes when it would; never under "always".
CREATE TABLE phases WITH (autovacuum_enabled = off) AS
SELECT CASE WHEN i <= 20000 THEN 1009 ELSE -i END AS k FROM generate_series(1, 200000) i;
ANALYZE phases;
\set phased 'SELECT count(*) FROM phases JOIN dim ON id = k WHERE grp = 1'
SELECT verify(:'phased');
SET ccf.pushdown = auto;
SELECT verify(:'phased');

-- Under "auto" a filter must be expected to pay.
SELECT verify(:'join');
SELECT verify('SELECT n FROM fact JOIN dim ON id = k');
CREATE TABLE unanalyzed WITH (autovacuum_enabled = off) AS
SELECT 1009 * (1 + i % 10) AS k FROM generate_series(1, 400000) i;
SELECT verify('SELECT count(*) FROM unanalyzed JOIN dim ON id = k');

-- A query that stops early keeps the plan that starts at once.
CREATE INDEX dim_id ON dim (id);
CREATE INDEX fact_k ON fact (k);
SET enable_nestloop = off;
SELECT verify(:'join' || ' ORDER BY k LIMIT 3');
SELECT verify(:'join' || ' ORDER BY n LIMIT 3');
RESET enable_nestloop;
DROP INDEX dim_id, fact_k;
SET ccf.pushdown = always;

-- Each use counts as a scan of the index; planning does not.
BEGIN;
SELECT pg_stat_get_xact_numscans('dim_ccf'::regclass) AS before \gset
DO $$ BEGIN EXECUTE 'EXPLAIN SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1'; END $$;
SELECT pg_stat_get_xact_numscans('dim_ccf'::regclass) - :before;
SELECT count(*) FROM (:join) j;
SELECT pg_stat_get_xact_numscans('dim_ccf'::regclass) - :before;
COMMIT;

-- A call of ccf_contains becomes a filter, and passes exactly the rows that it would have.
SELECT verify($$SELECT n FROM fact WHERE ccf_contains('dim_ccf', k, '{"grp": 1}')
	AND k IN (SELECT id FROM dim WHERE grp + 0 = 1 OFFSET 0)$$);
CREATE FUNCTION passes_alike(call text) RETURNS bool LANGUAGE sql AS $$
	SELECT answer(query, 'always') = answer(query, 'off')
		AND EXISTS (SELECT FROM plan_nodes(query) node WHERE (node->'Rows Removed by CCF')::float8 > 0)
	FROM concat('SELECT n FROM fact WHERE ', call) query
$$;
CREATE TABLE saved AS SELECT ccf_filter('dim_ccf', '{"grp": 1}') AS f, ccf_export('dim_ccf') AS whole;
UPDATE fact SET k = CASE WHEN n % 2 = 0 THEN -k END WHERE n % 3 = 0;
SELECT passes_alike($$ccf_contains('dim_ccf'::regclass, k)$$);
SELECT passes_alike($$ccf_contains('dim_ccf', k, '{"grp": [1, 2]}')$$);
SELECT passes_alike($$ccf_contains((SELECT f FROM saved), k)$$);
SELECT passes_alike($$ccf_contains((SELECT whole FROM saved), k, '{"grp": {">": 7}}')$$);
SELECT count(*) FROM fact WHERE ccf_contains((SELECT NULL::ccf), k);
SELECT g, (SELECT count(*) FROM fact WHERE n = 5 AND ccf_contains('dim_ccf', k, jsonb_build_object('grp', g)))
FROM generate_series(4, 6) g;
SELECT count(*) FROM fact WHERE ccf_contains('dim_ccf', k, '{"nonesuch": 1}');

DROP SCHEMA planner CASCADE;
